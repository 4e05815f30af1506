"""Survival, collapse and cover over time, for the posterior's stands under each scenario."""

import math
from dataclasses import dataclass

import numpy as np

from vegcal.models import Stand
from vegcal.precipitation import Pathway, Scenario
from vegcal.risk.fitted import FittedStands
from vegcal.risk.future import LONG_RUN_TIME, Future
from vegcal.runtime.store import Arrays, Store

LONG_RUN_TIMES = np.linspace(0, LONG_RUN_TIME, 21)
_MOST_YEARS_REPORTED = 20


@dataclass(frozen=True)
class Projection:
    """The last axis of each array is the reported years, then `LONG_RUN_TIMES` after them."""

    scenario: Scenario
    cover: np.ndarray  # (pathways, samples, times), as a share of today's
    alive: np.ndarray


def reported_years(start_year: int, horizon: int) -> np.ndarray:
    """The first and last year, and round ones between.

    >>> reported_years(2019, 2060).tolist()
    [2019, 2020, 2025, 2030, 2035, 2040, 2045, 2050, 2055, 2060]
    """
    needed = (horizon - start_year) / _MOST_YEARS_REPORTED
    step = next((s for s in (1, 2, 5, 10, 20) if s >= needed), 50 * math.ceil(needed / 50))
    between = np.arange(start_year + -start_year % step, horizon, step)
    return np.unique([start_year, *between, horizon])


def project_scenario(
    scenario: Scenario, fitted: FittedStands, *, years: np.ndarray, store: Store
) -> Projection:
    """Continue each stand once for each pathway."""
    future = Future(fitted.seed, fitted.origin)
    context = tuple((years - years[0]).tolist()), tuple(LONG_RUN_TIMES[1:].tolist()), future
    label = f"Projecting {scenario.name}"
    covers = np.array(
        [
            store.results(_continue, (pathway, *context), fitted.by_index, label=label)
            for pathway in scenario.pathways
        ]
    )[:, fitted.stand_of_sample, 0]
    # Each sample reads the cover at its own crown radius.
    radii = future.crown_radii
    shares = [np.interp(fitted.crown_radius, radii, hat) for hat in np.eye(len(radii))]
    cover = np.einsum("pstr,rs->pst", covers, shares)
    return Projection(scenario, cover, covers[..., radii.index(0)] > 0)


def _continue(context: tuple[Pathway, tuple, tuple, Future], stand: Stand) -> Arrays:
    pathway, elapsed_years, later, future = context
    dated = np.array(elapsed_years) / stand.years_per_unit
    times = np.concatenate([dated, dated[-1] + np.array(later)])
    return (future.relative_cover(stand, pathway, times=times).astype(np.float32),)
