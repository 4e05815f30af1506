"""The ground on which plants were mapped: its outline, and its scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from rasterio.crs import CRS

from vegcal.errors import InputError
from vegcal.imagery.geodesy import check_pixel_size, ground_axes, locate, reprojected
from vegcal.imagery.reading.layer import Layer
from vegcal.imagery.reading.shapes import polygons_of, read_area
from vegcal.imagery.settings import setting

_WINDOW_SETTING = "--window XMIN XMAX YMIN YMAX (window in site.yaml)"
_PROJECTED = 1e5  # no plot's own grid runs so far from its origin


@dataclass(frozen=True)
class Plot:
    """`outline` is in the file's coordinates, and `scale` is their length in `units`, by axis."""

    outline: shapely.Geometry
    scale: np.ndarray
    units: str
    crs: CRS | None
    centre: tuple[float, float] | None


def find_plot(
    plants: Layer,
    xy: np.ndarray,
    *,
    window: Sequence[float] | None = None,
    area: str | Path | None = None,
    area_layer: str | None = None,
    pixel_size_m: float | None = None,
) -> Plot:
    """From the user's window and area, else from the extent of `plants`, which stand at `xy`."""
    if area is None and area_layer is not None:
        raise InputError(f"{plants.path}: {setting('area_layer')} needs {setting('area')}.")
    polygons = None if area is None else read_area(Path(area), layer=area_layer)
    projected = polygons is not None and polygons.crs and not polygons.crs.is_geographic
    if polygons is not None and projected and plants.crs is None and pixel_size_m is None:
        plants.crs = polygons.crs  # if it is not theirs, no plant will lie in the area
    middle = np.median(xy, axis=0)
    scale, units = _scale(plants, middle, pixel_size_m)
    outline = None if window is None else _rectangle(plants, xy, window, scale)
    if polygons is not None:
        outline = _surveyed_area(plants, xy, polygons, outline)
    else:
        outline = _bounding_box(plants, xy) if outline is None else outline
        _check_filled(plants, xy, outline)
    return Plot(outline, scale, units, plants.crs, locate(plants.crs, *outline.centroid.coords[0]))


def _scale(plants: Layer, middle: np.ndarray, pixel_size_m: float | None) -> tuple[np.ndarray, str]:
    path, size = plants.path, setting("pixel_size_m")
    if pixel_size_m is not None:
        check_pixel_size(path, pixel_size_m)
        if plants.crs is not None or plants.unit_m is not None:
            raise InputError(
                f"{path}: {size} is for coordinates in pixels, and these are on the ground. "
                "Leave it out."
            )
        return np.full(2, pixel_size_m), "m"
    if plants.crs is not None and (axes := ground_axes(plants.crs, *middle)) is not None:
        return np.hypot(*axes), "m"
    if plants.unit_m is not None:
        return plants.unit_m, "m"
    if plants.measured == "pixels":
        plants.warn(
            "no-scale",
            f"The positions in {path.name} were taken as pixels, and so are the distances. "
            f"Set {size}, or {setting('crs')} to `local` if they are metres.",
        )
        return np.ones(2), "pixels"
    if plants.measured or np.abs(middle).max() > _PROJECTED or path.suffix.lower().endswith("json"):
        plants.warn(
            "scale-assumed",
            f"{path.name} does not give its units, so metres on the ground were assumed. If they "
            f"are Web Mercator, feet or degrees, set {setting('crs')}, as EPSG:3857; if pixels, "
            f"{size}. --crs local confirms metres.",
        )
    return np.ones(2), "m"


def _extent(xy: np.ndarray) -> str:
    return " ".join(f"{edge:.10g}" for axis in xy.T for edge in (axis.min(), axis.max()))


def _bounding_box(plants: Layer, xy: np.ndarray) -> shapely.Geometry:
    # Crowns overhang their plot, so their centres mark it better, if there are enough of them.
    box = shapely.box(*shapely.total_bounds(shapely.points(xy) if len(xy) > 20 else plants.shapes))
    if not box.area:
        raise InputError(f"{plants.path}: its points lie on one line. Set {_WINDOW_SETTING}.")
    # One mistyped row, or a 0 or -9999 for a missing position, would stretch the box.
    low, high = np.percentile(xy, [10, 90], axis=0)
    beyond = np.maximum(low - xy, xy - high).max(axis=1)
    if len(xy) >= 20 and beyond.max() > 20 * (high - low).max():
        x, y = xy[beyond.argmax()]
        raise InputError(
            f"{plants.path}: the point at {x:.10g}, {y:.10g} lies far from the rest. Correct or "
            f"remove it, or give the surveyed rectangle with {_WINDOW_SETTING}."
        )
    plants.warn(
        "window-assumed",
        f"No window was given, so the bounding box of the plants was used "
        f"({_extent(shapely.get_coordinates(box))}). That overstates their density. Give the "
        f"surveyed rectangle with {_WINDOW_SETTING}, or any outline with {setting('area')}.",
    )
    return box


def _rectangle(
    plants: Layer, xy: np.ndarray, window: Sequence[float], scale: np.ndarray
) -> shapely.Geometry:
    corners = np.array(window, float).reshape(2, 2).T if len(window) == 4 else np.zeros((2, 2))
    sound = (np.abs(corners) < 1e12).all() and (corners[0] < corners[1]).all()
    inside = ((xy >= corners[0]) & (xy <= corners[1])).all(axis=1)
    low, high = xy.min(axis=0), xy.max(axis=0)
    in_metres = ((scale != 1).any() and inside.mean() < 0.15) or not inside.any()
    if sound and not corners[0].any() and (in_metres or (corners[1] * scale > 1e4).all()):
        size = corners[1] / scale
        if (0.8 * size < high - low).all() and (high - low < 1.01 * size).all():
            spare = np.maximum(size - (high - low), 0) / 2
            from_zero = (low >= 0).all() and (high <= size).all()
            corners = np.array([(0, 0), size] if from_zero else [low - spare, high + spare])
            plants.warn(
                "window-assumed",
                f"The window is not in the coordinates of {plants.path.name}, but has the size of "
                f"its plot in metres, so it was laid round the plants ({_extent(corners)}).",
            )
            return shapely.box(*corners.flat)
    if not sound or inside.sum() < 2:
        raise InputError(
            f"{plants.path}: the window {' '.join(f'{edge:.10g}' for edge in window)} is no "
            f"rectangle round its points, which span {_extent(xy)}. Give {_WINDOW_SETTING} in "
            "that order, in the file's own coordinates."
        )
    return shapely.box(*corners.flat)


def _surveyed_area(
    plants: Layer, xy: np.ndarray, area: Layer, window: shapely.Geometry | None
) -> shapely.Geometry:
    polygons = reprojected(area.shapes, area.crs, plants.crs)
    if area.unit_m is not None and plants.unit_m is not None:
        polygons = shapely.transform(polygons, lambda c: c * area.unit_m / plants.unit_m)
    # A file of outlines often holds other sites too.
    near = shapely.intersects(polygons, shapely.multipoints(xy).convex_hull)
    outline = shapely.union_all(shapely.make_valid(polygons[near]))
    outline = shapely.multipolygons(polygons_of(outline if window is None else outline & window))
    if outline is None or shapely.intersects_xy(outline, *xy.T).sum() < 2:
        fix = "Check that it is this plot's, in the same coordinates"
        if area.crs and not plants.crs:
            fix = f"Name the plants' coordinate system with {setting('crs')}"
        raise InputError(
            f"{area.path}: the area does not overlap the plants of {plants.path}, which span "
            f"{_extent(xy)}. {fix}."
        )
    return outline


def _check_filled(plants: Layer, xy: np.ndarray, window: shapely.Geometry) -> None:
    """Ground that was never surveyed reads as bare, and makes every plant look clustered."""
    xy = xy[shapely.intersects_xy(window, *xy.T)]
    if (count := len(xy)) < 30:
        return
    empty = 1 - shapely.multipoints(xy).convex_hull.area / window.area
    by_chance = 8 / 3 * math.log(count) / count  # Rényi and Sulanke's mean, for a square
    if empty < max(2.5 * by_chance, 0.1):
        cells = min(math.isqrt(count // 25), 8) or 1  # or several plots, with gaps between them
        counts = np.histogramdd(xy, cells, [window.bounds[::2], window.bounds[1::2]])[0]
        if (empty := float(np.mean(counts == 0))) < 0.2:
            return
    plants.warn(
        "window-unfilled",
        f"The plants of {plants.path.name} leave {empty:.0%} of the rectangle empty, in its "
        "corners or in wide gaps. If the plot is round, turned or in several parts, that reads "
        f"as clustering: give its outline with {setting('area')}.",
    )
