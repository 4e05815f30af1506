"""The size of a mask's patches, and the mask at a resolution that suits them."""

import math
from dataclasses import replace

import numpy as np
from rasterio import Affine
from scipy import ndimage, sparse

from vegcal.imagery.mask import Box, Mask, strips, valid_box

# A finer grid would mostly show the outlines of single crowns, and not the pattern of plants.
PATCH_PX = 2.5
_TRANSECT_PIXELS = 8_000_000


def patch_scale(mask: Mask) -> float:
    """The distance, in pixels, at which a mask's autocorrelation falls to one half.

    It is the harmonic mean of that distance along the rows and along the columns, so that bands
    are measured across. Times `mask.pixel_size_m` it is in metres. For scattered discs it is about
    0.8 of their radius. A mask of one class gives 1.
    """
    if not 0 < mask.cover < 1:
        return 1.0
    vegetation, valid = mask.trimmed()
    every = math.ceil(valid.size / _TRANSECT_PIXELS)
    along_rows = _half_distance(vegetation[::every], valid[::every], mask.cover)
    along_columns = _half_distance(vegetation.T[::every], valid.T[::every], mask.cover)
    stretch = math.sqrt(mask.aspect)
    return 2 / (1 / (along_rows * stretch) + stretch / along_columns)


def _half_distance(vegetation: np.ndarray, valid: np.ndarray, cover: float) -> float:
    vegetation, valid = np.ascontiguousarray(vegetation), np.ascontiguousarray(valid)
    lag, last_lag, last = 1, 0, 1.0
    while lag < valid.shape[1]:
        pairs = valid[:, lag:] & valid[:, :-lag]
        unlike = np.count_nonzero((vegetation[:, lag:] ^ vegetation[:, :-lag]) & pairs)
        correlation = 1 - unlike / (np.count_nonzero(pairs) or 1) / (2 * cover * (1 - cover))
        if correlation <= 0.5:
            return float(last_lag + (lag - last_lag) * (last - 0.5) / (last - correlation))
        lag, last_lag, last = lag + 1 + lag // 8, lag, correlation
    return float(valid.shape[1])


def coarsen(mask: Mask, *, factor: float, like: Mask | None = None) -> Mask:
    """The mask on square pixels `factor` times the size, with the same cover.

    Each new pixel takes the vegetated share of the ground under it, and those with the highest
    shares become vegetation. A new pixel is valid if at least half of it was. The new grid spans
    the valid part of the mask, or that of `like`: give one `like` for several dates of a site.

    Examples
    --------
    >>> half = np.indices((6, 6))[1] < 3
    >>> coarsen(Mask(half, np.ones_like(half)), factor=3).codes().tolist()
    [[1, 0], [1, 0]]
    """
    return _coarsen(mask, factor, valid_box((like or mask).valid))


def at_patch_scale(
    mask: Mask, *, pixels: float = PATCH_PX, max_side: int = 2048, like: Mask | None = None
) -> tuple[Mask, float]:
    """The mask coarsened until its patch scale is `pixels`, and the factor that this took.

    Of a mask that would still be wider than `max_side`, only the middle is kept. With `like`,
    another date on the same grid, the factor and the part that is kept are those of `like`.
    """
    like = like or mask
    factor, whole = max(1.0, patch_scale(like) / pixels), valid_box(like.valid)
    side = round(max_side * factor)
    top, left = (max(part.start, (part.start + part.stop - side) // 2) for part in whole)
    middle = (
        slice(top, min(top + side, whole[0].stop)),
        slice(left, min(left + side, whole[1].stop)),
    )
    seen = np.count_nonzero(like.valid[middle])
    if seen < min(like.valid_pixels, 0.1 * like.valid[middle].size):  # a hollow middle
        factor, middle = max(factor, max(like.valid[whole].shape) / max_side), whole
    return _coarsen(mask, factor, middle), factor


def local_cover(mask: Mask, *, factor: float, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """The cover of a part of the mask in squares of `factor` pixels, and which are half valid."""
    if not factor >= 1:
        raise ValueError(f"`factor` is {factor}, and must be at least 1.")
    vegetation, valid = mask.vegetation[box], mask.valid[box]
    down = _overlaps(valid.shape[0], factor * mask.aspect**0.5)
    across = _overlaps(valid.shape[1], factor / mask.aspect**0.5)
    seen, share = _average(valid, down, across), _average(vegetation, down, across)
    kept = seen >= 0.4999
    share /= np.maximum(seen, 1e-9, out=seen)
    return share, kept


def _coarsen(mask: Mask, factor: float, box: Box) -> Mask:
    if factor == 1 and mask.aspect == 1:
        coarse, kept = mask.vegetation[box], mask.valid[box]
    else:
        share, kept = local_cover(mask, factor=factor, box=box)
        wanted = round(float(share.sum(dtype=float, where=kept)))
        # Whole-number factors leave many equal shares. Those with greener neighbours go first.
        share += 1e-3 * ndimage.gaussian_filter(share, 1.0)
        share[~kept] = -1
        coarse = _highest(share, wanted)
    stretch = mask.aspect**0.5
    corner = Affine.translation(box[1].start, box[0].start)
    to_fine = corner @ Affine.scale(factor / stretch, factor * stretch)
    return replace(
        mask,
        vegetation=coarse,
        valid=kept,
        pixel_size_m=mask.pixel_size_m and mask.pixel_size_m * factor,
        transform=mask.transform and mask.transform @ to_fine,
        aspect=1.0,
    )


def _highest(rank: np.ndarray, count: int) -> np.ndarray:
    """Where the `count` highest values are. Ties are spread evenly, the same on any machine."""
    if not count:
        return np.zeros(rank.shape, bool)
    least = np.partition(rank, -count, axis=None)[-count]
    chosen, tied = rank > least, np.flatnonzero(rank == least)
    missing = count - np.count_nonzero(chosen)
    chosen.flat[tied[np.arange(missing) * len(tied) // missing]] = True
    return chosen


def _overlaps(length: int, size: float) -> sparse.csc_array:
    """The share of each new pixel (rows) that each old pixel (columns) makes up."""
    count = max(1, math.floor(length / size + 1e-9))
    edges = np.union1d(np.arange(length + 1), np.arange(count + 1) * size)
    edges = edges[edges <= min(length, count * size)]
    middles = (edges[1:] + edges[:-1]) / 2
    new = np.minimum(middles // size, count - 1).astype(int)
    old = np.minimum(middles.astype(int), length - 1)
    return sparse.csc_array((np.diff(edges) / size, (new, old)), (count, length), np.float32)


def _average(layer: np.ndarray, down: sparse.csc_array, across: sparse.csc_array) -> np.ndarray:
    result = np.zeros((down.shape[0], across.shape[0]), np.float32)
    for rows in strips(layer.shape):
        part = down[:, rows]
        if part.nnz:
            reached = slice(part.indices.min(), part.indices.max() + 1)
            result[reached] += (part[reached] @ layer[rows].astype(np.float32)) @ across.T
    return result
