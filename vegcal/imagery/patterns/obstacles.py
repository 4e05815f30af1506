"""Whether a mask holds enough to fit a model to."""

from dataclasses import replace

from scipy import ndimage

from vegcal.errors import Notice
from vegcal.imagery.mask import Mask
from vegcal.imagery.patterns.patch_scale import at_patch_scale

MAX_PIXEL_SIZE_M = 5.0
MIN_PATCHES = 12
COVER_RANGE = (0.002, 0.97)


def fit_obstacle(mask: Mask) -> str | None:
    """Why a mask holds too little to fit a model to, with the remedy; None if it holds enough."""
    return next((notice.message for notice in _notices(mask)), None)


def with_obstacles(mask: Mask) -> Mask:
    """The mask, with `fit_obstacle` among its warnings."""
    return replace(mask, warnings=(*mask.warnings, *_notices(mask)))


def _notices(mask: Mask) -> list[Notice]:
    notices = []
    if (mask.pixel_size_m or 0) > MAX_PIXEL_SIZE_M:
        message = (
            f"Pixels of {mask.pixel_size_m:,.1f} m are far larger than plants, so there is too "
            "little to fit. Use imagery of about 1 m a pixel or finer; if the scale is wrong, set "
            "--pixel-size (pixel_size_m in site.yaml)."
        )
        notices.append(Notice("coarse-pixels", message))
    if cause := _shortage(mask):
        notices.append(Notice("too-little-to-fit", f"There is too little to fit: {cause}."))
    return notices


def _shortage(mask: Mask) -> str | None:
    if not mask.valid_pixels:
        return "every pixel is missing data. Check the file, and --area (area in site.yaml)"
    if not COVER_RANGE[0] <= mask.cover <= COVER_RANGE[1]:
        state = "bare" if mask.cover < 0.5 else "fully covered"
        return (
            f"the ground is {state} (cover {mask.cover:.1%}). Use an image that shows both plants "
            "and gaps, or check the mask with `vegcal segment`"
        )
    coarse, _ = at_patch_scale(mask)
    patches = ndimage.label(coarse.vegetation)[1]
    gaps = ndimage.label(coarse.valid & ~coarse.vegetation)[1]
    if max(patches, gaps) < MIN_PATCHES:
        return (
            f"it shows only {patches} patch{'' if patches == 1 else 'es'} of vegetation, and a fit "
            f"needs at least {MIN_PATCHES} patches or gaps. Use an image of a larger area"
        )
    return None
