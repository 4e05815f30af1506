"""The settings that decide how a photograph is split into plants and ground."""

from dataclasses import dataclass
from pathlib import Path

from vegcal.errors import InputError
from vegcal.imagery.segmentation.features import FEATURES
from vegcal.imagery.segmentation.kmeans import MAX_CLASSES

MAX_SMOOTHING_PX = 20.0


@dataclass(frozen=True)
class Method:
    """k-means on `feature`. Of its `classes`, the most plant-like few are vegetation.

    >>> Method("brightness", classes=3).flags
    '--feature brightness --classes 3'
    >>> Method("ndvi", classes=3, vegetation_classes=2).site_keys
    'feature: ndvi, classes: 3, vegetation_classes: 2'
    """

    feature: str
    classes: int = 2
    vegetation_classes: int = 1
    invert: bool = False

    @property
    def flags(self) -> str:
        """The options of `vegcal segment` that choose this method."""
        words = (f"--{key.replace('_', '-')} {value}" for key, value in self._settings().items())
        return " ".join(words).replace(" true", "")

    @property
    def site_keys(self) -> str:
        """The same, as keys under `image` in site.yaml."""
        return ", ".join(f"{key}: {value}" for key, value in self._settings().items())

    def _settings(self) -> dict[str, object]:
        settings: dict[str, object] = {"feature": self.feature, "classes": self.classes}
        if self.vegetation_classes != 1:
            settings["vegetation_classes"] = self.vegetation_classes
        if self.invert:
            settings["invert"] = "true"
        return settings


@dataclass(frozen=True)
class Request:
    """What the user asked for. None leaves a setting to vegcal."""

    feature: str | None = None
    classes: int | None = None
    vegetation_classes: int | None = None
    smoothing_px: float | None = None
    invert: bool = False

    @property
    def fixes_classes(self) -> bool:
        return self.classes is not None or self.vegetation_classes is not None

    def method(self, feature: str) -> Method:
        """The method for `feature`, with two classes unless more were asked for."""
        plants = self.vegetation_classes or 1
        return Method(feature, self.classes or plants + 1, plants, self.invert)

    def check(self, path: Path, *, available: list[str]) -> None:
        """Refuse a setting that is out of range, or that the file's bands do not allow."""

        def refuse(key: str, cause: str) -> InputError:
            flag = key.replace("_", "-")
            return InputError(f"{path}: --{flag} ({key} in site.yaml) {cause}.")

        if self.feature is not None and self.feature not in available:
            cause = "needs a band that it lacks" if self.feature in FEATURES else "is not known"
            raise refuse(
                "feature",
                f"is {self.feature!r}, which {cause}. Choose from {', '.join(available)}, "
                "or name the bands with --bands",
            )
        if self.classes is not None and self.classes not in range(2, MAX_CLASSES + 1):
            raise refuse("classes", f"is {self.classes}. Give 2 to {MAX_CLASSES}")
        classes = self.classes or MAX_CLASSES
        if self.vegetation_classes is not None and self.vegetation_classes not in range(1, classes):
            raise refuse(
                "vegetation_classes",
                f"is {self.vegetation_classes}, but of {classes} classes at least one is "
                f"vegetation and one is ground. Give 1 to {classes - 1}",
            )
        if self.smoothing_px is not None and not 0 <= self.smoothing_px <= MAX_SMOOTHING_PX:
            raise refuse(
                "smoothing_px", f"is {self.smoothing_px:g}. Give 0 to {MAX_SMOOTHING_PX:g} pixels"
            )
