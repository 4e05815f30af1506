"""Reading maps of individual plants."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.crs import CRS

from vegcal.errors import InputError, Notice
from vegcal.imagery.geodesy import LON_LAT, ground_axes, locate
from vegcal.imagery.point_map import PointMap
from vegcal.imagery.reading.geojson import could_be_degrees, read_positions
from vegcal.tables import numbers, read_table

MAX_POINTS = 2_000_000
MAX_BYTES = 500_000_000
_GEOJSON_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xls", ".gz", ".zip")
_WINDOW_SETTING = "--window XMIN XMAX YMIN YMAX (window in site.yaml)"
_METRES = {"m": 1, "metres": 1, "meters": 1, "cm": 0.01, "mm": 0.001, "km": 1000}
_METRES |= {"ft": 0.3048, "feet": 0.3048}
_FILLER = {"coord", "coordinate", "point", "pos", "position", "utm", "gps", "centroid", "plot"}
_FILLER |= {"deg", "degrees", "dd", "decimal", "wgs84"}
# In order of preference: a plot's own grid is more exact than a GPS position.
_AXES = (
    ("x|gx|xcoord|xpos", "y|gy|ycoord|ypos"),
    ("eastings?|east|e|utme|utmx", "northings?|north|n|utmn|utmy"),
    ("lon|long|lng|longitude", "lat|latitude"),
)


def is_point_file(path: Path) -> bool:
    """Whether a file's name marks it as a table or a vector layer, and so not a raster."""
    return path.suffix.lower() in (*_GEOJSON_SUFFIXES, *_TABLE_SUFFIXES)


def read_points(path: str | Path, *, window: Sequence[float] | None = None) -> PointMap:
    """Read plant positions from a table or from GeoJSON.

    Parameters
    ----------
    path
        A table with x/y, easting/northing or lon/lat columns, or GeoJSON points.
    window
        The surveyed rectangle (xmin, xmax, ymin, ymax), in the file's own coordinates. Without
        it the points' bounding box is used, with a warning.
    """
    path = Path(path)
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a point map may be {MAX_BYTES:,} bytes at most. Split the plot.")
    notices: list[Notice] = []
    if {suffix.lower() for suffix in path.suffixes[-2:]} & {*_GEOJSON_SUFFIXES}:
        xy, crs = read_positions(path)
        crs, scale = crs or (LON_LAT if could_be_degrees(xy) else None), np.ones(2)
    else:
        xy, crs, scale = _from_table(path, notices)
    if not 2 <= len(xy) <= MAX_POINTS:
        raise InputError(
            f"{path}: it holds {len(xy):,} point(s), and vegcal needs 2 to {MAX_POINTS:,}. "
            "Give a map with one row for each plant of a plot."
        )
    if crs is not None and crs.is_geographic:
        _check_degrees(path, xy)
    xy, corners = _in_window(path, xy, window, notices)

    centre, origin = None, np.zeros(2)
    if crs is not None:
        middle = corners.mean(axis=0)
        centre, axes = locate(crs, *middle), ground_axes(crs, *middle)
        scale = scale if axes is None else np.hypot(*axes)
        origin = corners[0] if crs.is_geographic else origin
    if repeats := int(pd.DataFrame(xy).duplicated().sum()):
        message = (
            f"{repeats} point(s) in {path.name} repeat the position of another. They were kept. "
            "Remove them if they are the same plant twice."
        )
        notices.append(Notice("duplicate-points", message))
    (xmin, ymin), (xmax, ymax) = ((corners - origin) * scale).tolist()
    return PointMap((xy - origin) * scale, (xmin, xmax, ymin, ymax), centre, tuple(notices), path)


def _from_table(path: Path, notices: list[Notice]) -> tuple[np.ndarray, CRS | None, np.ndarray]:
    table = read_table(path)
    headings = {column: _split_heading(str(column)) for column in table.columns}
    for axes in _AXES:
        matches = [
            [column for column, (name, _) in headings.items() if re.fullmatch(axis, name)]
            for axis in axes
        ]
        if all(matches):
            break
    else:
        if list(headings) != ["column 1", "column 2"]:
            raise InputError(
                f"{path}: no coordinates among its columns ({', '.join(map(str, headings))[:200]})."
                " Head two columns x and y, easting and northing, or lon and lat."
            )
        axes, matches = _AXES[0], [[column] for column in headings]
        message = f"{path.name} has no headings. Its two columns were taken as x and y."
        notices.append(Notice("columns-assumed", message))
    columns = [found[0] for found in matches]
    if any(len(found) > 1 for found in matches):
        message = f"{path.name} has several coordinate columns. {' and '.join(columns)} were used."
        notices.append(Notice("columns-assumed", message))
    xy = np.column_stack([numbers(table[column], path=path) for column in columns])
    complete = np.isfinite(xy).all(axis=1)
    if not complete.all():
        message = (
            f"{np.count_nonzero(~complete)} row(s) of {path.name} have no position and were left "
            f"out, the first on line {table.index[~complete][0]}."
        )
        notices.append(Notice("missing-coordinates", message))
    xy = xy[complete]
    if len(xy) > 3 and np.allclose(xy[-1], xy[:-1].sum(axis=0), rtol=1e-6, atol=0):
        xy = xy[:-1]
        message = f"The last row of {path.name} is the total of the others, and was left out."
        notices.append(Notice("total-row", message))
    units = [headings[column][1] for column in columns]
    in_degrees = axes is _AXES[-1]
    if not in_degrees and not any(units) and _look_like_degrees(xy):
        in_degrees = True
        message = (
            f"The coordinates in {path.name} look like longitude and latitude, and were read so. "
            "If they are metres, head the columns x_m and y_m."
        )
        notices.append(Notice("scale-assumed", message))
    return xy, LON_LAT if in_degrees else None, np.array([unit or 1.0 for unit in units])


def _split_heading(heading: str) -> tuple[str, float | None]:
    """A column's bare name, and the metres in its unit if it gives one.

    >>> _split_heading("POINT_X (cm)"), _split_heading("decimalLatitude")
    (('x', 0.01), ('latitude', None))
    """
    words = re.findall(r"[^\W_]+", re.sub("([a-z])([A-Z])", r"\1 \2", heading).lower())
    unit = next((_METRES[word] for word in words if word in _METRES), None)
    return "".join(word for word in words if word not in _METRES and word not in _FILLER), unit


def _look_like_degrees(xy: np.ndarray) -> bool:
    """A GIS calls degrees X and Y too. As metres, these would be a tiny plot far from zero."""
    if len(xy) < 2 or not could_be_degrees(xy):
        return False
    extent = np.ptp(xy, axis=0).max()
    return bool(0 < extent < 0.1 and np.abs(xy).max() > 50 * extent)


def _check_degrees(path: Path, xy: np.ndarray) -> None:
    if not could_be_degrees(xy):
        raise InputError(
            f"{path}: its coordinates are out of range for longitude and latitude. If the two are "
            "swapped, swap them back; if they are metres, head the columns x and y."
        )
    if np.ptp(xy, axis=0).max() > 2:
        raise InputError(
            f"{path}: read as longitude and latitude, its points span more than 2°, which is no "
            "single plot. Remove any stray rows; if they are metres, give a table of x and y."
        )


def _check_strays(path: Path, xy: np.ndarray) -> None:
    """One mistyped row, or a 0 or -9999 for a missing position, would stretch the bounding box."""
    low, high = np.percentile(xy, [10, 90], axis=0)
    beyond = np.maximum(low - xy, xy - high).max(axis=1)
    if len(xy) >= 20 and beyond.max() > 20 * (high - low).max():
        x, y = xy[beyond.argmax()]
        raise InputError(
            f"{path}: the point at {x:.10g}, {y:.10g} lies far from the rest. Correct or remove "
            f"it, or give the surveyed rectangle with {_WINDOW_SETTING}."
        )


def _in_window(
    path: Path, xy: np.ndarray, window: Sequence[float] | None, notices: list[Notice]
) -> tuple[np.ndarray, np.ndarray]:
    """The points inside the window, and its corners [[xmin, ymin], [xmax, ymax]]."""
    box = np.array([xy.min(axis=0), xy.max(axis=0)])
    extent = " ".join(f"{edge:.10g}" for edge in box.T.ravel())
    if window is None:
        if (box[0] == box[1]).any():
            raise InputError(f"{path}: its points lie on one line. Set {_WINDOW_SETTING}.")
        _check_strays(path, xy)
        message = (
            f"No window was given, so the bounding box of the points was used ({extent}). That "
            f"overstates their density. Give the surveyed rectangle with {_WINDOW_SETTING}."
        )
        notices.append(Notice("window-assumed", message))
        return xy, box
    corners = np.array(window, float).reshape(2, 2).T if len(window) == 4 else np.zeros((2, 2))
    inside = ((xy >= corners[0]) & (xy <= corners[1])).all(axis=1)
    if not np.isfinite(corners).all() or (corners[0] >= corners[1]).any() or inside.sum() < 2:
        raise InputError(
            f"{path}: the window {' '.join(f'{edge:.10g}' for edge in window)} is no rectangle "
            f"round its points, which span {extent}. Give {_WINDOW_SETTING} in that order, in "
            "the file's own coordinates."
        )
    if not inside.all():
        message = (
            f"{np.count_nonzero(~inside)} of the {len(xy)} points in {path.name} lie outside the "
            "window and were left out."
        )
        notices.append(Notice("points-outside-window", message))
    return xy[inside], corners
