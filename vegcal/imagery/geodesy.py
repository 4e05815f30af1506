"""From a file's coordinates to metres on the ground."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio import Affine, warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from vegcal.errors import InputError, Notice

LON_LAT = CRS.from_epsg(4326)
# rasterio raises GDAL's own errors from a reprojection, and exports their base nowhere else.
PROJECTION_ERRORS = (CPLE_BaseError, CRSError)
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669437999014  # WGS 84
# Grids made for surveying (UTM, state planes) are true to within this. Their users expect a
# 0.6 m pixel to stay 0.6 m.
_NEGLIGIBLE_DISTORTION = 0.002
PIXEL_SIZE_SETTING = "--pixel-size (pixel_size_m in site.yaml)"


@dataclass(frozen=True)
class PixelShape:
    """A pixel on the ground, in the terms of `Mask`."""

    size_m: float | None = None
    aspect: float = 1.0
    skew: float = 0.0


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """The ground length of one degree (eastward, northward).

    >>> [round(length) for length in metres_per_degree(45)]
    [78847, 111132]
    """
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    across = math.radians(_EQUATOR_RADIUS_M) / math.sqrt(flattening)
    return (
        across * math.cos(math.radians(latitude)),
        across * (1 - _ECCENTRICITY_SQUARED) / flattening,
    )


def locate(crs: CRS | None, x: float, y: float) -> tuple[float, float] | None:
    """The (latitude, longitude) of a point, if its coordinate system is tied to the Earth."""
    if crs is None or not (crs.is_geographic or crs.is_projected):
        return None
    try:
        (longitude,), (latitude,) = warp.transform(crs, LON_LAT, [x], [y])
    except PROJECTION_ERRORS:
        return None
    if not (abs(latitude) <= 90 and math.isfinite(longitude)):
        return None
    return latitude, (longitude + 180) % 360 - 180


def ground_axes(crs: CRS, x: float, y: float) -> np.ndarray | None:
    """The 2 × 2 matrix that turns a small step in (x, y) near a point into ground metres."""
    here = locate(crs, x, y)
    if crs.is_geographic:
        return None if here is None else np.diag(metres_per_degree(here[0]))
    try:
        unit_m = crs.units_factor[1]
    except CRSError:
        return None
    nominal = unit_m * np.eye(2)
    if here is None or abs(here[0]) > 89.9:
        return nominal
    steps = np.array([locate(crs, x + 1, y) or here, locate(crs, x, y + 1) or here]) - here
    degrees = (steps[:, ::-1].T + 180) % 360 - 180
    measured = np.diag(metres_per_degree(here[0])) @ degrees
    stretch = np.linalg.svd(measured, compute_uv=False) / unit_m
    return nominal if np.abs(stretch - 1).max() < _NEGLIGIBLE_DISTORTION else measured


def measure_pixel(
    path: Path,
    *,
    transform: Affine | None,
    crs: CRS | None,
    middle: tuple[float, float],
    stated_m: float | None,
) -> tuple[PixelShape, list[Notice]]:
    """The ground shape of the pixel at `middle` (column, row). A stated size overrides the file."""
    if stated_m is not None and not 1e-5 <= stated_m <= 1e6:
        raise InputError(
            f"{path}: a pixel size of {stated_m:g} m is not possible. "
            f"Give {PIXEL_SIZE_SETTING} as a pixel's width on the ground in metres, such as 0.3."
        )
    if transform is None:
        if stated_m is not None:
            return PixelShape(stated_m), []
        message = f"{path.name} has no scale, so distances are in pixels. Set {PIXEL_SIZE_SETTING}."
        return PixelShape(), [Notice("no-scale", message)]

    x, y = transform @ middle
    steps = np.array([[transform.a, transform.b], [transform.d, transform.e]])
    axes = None if crs is None else ground_axes(crs, x, y)
    assumed = None
    if axes is None:
        in_degrees = np.abs(steps).max() < 1e-3 and abs(x) <= 360 and abs(y) < 90
        axes = np.diag(metres_per_degree(y)) if in_degrees else np.eye(2)
        assumed = "degrees" if in_degrees else "metres"
    across, down = (axes @ steps).T
    width, height = float(np.hypot(*across)), float(np.hypot(*down))
    size = float(f"{math.sqrt(width * height):.10g}")
    notices = []
    if stated_m is None and assumed:
        message = (
            f"{path.name} has coordinates but no usable coordinate system. They were taken as "
            f"{assumed}, which makes a pixel {size:.3g} m. If not, set {PIXEL_SIZE_SETTING}."
        )
        notices.append(Notice("scale-assumed", message))
    elif stated_m is not None and not assumed and abs(stated_m / size - 1) > 0.02:
        message = (
            f"{path.name} gives its pixels as {size:.3g} m, but the stated {stated_m:g} m was "
            f"used. Leave out {PIXEL_SIZE_SETTING} to trust the file."
        )
        notices.append(Notice("scale-overridden", message))
    skew = float(across @ down) / (width * height)
    return PixelShape(stated_m or size, round(width / height, 9), round(skew, 6)), notices
