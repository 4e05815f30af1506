"""From an aerial image to a mask of its vegetation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vegcal.errors import Notice
from vegcal.imagery.mask import Box, Mask, strips
from vegcal.imagery.patterns.obstacles import with_obstacles
from vegcal.imagery.reading.files import Paths, as_paths, is_point_file
from vegcal.imagery.reading.legend import Classes
from vegcal.imagery.reading.mask_files import decode_mask, read_outlines
from vegcal.imagery.reading.raster import ALL, open_raster
from vegcal.imagery.segmentation.choice import Choice, choose
from vegcal.imagery.segmentation.collar import COLLAR_REACH_PX
from vegcal.imagery.segmentation.features import KERNEL_SIGMAS, available
from vegcal.imagery.segmentation.method import Method, Request
from vegcal.imagery.segmentation.photograph import Photograph, thumbnail
from vegcal.imagery.segmentation.sample import Rule, Sample, Split
from vegcal.imagery.settings import applicable, setting, taken

_CLOSE_UP_SIDE = (600, 2000)


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another way to split an unclear image. `mask` is of the close-up, if there is one."""

    method: Method
    cover: float
    separation: float
    mask: Mask


@dataclass(frozen=True, eq=False)
class Segmentation:
    """A mask, and how it was made. For a file that was already a mask, only `mask` is set.

    Attributes
    ----------
    mask : Mask
        It carries every warning.
    separation : float or None
        The distance between plants and ground, in standard deviations within them. Noise cut in
        two scores about 2.65; clear imagery scores 3.5 or more.
    preview : ndarray of uint8, shape (rows, columns, 3), or None
        The photograph, reduced, over the same ground as `mask`.
    method, smoothing_px
        The settings that were used, whether given or chosen.
    close_up : (picture, Mask) or None
        A part of an image that is too large for its plants to show in `preview`.
    alternatives
        Where there is an ``unclear-segmentation`` warning, the other ways to split the image.
    margin : ndarray of float32, or None
        Above 0 where `mask` is vegetation. It places an edge within a pixel, for `align`. An
        image of over 4 million pixels has none.
    """

    mask: Mask
    separation: float | None = None
    preview: np.ndarray | None = None
    method: Method | None = None
    smoothing_px: float | None = None
    close_up: tuple[np.ndarray, Mask] | None = None
    alternatives: tuple[Alternative, ...] = ()
    margin: np.ndarray | None = None


def segment(
    path: Paths,
    *,
    pixel_size_m: float | None = None,
    area: str | Path | None = None,
    bands: str | Sequence[str] | None = None,
    feature: str | None = None,
    classes: int | None = None,
    vegetation_classes: int | None = None,
    smoothing_px: float | None = None,
    invert: bool | None = None,
    keep_collar: bool | None = None,
    nodata: float | str | None = None,
    crs: str | int | None = None,
    area_layer: str | None = None,
    **of_a_mask: Any,
) -> Segmentation:
    """Find the vegetation in an aerial image by k-means. Settings left out suit the image.

    Parameters
    ----------
    path
        A GeoTIFF, JPEG, PNG or other raster, or several that are its tiles or its bands. A
        mask, a class map or a file of crown outlines is read as `read_mask` reads it.
    pixel_size_m
        A pixel's size on the ground, where the file has none or a wrong one.
    area, area_layer
        A GIS file of polygons to crop to, and its layer if it has several.
    bands
        The bands in the file's order, such as ``"blue,green,red,nir"``.
    feature : {"brightness", "contrast", "greenness", "ndvi", "height"}
        What to cluster on. Contrast is brightness against the surrounding ground.
    classes, vegetation_classes
        How many clusters to make, and how many of the most plant-like are vegetation.
    smoothing_px
        The standard deviation of a blur that is applied first.
    invert
        Take the other end as vegetation: pale plants on dark ground.
    keep_collar
        Treat a blank margin or holes as ground.
    nodata, crs, **of_a_mask
        As for `read_mask`, whose other settings, such as `class_values`, apply to masks.

    Examples
    --------
    >>> import tempfile
    >>> from PIL import Image
    >>> pixels = np.full((80, 80, 3), (200, 180, 150), np.uint8)
    >>> pixels[(np.indices((80, 80)) % 10 < 5).all(axis=0)] = (60, 80, 50)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Image.fromarray(pixels).save(f"{folder}/plot.png")
    ...     segment(f"{folder}/plot.png", pixel_size_m=0.3).mask.cover
    0.25
    """
    options = {key: value for key, value in locals().items() if key not in ("path", "of_a_mask")}
    options |= of_a_mask
    paths = as_paths(path)
    if is_point_file(paths[0]):
        return Segmentation(read_outlines(paths, options))
    place = taken(options, "pixel_size_m", "area", "area_layer", "crs", "nodata")
    with open_raster(paths, **place) as raster:
        codes = Classes(raster) if bands is None and feature is None else None
        if codes and (codes.is_map or options.get("class_values") not in (None, [], ())):
            legend = applicable(options, kind="a mask", path=raster.path)
            return Segmentation(with_obstacles(decode_mask(codes, **legend)))
        if codes and codes.may_be_map:
            message = (
                f"{raster.path.name} has {len(codes.levels)} flat colours, and was read as a "
                f"picture. If they are classes, choose with {setting('class_values')}."
            )
            raster.notices.append(Notice("mask-values-assumed", message))
        del codes
        applicable(options, kind="a photograph", path=raster.path)
        feature = None if feature is None else feature.strip().lower()
        request = Request(feature, classes, vegetation_classes, smoothing_px, bool(invert))
        photograph = Photograph(raster, bands=bands, keep_collar=bool(keep_collar))
        request.check(raster.path, available=available(photograph.overview[0]))
        result = _of_photograph(photograph, request)
    return replace(result, mask=with_obstacles(result.mask))


def _of_photograph(photograph: Photograph, request: Request) -> Segmentation:
    raster, notices = photograph.raster, list(photograph.notices)
    preview = thumbnail(*photograph.overview)
    if not photograph.overview[1].any():
        nothing = np.zeros(raster.shape, bool)
        return Segmentation(raster.as_mask(nothing, nothing, notices), None, preview)
    choice = choose(Sample(photograph, smoothing_px=request.smoothing_px), request)
    if choice.doubt:
        notices.append(_unclear(raster.path, choice))
    rule, box = choice.split.rule, _close_up_box(photograph, choice.split.patch_px)
    colours, valid = photograph.read(*(box or (ALL, ALL)), ground=True)

    def shown(split: Split) -> Mask:
        pixel = raster.pixel
        return Mask(split.rule.apply(colours, valid), valid, pixel.size_m, aspect=pixel.aspect)

    margin = None
    if raster.overview_step == 1 and math.isfinite(rule.threshold):
        whole, known = photograph.read(ALL, ground=rule.method.feature == "contrast")
        margin = rule.margin(whole, known)
        layers = known & (margin > 0), known
    else:
        layers = _classify(photograph, rule)
    return Segmentation(
        raster.as_mask(*layers, notices),
        margin=margin,
        separation=choice.split.separation,
        preview=preview,
        method=rule.method,
        smoothing_px=rule.smoothing_px,
        close_up=(thumbnail(colours, valid), shown(choice.split)) if box else None,
        alternatives=tuple(
            Alternative(split.method, split.mask.cover, split.separation, shown(split))
            for split in choice.alternatives
        ),
    )


def _classify(photograph: Photograph, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """Strips are read with a margin, so that the result is that of the whole image at once."""
    shape = photograph.raster.shape
    vegetation, valid = np.empty(shape, bool), np.empty(shape, bool)
    margin = math.ceil(KERNEL_SIGMAS * rule.smoothing_px) + 1 + COLLAR_REACH_PX
    for rows in strips(shape):
        top = max(rows.start - margin, 0)
        wider = slice(top, min(rows.stop + margin, shape[0]))
        colours, known = photograph.read(wider, ground=rule.method.feature == "contrast")
        inner = slice(rows.start - top, rows.stop - top)
        vegetation[rows], valid[rows] = rule.apply(colours, known)[inner], known[inner]
    return vegetation, valid


def _close_up_box(photograph: Photograph, patch_px: float) -> Box | None:
    """Valid ground near the middle, if the whole image is too large for its plants to show."""
    shape, step = photograph.raster.shape, photograph.raster.overview_step
    side = int(np.clip(100 * patch_px, *_CLOSE_UP_SIDE))
    if step == 1 and max(shape) <= 2 * side:
        return None
    places = np.argwhere(photograph.overview[1]) * step
    centre = places[np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()]
    top, left = np.maximum(np.minimum(centre - side // 2, np.subtract(shape, side)), 0).tolist()
    return slice(top, top + side), slice(left, left + side)


def _unclear(path: Path, choice: Choice) -> Notice:
    message = f"The vegetation in {path.name} is uncertain: {choice.doubt}."
    if 0 < choice.split.mask.cover < 1:
        message += f" The mask ({choice.split.method.flags}) has a cover of "
        message += f"{choice.split.mask.cover:.2f}."
    if choice.alternatives:
        others = "; ".join(
            f"{split.method.flags} gives {split.mask.cover:.2f}"
            for split in choice.alternatives[:3]
        )
        message += (
            f" Compare the alternatives in preview.png: {others}. In site.yaml the same settings "
            f"go under image ({choice.alternatives[0].method.site_keys})."
        )
    return Notice("unclear-segmentation", message)
