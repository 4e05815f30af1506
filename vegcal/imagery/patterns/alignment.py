"""An earlier mask, moved onto the grid of a later one."""

import math
from dataclasses import replace

import numpy as np
from rasterio import Affine, warp
from rasterio._err import CPLE_BaseError  # GDAL's own errors are exported nowhere else
from rasterio.crs import CRS
from rasterio.enums import Resampling
from rasterio.errors import CRSError
from scipy import fft

from vegcal.errors import InputError, Notice
from vegcal.imagery.geodesy import PIXEL_SIZE_SETTING, is_placeholder
from vegcal.imagery.mask import NO_DATA, Mask, strips, valid_box
from vegcal.imagery.patterns.patch_scale import at_patch_scale, coarsen

MAX_SHIFT_M = 10.0  # orthophotos and a drone's own GPS are good to a few metres
MIN_OVERLAP = 0.1
_SEARCH_SIDE, _FRACTIONS = 1024, 20
_CONVINCING = 5.0  # standard deviations of chance agreement
_ANY_PLANE = CRS.from_epsg(3857)  # GDAL wants a system even where both grids share their own


def align(earlier: Mask, *, to: Mask, margin: np.ndarray | None = None) -> Mask:
    """Put `earlier` on the grid of `to`: by georeferencing, then by the shift that matches best.

    Without georeferencing the two are taken to share their centre and their orientation. Ground
    that `earlier` does not show becomes no data. With the `margin` of its `Segmentation`, its
    outlines are drawn anew, and so move by fractions of a pixel.

    Examples
    --------
    >>> plants = np.random.default_rng(0).random((60, 60)) < 0.2
    >>> today = Mask(plants, np.ones_like(plants), pixel_size_m=0.5)
    >>> moved = align(replace(today, vegetation=np.roll(plants, 3, axis=1)), to=today)
    >>> bool((moved.vegetation == plants)[moved.valid].all())
    True
    """
    name, notices = _name(earlier, "The earlier image"), list(earlier.warnings)
    placed = all(
        m.transform and not is_placeholder(m.crs, *(m.transform @ (0, 0))) for m in (earlier, to)
    )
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
        earlier, margin = coarsen(earlier, factor=to.pixel_size_m / earlier.pixel_size_m), None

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
    else:
        del moved  # as large as `to`
        grid @= Affine.translation(*shift[:2])
        grid @= Affine.translation(*_remainder(earlier, to, grid, within=shift[2] + 1))
        moved = _resampled(earlier, to, grid)
        if margin is not None and to.valid.size <= 4 * margin.size:
            known = np.where(earlier.valid, margin, np.nan).astype(np.float32)
            edges = _warped(known, earlier, to, grid, to.shape, Resampling.cubic)
            moved = replace(
                moved, vegetation=np.where(np.isnan(edges), moved.vegetation, edges > 0)
            )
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
    codes = _warped(earlier.codes(), earlier, to, grid, to.shape, Resampling.nearest)
    return replace(to, vegetation=codes == 1, valid=codes != NO_DATA, source=earlier.source)


def _warped(
    layer: np.ndarray,
    earlier: Mask,
    to: Mask,
    grid: Affine,
    shape: tuple[int, ...],
    how: Resampling,
) -> np.ndarray:
    """A layer on the pixels of `earlier`, put on `grid`. Codes are interpolated as floats."""
    systems = (earlier.crs, to.crs) if earlier.crs and to.crs else (_ANY_PLANE, _ANY_PLANE)
    # GDAL takes a transform near the identity for none at all, so such planes are rescaled.
    plane = Affine.scale(3, -3) if systems[0] == systems[1] else Affine.identity()
    missing = NO_DATA if layer.dtype == np.uint8 else np.nan
    result = np.full(shape, missing, np.uint8 if how == Resampling.nearest else np.float32)
    try:
        warp.reproject(
            layer,
            result,
            src_transform=plane @ earlier.transform,
            dst_transform=plane @ grid,
            src_crs=_ANY_PLANE if systems[0] == systems[1] else systems[0],
            dst_crs=_ANY_PLANE if systems[0] == systems[1] else systems[1],
            src_nodata=missing,
            dst_nodata=missing,
            resampling=how,
        )
    except (CPLE_BaseError, CRSError):  # too far apart to share a projection
        result[:] = missing
    return result


def _best_shift(moved: Mask, to: Mask, reach_px: float) -> tuple[float, float, float] | None:
    """Where today's pattern lies in `moved`, if anywhere: (columns, rows, give or take)."""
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
    return factor * lags[column] / to.aspect**0.5, factor * lags[row] * to.aspect**0.5, factor


def _remainder(earlier: Mask, to: Mask, grid: Affine, *, within: float) -> tuple[float, float]:
    """The shift that is left, to a twentieth of a pixel, from the middle of the image."""
    from skimage.registration import phase_cross_correlation  # slow to import

    half = int(np.clip(50 * within, 256, 1024))
    rows, columns = box = tuple(
        slice(max(part.start, middle - half), min(part.stop, middle + half))
        for part in valid_box(to.valid)
        for middle in [(part.start + part.stop) // 2]
    )
    today, corner = to.vegetation[box], grid @ Affine.translation(columns.start, rows.start)
    before = _warped(earlier.codes(), earlier, to, corner, today.shape, Resampling.bilinear)
    both = to.valid[box] & (before != NO_DATA)
    if not both.any() or np.ptp(before[both]) == 0 or today[both].all() or not today[both].any():
        return 0.0, 0.0
    first, second = (np.where(both, layer - layer[both].mean(), 0) for layer in (before, today))
    shift = phase_cross_correlation(first, second, upsample_factor=_FRACTIONS, normalization=None)
    down, across = shift[0]
    return (across, down) if math.hypot(across, down) <= within else (0.0, 0.0)
