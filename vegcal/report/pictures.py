"""Images and masks as data URIs, so that a page is one file."""

import base64
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from PIL import Image, ImageColor, ImageOps

from vegcal.report.style import NO_DATA, SOIL, VEGETATION
from vegcal.results.wording import figure

_MAX_SIDE = 900
_THUMBNAIL_SIDE = 128


@dataclass(frozen=True)
class Picture:
    """An embedded image. Its scale bar, if any, is `bar_percent` of its width."""

    uri: str
    width: int
    height: int
    bar_percent: float = 0
    bar_label: str = ""


def photograph(rgb: np.ndarray, *, width: float | None, units: str) -> Picture:
    """An RGB image that is `width` across on the ground."""
    image = Image.fromarray(np.asarray(rgb, dtype=np.uint8))
    image.thumbnail((_MAX_SIDE, _MAX_SIDE))
    return _picture(image, _uri(image, "jpeg", quality=82), width, units)


def stand(classes: np.ndarray, *, width: float | None, units: str) -> Picture:
    """A mask of 1 (vegetation), 0 (bare) and anything else (no data)."""
    image = _painted(classes)
    image.thumbnail((_MAX_SIDE, _MAX_SIDE))
    return _picture(image, _uri(image, "png"), width, units)


def thumbnail(results: Path | None) -> Picture | None:
    """A small square from the middle of a results.nc's best view, or nothing if it has none."""
    if results is None:
        return None
    try:
        # Not through xarray, which takes several times as long to open a file.
        with netCDF4.Dataset(results) as file:
            file.set_auto_mask(False)
            views = ("image", "image_mask", "observed_stand")
            pixels = next(file[name][:] for name in views if name in file.variables)
    except (OSError, RuntimeError, StopIteration):
        return None
    image = Image.fromarray(pixels.astype(np.uint8)) if pixels.ndim == 3 else _painted(pixels)
    square = ImageOps.fit(image.convert("RGB"), (_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    return Picture(_uri(square, "jpeg", quality=65), *square.size)


def _painted(classes: np.ndarray) -> Image.Image:
    image = Image.fromarray(np.where((classes == 0) | (classes == 1), classes, 2).astype(np.uint8))
    image.putpalette([c for name in (SOIL, VEGETATION, NO_DATA) for c in ImageColor.getrgb(name)])
    return image


def _picture(image: Image.Image, uri: str, width: float | None, units: str) -> Picture:
    if not width or not math.isfinite(width):
        return Picture(uri, *image.size)
    power = 10 ** math.floor(math.log10(width / 3))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 2.99)
    return Picture(uri, *image.size, round(100 * length / width, 2), f"{figure(length)} {units}")


def _uri(image: Image.Image, kind: str, **options: Any) -> str:
    raw = io.BytesIO()
    image.save(raw, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(raw.getvalue()).decode()}"
