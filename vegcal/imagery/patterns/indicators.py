"""Model-free indicators of degradation, each against the same pixels shuffled."""

import numpy as np
import xarray as xr
from scipy import ndimage

from vegcal.imagery.mask import Mask
from vegcal.imagery.patterns.patch_scale import at_patch_scale

NAMES = ("morans_i", "variance", "skewness", "largest_patch")
BLOCK_PX = 5
_MAX_SIDE = 1024
_NULL_QUANTILES = (0.025, 0.5, 0.975)
_SIZE_CLASSES = 40


def indicators(mask: Mask) -> xr.Dataset:
    """Moran's I, variance, skewness, the largest patch and the patch sizes, with their nulls.

    The mask is first coarsened until a patch is a few pixels wide, so that finer imagery of the
    same ground gives the same values. The first three are of the cover in blocks of 5 × 5 such
    pixels. Patches join across edges, not corners.

    Returns
    -------
    Dataset
        ``indicator_value``, ``indicator_null`` (quantiles) and ``indicator_p_value`` (two-sided)
        over ``indicator_name``; ``indicator_patch_share`` and ``indicator_patch_share_null``, the
        share of patches of at least each ``indicator_patch_area``. What is undefined is NaN.

    Examples
    --------
    >>> squares = (np.indices((60, 60)) % 10 < 5).all(axis=0)
    >>> found = indicators(Mask(squares, np.ones_like(squares)))
    >>> float(found.indicator_value.sel(indicator_name="variance").round(2))
    0.19
    """
    coarse, factor = at_patch_scale(mask, max_side=_MAX_SIDE)
    valid = coarse.valid
    seen = _block_sums(valid)
    sizes = np.unique(np.geomspace(1, max(coarse.valid_pixels, 1), _SIZE_CLASSES).round())
    permutations = 99 if valid.size <= 300**2 else 39

    observed = _measure(coarse.vegetation, seen, sizes, coarse.valid_pixels)
    rng, places = np.random.default_rng(0), np.flatnonzero(valid)
    plants, null = np.count_nonzero(coarse.vegetation), np.empty((permutations, len(observed)))
    for row in null:
        shuffled = np.zeros(valid.size, bool)
        shuffled[rng.choice(places, plants, replace=False, shuffle=False)] = True
        row[:] = _measure(shuffled.reshape(valid.shape), seen, sizes, coarse.valid_pixels)
    as_extreme = np.minimum((null >= observed).sum(axis=0), (null <= observed).sum(axis=0))
    p_value = np.minimum(2 * (as_extreme + 1) / (permutations + 1), 1)
    p_value[np.isnan(observed)] = np.nan
    quantiles = np.quantile(null, _NULL_QUANTILES, axis=0)

    pixel, count = factor * (mask.pixel_size_m or 1), len(NAMES)
    name, quantile, area = "indicator_name", "indicator_quantile", "indicator_patch_area"
    settings = {
        "units": "1",
        "pixel_size": pixel,
        "block_size": BLOCK_PX * pixel,
        "length_units": mask.units,
        "permutations": permutations,
    }
    share = {"units": "1", "long_name": "share of patches of at least this area"}
    return xr.Dataset(
        {
            "indicator_value": (name, observed[:count], settings),
            "indicator_null": ((quantile, name), quantiles[:, :count], {"units": "1"}),
            "indicator_p_value": (name, p_value[:count], {"units": "1"}),
            "indicator_patch_share": (area, observed[count:], share),
            "indicator_patch_share_null": ((quantile, area), quantiles[:, count:], share),
        },
        {
            name: list(NAMES),
            quantile: list(_NULL_QUANTILES),
            area: (area, sizes * pixel**2, {"units": "m2" if mask.pixel_size_m else "pixels"}),
        },
    )


def _measure(plants: np.ndarray, seen: np.ndarray, sizes: np.ndarray, ground: int) -> np.ndarray:
    """The values of `NAMES`, then the share of patches that reach each size."""
    labels, count = ndimage.label(plants)
    patches = np.sort(np.bincount(labels.ravel())[1:])
    largest = patches[-1] / ground if count else np.nan
    shares = 1 - np.searchsorted(patches, sizes) / (count or np.nan)
    return np.array([*_block_moments(_block_sums(plants), seen), largest, *shares])


def _block_moments(plants: np.ndarray, seen: np.ndarray) -> tuple[float, float, float]:
    """Moran's I between blocks that share an edge, and the variance and skewness of their cover."""
    kept = seen >= 0.8 * BLOCK_PX**2
    cover = plants[kept] / seen[kept]
    if cover.size < 4:
        return np.nan, np.nan, np.nan
    if not np.ptp(cover):
        return np.nan, 0.0, np.nan
    excess = np.zeros(kept.shape)
    excess[kept] = deviations = cover - cover.mean()
    variance = float(np.mean(deviations**2))
    products = (excess[1:] * excess[:-1]).sum() + (excess[:, 1:] * excess[:, :-1]).sum()
    pairs = np.count_nonzero(kept[1:] & kept[:-1]) + np.count_nonzero(kept[:, 1:] & kept[:, :-1])
    skewness = float(np.mean(deviations**2 * deviations)) / variance**1.5
    return products / (pairs or np.nan) / variance, variance, skewness


def _block_sums(layer: np.ndarray) -> np.ndarray:
    rows, columns = (side - side % BLOCK_PX for side in layer.shape)
    pixels = layer[:rows, :columns].view(np.uint8)
    lines = np.add.reduce([pixels[start::BLOCK_PX] for start in range(BLOCK_PX)], dtype=np.uint8)
    return np.add.reduce([lines[:, start::BLOCK_PX] for start in range(BLOCK_PX)])
