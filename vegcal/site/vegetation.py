"""A site's images or point map, read and checked."""

from dataclasses import dataclass

import numpy as np

from vegcal.errors import InputError, Notice
from vegcal.imagery import (
    Mask,
    PointMap,
    Segmentation,
    align,
    fit_obstacle,
    pattern_checks,
    read_mask,
    read_pattern,
    segment,
)
from vegcal.imagery.patterns.checks import rounding_notices
from vegcal.site.settings import ImageSettings, Site

FEWEST_POINTS = 30


@dataclass(frozen=True)
class Vegetation:
    """Today's vegetation as it was read, and any earlier masks on its grid."""

    pattern: Mask | PointMap
    segmentation: Segmentation | None
    earlier: tuple[Mask, ...]
    warnings: tuple[Notice, ...]

    @property
    def kind(self) -> str:
        if isinstance(self.pattern, PointMap):
            return "points"
        return "image" if self.segmentation and self.segmentation.preview is not None else "mask"


def read_vegetation(site: Site) -> Vegetation:
    """Raises `InputError` where there is too little to fit."""
    assert site.image
    if site.image.points:
        points = read_pattern(
            site.image.points, **site.image.segmentation_options() | {"centres": True}
        )
        assert isinstance(points, PointMap)
        if (places := len(np.unique(points.xy, axis=0))) < FEWEST_POINTS:
            raise InputError(
                f"{site.image.points}: there is too little to fit: plants stand in {places} "
                f"place(s), where a fit needs {FEWEST_POINTS}. Use a map of a larger plot."
            )
        rounding = rounding_notices(points, step=points.spacing / 4)  # a marker's radius in the fit
        warnings = (*points.warnings, *pattern_checks(points), *rounding)
        return Vegetation(points, None, (), warnings)

    mask, segmentation = _mask(site.image)
    notices = [*mask.warnings, *pattern_checks(mask)]
    earlier = [
        align(before, to=mask, margin=how.margin if how else None)
        for before, how in (_mask(image, like=site.image) for image in site.earlier_images)
    ]
    for image, aligned in zip(site.earlier_images, earlier, strict=True):
        notices += [
            Notice(notice.code, f"In the image of {image.date}: {notice.message}")
            for notice in aligned.warnings
            if notice not in mask.warnings
        ]
    return Vegetation(mask, segmentation, tuple(earlier), tuple(notices))


def _mask(
    image: ImageSettings, *, like: ImageSettings | None = None
) -> tuple[Mask, Segmentation | None]:
    options = image.segmentation_options()
    if like and like.area and not image.area:  # ground outside it must not sway the classes
        options |= {"area": like.area, "area_layer": like.area_layer}
    if image.path:
        segmentation = segment(image.path, **options)
        mask = segmentation.mask
    else:
        assert image.mask
        mask, segmentation = read_mask(image.mask, **options), None
    if obstacle := fit_obstacle(mask):
        raise InputError(f"{image.files[0]}: {obstacle}")
    return mask, segmentation
