"""An earlier mask, moved onto the grid of a later one."""

import math
from dataclasses import replace

import numpy as np
from rasterio import Affine, warp
from rasterio._err import CPLE_BaseError  # GDAL's own errors are exported nowhere else
from rasterio.crs import CRS
from rasterio.errors import CRSError
from scipy import fft

from vegcal.errors import InputError, Notice
from vegcal.imagery.geodesy import PIXEL_SIZE_SETTING
from vegcal.imagery.mask import NO_DATA, Mask, strips
from vegcal.imagery.patterns.patch_scale import at_patch_scale, coarsen

MAX_SHIFT_M = 10.0  # orthophotos and a drone's own GPS are good to a few metres
MIN_OVERLAP = 0.1
_SEARCH_SIDE = 1024
_CONVINCING = 5.0  # standard deviations of chance agreement
_ANY_PLANE = CRS.from_epsg(3857)  # GDAL wants a system even where both grids share their own


def align(earlier: Mask, *, to: Mask) -> Mask:
    """Put `earlier` on the grid of `to`: by georeferencing, then by the shift that matches best.

    Without georeferencing the two are taken to share their centre and their orientation. Ground
    that `earlier` does not show becomes no data.

    Examples
    --------
    >>> plants = np.random.default_rng(0).random((60, 60)) < 0.2
    >>> today = Mask(plants, np.ones_like(plants), pixel_size_m=0.5)
    >>> moved = align(replace(today, vegetation=np.roll(plants, 3, axis=1)), to=today)
    >>> bool((moved.vegetation == plants)[moved.valid].all())
    True
    """
    name, notices = _name(earlier, "The earlier image"), list(earlier.warnings)
    placed = earlier.transform is not None and to.transform is not None
    if placed:
        grid = to.transform
    else:
        earlier, grid = _centred(earlier, to), Affine.identity()
        message = (
            f"{name} or the main image is not georeferenced, so they were taken to show the same "
            "ground the same way up, and matched by their patterns."
        )
        notices.append(Notice("alignment-assumed", message))
    if earlier.pixel_size_m and to.pixel_size_m and to.pixel_size_m > 1.5 * earlier.pixel_size_m:
        earlier = coarsen(earlier, factor=to.pixel_size_m / earlier.pixel_size_m)

    moved = _resampled(earlier, to, grid)
    if (shared := _shared(moved, to)) < MIN_OVERLAP:
        raise InputError(
            f"{earlier.source or name}: it shows {shared:.0%} of the ground of "
            f"{_name(to, 'the main image')}, and at least {MIN_OVERLAP:.0%} is needed. Check that "
            "both are of this site and rightly georeferenced, or take it out of earlier_images."
        )
    reach_px = MAX_SHIFT_M / to.pixel_size_m if placed and to.pixel_size_m else math.inf
    shift = _best_shift(moved, to, reach_px)
    if shift is None:
        message = (
            f"The pattern in {name} matches today's no better than chance at any small shift. "
            "Either the plants have all changed, or the images are misplaced, which would read "
            "as fast turnover. Check both in a GIS."
        )
        notices.append(Notice("poor-alignment", message))
    elif any(shift):
        del moved  # as large as `to`
        moved = _resampled(earlier, to, grid @ Affine.translation(*shift))
    return replace(moved, warnings=tuple(notices))


def _name(mask: Mask, otherwise: str) -> str:
    return mask.source.name if mask.source else otherwise


def _shared(moved: Mask, to: Mask) -> float:
    both = sum(np.count_nonzero(moved.valid[rows] & to.valid[rows]) for rows in strips(to.shape))
    return both / max(to.valid_pixels, 1)


def _centred(earlier: Mask, to: Mask) -> Mask:
    """`earlier`, with the pixels of `to` as its coordinates."""
    if earlier.pixel_size_m and to.pixel_size_m:
        down, across = np.divide(earlier.spacing, to.spacing)
    else:
        down, across = np.divide(to.shape, earlier.shape)
        if max(abs(down - 1), abs(across - 1)) < 0.1 and not math.isclose(
            down, across, rel_tol=0.01
        ):
            down = across = 1.0  # the same pixels, cropped a little differently
        elif not math.isclose(down, across, rel_tol=0.02):
            raise InputError(
                f"{earlier.source or 'The earlier image'}: its shape differs from the main "
                f"image's, and one of them has no scale. Set {PIXEL_SIZE_SETTING} for both."
            )
    left = (to.shape[1] - across * earlier.shape[1]) // 2
    top = (to.shape[0] - down * earlier.shape[0]) // 2
    return replace(earlier, transform=Affine(across, 0, left, 0, down, top), crs=None)


def _resampled(earlier: Mask, to: Mask, grid: Affine) -> Mask:
    systems = (earlier.crs, to.crs) if earlier.crs and to.crs else (_ANY_PLANE, _ANY_PLANE)
    # GDAL takes a transform near the identity for none at all, so such planes are rescaled.
    plane = Affine.scale(3, -3) if systems[0] == systems[1] else Affine.identity()
    codes = np.full(to.shape, NO_DATA, np.uint8)
    try:
        warp.reproject(
            earlier.codes(),
            codes,
            src_transform=plane @ earlier.transform,
            dst_transform=plane @ grid,
            src_crs=_ANY_PLANE if systems[0] == systems[1] else systems[0],
            dst_crs=_ANY_PLANE if systems[0] == systems[1] else systems[1],
            src_nodata=NO_DATA,
            dst_nodata=NO_DATA,
        )
    except (CPLE_BaseError, CRSError):  # too far apart to share a projection
        codes[:] = NO_DATA
    return replace(to, vegetation=codes == 1, valid=codes != NO_DATA, source=earlier.source)


def _best_shift(moved: Mask, to: Mask, reach_px: float) -> tuple[float, float] | None:
    """Where today's pattern lies in `moved`, as (columns, rows); None if it is not to be found."""
    today, factor = at_patch_scale(to, max_side=_SEARCH_SIDE)
    before, _ = at_patch_scale(moved, max_side=_SEARCH_SIDE, like=to)
    if not (0 < today.cover < 1 and 0 < before.cover < 1):
        return None
    widest = max(min(today.shape) // 4, 1)
    shape = [fft.next_fast_len(side + widest, real=True) for side in today.shape]
    lags = np.arange(-widest, widest + 1)

    def correlate(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = fft.rfft2(first, shape).conj() * fft.rfft2(second, shape)
        return fft.irfft2(product, shape)[np.ix_(lags, lags)]

    agreement = correlate(*((m.vegetation - m.cover) * m.valid for m in (today, before)))
    pairs = correlate(today.valid * 1.0, before.valid * 1.0)
    score = agreement / np.sqrt(np.maximum(pairs, 1))
    score -= np.median(score[pairs >= pairs.max() / 2])
    chance = 1.4826 * np.median(np.abs(score[pairs >= pairs.max() / 2]))
    allowed = np.hypot(*np.meshgrid(lags, lags)) <= min(max(reach_px / factor, 4), widest - 1)
    row, column = np.unravel_index(np.argmax(np.where(allowed, score, -np.inf)), score.shape)
    around = score[row - 1 : row + 2, column - 1 : column + 2]
    if score[row, column] < max(_CONVINCING * chance, around.max()):
        return None
    # To a fraction of a coarse pixel, which may be many of the image's own.
    across, down = lags[column] + _summit(*around[1]), lags[row] + _summit(*around[:, 1])
    return round(factor * across / to.aspect**0.5), round(factor * down * to.aspect**0.5)


def _summit(before: float, peak: float, after: float) -> float:
    """The top of a tent through three points: the correlation of masks has a point, not a dome."""
    return (after - before) / max(2 * (peak - min(before, after)), 1e-12)
