"""The size of a mask's patches, and the mask at a resolution that suits them."""

import math
from dataclasses import replace

import numpy as np
from rasterio import Affine
from scipy import ndimage, sparse

from vegcal.imagery.mask import Mask, strips, valid_box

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
        correlation = 1 - unlike / max(np.count_nonzero(pairs), 1) / (2 * cover * (1 - cover))
        if correlation <= 0.5:
            return float(last_lag + (lag - last_lag) * (last - 0.5) / (last - correlation))
        lag, last_lag, last = lag + 1 + lag // 8, lag, correlation
    return float(valid.shape[1])


def coarsen(mask: Mask, *, factor: float) -> Mask:
    """The mask on square pixels `factor` times the size, with the same cover.

    Each new pixel takes the vegetated share of the ground under it, and those with the highest
    shares become vegetation. A new pixel is valid if at least half of it was. The new grid starts
    at the first valid row and column.
    """
    if not factor >= 1:
        raise ValueError(f"`factor` is {factor}, and must be at least 1.")
    box = valid_box(mask.valid)
    vegetation, valid = mask.vegetation[box], mask.valid[box]
    height, width = factor * mask.aspect**0.5, factor / mask.aspect**0.5
    down, across = _overlaps(valid.shape[0], height), _overlaps(valid.shape[1], width)
    seen = _average(valid, down, across)
    share = _average(vegetation, down, across) / np.maximum(seen, 1e-9)
    kept = seen >= 0.4999
    # Whole-number factors leave many equal shares. Those with greener neighbours go first.
    rank = (share + 1e-3 * ndimage.gaussian_filter(share, 1.0))[kept]
    wanted = round(float(share[kept].sum(dtype=float)))
    chosen = np.zeros(rank.size, bool)
    if wanted:
        chosen[np.argpartition(rank, -wanted)[-wanted:]] = True
    coarse = np.zeros_like(kept)
    coarse[kept] = chosen
    to_fine = Affine.translation(box[1].start, box[0].start) @ Affine.scale(width, height)
    return replace(
        mask,
        vegetation=coarse,
        valid=kept,
        pixel_size_m=mask.pixel_size_m and mask.pixel_size_m * factor,
        transform=mask.transform and mask.transform @ to_fine,
        aspect=1.0,
    )


def at_patch_scale(
    mask: Mask,
    *,
    pixels: float = 2.5,
    max_side: int = 2048,
    whole: bool = False,
    factor: float | None = None,
) -> tuple[Mask, float]:
    """The mask coarsened until its patch scale is `pixels`, and the factor that this took.

    Of a mask that would still be wider than `max_side`, only the middle is kept; with `whole`, it
    is coarsened further instead. Give the `factor` of another mask to treat this one alike.
    """
    factor = factor or max(1.0, patch_scale(mask) / pixels)
    side = round(max_side * factor)
    middle = tuple(
        slice(max(part.start, (part.start + part.stop - side) // 2), None)
        for part in valid_box(mask.valid)
    )
    vegetation, valid = mask.vegetation[middle][:side, :side], mask.valid[middle][:side, :side]
    hollow = np.count_nonzero(valid) < min(mask.valid_pixels, 0.1 * valid.size)
    if whole or hollow:
        factor = max(factor, max(mask.trimmed()[1].shape) / max_side)
        return coarsen(mask, factor=factor), factor
    part = Mask(vegetation, valid, mask.pixel_size_m, aspect=mask.aspect)
    return coarsen(part, factor=factor), factor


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
