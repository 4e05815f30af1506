"""Each parameter before and after the fit, in the user's units, and what that warns of."""

from dataclasses import dataclass

import numpy as np

from vegcal.calibration.fit import Fit
from vegcal.calibration.priors import RUN_NAMES, unused_names
from vegcal.calibration.table import Design, Stream
from vegcal.errors import Notice

_PRIOR_DRAWS = 1000
_EDGE, _PILED_UP = 0.1, 0.45
_FEWEST_EFFECTIVE_RUNS = 25
_ALWAYS_REPORTED = ("sigma_f", "sigma_d", "wet_share", "duration_days", "lifespan_years")
_UNITS = {
    **dict.fromkeys(("sigma_c", "sigma_f", "sigma_d"), "model units"),
    "wet_share": "share of time",
    "duration_days": "days",
    "lifespan_years": "years",
}


@dataclass(frozen=True)
class Marginal:
    name: str
    units: str
    prior: np.ndarray
    posterior: np.ndarray  # one value for each sample
    log: bool

    @property
    def fixed(self) -> bool:
        return bool(np.ptp(self.prior) <= 1e-9 * abs(self.prior[0]))


def marginals(fit: Fit, design: Design) -> list[Marginal]:
    """The parameters that were fitted or that the user set."""
    rng = Stream.PRIOR.generator(design.seed)
    draws = [design.priors.draw(design.climate, rng) for _ in range(_PRIOR_DRAWS)]
    posterior, found = fit.posterior, []
    reported = {*_ALWAYS_REPORTED, *dict(design.priors.ranges)} - unused_names(design.priors.model)
    for name in RUN_NAMES:
        if name in reported:
            prior = np.array([draw[name] for draw in draws])
            fitted = np.array([stand.values[name] for stand in posterior.stands])
            found.append(
                Marginal(
                    name,
                    _UNITS.get(name, "model units"),
                    prior,
                    fitted[posterior.stand_of_sample],
                    log=name != "wet_share" and prior.min() > 0,
                )
            )

    before, after = fit.view_priors.draw(_PRIOR_DRAWS, rng), posterior.samples.looks
    pixel, units = fit.observation.pixel_size, fit.observation.units
    # Without a scale the lengths are in the image's pixels, and their names must not say metres.
    scale, radius = ("metres_per_unit", "crown_radius_m")
    if units != "m":
        scale, radius = ("pixels_per_unit", "crown_radius_px")
    found.append(Marginal(scale, units, before[:, 0] * pixel, after[:, 0] * pixel, log=True))
    if not fit.observation.marker_pixels:
        found.append(Marginal(radius, units, before[:, 1] * pixel, after[:, 1] * pixel, log=True))
        found.append(Marginal("crown_spread", "sd of log", before[:, 2], after[:, 2], log=False))
    return found


def fit_warnings(fit: Fit, parameters: list[Marginal]) -> list[Notice]:
    """`prior-edge` and `few-effective-runs`."""
    weights, notices = fit.posterior.weights, []
    edges = []
    for parameter in parameters:
        if parameter.fixed or parameter.name == "duration_days":  # it mirrors wet_share
            continue
        low, high = np.quantile(parameter.prior, [_EDGE, 1 - _EDGE])
        for end, outer in (
            ("low", parameter.posterior < low),
            ("high", parameter.posterior > high),
        ):
            if weights[outer].sum() > _PILED_UP:
                edges.append(f"{parameter.name} ({end} end)")
    if edges:
        notices.append(
            Notice(
                "prior-edge",
                f"The fit presses against the end of the range allowed for {', '.join(edges)}. "
                "The site may lie beyond it: widen that range under `priors` and compare.",
            )
        )
    if (effective := fit.posterior.effective_runs) < _FEWEST_EFFECTIVE_RUNS:
        notices.append(
            Notice(
                "few-effective-runs",
                f"The figures rest on the equivalent of {effective:.0f} simulated stands, so "
                "they will move with the seed. Raise `effort`, or narrow `priors`.",
            )
        )
    return notices
