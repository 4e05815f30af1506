"""What kind of file a path names, and which other files belong to it."""

import glob
import os
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from vegcal.errors import InputError
from vegcal.imagery.settings import APPLIES_TO

Paths = str | Path | Sequence[str | Path]
JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".topojson")
VECTOR_SUFFIXES = (
    *JSON_SUFFIXES,
    *(".shp", ".gpkg", ".kml", ".kmz", ".gml", ".gpx", ".fgb", ".gdb", ".mif", ".dxf", ".sqlite"),
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xls", ".gz", ".zip")
_COMPANION_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg", ".mid", ".map", ".id", ".dat", ".xsd")


def as_paths(paths: Paths) -> list[Path]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not listed:
        raise InputError("No file is given. Name an image, a mask or a map of plants.")
    return list(dict.fromkeys(map(Path, listed)))


def file_kind(path: Path) -> Literal["raster", "table", "vector"]:
    """By its name, and by its content where several kinds share a suffix."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix or path.suffix.lower()
    with suppress(OSError, ValueError, zipfile.BadZipFile):
        if suffix == ".zip" and zipped_layers(path):
            return "vector"
        if suffix in (".txt", ".dat", ".tab", ".gpkg"):
            with path.open("rb") as stream:
                start = stream.read(200_000 if suffix == ".gpkg" else 100)
            if start.lower().startswith(b"!table"):  # MapInfo
                return "vector"
            headers = (path.with_suffix(".hdr"), path.with_name(f"{path.name}.hdr"))
            if re.match(rb"\s*(ncols|north:)\s", start, re.I) or any(map(Path.is_file, headers)):
                return "raster"
            if suffix == ".gpkg" and b"tile_data" in start:
                return "raster"
    if suffix in VECTOR_SUFFIXES:
        return "vector"
    return "table" if path.suffix.lower() in _TABLE_SUFFIXES else "raster"


def is_point_file(path: Path) -> bool:
    """Whether a file is a table or a vector layer, and so not a raster."""
    return file_kind(path) != "raster"


def keys_for(kind: str, file: object) -> set[str]:
    """The settings that may apply to a site's `path`, `mask` or `points`."""
    if kind == "points":
        return APPLIES_TO["a map of points"]
    outlines = kind == "mask" and is_point_file(Path(str(file)))
    also = "a photograph" if kind == "path" else "crown outlines" if outlines else "a mask"
    return APPLIES_TO["a mask"] | APPLIES_TO[also]


def zipped_layers(path: Path) -> list[str]:
    """The vector files in a zip archive, in any of its folders."""
    with zipfile.ZipFile(path) as archive:
        names = (re.sub(r"(?i)(?<=\.gdb)/.*", "", name) for name in archive.namelist())
    shown = (name for name in names if not re.search(r"__MACOSX|(^|/)\.", name))
    return sorted({name for name in shown if name.lower().endswith(VECTOR_SUFFIXES)})


def with_companions(path: Path) -> list[Path]:
    """A table or a vector layer, and the other files that are read with it."""
    if path.is_dir():
        return sorted(filter(Path.is_file, path.iterdir()))
    if path.suffix.lower() not in (".shp", ".mif", ".tab", ".gml"):
        return [path]
    siblings = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    return [path, *(file for file in siblings if file.suffix.lower() in _COMPANION_SUFFIXES)]
