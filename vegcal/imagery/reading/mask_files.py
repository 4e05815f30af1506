"""Reading masks."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vegcal.errors import InputError, Notice
from vegcal.imagery.mask import NO_DATA, Mask, strips
from vegcal.imagery.patterns.obstacles import obstacle_notices
from vegcal.imagery.reading.raster import Raster, open_raster

LEGEND_TAG = "VEGCAL_LEGEND"
_INVERT_SETTING = "--invert (invert: true in site.yaml)"
_BLACK, _WHITE = (0, 0, 0), (255, 255, 255)


def read_mask(
    path: str | Path,
    *,
    pixel_size_m: float | None = None,
    area: str | Path | None = None,
    invert: bool | None = None,
) -> Mask:
    """Read a map of vegetation that was made elsewhere, or by `write_mask`.

    Parameters
    ----------
    path
        A raster of 0 and 1 (255 is then no data), or of 0 and 255. The higher is vegetation.
    pixel_size_m
        A pixel's size on the ground, where the file has none or a wrong one.
    area
        A GeoJSON file of polygons to crop to.
    invert
        Take the lower value as vegetation.
    """
    with open_raster(path, pixel_size_m=pixel_size_m, area=area) as raster:
        mask = decode_mask(raster, invert=bool(invert))
    return replace(mask, warnings=(*mask.warnings, *obstacle_notices(mask)))


def is_binary(raster: Raster) -> bool:
    """Whether a raster holds nothing but a mask's usual values."""
    values, allowed = raster.overview
    if LEGEND_TAG in raster.dataset.tags():
        return True
    allowed = _opaque(values, allowed)
    if not allowed.any() or not _is_gray(values, allowed):
        return False
    found, counts = np.unique(values[0][allowed], return_counts=True)
    if palette := _palette(raster):  # an index means nothing: it is a mask if it looks like one
        return {palette.get(index) for index in found} <= {_BLACK, _WHITE}
    levels = set(found.tolist())
    if levels - {raster.dataset.nodata} <= {0, 1, 255}:
        return len(levels) > 1 or len(values) == 1
    return _is_blurred_mask(found, counts)


def decode_mask(raster: Raster, *, invert: bool) -> Mask:
    """An open raster's values as a mask."""
    threshold, missing, notices = _legend(raster)
    if _white_is_lower(raster):
        invert = not invert
        message = (
            f"{raster.path.name} shows its lower value as white. White was read as vegetation; "
            f"if it is black, set {_INVERT_SETTING}."
        )
        notices = [Notice("mask-values-assumed", message)]
    vegetation, valid = np.empty(raster.shape, bool), np.empty(raster.shape, bool)
    for rows in strips(raster.shape):
        values, allowed = raster.read(rows)
        valid[rows] = _opaque(values, allowed) & ~np.isin(values[0], missing)
        vegetation[rows] = ((values[0] > threshold) != invert) & valid[rows]
    return raster.as_mask(vegetation, valid, notices)


def _opaque(values: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return allowed & (values[-1] > 0) if len(values) in (2, 4) else allowed


def _is_gray(values: np.ndarray, allowed: np.ndarray) -> bool:
    return len(values) < 3 or bool(((values[1:3] == values[0]).all(axis=0) | ~allowed).all())


def _is_blurred_mask(found: np.ndarray, counts: np.ndarray) -> bool:
    black, white = counts[found < 32].sum(), counts[(found > 223) & (found <= 255)].sum()
    return bool(len(found) > 8 and black and white and black + white > 0.85 * counts.sum())


def _palette(raster: Raster) -> dict[int, tuple[int, ...]]:
    if raster.dataset.colorinterp[0].name != "palette":
        return {}
    return {index: colour[:3] for index, colour in raster.dataset.colormap(1).items()}


def _white_is_lower(raster: Raster) -> bool:
    """Whether a black and white file keeps white under the lower index, as paint programs do."""
    if not (palette := _palette(raster)):
        return False
    values, allowed = raster.overview
    found = [index for index in np.unique(values[0][allowed]) if index != raster.dataset.nodata]
    return [palette.get(index) for index in found] == [_WHITE, _BLACK]


def _legend(raster: Raster) -> tuple[float, list[float], list[Notice]]:
    """The value above which a pixel is vegetation, and the values that mean no data."""
    if LEGEND_TAG in raster.dataset.tags():
        return 0.5, [NO_DATA], []
    values, allowed = raster.overview
    allowed = _opaque(values, allowed)
    found, counts = np.unique(values[0][allowed], return_counts=True)
    nodata, name = raster.dataset.nodata, raster.path.name
    missing = [] if nodata is None else [nodata]
    levels = set(found.tolist()) - {nodata}
    if _is_gray(values, allowed):
        if len(found) == 2 and (levels, nodata) in (({1}, 0), ({255}, 0), ({0}, 255)):
            message = (
                f"{name} tags {nodata:g} as no data, which would leave it one class. The tag was "
                "ignored: 0 was read as bare ground and the other value as vegetation."
            )
            return 0.5, [], [Notice("mask-values-assumed", message)]
        if levels <= {0, 1} or levels <= {0, 255}:
            return 0.5, missing, []
        if levels <= {0, 1, 255}:
            return 0.5, [*missing, NO_DATA], []
        if len(levels) == 2:
            message = (
                f"{name} holds {min(levels):g} and {max(levels):g}; the higher was read as "
                f"vegetation. If it is the lower, set {_INVERT_SETTING}."
            )
            return sum(levels) / 2, missing, [Notice("mask-values-assumed", message)]
        if _is_blurred_mask(found, counts):
            message = (
                f"{name} is black and white with blurred edges, as JPEG or resizing leaves a mask. "
                f"White was read as vegetation. If it is black, set {_INVERT_SETTING}."
            )
            return 127.5, missing, [Notice("mask-values-assumed", message)]
    raise InputError(
        f"{raster.path}: this is not a mask, which holds only 0 and 1, or 0 and 255. If it is a "
        "photograph, run `vegcal segment` on it (in site.yaml, give it as path instead of mask); "
        "if it is a map of several classes, reclassify it to 1 for vegetation and 0 for the rest."
    )
