"""The model families. Nothing outside this package asks which one it has."""

from collections.abc import Mapping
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

SETTABLE = {one.name: one for one in (*PaperModel.parameters, *camera.PARAMETERS) if one.limits}
"""What a site file's `priors` may name."""


def model_from(settings: Mapping[str, Any]) -> Model:
    """The model that the `model` section of a site file describes."""
    return PaperModel(variant=settings["model"], coupling=settings.get("coupling", "competition"))
