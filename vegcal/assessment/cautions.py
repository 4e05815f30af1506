"""Warnings of settings that are allowed, but do not do what their user will expect."""

from collections.abc import Iterator

import numpy as np

from vegcal.assessment.inputs import Inputs
from vegcal.calibration.posterior import Posterior
from vegcal.calibration.priors import unused_names
from vegcal.errors import Notice
from vegcal.ibm import Parameters

_YEARS_BEFORE_IMAGE = 10
_NOTABLE_SHARE = 0.05


def setting_warnings(inputs: Inputs, posterior: Posterior) -> Iterator[Notice]:
    """`rain-not-replayed`, `unused-prior` and `rain-does-not-help`."""
    model, years = inputs.design.priors.model, inputs.weather.climate.years
    variant = f"the {model.model} model with the {model.coupling} coupling"
    if date := inputs.site.image.date:
        held = np.count_nonzero((date.year - _YEARS_BEFORE_IMAGE <= years) & (years < date.year))
        if held < _YEARS_BEFORE_IMAGE / 2:
            yield Notice(
                "rain-not-replayed",
                f"The rain record ({years.min()}–{years.max()}) holds {held or 'none'} of the "
                f"{_YEARS_BEFORE_IMAGE} years before the image ({date}). Its other years stand "
                "in, so the fit knows nothing of a drought just before the image. Check the "
                "date, or give a record that reaches it.",
            )
    if unused := sorted(unused_names(model) & set(inputs.site.priors)):
        yield Notice(
            "unused-prior",
            f"What `priors` gives for {', '.join(unused)} has no effect in {variant}. "
            "Remove it, or change `model`.",
        )
    helped = np.array([_rain_helps(stand.model) for stand in posterior.stands])
    share = posterior.weights[~helped[posterior.stand_of_sample]].sum()
    if share >= _NOTABLE_SHARE:
        fix = {
            "competition": "Keep gamma_c_wet below gamma_c under `priors`.",
            "facilitation": "Keep gamma_f_wet above gamma_f under `priors`.",
        }[model.coupling]
        if (model.model, model.coupling) == ("logistic", "facilitation"):
            fix = "The logistic model has no facilitation: use the competition coupling."
        yield Notice(
            "rain-does-not-help",
            f"In {share:.0%} of the fitted stands rain does nothing or does harm, so a loss of "
            f"rain cannot hurt them. {fix}",
        )


def _rain_helps(model: Parameters) -> bool:
    if model.coupling == "competition":
        return model.gamma_c_wet < model.gamma_c
    return model.model != "logistic" and model.gamma_f_wet > model.gamma_f
