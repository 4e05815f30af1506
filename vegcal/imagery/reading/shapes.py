"""Plants and study areas, from a table or a GIS file alike."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from vegcal.errors import InputError
from vegcal.imagery.geodesy import could_be_degrees, parse_crs
from vegcal.imagery.reading.files import file_kind
from vegcal.imagery.reading.layer import Layer
from vegcal.imagery.reading.point_tables import from_table, read_rows
from vegcal.imagery.reading.selection import Where, check_not_pooled, conditions, select
from vegcal.imagery.reading.vectors import read_vector
from vegcal.imagery.settings import setting

MAX_BYTES = 500_000_000


def read_plants(
    paths: list[Path],
    *,
    crs: str | int | None = None,
    where: Where | None = None,
    layer: str | None = None,
    columns: str | Sequence[str] | None = None,
) -> Layer:
    """The chosen rows of a file, as single points or, if it has more of those, as polygons."""
    path, *others = paths
    if others:
        raise InputError(f"{path}: only rasters can be joined into one. Give one map of plants.")
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a point map may be {MAX_BYTES:,} bytes at most. Split the plot.")
    allowed = conditions(where, path=path)
    if file_kind(path) == "vector":
        _refuse(path, "columns", columns, "a GIS file, whose shapes are the positions")
        plants = read_vector(path, layer=layer)
        rows, settled = select(path, plants.table, allowed)
        plants.keep(rows)
    else:
        _refuse(path, "layer", layer, "a table")
        table = read_rows(path)
        rows, settled = select(path, table, allowed)
        plants = from_table(path, table[rows], columns)
    absent = shapely.is_missing(plants.shapes) | shapely.is_empty(plants.shapes)
    if absent.any():
        plants.warn(
            "missing-coordinates",
            f"{np.count_nonzero(absent)} row(s) of {path.name} have no position and were left "
            f"out, the first on line {plants.table.index[absent][0]}.",
        )
    dimensions = shapely.get_dimensions(plants.shapes)
    points, polygons = ((dimensions == n) & ~absent for n in (0, 2))
    count = shapely.get_num_coordinates(plants.shapes[points]).sum()
    plants.keep(polygons if polygons.sum() > count else points)
    if not len(plants.shapes):
        raise InputError(f"{path}: it holds no points or polygons. Give a map of plants.")
    check_not_pooled(plants, settled=settled)
    if crs is not None:
        _restate(plants, crs)
    if plants.crs is not None and plants.crs.is_geographic:
        _check_degrees(plants)
    return plants


def read_area(path: Path, *, layer: str | None) -> Layer:
    """A file's polygons. Closed lines count, and so does a table of a polygon's corners."""
    if file_kind(path) == "table":
        _refuse(path, "area_layer", layer, "a table")
        area = from_table(path, read_rows(path), None)
        corners = shapely.get_coordinates(area.shapes)
        if len(corners) > 1 and (shapely.get_dimensions(area.shapes) < 1).all():
            outline = shapely.Polygon(corners) if len(corners) > 2 else shapely.box(*corners.flat)
            # Corners that are listed row by row cross over.
            area.shapes = np.array([outline if outline.is_valid else outline.convex_hull])
    else:
        area = read_vector(path, layer=layer, for_area=True)
    parts = shapely.get_parts(shapely.get_parts(area.shapes))
    if not (shapely.get_dimensions(parts) == 2).any():
        rings = parts[shapely.is_closed(parts) & (shapely.get_num_coordinates(parts) > 3)]
        parts = np.array([shapely.Polygon(ring.coords) for ring in rings], object)
    area.shapes = polygons_of(shapely.make_valid(parts))
    if not len(area.shapes):
        raise InputError(f"{path}: the file holds no polygons. Give the outline of the plot.")
    return area


def polygons_of(shapes: np.ndarray | shapely.Geometry) -> np.ndarray:
    """The single polygons among shapes of any kind."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]


def _refuse(path: Path, key: str, value: object, kind: str) -> None:
    if value is not None:
        raise InputError(f"{path}: {setting(key)} cannot apply to {kind}. Leave it out.")


def _restate(plants: Layer, crs: str | int) -> None:
    plants.measured = None
    plants.notices = [notice for notice in plants.notices if notice.code != "scale-assumed"]
    if str(crs).strip().lower() != "local":
        plants.crs, plants.unit_m = parse_crs(crs, path=plants.path), None
    else:
        plants.crs, plants.unit_m = None, np.ones(2) if plants.unit_m is None else plants.unit_m


def _check_degrees(plants: Layer) -> None:
    xy = shapely.get_coordinates(plants.shapes)
    fix = f"if they are metres, name their system, or `local`, with {setting('crs')}"
    if not could_be_degrees(xy):
        raise InputError(
            f"{plants.path}: its coordinates are out of range for longitude and latitude. If the "
            f"two are swapped, swap them back; {fix}."
        )
    if np.ptp(xy, axis=0).max() > 2:
        raise InputError(
            f"{plants.path}: read as longitude and latitude, its points span more than 2°, which "
            f"is no single plot. Remove any stray rows; {fix}."
        )
