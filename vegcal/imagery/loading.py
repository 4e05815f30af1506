"""Any file of a pattern, read the same way for every command."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from vegcal.errors import InputError
from vegcal.imagery.mask import Mask
from vegcal.imagery.patterns.obstacles import with_obstacles
from vegcal.imagery.point_map import PointMap
from vegcal.imagery.reading.crowns import as_mask
from vegcal.imagery.reading.files import Paths, as_paths, file_kind, is_point_file, with_companions
from vegcal.imagery.reading.mask_files import read_mask
from vegcal.imagery.reading.points import as_points, has_crowns
from vegcal.imagery.reading.raster import open_raster
from vegcal.imagery.reading.shapes import read_plants
from vegcal.imagery.reading.vectors import read_vector
from vegcal.imagery.settings import applicable, taken
from vegcal.tables import read_text


def read_pattern(path: Paths, **options: Any) -> Mask | PointMap:
    """A mask or a point map, whichever the file holds.

    The options are those of `read_mask` or `read_points`. Crown outlines become a mask, or with
    ``centres=True`` their centres.
    """
    paths = as_paths(path)
    if not is_point_file(paths[0]):
        return read_mask(paths, **applicable(options, kind="a mask", path=paths[0]))
    plants = read_plants(paths, **taken(options, "crs", "where", "layer", "columns"))
    if not options.pop("centres", False) and has_crowns(plants):
        options = applicable(options, kind="crown outlines", path=paths[0])
        return with_obstacles(as_mask(plants, **options))
    return as_points(plants, **applicable(options, kind="a map of points", path=paths[0]))


def holds_points(path: Path) -> bool | None:
    """Whether a table or a GIS file has points, and not crowns. None for a raster."""
    if not is_point_file(path):
        return None
    with suppress(InputError):  # reading it will say what is wrong
        if file_kind(path) == "table":
            return not re.search(r"(?i)POLYGON[ ZM]*\(", read_text(path)[:100_000])
        dimensions = shapely.get_dimensions(read_vector(path, layer=None).shapes)
        return bool(np.sum(dimensions == 0) >= np.sum(dimensions == 2))
    return True


def files_read(path: Paths) -> list[Path]:
    """The files, with their world files, attribute tables and other companions."""
    files = []
    for one in as_paths(path):
        if is_point_file(one):
            files += with_companions(one)
        else:
            with open_raster(one) as raster:
                files += [
                    one,
                    *filter(Path.is_file, map(Path, raster.source.parts[0].file.files[1:])),
                ]
    return files
