"""Reading maps of individual plants."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse, spatial

from vegcal.errors import InputError
from vegcal.imagery.point_map import PointMap, window_of
from vegcal.imagery.reading.layer import Layer
from vegcal.imagery.reading.plot import find_plot
from vegcal.imagery.reading.selection import Where
from vegcal.imagery.reading.shapes import read_plants
from vegcal.imagery.settings import setting

MAX_POINTS = 2_000_000
_TWIN_RATIO = 4


def read_points(
    path: str | Path,
    *,
    window: Sequence[float] | None = None,
    area: str | Path | None = None,
    area_layer: str | None = None,
    where: Where | None = None,
    crs: str | int | None = None,
    pixel_size_m: float | None = None,
    columns: str | Sequence[str] | None = None,
    layer: str | None = None,
    merge_within_m: float | None = None,
) -> PointMap:
    """Read plant positions from a table or a GIS file. Crowns and boxes give their centres.

    Parameters
    ----------
    path
        A table with x/y, easting/northing or lon/lat columns, or a shapefile, GeoPackage,
        GeoJSON, KML or the like.
    window
        The surveyed rectangle (xmin, xmax, ymin, ymax), in the file's own coordinates. With
        neither it nor `area`, the points' bounding box is used, with a warning.
    area, area_layer
        A file of the surveyed polygons, and its layer if it has several.
    where
        The rows to keep, as ``{"year": 2015}`` or ``["plot=A", "plot=B"]``.
    crs
        The coordinate system, such as ``"EPSG:32613"``, or ``"local"`` for a plot's own metres.
    pixel_size_m
        For coordinates in pixels.
    columns, layer
        Where the positions are, if that is not plain: ``"east,north"``, or a layer's name.
    merge_within_m
        Points this close are one plant that was recorded twice.
    """
    plants = read_plants([Path(path)], crs=crs, where=where, layer=layer, columns=columns)
    place = {"window": window, "area": area, "area_layer": area_layer, "pixel_size_m": pixel_size_m}
    return as_points(plants, merge_within_m=merge_within_m, **place)


def as_points(plants: Layer, *, merge_within_m: float | None = None, **place: Any) -> PointMap:
    """The plants in their plot, in ground metres. `place` is for `find_plot`."""
    path, crowns = plants.path, has_crowns(plants)
    xy = shapely.get_coordinates(shapely.centroid(plants.shapes) if crowns else plants.shapes)
    if not 2 <= len(xy) <= MAX_POINTS:
        raise InputError(
            f"{path}: it holds {len(xy):,} point(s), and vegcal needs 2 to {MAX_POINTS:,}. "
            "Give a map with one row for each plant of a plot."
        )
    plot = find_plot(plants, xy, **place)
    inside = shapely.intersects_xy(plot.outline, *xy.T)
    if not inside.all():
        plants.warn(
            "points-outside-window",
            f"{np.count_nonzero(~inside)} of the {len(xy)} points in {path.name} lie outside the "
            "window and were left out.",
        )
    origin = plot.outline.bounds[:2] if plot.crs and plot.crs.is_geographic else (0, 0)
    outline = shapely.transform(plot.outline, lambda corners: (corners - origin) * plot.scale)
    ground = (xy[inside] - origin) * plot.scale
    if merge_within_m is not None:
        ground = _merged(path, ground, merge_within_m)
    _check_repeats(plants, ground, plot.units)
    return PointMap(
        ground,
        window_of(outline),
        plot.centre,
        tuple(plants.notices),
        path,
        plot.units,
        outline=None if outline.area > (1 - 1e-9) * outline.envelope.area else outline,
        rounding=_last_digit(xy) * float(plot.scale.max()),
    )


def has_crowns(plants: Layer) -> bool:
    return bool(shapely.get_dimensions(plants.shapes[0]) == 2)


def _last_digit(xy: np.ndarray) -> float:
    """
    >>> _last_digit(np.array([[1.25, 3.0], [7.5, 2.0]]))
    0.01
    """
    exact = (np.abs(xy.round(digits) - xy).max() < 10.0 ** -(digits + 3) for digits in range(8))
    return next((10.0**-digits for digits, fits in enumerate(exact) if fits), 0.0)


def _merged(path: Path, xy: np.ndarray, distance: float) -> np.ndarray:
    tree = spatial.KDTree(xy)
    if not distance >= 0 or np.median(tree.query(xy, [4])[0]) <= distance:
        raise InputError(
            f"{path}: {setting('merge_within_m')} is {distance:g}. Give 0 or more, and well under "
            "the distance between neighbours."
        )
    first, second = tree.query_pairs(distance, output_type="ndarray").T
    links = sparse.coo_array((np.ones(len(first)), (first, second)), (len(xy), len(xy)))
    plant = sparse.csgraph.connected_components(links, directed=False)[1]
    return pd.DataFrame(xy).groupby(plant).mean().to_numpy()


def _check_repeats(plants: Layer, xy: np.ndarray, units: str) -> None:
    name, places = plants.path.name, pd.DataFrame(xy).drop_duplicates().to_numpy()
    if repeats := len(xy) - len(places):
        plants.warn(
            "duplicate-points",
            f"{repeats} point(s) in {name} repeat the position of another. They were kept. If "
            f"they are the same plant twice, set {setting('merge_within_m')} to 0.",
        )
    # At any density, one random point in 16 is four times as near its neighbour as the next.
    sample = places[:: -(-len(places) // 20_000)]
    nearest, second = spatial.KDTree(places).query(sample, [2, 3])[0].T
    twins = nearest[_TWIN_RATIO * nearest < second]
    if len(twins) > 2.5 * len(sample) / _TWIN_RATIO**2 + len(sample) ** 0.5 + 2:
        reach = 2.5 * np.median(twins)
        plants.warn(
            "near-duplicate-points",
            f"{len(twins) / len(sample):.0%} of the points in {name} have a twin, far closer than "
            "any other neighbour. If plants were recorded twice, as on the seams of a detector's "
            f"tiles, that reads as clustering: set {setting('merge_within_m')} to about "
            f"{reach:.2g} {units}, or choose one census with {setting('where')}.",
        )
