"""The part of summary.json that does not depend on the scenarios."""

from typing import Any

import numpy as np

from vegcal.calibration.cautions import setting_warnings
from vegcal.calibration.fit import Fit
from vegcal.calibration.inputs import Inputs
from vegcal.calibration.marginals import Marginal, fit_warnings
from vegcal.calibration.posterior import interval, narrowing
from vegcal.errors import as_records
from vegcal.imagery import Mask, PointMap
from vegcal.results.summary import Summary
from vegcal.risk.future import LONG_RUN_TIME
from vegcal.site.provenance import recorded_files, recorded_settings


def summarise_fit(
    inputs: Inputs, fit: Fit, parameters: list[Marginal], margins: np.ndarray
) -> Summary:
    """With no scenarios yet. `margins` has the tipping margin of each posterior sample."""
    site, rain, posterior = inputs.site, inputs.weather.statistics, fit.posterior
    weights = posterior.weights
    decline = np.array([stand.decline for stand in posterior.stands])[posterior.stand_of_sample]
    by_name = {one.parameter.name: one for one in parameters}
    pattern = inputs.vegetation.pattern
    mask = pattern if isinstance(pattern, Mask) else None
    warnings = [*inputs.vegetation.warnings, *rain.warnings, *fit_warnings(fit, parameters)]
    warnings += setting_warnings(inputs, posterior)
    return {
        "name": site.name,
        "synthetic": site.synthetic,
        "input_kind": inputs.vegetation.kind,
        "location": list(inputs.location) if inputs.location else None,
        "date": site.image.date.isoformat() if site.image and site.image.date else None,
        "start_year": inputs.start_year,
        "effort": site.effort,
        "seed": site.seed,
        "cover": mask.cover if mask else None,
        "plants": len(pattern.xy) if isinstance(pattern, PointMap) else None,
        "valid_fraction": mask.valid_fraction if mask else 1,
        "pixel_size_m": mask.pixel_size_m if mask else None,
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
            name: _lesson(one.prior, one.posterior, weights, log=one.log)
            | {"fixed": one.fixed, "units": one.parameter.units}
            for name, one in by_name.items()
        },
        "tipping_margin": interval(margins, weights)
        | {"share_zero": weights[margins == 0].sum(), "share_one": weights[margins == 1].sum()},
        "decline_after_30_percent": _lesson(
            np.array([stand.decline for stand in fit.table]), decline, weights, log=False
        ),
        "clock": _clock(inputs, by_name["lifespan_years"], weights),
        "simulated_area": _area(inputs, by_name.get("metres_per_unit"), weights),
        "warnings": as_records(dict.fromkeys(warnings)),
        "inputs": recorded_files(site, climate_models=False),
        "settings": recorded_settings(site),
        "horizon": site.horizon,
        "scenarios": [],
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
    unit = inputs.design.model.years_per_unit({"lifespan_years": lifespan.posterior})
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
