"""The settings of the paper's experiments, and how many runs each effort spends on them."""

from dataclasses import dataclass, replace

import numpy as np

from vegcal.experiments.allocation import Budget
from vegcal.experiments.runs import Conditions

COUPLINGS = ("competition", "facilitation")
RAINS = ("periodic", "random")


def _rates(count: int) -> tuple[float, ...]:
    return tuple(float(f"{rate:.2g}") for rate in np.geomspace(0.02, 1, count))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """An effort changes the number of runs and the fineness of grids, never the model."""

    replicates: int
    """Of each case in panels a to c."""
    density_replicates: int
    density_durations: tuple[float, ...]
    density_rates: tuple[float, ...]
    rates: tuple[float, ...]
    durations: tuple[float, ...]
    boundary: Budget
    spatial: Budget
    mean_field_replicates: int
    # The paper gives neither horizon.
    small: Conditions = Conditions(size=50, time=1000)  # noqa: RUF009 (it is frozen)
    large: Conditions = Conditions(size=100, time=600)  # noqa: RUF009


_QUICK = Plan(
    replicates=4,
    density_replicates=3,
    density_durations=(10, 25, 40, 50, 75),
    density_rates=(0.025, 0.05, 0.1, 0.25, 1),
    rates=_rates(8),
    durations=(2, 6, 10, 16, 25, 50),
    boundary=Budget(least=1, most=3, probes=12),
    spatial=Budget(least=3, most=12, probes=0),
    mean_field_replicates=40,
)
_STANDARD = replace(
    _QUICK,
    replicates=12,
    density_replicates=10,
    density_durations=(10, 25, 30, 40, 50, 60, 75),
    density_rates=(0.025, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1),
    rates=_rates(15),
    durations=(2, 3, 4.5, 6, 10, 16, 25, 35, 50),
    boundary=Budget(least=2, most=16, probes=32),
    spatial=Budget(least=8, most=32, probes=0),
    mean_field_replicates=100,
)
_THOROUGH = replace(
    _STANDARD,
    replicates=100,
    density_replicates=100,
    boundary=Budget(least=12, most=100, probes=100),
    spatial=Budget(least=100, most=100, probes=0),
    mean_field_replicates=400,
)
PLANS = {"quick": _QUICK, "standard": _STANDARD, "thorough": _THOROUGH}
