"""Warnings of settings that are allowed, but do not do what their user will expect."""

from collections.abc import Iterator

import numpy as np

from vegcal.calibration.inputs import Inputs
from vegcal.calibration.posterior import Posterior
from vegcal.errors import Notice

_YEARS_BEFORE_IMAGE = 10


def setting_warnings(inputs: Inputs, posterior: Posterior) -> Iterator[Notice]:
    """`rain-not-replayed`, `unused-prior`, and the model's own."""
    model, years = inputs.design.model, inputs.weather.climate.years
    if date := inputs.site.image and inputs.site.image.date:
        held = np.count_nonzero((date.year - _YEARS_BEFORE_IMAGE <= years) & (years < date.year))
        if held < _YEARS_BEFORE_IMAGE / 2:
            yield Notice(
                "rain-not-replayed",
                f"The rain record ({years.min()}–{years.max()}) holds {held or 'none'} of the "
                f"{_YEARS_BEFORE_IMAGE} years before the image ({date}). Its other years stand "
                "in, so the fit knows nothing of a drought just before the image. Check the "
                "date, or give a record that reaches it.",
            )
    if unused := sorted(model.unused & set(inputs.site.priors)):
        yield Notice(
            "unused-prior",
            f"What `priors` gives for {', '.join(unused)} has no effect in {model.words['name']}. "
            "Remove it, or change `model`.",
        )
    yield from model.cautions(posterior.stands, posterior.stand_weights)
