"""Reading masks, class maps and crown outlines."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vegcal.errors import InputError, Notice
from vegcal.imagery.mask import Mask, strips
from vegcal.imagery.patterns.obstacles import with_obstacles
from vegcal.imagery.reading.crowns import as_mask
from vegcal.imagery.reading.files import Paths, as_paths, is_point_file
from vegcal.imagery.reading.legend import Classes, ClassValues
from vegcal.imagery.reading.points import has_crowns
from vegcal.imagery.reading.raster import open_raster
from vegcal.imagery.reading.selection import Where
from vegcal.imagery.reading.shapes import read_plants
from vegcal.imagery.settings import applicable, taken


def read_mask(
    path: Paths,
    *,
    pixel_size_m: float | None = None,
    area: str | Path | None = None,
    invert: bool | None = None,
    class_values: ClassValues | None = None,
    nodata: float | str | None = None,
    crs: str | int | None = None,
    area_layer: str | None = None,
    window: Sequence[float] | None = None,
    where: Where | None = None,
    layer: str | None = None,
    columns: str | None = None,
) -> Mask:
    """Read a map of vegetation that was made elsewhere, or by `write_mask`.

    Parameters
    ----------
    path
        A mask, a class map or numbered crowns, in one raster or in tiles; or a GIS file of crown
        outlines. Of two values, the higher is vegetation.
    pixel_size_m
        A pixel's size on the ground, where the file has none or a wrong one.
    area, area_layer
        A GIS file of polygons to crop to, and its layer if it has several.
    invert
        Swap vegetation and ground.
    class_values
        The value or values that are vegetation, as ``3``, ``[2, 3]`` or ``"#008000"``.
    nodata
        The value that marks missing data, or ``"none"``, in place of the file's tag.
    crs
        The coordinate system, where the file has none or a wrong one.
    window, where, layer, columns
        For crown outlines, as in `read_points`.
    """
    options = {key: value for key, value in locals().items() if key != "path"}
    paths = as_paths(path)
    if is_point_file(paths[0]):
        return read_outlines(paths, options)
    options = applicable(options, kind="a mask", path=paths[0])
    legend = taken(options, "invert", "class_values")
    with open_raster(paths, **options) as raster:
        return with_obstacles(decode_mask(Classes(raster), **legend))


def read_outlines(paths: list[Path], options: dict[str, Any]) -> Mask:
    """A mask from a file of crown outlines."""
    options = dict(options)
    plants = read_plants(paths, **taken(options, "crs", "where", "layer", "columns"))
    if not has_crowns(plants):
        raise InputError(
            f"{paths[0]}: this is a map of points, not an image or a mask. Give it to "
            "`vegcal pcf`, or as points in site.yaml."
        )
    options = applicable(options, kind="crown outlines", path=paths[0])
    return with_obstacles(as_mask(plants, **options))


def decode_mask(
    classes: Classes, *, invert: bool = False, class_values: ClassValues | None = None
) -> Mask:
    """An open raster's values as a mask."""
    raster, legend = classes.raster, classes.legend(class_values)
    vegetation, valid = np.empty(raster.shape, bool), np.empty(raster.shape, bool)
    for rows in strips(raster.shape):
        codes, shown = classes.read(*raster.read(rows))
        shown = shown & ~np.isin(codes, legend.missing)
        plants = shown & (np.isin(codes, legend.chosen) | (codes > legend.threshold))
        valid[rows] = raster.inside(rows) if legend.gaps_are_bare else shown
        vegetation[rows] = (plants != invert) & valid[rows]
    guesses = [Notice("mask-values-assumed", legend.guess)] if legend.guess else []
    return raster.as_mask(vegetation, valid, guesses)
