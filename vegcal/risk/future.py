"""Continuing one stand under one future, and measuring its cover as it goes."""

import numpy as np

from vegcal.calibration import bitmaps
from vegcal.calibration.clock import rain_switches
from vegcal.calibration.drawing import VIEW, draw
from vegcal.calibration.table import Stand, Stream, to_steps
from vegcal.ibm.engine import run
from vegcal.precipitation import Pathway

LONG_RUN_TIME = 200.0
COLLAPSED_COVER = 0.1

# Cover depends on the crowns' radius, which each drawing of a stand has its own value of. It is
# kept for these radii (model units) and interpolated. With radius 0 it counts plants.
CROWN_RADII = (0.0, 0.5, 1.0, 2.0)
_GRID = bitmaps.pack(np.ones((128, 128), bool))


def relative_cover(
    stand: Stand,
    pathway: Pathway,
    *,
    times: np.ndarray,
    seed: int,
    trial: int = 0,
    stop_below: int = 0,
) -> np.ndarray:
    """Cover as a share of today's, as (`times` in model units, `CROWN_RADII`).

    Every pathway gets the same random numbers for a given stand and `trial`, so differences
    between scenarios come from the scenarios as far as possible.
    """
    rain = pathway.future(
        times[-1] * stand.years_per_unit, rng=Stream.FUTURE_RAIN.generator(seed, stand.index, trial)
    )
    result = run(
        stand.model,
        size=stand.size,
        switches=rain_switches(rain, stand.model, stand.values),
        times=times,
        snapshot_times=times,
        initial=stand.positions,
        rng=Stream.FUTURE_EVENTS.generator(seed, stand.index, trial),
        stop_below=stop_below,
    )
    covers = _covers([stand.steps[0], *(to_steps(p, stand.size) for p in result.patterns)], stand)
    return covers[1:] / np.maximum(covers[0], 1)


def _covers(patterns: list[np.ndarray], stand: Stand) -> np.ndarray:
    views = np.zeros(len(patterns), VIEW)
    views["side"] = _GRID.shape[1]
    columns = [np.array([len(plants) for plants in patterns])]
    for radius in CROWN_RADII[1:]:
        views["radius"] = radius * _GRID.shape[1] / stand.size
        columns.append(bitmaps.count(draw(patterns, views, _GRID)))
    return np.column_stack(columns)
