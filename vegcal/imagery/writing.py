"""A pattern's files."""

import warnings
from pathlib import Path

import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from vegcal.imagery.mask import NO_DATA, Mask, strips
from vegcal.imagery.patterns.pcf import pair_correlation
from vegcal.imagery.point_map import PointMap
from vegcal.imagery.reading.legend import LEGEND_TAG
from vegcal.imagery.reading.raster import GRID_TAG, PIXEL_SIZE_TAG, grid_tag


def write_pattern(pattern: Mask | PointMap, folder: Path) -> None:
    """Write pcf.csv, and mask.tif for a mask, into an existing folder."""
    if isinstance(pattern, Mask):
        write_mask(pattern, folder / "mask.tif")
    g = pair_correlation(pattern)
    table = g.to_dataframe().reset_index()[["r", "r_from", "r_to", "g"]].assign(units=pattern.units)
    table.to_csv(folder / "pcf.csv", index=False, float_format="%.8g")


def write_mask(mask: Mask, path: str | Path) -> None:
    """Write a GeoTIFF of 1 for vegetation, 0 for bare ground and 255 for no data."""
    height, width = mask.shape
    layout = {"height": height, "width": width, "count": 1, "dtype": "uint8", "nodata": NO_DATA}
    place = {"transform": mask.transform, "crs": mask.crs}
    # Through memory, because GDAL only logs a write that fails as it closes a file.
    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.MemoryFile() as memory,
    ):
        with memory.open(driver="GTiff", compress="deflate", zlevel=3, **layout, **place) as file:
            file.update_tags(**{LEGEND_TAG: "1 vegetation, 0 bare, 255 no data"})
            if mask.pixel_size_m is not None:
                file.update_tags(**{PIXEL_SIZE_TAG: repr(float(mask.pixel_size_m))})
                file.update_tags(**{GRID_TAG: grid_tag(mask.transform, mask.shape)})
            for rows in strips(mask.shape):
                file.write(mask.codes(rows), 1, window=Window.from_slices(rows, (0, width)))
        Path(path).write_bytes(memory.getbuffer())
