"""The size of a mask's patches, and the mask at a resolution that suits them."""

import math
from dataclasses import replace

import numpy as np
from rasterio import Affine
from scipy import ndimage, sparse

from vegcal.errors import Notice
from vegcal.imagery.mask import Mask, strips, valid_box

MAX_PIXEL_SIZE_M = 5.0
MIN_PATCHES = 12
COVER_RANGE = (0.002, 0.97)
_TRANSECT_PIXELS = 8_000_000


def patch_scale(mask: Mask) -> float:
    """The distance, in pixels, at which a mask's autocorrelation falls to one half.

    It is the geometric mean of that distance along the rows and along the columns, so times
    `mask.pixel_size_m` it is in metres. For scattered discs it is about 0.8 of their radius.
    A mask of one class gives 1.
    """
    if not 0 < mask.cover < 1:
        return 1.0
    vegetation, valid = mask.trimmed()
    every = math.ceil(valid.size / _TRANSECT_PIXELS)
    along_rows = _half_distance(vegetation[::every], valid[::every], mask.cover)
    along_columns = _half_distance(vegetation.T[::every], valid.T[::every], mask.cover)
    return math.sqrt(along_rows * along_columns)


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
    to_fine = Affine.translation(box[1].start, box[0].start) * Affine.scale(width, height)
    return replace(
        mask,
        vegetation=coarse,
        valid=kept,
        pixel_size_m=mask.pixel_size_m and mask.pixel_size_m * factor,
        transform=mask.transform and mask.transform * to_fine,
        aspect=1.0,
    )


def at_patch_scale(mask: Mask, *, pixels: float = 2.5, max_side: int = 2048) -> tuple[Mask, float]:
    """The mask coarsened until its patch scale is `pixels`, and the factor that this took.

    Of a mask that would still be wider than `max_side`, only the middle is kept.
    """
    factor = max(1.0, patch_scale(mask) / pixels)
    side = round(max_side * factor)
    middle = tuple(
        slice(max(part.start, (part.start + part.stop - side) // 2), None)
        for part in valid_box(mask.valid)
    )
    vegetation, valid = mask.vegetation[middle][:side, :side], mask.valid[middle][:side, :side]
    if np.count_nonzero(valid) < min(mask.valid_pixels, 0.1 * valid.size):  # a hollow middle
        factor = max(factor, max(mask.shape) / max_side)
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


def fit_obstacle(mask: Mask) -> str | None:
    """Why a mask holds too little to fit a model to, with the remedy; None if it holds enough."""
    return next((notice.message for notice in obstacle_notices(mask)), None)


def obstacle_notices(mask: Mask) -> list[Notice]:
    """`fit_obstacle` as warnings."""
    notices = []
    if (mask.pixel_size_m or 0) > MAX_PIXEL_SIZE_M:
        message = (
            f"Pixels of {mask.pixel_size_m:,.1f} m are far larger than plants, so there is too "
            "little to fit. Use imagery of about 1 m a pixel or finer; if the scale is wrong, set "
            "--pixel-size (pixel_size_m in site.yaml)."
        )
        notices.append(Notice("coarse-pixels", message))
    if cause := _shortage(mask):
        notices.append(Notice("too-little-to-fit", f"There is too little to fit: {cause}."))
    return notices


def _shortage(mask: Mask) -> str | None:
    if not mask.valid_pixels:
        return "every pixel is missing data. Check the file, and --area (area in site.yaml)"
    if not COVER_RANGE[0] <= mask.cover <= COVER_RANGE[1]:
        state = "bare" if mask.cover < 0.5 else "fully covered"
        return (
            f"the ground is {state} (cover {mask.cover:.1%}). Use an image that shows both plants "
            "and gaps, or check the mask with `vegcal segment`"
        )
    coarse, _ = at_patch_scale(mask)
    patches = ndimage.label(coarse.vegetation)[1]
    gaps = ndimage.label(coarse.valid & ~coarse.vegetation)[1]
    if max(patches, gaps) < MIN_PATCHES:
        return (
            f"it shows only {patches} patch{'' if patches == 1 else 'es'} of vegetation, and a fit "
            f"needs at least {MIN_PATCHES} patches or gaps. Use an image of a larger area"
        )
    return None
