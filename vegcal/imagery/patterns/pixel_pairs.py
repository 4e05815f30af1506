"""Counts of pixel pairs at every offset, in bounded memory."""

import numpy as np
from scipy import fft

_WHOLE_PIXELS = 3000**2
_TILE_SIDE = 1024


def pair_counts(layer: np.ndarray, *, reach: tuple[int, int], periodic: bool = False) -> np.ndarray:
    """Σ layer[p] · layer[p + offset], for offsets up to ±`reach` (rows, columns).

    Offset zero is in the middle of the result.

    >>> pair_counts(np.array([[1, 1, 0, 1]]), reach=(0, 3))
    array([[1., 1., 1., 3., 1., 1., 1.]])
    """
    if layer.dtype == bool and not periodic and layer.all():
        overlaps = (
            n - np.abs(np.arange(-r, r + 1.0)) for n, r in zip(layer.shape, reach, strict=True)
        )
        return np.outer(*overlaps)
    if periodic:
        shape = layer.shape
    else:
        shape = tuple(
            fft.next_fast_len(n + r, real=True) for n, r in zip(layer.shape, reach, strict=True)
        )
    if periodic or shape[0] * shape[1] <= _WHOLE_PIXELS:
        power = np.abs(fft.rfft2(layer.astype(float), shape)) ** 2
        offsets = [np.arange(-r, r + 1) % n for n, r in zip(shape, reach, strict=True)]
        return fft.irfft2(power, shape)[np.ix_(*offsets)].round() + 0.0
    return _by_tiles(layer, reach)


def _by_tiles(layer: np.ndarray, reach: tuple[int, int]) -> np.ndarray:
    """Correlate each tile with its surroundings, and add up the spectra.

    A pair is the same from either end, so only downward offsets are counted. Single precision
    halves the time, and errs by about one pair in a million.
    """
    down, across = reach
    shape = tuple(
        fft.next_fast_len(min(n, max(_TILE_SIDE - margin, 2 * r)) + margin, real=True)
        for n, r, margin in zip(layer.shape, reach, (down, 2 * across), strict=True)
    )
    height, width = shape[0] - down, shape[1] - 2 * across
    total = np.zeros((shape[0], shape[1] // 2 + 1), complex)
    padded = np.empty(shape, np.float32)
    full_tiles = 0
    for top in range(0, layer.shape[0], height):
        for left in range(0, layer.shape[1], width):
            tile = layer[top : top + height, left : left + width]
            start = max(left - across, 0)
            around = layer[top : top + shape[0], start : left + width + across]
            if layer.dtype == bool and around.shape == shape and around.all():
                full_tiles += 1
            elif tile.any():
                padded[:] = 0
                padded[: around.shape[0], start - left + across :][:, : around.shape[1]] = around
                spectrum = fft.rfft2(padded)
                spectrum *= fft.rfft2(tile.astype(np.float32), shape).conj()
                total += spectrum
    counts = fft.irfft2(total, shape)[: down + 1, : 2 * across + 1].round()
    counts += full_tiles * height * width
    return np.vstack([counts[:0:-1, ::-1], counts])
