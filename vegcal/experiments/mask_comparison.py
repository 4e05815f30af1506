"""A real mask's PCF beside a simulated stand's.

A mask's PCF is mostly the size of its crowns, and the model has neither crowns nor a scale. So
the stand is drawn with discs that give the mask's cover, and distances are counted in units of
each PCF's own half-distance. What is left to compare is the shape of the tail.
"""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from vegcal.errors import InputError
from vegcal.experiments.frames import FEWEST_PLANTS
from vegcal.imagery import Mask, pair_correlation

_PIXELS = 800
_LONGEST_SIDE_SHOWN = 1000
_SCALED_DISTANCES = np.linspace(0, 15, 151)


def decay(mask: Mask, *, periodic: bool = False) -> xr.DataArray:
    """A mask's PCF from r = 0, where it is 1 / cover."""
    side = min(np.multiply(mask.trimmed()[1].shape, mask.spacing))
    step = max(mask.spacing)
    g = pair_correlation(mask, step=step, max_distance=min(side / 4, 400 * step), periodic=periodic)
    g = g.dropna("r")
    # A bin one pixel wide holds few distinct distances, most of them near its far end at first.
    r = np.maximum(g.r.values, step)
    return xr.DataArray(np.r_[1 / mask.cover, g.values], {"r": np.r_[0, r]}, "r")


def distance_to(g: xr.DataArray, share: float) -> float:
    """Where g − 1 first falls to `share` of its value at 0; NaN if it never does.

    >>> distance_to(xr.DataArray([5.0, 4.0, 2.0], {"r": [0, 1, 2]}, "r"), 0.5)
    1.5
    """
    excess = (g.values - 1) / (g.values[0] - 1)
    below = np.flatnonzero(excess <= share)
    if not len(below):
        return np.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(share, excess[pair], g.r.values[pair]))


def measure_mask(mask: Mask) -> xr.DataArray:
    """`decay`, of a mask that must have a pattern to compare."""
    if 0 < mask.cover < 1 and np.isfinite(distance_to(g := decay(mask), 0.5)):
        return g
    raise InputError(
        f"{mask.source}: with a cover of {mask.cover:.0%} and too few patches, it has no pattern "
        "to compare. Give --mask a map with many patches of vegetation on bare ground."
    )


def as_crowns(plants: np.ndarray, *, size: float, cover: float) -> Mask:
    """Equal discs on a periodic square, just large enough to give `cover`."""
    pixel = size / _PIXELS
    centres = (np.indices((_PIXELS, _PIXELS)).reshape(2, -1).T[:, ::-1] + 0.5) * pixel
    nearest = KDTree(plants.astype(float) % size, boxsize=size).query(centres)[0]
    vegetation = (nearest <= np.quantile(nearest, cover)).reshape(_PIXELS, _PIXELS)
    return Mask(vegetation, np.ones_like(vegetation), pixel_size_m=pixel)


def compare(mask: Mask, observed: xr.DataArray, film: xr.Dataset) -> xr.Dataset:
    """`observed`, the mask's `decay`, against the last stand of each of a film's replicates."""
    stands = [plants[np.isfinite(plants[:, 0])] for plants in film.last_stand.values]
    stands = [plants for plants in stands if len(plants) >= FEWEST_PLANTS]
    shown = np.zeros((_PIXELS, _PIXELS), np.uint8)
    curves: list[xr.DataArray] = []
    for plants in reversed(stands):  # so that the picture is the first's
        drawn = as_crowns(plants, size=film.attrs["size"], cover=mask.cover)
        curves.insert(0, decay(drawn, periodic=True))
        shown = drawn.codes()
    halves = np.array([distance_to(g, 0.5) for g in (observed, *curves)])
    tails = np.array([distance_to(g, 0.1) for g in (observed, *curves)]) / halves
    scaled = np.array(
        [
            np.interp(_SCALED_DISTANCES * half, g.r, g, right=np.nan)
            for g, half in zip((observed, *curves), halves, strict=True)
        ]
    )
    stride = -(-max(mask.shape) // _LONGEST_SIDE_SHOWN)
    meaning = {"long_name": "distance at which g − 1 falls to a tenth, over that for a half"}
    return xr.Dataset(
        {
            "mask": (("row", "column"), mask.codes(np.s_[::stride, ::stride])),
            "stand": (("y", "x"), shown),
            "mask_pcf": ("scaled_r", scaled[0]),
            "stand_pcf": (("replicate", "scaled_r"), scaled[1:]),
            "mask_half_distance": ((), halves[0], {"units": mask.units}),
            "stand_half_distance": ("replicate", halves[1:], {"units": "model length units"}),
            "mask_tail": ((), tails[0], meaning),
            "stand_tail": ("replicate", tails[1:], meaning),
        },
        {"scaled_r": _SCALED_DISTANCES},
        {
            "cover": mask.cover,
            "mask_name": mask.source.name if mask.source else "mask",
            "mask_height": mask.shape[0] * mask.spacing[0],
            "mask_width": mask.shape[1] * mask.spacing[1],
            "size": film.attrs["size"],
        },
    )
