"""What is assumed of each parameter before the image is seen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vegcal.errors import InputError
from vegcal.ibm import Parameters
from vegcal.precipitation import Climate

MODEL_NAMES = (
    *("sigma_c", "sigma_f", "sigma_d"),
    *("gamma_c", "gamma_f", "gamma_c_wet", "gamma_f_wet", "c", "rho"),
)
RUN_NAMES = (*MODEL_NAMES, "wet_share", "duration_days", "lifespan_years")

Given = Mapping[str, float | tuple[float, float]]


@dataclass(frozen=True)
class Range:
    """A uniform or log-uniform prior. Equal ends fix the value."""

    low: float
    high: float
    log: bool = True

    @classmethod
    def given(cls, value: float | tuple[float, float], *, log: bool = True) -> "Range":
        """From a site file: one value or two. A range that starts at zero is uniform."""
        low, high = value if isinstance(value, tuple | list) else (value, value)
        return cls(float(low), float(high), log and low > 0)

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def scaled(self, factor: float) -> "Range":
        return Range(self.low * factor, self.high * factor, self.log)

    def at(self, share: Any) -> Any:
        """The value below which `share` of the prior lies.

        >>> Range(1, 100).at(0.5), Range(1, 100, log=False).at(0.5)
        (10.0, 50.5)
        """
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share


WET_SHARE = Range(0.6, 0.99, log=False)
SIGMA_F_OVER_SIGMA_C = Range(0.7, 1.4)
SIGMA_D = Range(0.15, 0.8)
LIFESPAN_YEARS = Range(2.0, 50.0)


@dataclass(frozen=True)
class RunPriors:
    """The priors of everything that a simulation depends on."""

    model: Parameters
    ranges: tuple[tuple[str, Range], ...]

    @classmethod
    def given(cls, given: Given, *, model: Parameters) -> "RunPriors":
        """The defaults, with a site file's `priors` in their place where it has any."""
        ranges = {"sigma_d": SIGMA_D, "lifespan_years": LIFESPAN_YEARS}
        if "duration_days" not in given:
            ranges["wet_share"] = WET_SHARE
        for name in set(given) & set(RUN_NAMES):
            ranges[name] = Range.given(given[name], log=name != "wet_share")
        if "wet_share" in ranges and "duration_days" in ranges:
            raise InputError("priors: wet_share and duration_days set each other. Give only one.")
        return cls(model, tuple(sorted(ranges.items())))

    def draw(self, climate: Climate, rng: np.random.Generator) -> dict[str, float]:
        """One value for each of `RUN_NAMES`."""
        share = dict(zip(RUN_NAMES, rng.random(len(RUN_NAMES)), strict=True))
        drawn = {name: prior.at(share[name]) for name, prior in self.ranges}
        values = {name: getattr(self.model, name) for name in MODEL_NAMES} | drawn
        if "sigma_f" not in drawn and self.model.model == "allee":
            values["sigma_f"] = values["sigma_c"] * SIGMA_F_OVER_SIGMA_C.at(share["sigma_f"])
        for name in ("gamma_f", "gamma_f_wet"):
            if name not in drawn:  # a wider kernel spreads the same total facilitation
                values[name] *= (self.model.sigma_f / values["sigma_f"]) ** 2
        if "duration_days" in drawn:
            values["wet_share"] = climate.wet_share(drawn["duration_days"])
        else:
            values["duration_days"] = climate.duration_for(drawn["wet_share"])
        return {name: float(values[name]) for name in RUN_NAMES}


def unused_names(model: Parameters) -> set[str]:
    """The parameters that play no part in this variant's rates."""
    other_coupling = "gamma_f_wet" if model.coupling == "competition" else "gamma_c_wet"
    allee_only = ("sigma_f", "gamma_f", "gamma_f_wet", "c", "rho")
    return {other_coupling, *(allee_only if model.model == "logistic" else ())}


def model_with(model: Parameters, values: Mapping[str, float]) -> Parameters:
    """`model` with the kernels and rates of one draw."""
    changes: dict[str, Any] = {name: values[name] for name in MODEL_NAMES}
    return replace(model, **changes)
