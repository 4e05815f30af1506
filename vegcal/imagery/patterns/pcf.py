"""The pair correlation function of masks and of point maps."""

import math
from functools import lru_cache

import numpy as np
import shapely
import xarray as xr
from shapely.affinity import translate

from vegcal.errors import InputError
from vegcal.imagery.mask import Mask
from vegcal.imagery.patterns.patch_scale import patch_scale
from vegcal.imagery.patterns.pixel_pairs import pair_counts
from vegcal.imagery.point_map import PointMap

MAX_BINS = 100_000
MAX_POINT_PAIRS = 2e10
MAX_PERIODIC_PIXELS = 6000**2
EXACT_REACH_PX = 1024
_OVERLAP_LENGTHS, _OVERLAP_DIRECTIONS = 25, 16


def pair_correlation(
    pattern: Mask | PointMap,
    *,
    step: float | None = None,
    max_distance: float | None = None,
    periodic: bool = False,
) -> xr.DataArray:
    """How much likelier than chance it is to find a plant at distance r from another.

    Parameters
    ----------
    pattern
        For a mask, g is the vegetated share of the valid pixel pairs in a bin, over cover².
        For points, it is the pairs in a bin over those expected of a random pattern, with the
        translation edge correction; in a plot that is no rectangle, with its mean over directions.
    step, max_distance
        The bins' width and end, in metres (pixels for a mask with no scale). By default they
        suit the size of the patches, or the spacing of the points.
    periodic
        Join opposite edges, as in a simulation.

    Returns
    -------
    DataArray
        `g` over `r`, the centres of the bins (`r_from`, `r_to`]. It is NaN where a bin holds no
        pair of valid pixels, or where there are no plants.

    Examples
    --------
    >>> stripes = np.indices((40, 40))[1] % 2 == 0
    >>> g = pair_correlation(Mask(stripes, np.ones((40, 40), bool)), step=1, max_distance=1)
    >>> float(g[0])  # half of a pixel's four neighbours share its stripe
    1.0
    """
    for flag, value in (("--step", step), ("--max-distance", max_distance)):
        if value is not None and not 0 < value < math.inf:
            raise _refusal(pattern, f"{flag} is {value:g}. Give a distance above 0")
    if isinstance(pattern, Mask):
        step, bins = _bins(pattern, step, max_distance, *_mask_defaults(pattern))
        g = _of_mask(pattern, step, bins, periodic)
    else:
        step, bins = _bins(pattern, step, max_distance, *_point_defaults(pattern))
        g = _of_points(pattern, step, bins, periodic)
    edges, units = step * np.arange(bins + 1), {"units": pattern.units}
    coordinates = {
        "r": ("r", (edges[:-1] + step / 2).round(12), units | {"long_name": "distance"}),
        "r_from": ("r", edges[:-1].round(12), units),
        "r_to": ("r", edges[1:].round(12), units),
    }
    attributes = {"long_name": "pair correlation", "step": step}
    return xr.DataArray(g, coordinates, dims="r", name="g", attrs=attributes)


def _refusal(pattern: Mask | PointMap, message: str) -> InputError:
    return InputError(f"{pattern.source or 'The pattern'}: {message}.")


def _bins(
    pattern: Mask | PointMap,
    step: float | None,
    max_distance: float | None,
    finest: float,
    usual_distance: float,
) -> tuple[float, int]:
    distance = max_distance or max(usual_distance, step or finest)
    if isinstance(pattern, Mask):
        across = math.hypot(*np.multiply(pattern.shape, pattern.spacing))
    else:
        across = math.hypot(*pattern.size)
    if distance > 10 * across:  # a little beyond, as for a batch of many sizes, only leaves NaN
        raise _refusal(
            pattern,
            f"a distance of {distance:g} {pattern.units} is far too long for a pattern that is "
            f"{across:.4g} across. Lower --max-distance or --step",
        )
    step = step or min(distance, finest * math.ceil(distance / finest / 100))
    if not 1 - 1e-9 <= distance / step <= MAX_BINS:
        raise _refusal(
            pattern,
            f"a step of {step:g} up to {distance:g} {pattern.units} must make 1 to {MAX_BINS:,} "
            "bins. Change --step or --max-distance",
        )
    return step, math.floor(distance / step + 1e-6)


def _mask_defaults(mask: Mask) -> tuple[float, float]:
    side = min(np.multiply(mask.trimmed()[1].shape, mask.spacing))
    reach_px = min(max(16 * patch_scale(mask), 20), EXACT_REACH_PX / 2)
    return max(mask.spacing), min(side / 4, reach_px * (mask.pixel_size_m or 1))


def _point_defaults(points: PointMap) -> tuple[float, float]:
    reach = min(plot_width(points) / 4, 10 * points.spacing)
    step = max(float(f"{points.spacing / 4:.1g}"), points.rounding)
    return min(step, reach), reach  # a transect may be narrower than a step


def plot_width(points: PointMap) -> float:
    """A rectangle's shorter side. For other shapes, the width of the widest circle inside."""
    if points.outline is None:
        return min(points.size)
    parts = shapely.get_parts(points.outline)
    return 2 * float(shapely.length(shapely.maximum_inscribed_circle(parts)).max())


def _of_mask(mask: Mask, step: float, bins: int, periodic: bool) -> np.ndarray:
    vegetation, valid = mask.trimmed()
    if periodic:
        _check_reach(mask, step * bins, min(np.multiply(valid.shape, mask.spacing)), periodic)
        if valid.size > MAX_PERIODIC_PIXELS:
            limit = f"{MAX_PERIODIC_PIXELS:,} pixels"
            raise _refusal(mask, f"--periodic is limited to {limit}. Leave it out")
    spacing = np.array(mask.spacing)
    reach = step * bins / spacing / math.sqrt(1 - mask.skew**2) + 1e-6
    reach = np.minimum(reach, np.array(valid.shape) - 1)
    if not periodic and reach.max() > EXACT_REACH_PX and valid.size > (2 * EXACT_REACH_PX) ** 2:
        block = math.ceil(reach.max() / EXACT_REACH_PX)
        if step < 4 * block * spacing.max():
            raise _refusal(
                mask,
                f"so long a distance on so large a mask needs a --step of at least "
                f"{4.05 * block * spacing.max():.3g}. Raise it, or lower --max-distance",
            )
        vegetation, valid = _block_sums(vegetation, block), _block_sums(valid, block)
        spacing, reach = spacing * block, reach / block
    rows, columns = map(int, reach)
    down = spacing[0] * np.arange(-rows, rows + 1)[:, None]
    across = spacing[1] * np.arange(-columns, columns + 1)
    distance = np.sqrt(down**2 + across**2 + 2 * mask.skew * down * across)
    place = np.ceil(distance / step - 1e-7).clip(0, bins + 1).astype(int).ravel()
    green, possible = (
        np.bincount(
            place, pair_counts(layer, reach=(rows, columns), periodic=periodic).ravel(), bins + 2
        )[1:-1]
        for layer in (vegetation, valid)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return green / possible / mask.cover**2


def _block_sums(layer: np.ndarray, block: int) -> np.ndarray:
    shape = [-(-length // block) for length in layer.shape]
    sums = np.zeros(shape, np.min_scalar_type(block**2))
    for row in range(len(sums)):
        line = layer[row * block : (row + 1) * block].sum(axis=0)
        sums[row] = np.add.reduceat(line, np.arange(0, len(line), block))
    return sums


def _check_reach(pattern: Mask | PointMap, distance: float, side: float, periodic: bool) -> None:
    if distance > side / 2 * (1 + 1e-9) if periodic else distance >= side:
        limit = f"half the shorter side, {side / 2:g}" if periodic else f"its side of {side:g}"
        raise _refusal(
            pattern,
            f"a distance of {distance:g} {pattern.units} is too long for this window. "
            f"Keep --max-distance under {limit}",
        )


def _of_points(points: PointMap, step: float, bins: int, periodic: bool) -> np.ndarray:
    from vegcal.imagery.patterns.point_pairs import weighted_pairs  # numba is slow to import

    count, outline = len(points.xy), points.outline
    if outline is None:
        _check_reach(points, step * bins, min(points.size), periodic)
    elif periodic:
        raise _refusal(points, "--periodic needs an upright rectangle. Leave it out, or --area")
    if count < 2:
        return np.full(bins, np.nan)
    expected = count * (count - 1) / points.area * np.pi * step**2 * (2 * np.arange(bins) + 1)
    if outline is not None:
        lengths = np.linspace(0, step * bins, _OVERLAP_LENGTHS)
        overlap = _overlap_with_itself(outline, step * bins)
        if overlap[-1] < 1e-3:
            message = f"a distance of {step * bins:g} {points.units} is too long for this plot"
            raise _refusal(points, f"{message}. Lower --max-distance")
        inner = step * np.arange(bins)
        mean_r = 2 / 3 * ((inner + step) ** 3 - inner**3) / (step * (2 * inner + step))
        expected *= np.interp(mean_r, lengths, overlap)
    if expected.sum() / 2 > MAX_POINT_PAIRS:
        raise _refusal(
            points,
            f"{count:,} points make {expected.sum() / 2:.1e} pairs within {step * bins:g}, past "
            f"the limit of {MAX_POINT_PAIRS:.0e}. Lower --max-distance",
        )
    pairs = weighted_pairs(
        np.asarray(points.xy, float) - points.window[::2],
        size=points.size if outline is None else None,
        step=step,
        bins=bins,
        periodic=periodic,
        slack=4 * float(np.spacing(np.abs(points.window).max())),
    )
    return pairs / expected


@lru_cache(maxsize=4)
def _overlap_with_itself(outline: shapely.Geometry, reach: float) -> np.ndarray:
    """The share of a plot that a shifted copy covers, by the length of the shift, up to `reach`.

    This is the isotropised set covariance of Ohser (1983): the chance that a plant's neighbour at
    that distance lies in the plot too.
    """
    outline = outline.simplify(math.sqrt(outline.area) / 2000)
    angles = np.pi * (np.arange(_OVERLAP_DIRECTIONS) + 0.5) / _OVERLAP_DIRECTIONS
    shifts = np.outer(np.linspace(0, reach, _OVERLAP_LENGTHS), np.exp(1j * angles))
    copies = [translate(outline, shift.real, shift.imag) for shift in shifts.flat]
    shared = shapely.area(shapely.intersection(outline, copies)).reshape(shifts.shape)
    return shared.mean(axis=1) / outline.area
