"""How hard a climate is on a field stand, as the one lasting rise in deaths that would do as much.

Rain changes far faster than a stand does, so a stand feels mostly the mean of its death factors.
Droughts that last a good part of a plant's life add to that, in proportion to their variance:

    log rise = log mean(D) + DROUGHT_WEIGHT · variance(log D̄)

where D̄ is the death factor D, smoothed over `MEMORY` lifespans. docs/validation.md holds this
shortcut against whole simulations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from vegcal.jit import kernel
from vegcal.models.moisture import MONTHS, Bucket
from vegcal.precipitation import Pathway, stated_change

DROUGHT_WEIGHT = 0.5
MEMORY = 0.5
_YEARS = 300
_AXES = {"duration_days": 6, "drought_sensitivity": 5, "lifespan_years": 4}  # nodes on each


def lasting_rises(
    pathways: Sequence[Pathway], values: Mapping[str, np.ndarray], *, seed: int
) -> np.ndarray:
    """The rise under each pathway's final climate, as (pathways, samples of `values`)."""
    means, variances = moments(pathways, values, seed=seed)
    return np.exp(means + DROUGHT_WEIGHT * variances)


def moments(
    pathways: Sequence[Pathway], values: Mapping[str, np.ndarray], *, seed: int
) -> np.ndarray:
    """The two terms of the log rise. They vary smoothly, so they are found on a grid."""
    climate = pathways[0].climate
    assert climate.amounts
    today = stated_change(climate, event_rate_change=0, start_year=0, horizon=0)
    rains = [
        replace(one, ramp_years=0).rainfall(_YEARS, rng=np.random.default_rng(seed))
        for one in (today, *pathways)
    ]
    points = np.log([np.maximum(values[name], 1e-3) for name in _AXES]).T
    grid = [
        np.linspace(column.min() - 1e-6, column.max() + 1e-6, nodes)
        for column, nodes in zip(points.T, _AXES.values(), strict=True)
    ]
    durations, sensitivities, lifespans = map(np.exp, grid)
    table = np.empty((*_AXES.values(), 2, len(rains)))
    for at, days in enumerate(durations):
        bucket = Bucket.of(climate.amounts, days=days)
        for n, rain in enumerate(rains):
            moisture = bucket.moisture(rain)[round(rain.lead_years * MONTHS) :]
            factors = np.exp(-np.outer(sensitivities, moisture))
            table[at, :, :, 0, n] = np.log(factors.mean(axis=1))[:, None]
            table[at, :, :, 1, n] = np.log(_smoothed(factors, MEMORY * lifespans)).var(axis=-1)
    # Today's factors average 1. Measured against the same years, the others lose their noise.
    table[..., 0, :] -= table[..., 0, :1]
    return RegularGridInterpolator(grid, table[..., 1:])(points).transpose(1, 2, 0)


@kernel()
def _smoothed(factors: np.ndarray, memory_years: np.ndarray) -> np.ndarray:
    """Running means of monthly `factors`, at each year's end: (rows, memories, years)."""
    years = factors.shape[1] // MONTHS
    means = np.empty((len(factors), len(memory_years), years))
    gained = 1 - np.exp(-1 / (MONTHS * memory_years))
    for row in range(len(factors)):
        mean = np.full(len(gained), factors[row].mean())
        for month in range(years * MONTHS):
            for n in range(len(gained)):
                mean[n] += gained[n] * (factors[row, month] - mean[n])
                means[row, n, month // MONTHS] = mean[n]
    return means
