"""The part of summary.json that does not depend on the scenarios."""

from typing import Any

import numpy as np

from vegcal.assessment.cautions import setting_warnings
from vegcal.assessment.inputs import Inputs
from vegcal.assessment.provenance import fitted_files, recorded_settings
from vegcal.calibration.clock import years_per_unit
from vegcal.calibration.fit import Fit
from vegcal.calibration.marginals import Marginal, fit_warnings
from vegcal.calibration.posterior import interval, narrowing
from vegcal.errors import as_records
from vegcal.imagery import PointMap
from vegcal.risk.future import LONG_RUN_TIME


def summarise_fit(
    inputs: Inputs, fit: Fit, parameters: list[Marginal], margins: np.ndarray
) -> dict[str, Any]:
    """`margins` holds the tipping margin of each of the posterior's samples."""
    site, rain, posterior = inputs.site, inputs.weather.statistics, fit.posterior
    weights = posterior.weights
    decline = np.array([stand.decline for stand in posterior.stands])[posterior.stand_of_sample]
    by_name = {parameter.name: parameter for parameter in parameters}
    warnings = [*inputs.ground.warnings, *rain.warnings, *fit_warnings(fit, parameters)]
    warnings += setting_warnings(inputs, posterior)
    return {
        "name": site.name,
        "synthetic": site.synthetic,
        "input_kind": inputs.ground.kind,
        "location": inputs.location and list(inputs.location),
        "date": site.image.date and site.image.date.isoformat(),
        "start_year": inputs.start_year,
        "effort": site.effort,
        "seed": site.seed,
        **_ground(inputs),
        "events_per_year": rain.events_per_year,
        "events_per_year_interval": list(rain.interval),
        "mm_per_year": rain.mm_per_year,
        "years_used": rain.years_used,
        "fit": {
            "verdict": fit.check.verdict,
            "p_value": fit.check.p_value,
            "worst_summary": fit.check.worst_summary,
            "simulations": inputs.effort.runs,
            "surviving": len(fit.table),
            "drawings": inputs.effort.drawings,
            "projected_runs": len(posterior.stands),
            "effective_runs": posterior.effective_runs,
        },
        "parameters": {
            one.name: _lesson(one.prior, one.posterior, weights, log=one.log)
            | {"fixed": one.fixed, "units": one.units}
            for one in parameters
        },
        "tipping_margin": interval(margins, weights)
        | {"share_zero": weights[margins == 0].sum(), "share_one": weights[margins == 1].sum()},
        "decline_after_30_percent": _lesson(
            np.array([stand.decline for stand in fit.table]), decline, weights, log=False
        ),
        "clock": _clock(inputs, by_name["lifespan_years"], weights),
        "simulated_area": _area(inputs, by_name.get("metres_per_unit"), weights),
        "warnings": as_records(dict.fromkeys(warnings)),
        "inputs": fitted_files(site),
        "settings": recorded_settings(site),
    }


def _ground(inputs: Inputs) -> dict[str, Any]:
    pattern = inputs.ground.pattern
    if isinstance(pattern, PointMap):
        return {"cover": None, "plants": len(pattern.xy), "valid_fraction": 1, "pixel_size_m": None}
    return {
        "cover": pattern.cover,
        "plants": None,
        "valid_fraction": pattern.valid_fraction,
        "pixel_size_m": pattern.pixel_size_m,
    }


def _lesson(
    prior: np.ndarray, posterior: np.ndarray, weights: np.ndarray, *, log: bool
) -> dict[str, Any]:
    before, after = interval(prior, np.ones(len(prior))), interval(posterior, weights)
    return {
        **after,
        **{f"prior_{name}": value for name, value in before.items()},
        "learned": max(0.0, 1 - narrowing(before, after, log=log)),
    }


def _clock(inputs: Inputs, lifespan: Marginal, weights: np.ndarray) -> dict[str, Any]:
    unit = years_per_unit(inputs.design.priors.model, lifespan.posterior)
    fitted = "fitted" if inputs.site.earlier_images else "assumed"
    return {
        "source": "fixed" if lifespan.fixed else fitted,
        "years_per_unit": interval(unit, weights),
        "long_run_years": interval(unit * LONG_RUN_TIME, weights),
    }


def _area(inputs: Inputs, scale: Marginal | None, weights: np.ndarray) -> dict[str, Any]:
    side = inputs.design.size
    hectares = scale and (side * interval(scale.posterior, weights)["median"]) ** 2 / 1e4
    return {"side_units": side, "hectares": hectares}
