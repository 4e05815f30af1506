"""Growing a field stand to its steady pattern, under its mean rates and so under no site's rain."""

from dataclasses import replace
from typing import Any

import numpy as np

from vegcal.ibm import Parameters, run
from vegcal.models.interface import Stand
from vegcal.models.parameters import Parameter, Range

# fmt: off
PARAMETERS = (
    Parameter("sigma_c", "Reach of competition", 0.5, (0.05, 5)),
    Parameter("sigma_f", "Reach of facilitation", 0.5, (0.05, 5)),
    Parameter("sigma_d", "Seed dispersal distance", Range(0.3, 0.8), (0.01, 10)),
    Parameter("gamma_c", "Strength of competition", Range(0.5, 0.8), (0.001, 100)),
    Parameter("gamma_f", "Strength of facilitation", 1.1, (0, 100)),
    Parameter("c", "Death rate of a lone plant", 0.05, (0, 100)),
    Parameter("rho", "Birth rate of a lone plant", 0.0, (0, 100)),
    Parameter("turnover", "Deaths per plant in a time unit", None, None),
    Parameter("critical_rise", "Factor on death rates at which it collapses", None, None, "1"),
)
# fmt: on
STANDARD_RISE = 1.2
COURSE_TIMES = np.linspace(0, 200, 21)


def completed(drawn: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`drawn`, with the values that follow from others, and NaN for those that `grow` measures."""
    unknown = np.full(len(drawn["sigma_d"]), np.nan)
    return drawn | {"turnover": unknown, "critical_rise": unknown}


def mean_rates(stand: Stand) -> dict[str, Any]:
    """The arguments of `ibm.run` that weather does not change."""
    names = ("sigma_c", "sigma_f", "sigma_d", "gamma_c", "gamma_f", "c", "rho")
    kernels: dict[str, Any] = {name: stand.values[name] for name in names}
    return {"parameters": Parameters(**kernels), "soil": stand.soil}


def grow(bare: Stand, rng: np.random.Generator) -> Stand | None:
    """The steady stand with its turnover, critical rise, courses and decline."""

    def under(rise: float, **course: Any) -> Any:
        rates: dict[str, Any] = mean_rates(bare) | {"switches": [], "death_factors": [rise]}
        return run(size=bare.size, **rates, rng=rng, **course)

    end = [bare.model.run_time]
    past = under(1, times=end, snapshot_times=end, stop_below=bare.model.fewest_plants)
    if past.runaway or not past.counts[-1]:
        return None
    plants, low, high, trials = past.patterns[-1], 0.0, 1.2, {}
    for _ in range(5):
        middle = (low + high) / 2
        course = under(np.exp(middle), times=COURSE_TIMES, initial=plants).counts / len(plants)
        trials[np.exp(middle)] = course
        low, high = (low, middle) if course[-1] < 0.1 else (middle, high)
    turnover = under(1, times=[5], initial=plants).events / (10 * len(plants))
    measured = {"turnover": turnover, "critical_rise": float(np.exp((low + high) / 2))}
    courses = np.array([[rise, *trials[rise]] for rise in sorted(trials)], np.float32)
    left = under(STANDARD_RISE, times=[50], initial=plants).counts[-1] / len(plants)
    grown = replace(bare, values=bare.values | measured, courses=courses, decline=1 - left)
    return grown.with_plants(plants)


def course(stand: Stand, rise: float) -> np.ndarray:
    """Plants at `COURSE_TIMES` under a lasting `rise`, as a share of today's."""
    assert stand.courses is not None
    rises, *columns = stand.courses.T
    return np.array([np.interp(rise, [1, *rises], [1, *column]) for column in columns])
