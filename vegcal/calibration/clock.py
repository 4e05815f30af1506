"""The one place where years and days become model time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vegcal.ibm import Parameters
from vegcal.ibm.schedules import record_switches
from vegcal.precipitation.record import DAYS_PER_YEAR

# Deaths per plant per time unit in a wet stand under the paper's values. In the logistic model
# deaths balance a birth rate of 1.
_TURNOVER = {"competition": 1.8, "facilitation": 3.2, "logistic": 1.0}


def years_per_unit(model: Parameters, lifespan_years: Any) -> Any:
    """The length of the model's time unit, given the mean lifespan of a plant."""
    return lifespan_years * _TURNOVER["logistic" if model.model == "logistic" else model.coupling]


def rain_switches(
    wet_days_in_years: np.ndarray, model: Parameters, values: Mapping[str, float]
) -> np.ndarray:
    """The schedule of a run with these parameter `values`, from the times of its wet days."""
    unit = years_per_unit(model, values["lifespan_years"])
    duration = values["duration_days"] / DAYS_PER_YEAR
    return record_switches(wet_days_in_years / unit, duration=duration / unit)
