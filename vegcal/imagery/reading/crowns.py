"""Crown outlines as a mask."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import geometry_mask

from vegcal.errors import InputError
from vegcal.imagery.geodesy import check_pixel_size
from vegcal.imagery.mask import Mask
from vegcal.imagery.reading.layer import Layer
from vegcal.imagery.reading.plot import find_plot
from vegcal.imagery.settings import setting

_PIXELS_ACROSS_A_CROWN = 10
_USUAL_PIXELS, _MAX_PIXELS = 6000**2, 20_000**2


def as_mask(
    crowns: Layer,
    *,
    window: Sequence[float] | None = None,
    area: str | Path | None = None,
    area_layer: str | None = None,
    pixel_size_m: float | None = None,
    invert: bool = False,
) -> Mask:
    """`pixel_size_m` is that of the mask. Outlines with no units are taken to be in such pixels."""
    xy = shapely.get_coordinates(shapely.centroid(crowns.shapes))
    on_ground = crowns.crs is not None or crowns.unit_m is not None or np.abs(xy).max() > 1e5
    if pixel_size_m is not None and not on_ground:
        crowns.warn(
            "scale-assumed",
            f"The outlines in {crowns.path.name} were taken to be in pixels of {pixel_size_m:g} m. "
            f"If they are in metres, set {setting('crs')} to `local`.",
        )
    unit_m = None if on_ground else pixel_size_m
    plot = find_plot(
        crowns, xy, window=window, area=area, area_layer=area_layer, pixel_size_m=unit_m
    )
    left, bottom, right, top = plot.outline.bounds
    extent = plot.scale * (right - left, top - bottom)
    crown = math.sqrt(np.median(shapely.area(crowns.shapes)) * plot.scale.prod())
    suitable = max(crown / _PIXELS_ACROSS_A_CROWN, math.sqrt(extent.prod() / _USUAL_PIXELS))
    size = float(f"{suitable:.1g}") if pixel_size_m is None else pixel_size_m
    check_pixel_size(crowns.path, size)
    columns, rows = (max(round(side / size), 1) for side in extent)
    if columns * rows > _MAX_PIXELS or (pixel_size_m is None and size > crown):
        raise InputError(
            f"{crowns.path}: a plot of {extent[0]:,.0f} × {extent[1]:,.0f} {plot.units} is too "
            f"large to draw these crowns in. Choose a part with {setting('area')}, or set "
            f"{setting('pixel_size_m')}."
        )
    grid = Affine(size / plot.scale[0], 0, left, 0, -size / plot.scale[1], top)
    vegetation = geometry_mask(crowns.shapes, (rows, columns), grid, invert=not invert)
    return Mask(
        vegetation,
        geometry_mask([plot.outline], (rows, columns), grid, invert=True),
        pixel_size_m=size if plot.units == "m" else None,
        transform=grid if plot.crs else None,
        crs=plot.crs,
        centre=plot.centre,
        warnings=tuple(crowns.notices),
        source=crowns.path,
    )
