"""The model families. Nothing outside this package asks which one it has."""

from collections.abc import Collection, Mapping
from typing import Any

from vegcal.models import camera
from vegcal.models.field import FieldModel
from vegcal.models.interface import Model, Stand
from vegcal.models.paper import PaperModel
from vegcal.models.parameters import Parameter, Priors, Range

__all__ = [
    "FieldModel",
    "Model",
    "PaperModel",
    "Parameter",
    "Priors",
    "Range",
    "Stand",
    "model_from",
]

FAMILIES = ("field", "paper")
SETTABLE = {
    one.name: one
    for one in (*FieldModel.parameters, *PaperModel.parameters, *camera.PARAMETERS)
    if one.limits
}
"""What a site file's `priors` may name."""


def implied_family(model: Mapping[str, Any], priors: Collection[str]) -> str | None:
    """The family of a site file that names none, if it has a key that only one family has."""
    shared = {one.name for one in FieldModel.parameters if one.limits}
    own = {one.name for one in PaperModel.parameters} - shared
    is_logistic = str(model.get("model")).strip().lower() == "logistic"
    return "paper" if "coupling" in model or is_logistic or own & set(priors) else None


def model_from(settings: Mapping[str, Any]) -> Model:
    """The model of a site's `model` section. Saved results with no `family` are the paper's."""
    if settings.get("family", "paper") == "paper":
        coupling = settings.get("coupling", "competition")
        return PaperModel(variant=settings["model"], coupling=coupling)
    return FieldModel(ground=settings["ground"])
