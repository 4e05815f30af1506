"""Each parameter before and after the fit, in the user's units, and what that warns of."""

from dataclasses import dataclass

import numpy as np

from vegcal.calibration.fit import Fit
from vegcal.calibration.table import Design, Stream
from vegcal.errors import Notice
from vegcal.models import Parameter, camera

_PRIOR_DRAWS = 1000
_EDGE, _PILED_UP = 0.1, 0.45
_FEWEST_EFFECTIVE_RUNS = 25


@dataclass(frozen=True)
class Marginal:
    parameter: Parameter
    prior: np.ndarray
    posterior: np.ndarray  # one value for each sample

    @property
    def log(self) -> bool:
        return self.parameter.log and bool(self.prior.min() > 0)

    @property
    def fixed(self) -> bool:
        return bool(np.ptp(self.prior) <= 1e-9 * abs(self.prior[0]))


def marginals(fit: Fit, design: Design) -> list[Marginal]:
    """The parameters that were fitted or that the user set."""
    rng = Stream.PRIOR.generator(design.seed)
    priors, posterior, found = design.draw(_PRIOR_DRAWS, rng), fit.posterior, []
    for one in design.model.parameters:
        is_constant = isinstance(one.default, float) and one.name not in design.priors.given
        if not is_constant and one.name not in design.model.unused:
            fitted = np.array([stand.values[one.name] for stand in posterior.stands])
            found.append(Marginal(one, priors[one.name], fitted[posterior.stand_of_sample]))

    before, after = fit.view_priors.draw(_PRIOR_DRAWS, rng), posterior.samples.looks
    pixel, rows = fit.observation.pixel_size, {one.name: one for one in camera.PARAMETERS}
    scale, radius = ("metres_per_unit", "crown_radius_m")
    if fit.observation.units != "m":
        scale, radius = ("pixels_per_unit", "crown_radius_px")
    looks = [(scale, "scale", pixel), (radius, "radius", pixel), ("crown_spread", "spread", 1)]
    for name, look, unit in looks[:1] if fit.observation.marker_pixels else looks:
        found.append(Marginal(rows[name], before[look] * unit, after[look] * unit))
    return found


def fit_warnings(fit: Fit, parameters: list[Marginal]) -> list[Notice]:
    """`prior-edge` and `few-effective-runs`."""
    weights, notices = fit.posterior.weights, []
    edges = []
    for one in parameters:
        if one.fixed or one.parameter.mirrors:
            continue
        low, high = np.quantile(one.prior, [_EDGE, 1 - _EDGE])
        for end, outer in (
            ("low", one.posterior < low),
            ("high", one.posterior > high),
        ):
            if weights[outer].sum() > _PILED_UP:
                edges.append(f"{one.parameter.name} ({end} end)")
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
