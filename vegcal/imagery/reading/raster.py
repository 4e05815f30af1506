"""An image or a mask, cropped to an area and read a window at a time."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio import Affine
from rasterio.features import geometry_mask
from rasterio.windows import Window
from shapely.affinity import affine_transform, translate

from vegcal.errors import InputError, Notice
from vegcal.imagery.geodesy import locate, measure_pixel, parse_crs, reprojected
from vegcal.imagery.mask import Mask, strips
from vegcal.imagery.reading.files import Paths, as_paths
from vegcal.imagery.reading.mosaic import Mosaic, Part
from vegcal.imagery.reading.shapes import polygons_of, read_area
from vegcal.imagery.settings import setting

MAX_PIXELS = 1_600_000_000
MAX_SIDE = 500_000
OVERVIEW_PIXELS = 2048**2
PIXEL_SIZE_TAG, GRID_TAG = "VEGCAL_PIXEL_SIZE_M", "VEGCAL_GRID"
_GDAL_SETTINGS = {
    "GDAL_CACHEMAX": 128 * 2**20,  # its default, 5% of the machine's memory, would dwarf the rest
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # that path reads a truncated file without an error
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # and so does libjpeg
}
ALL = slice(None)


@contextmanager
def open_raster(path: Paths, **options: Any) -> Iterator["Raster"]:
    """Open an image or a mask. Failures to read it, then or later, become `InputError`."""
    with rasterio.Env(**_GDAL_SETTINGS), ExitStack() as stack:
        yield Raster([Part(one, stack) for one in as_paths(path)], **options)


def grid_tag(transform: Affine | None, shape: tuple[int, int]) -> str:
    """What a saved pixel size holds for. GDAL copies tags to a file that it resamples."""
    return f"{shape[1]} x {shape[0]}" if transform is None else f"{transform.determinant:.6g}"


class Raster:
    """The part of the open files that lies in the study area. Rows and columns are that part's."""

    def __init__(
        self,
        parts: list[Part],
        *,
        pixel_size_m: float | None = None,
        area: str | Path | None = None,
        area_layer: str | None = None,
        crs: str | int | None = None,
        nodata: float | str | None = None,
    ) -> None:
        self.path = path = parts[0].path
        self.nodata_stated = nodata is not None
        for part in parts if nodata is not None else ():
            part.nodata = _parse_nodata(path, nodata)
        self.source = source = Mosaic(parts)
        self.crs, self.nodata = source.crs, source.nodata
        if crs is not None and source.transform is None:
            raise InputError(f"{path}: it has no coordinates for {setting('crs')}. Leave it out.")
        if crs is not None:
            local = 'LOCAL_CS["plot",UNIT["metre",1]]'
            self.crs = parse_crs(local if str(crs).lower() == "local" else crs, path=path)
        self._outline, self._window = source.covered(), Window(0, 0, *source.shape[::-1])
        if area is not None:
            self._crop(Path(area), area_layer)
        elif area_layer is not None:
            raise InputError(f"{path}: {setting('area_layer')} needs {setting('area')}.")
        self.shape = (int(self._window.height), int(self._window.width))
        if math.prod(self.shape) > MAX_PIXELS or max(self.shape) > MAX_SIDE:
            raise InputError(
                f"{path}: {self.shape[1]:,} × {self.shape[0]:,} pixels is past the limit of "
                f"{MAX_PIXELS:,} in all and {MAX_SIDE:,} a side. "
                f"Choose a part with {setting('area')}, or export it with larger pixels."
            )
        corner = Affine.translation(self._window.col_off, self._window.row_off)
        self.transform = None if source.transform is None else source.transform @ corner
        middle = (self.shape[1] / 2, self.shape[0] / 2)
        self.centre = self.transform and locate(self.crs, *(self.transform @ middle))
        self._measure(middle, pixel_size_m)
        budget = OVERVIEW_PIXELS * min(1, 6 / source.count)
        self.overview_step = math.ceil(math.sqrt(math.prod(self.shape) / budget))

    def _measure(self, middle: tuple[float, float], stated_m: float | None) -> None:
        tags, grid = self.source.tags, grid_tag(self.transform, self.source.parts[0].file.shape)
        saved = float(tags.get(PIXEL_SIZE_TAG, 0)) if stated_m is None else 0
        # A mask that does not say which grid its size is for is believed where nothing else is.
        if saved and tags.get(GRID_TAG, None if self.centre else grid) == grid:
            stated_m = saved
        self.pixel, self.notices = measure_pixel(
            self.path, transform=self.transform, crs=self.crs, middle=middle, stated_m=stated_m
        )
        if saved and GRID_TAG not in tags and abs((self.pixel.size_m or saved) / saved - 1) > 0.02:
            message = (
                f"{self.path.name} was saved with pixels of {saved:g} m, but its grid has pixels "
                f"of {self.pixel.size_m:.3g} m, as after resampling. The grid was trusted; "
                f"{setting('pixel_size_m')} overrides it."
            )
            self.notices.append(Notice("scale-assumed", message))

    @cached_property
    def overview(self) -> tuple[np.ndarray, np.ndarray]:
        """`read` for every `overview_step`th row and column."""
        step = self.overview_step
        if step == 1:
            return self._read(Window(0, 0, *self.shape[::-1]))
        # GDAL would use the file's pyramids, whose averaging smears masks and missing data.
        parts = []
        for rows in strips(self.shape):
            thinned = (..., slice(-rows.start % step, None, step), slice(None, None, step))
            parts.append([layer[thinned].copy() for layer in self.read(rows)])
        values, allowed = (np.concatenate(layers, axis=-2) for layers in zip(*parts, strict=True))
        return values, allowed

    def read(self, rows: slice, columns: slice = ALL) -> tuple[np.ndarray, np.ndarray]:
        """The values (band, row, column), and where the area and the file's own mask allow them.

        Nodata values and alpha bands are left to the caller: what they mean depends on the content.
        """
        if self.overview_step == 1:
            values, allowed = self.overview
            return values[:, rows, columns], allowed[rows, columns]
        (top, bottom, _), (left, right, _) = map(slice.indices, (rows, columns), self.shape)
        return self._read(Window(left, top, right - left, bottom - top))

    def from_overview(self, layer: np.ndarray, rows: slice, columns: slice = ALL) -> np.ndarray:
        """A layer on the overview's grid, enlarged to a window of the full grid."""
        if self.overview_step == 1:
            return layer[rows, columns]
        down = np.arange(self.shape[0])[rows] // self.overview_step
        across = np.arange(self.shape[1])[columns] // self.overview_step
        return layer[down].take(across, axis=1)

    def as_mask(self, vegetation: np.ndarray, valid: np.ndarray, notices: list[Notice]) -> Mask:
        """A mask on this raster's grid."""
        return Mask(
            vegetation,
            valid,
            pixel_size_m=self.pixel.size_m,
            transform=self.transform,
            crs=self.crs,
            centre=self.centre,
            warnings=(*self.notices, *notices),
            source=self.path,
            aspect=self.pixel.aspect,
            skew=self.pixel.skew,
        )

    def inside(self, rows: slice) -> np.ndarray:
        """Which pixels of some rows lie in the area and on a tile, whatever they hold."""
        return self._inside(Window(0, rows.start, self.shape[1], rows.stop - rows.start))

    @property
    def inside_overview(self) -> np.ndarray:
        """`inside`, on the overview's grid."""
        return self._inside(Window(0, 0, *self.overview[1].shape[::-1]), self.overview_step)

    def _read(self, part: Window) -> tuple[np.ndarray, np.ndarray]:
        left, top = self._window.col_off + part.col_off, self._window.row_off + part.row_off
        values, allowed = self.source.read(Window(left, top, part.width, part.height))
        return values, allowed if self._outline is None else allowed & self._inside(part)

    def _inside(self, part: Window, step: int = 1) -> np.ndarray:
        shape = (part.height, part.width)
        if self._outline is None:
            return np.ones(shape, bool)
        # Half a pixel off the identity, which GDAL would take for missing georeferencing.
        left, top = self._window.col_off + part.col_off, self._window.row_off + part.row_off
        to_file = Affine(step, 0, left + 1 - step / 2, 0, step, top + 1 - step / 2)
        return geometry_mask([translate(self._outline, 0.5, 0.5)], shape, to_file, invert=True)

    def _crop(self, path: Path, layer: str | None) -> None:
        area, transform = read_area(path, layer=layer), self.source.transform
        if transform is None and area.crs:
            raise InputError(
                f"{self.path}: the image is not georeferenced, so {path.name} cannot be placed on "
                f"it. Georeference the image, or give {setting('area')} in its pixels."
            )
        if transform is None:  # a GIS shows such a picture below its x axis
            below = shapely.total_bounds(area.shapes)[1::2].sum() < 0
            transform = Affine.scale(1, -1 if below else 1)
        whole = self._outline or shapely.box(0, 0, *self.source.shape[::-1])
        to_pixels = (~transform).to_shapely()
        placed = [
            affine_transform(p, to_pixels) for p in reprojected(area.shapes, area.crs, self.crs)
        ]
        polygons = polygons_of(shapely.union_all(shapely.make_valid(placed)) & whole)
        if shapely.area(polygons).sum() < 1:
            fix = "has the right coordinate system"
            if area.crs and self.crs is None:
                fix = f"name the image's coordinate system with {setting('crs')}"
            raise InputError(
                f"{path}: the area does not overlap {self.path}. Check that it is this site's, "
                f"and {fix}; or leave out {setting('area')}."
            )
        self._outline = shapely.multipolygons(polygons)
        first, last = np.reshape(self._outline.bounds, (2, 2)).round().astype(int).tolist()
        self._window = Window(*first, *np.maximum(np.subtract(last, first), 1).tolist())


def _parse_nodata(path: Path, nodata: object) -> float | None:
    try:
        return None if str(nodata).strip().lower() == "none" else float(str(nodata))
    except ValueError:
        raise InputError(
            f"{path}: {setting('nodata')} is {nodata!r}. Give a number, or none."
        ) from None
