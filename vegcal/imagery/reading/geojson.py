"""Study areas and plant positions from GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio import Affine, warp
from rasterio.crs import CRS

from vegcal.errors import InputError
from vegcal.imagery.geodesy import LON_LAT, PROJECTION_ERRORS
from vegcal.tables import read_text

AREA_SETTING = "--area (area in site.yaml)"
_MALFORMED = (AttributeError, IndexError, KeyError, RecursionError, TypeError, ValueError)


def read_positions(path: Path) -> tuple[np.ndarray, CRS | None]:
    """The (n, 2) coordinates of a file's points, and the coordinate system that it declares."""
    points, crs = _read(path, "Point")
    try:
        xy = np.array([point[:2] for point in points], float).reshape(len(points), 2)
    except _MALFORMED:
        raise _damaged(path, "a point is not a pair of numbers") from None
    if not np.isfinite(xy).all():
        raise _damaged(path, "a point is not a pair of numbers")
    return xy, crs


def read_area(
    path: Path, *, image: Path, transform: Affine | None, crs: CRS | None
) -> list[list[np.ndarray]]:
    """A file's polygons, each a list of rings in the image's (column, row) coordinates."""
    shapes, declared = _read(path, "Polygon")
    try:
        polygons = [[np.array([p[:2] for p in ring], float) for ring in shape] for shape in shapes]
        corners = np.concatenate([ring for polygon in polygons for ring in polygon])
        sound = corners.shape[1] == 2 and np.isfinite(corners).all()
    except _MALFORMED:
        sound = False
    if not sound or any(len(ring) < 3 for polygon in polygons for ring in polygon):
        raise _damaged(path, "a polygon is not a ring of at least three positions")
    if transform is None:
        raise InputError(
            f"{image}: the image is not georeferenced, so {path.name} cannot be placed on it. "
            f"Georeference or crop the image, or leave out {AREA_SETTING}."
        )
    # Without a `crs` member, coordinates too large for degrees can only be the image's own.
    source = declared or (LON_LAT if could_be_degrees(corners) else crs)

    def in_pixels(ring: np.ndarray) -> np.ndarray:
        x, y = ring.T
        if crs is not None and source != crs:
            x, y = np.array(warp.transform(source, crs, x, y))
        return np.column_stack(~transform @ (x, y))

    placed = []
    for polygon in polygons:
        try:
            placed.append([in_pixels(ring) for ring in polygon])
        except PROJECTION_ERRORS:  # too far away to exist in the image's projection
            continue
    return [rings for rings in placed if rings and all(np.isfinite(r).all() for r in rings)]


def could_be_degrees(xy: np.ndarray) -> bool:
    return bool((np.abs(xy) <= (360, 90)).all())


def _read(path: Path, kind: str) -> tuple[list[Any], CRS | None]:
    if path.suffix.lower() in (".shp", ".gpkg", ".kml", ".kmz"):
        raise InputError(
            f"{path}: vegcal reads vector data as GeoJSON only. "
            "Export the layer as GeoJSON (in QGIS: Export, Save Features As)."
        )
    text = read_text(path)
    try:
        document = json.loads(text)
        found = list(_coordinates(document, kind))
    except json.JSONDecodeError as error:
        raise _damaged(path, f"line {error.lineno}: {error.msg}") from None
    except _MALFORMED:
        raise _damaged(path, "its features are not laid out as the format requires") from None
    if not found:
        raise InputError(
            f"{path}: the file holds no {kind.lower()}s. Export a {kind.lower()} layer as GeoJSON."
        )
    return found, _declared_crs(document, path)


def _coordinates(node: Any, kind: str) -> Iterator[Any]:
    if not node:
        return
    if node["type"] == kind and node["coordinates"]:
        yield node["coordinates"]
    elif node["type"] == f"Multi{kind}":
        yield from node["coordinates"]
    for child in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
        yield from _coordinates(child, kind)


def _declared_crs(document: dict[str, Any], path: Path) -> CRS | None:
    member = document.get("crs")
    if not member:
        return None
    try:
        name = member if isinstance(member, str) else member["properties"].get("name")
        name = name or f"EPSG:{member['properties']['code']}"
        # Only the authority's code is used: GDAL would open a name that is a path or an address.
        code = name.replace("/", ":").rsplit(":", 1)[-1]
        with rasterio.Env():
            authority = "ESRI" if "ESRI" in name.upper() else "EPSG"
            return LON_LAT if code.upper() == "CRS84" else CRS.from_authority(authority, int(code))
    except _MALFORMED:
        raise InputError(
            f"{path}: its coordinate system, {json.dumps(member)[:100]}, is not known. "
            "Export it again in longitude and latitude (EPSG:4326)."
        ) from None


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: not valid GeoJSON ({cause}). Export it again as GeoJSON.")
