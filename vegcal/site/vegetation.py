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
    read_points,
    segment,
)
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
        points = read_points(site.image.points, window=site.image.window)
        if (places := len(np.unique(points.xy, axis=0))) < FEWEST_POINTS:
            raise InputError(
                f"{site.image.points}: there is too little to fit: plants stand in {places} "
                f"place(s), where a fit needs {FEWEST_POINTS}. Use a map of a larger plot."
            )
        warnings = (*points.warnings, *pattern_checks(points))
        return Vegetation(points, None, (), warnings)

    mask, segmentation = _mask(site.image)
    notices = [*mask.warnings, *pattern_checks(mask)]
    earlier = [align(_mask(image, like=site.image)[0], to=mask) for image in site.earlier_images]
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
    if like and like.area:  # ground outside the area must not sway an earlier image's classes
        options.setdefault("area", like.area)
    if image.path:
        segmentation = segment(image.path, **options)
        mask = segmentation.mask
    else:
        assert image.mask
        mask, segmentation = read_mask(image.mask, **options), None
    if obstacle := fit_obstacle(mask):
        raise InputError(f"{image.path or image.mask}: {obstacle}")
    return mask, segmentation
