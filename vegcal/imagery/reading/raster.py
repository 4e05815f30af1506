"""A raster file, cropped to an area and read a window at a time."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.features import geometry_mask
from rasterio.io import DatasetReader
from rasterio.windows import Window

from vegcal.errors import InputError, Notice
from vegcal.imagery.geodesy import locate, measure_pixel
from vegcal.imagery.mask import Mask, strips
from vegcal.imagery.reading.geojson import AREA_SETTING, read_area
from vegcal.imagery.reading.points import is_point_file
from vegcal.tables import read_text

MAX_PIXELS = 1_600_000_000
MAX_SIDE = 500_000
MAX_BANDS = 64
OVERVIEW_PIXELS = 2048**2
PIXEL_SIZE_TAG = "VEGCAL_PIXEL_SIZE_M"
_GDAL_SETTINGS = {
    "GDAL_CACHEMAX": 128 * 2**20,  # its default, 5% of the machine's memory, would dwarf the rest
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # that path reads a truncated file without an error
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # and so does libjpeg
}
ALL = slice(None)


@contextmanager
def open_raster(
    path: str | Path, *, pixel_size_m: float | None, area: str | Path | None
) -> Iterator["Raster"]:
    """Open an image or a mask. Failures to read it, then or later, become `InputError`."""
    path = Path(path)
    if not path.is_file():
        cause = "this is a folder" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {cause}. Give the path of a GeoTIFF, JPEG or PNG file.")
    try:
        with rasterio.Env(**_GDAL_SETTINGS):
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                dataset = rasterio.open(path.resolve())
            with dataset:
                yield Raster(dataset, path=path, pixel_size_m=pixel_size_m, area=area)
    except RasterioError as error:
        if is_point_file(path):
            raise InputError(
                f"{path}: this is a table, a vector layer or an archive, not an image. Unpack an "
                "archive; give a map of plants to `vegcal pcf`, or as points in site.yaml."
            ) from None
        detail = " ".join(str(error.__cause__ or error).replace(str(path.resolve()), "it").split())
        raise InputError(
            f"{path}: cannot be read as an image; it may be truncated or damaged "
            f"({detail[:160].rstrip('.')}). Copy it again, or export it as a GeoTIFF."
        ) from None


class Raster:
    """The part of an open file that lies in the study area. Rows and columns are that part's."""

    def __init__(
        self,
        dataset: DatasetReader,
        *,
        path: Path,
        pixel_size_m: float | None,
        area: str | Path | None,
    ) -> None:
        self.dataset, self.path = dataset, path
        if not 1 <= dataset.count <= MAX_BANDS or "complex" in dataset.dtypes[0]:
            raise InputError(
                f"{path}: vegcal reads 1 to {MAX_BANDS} bands of real numbers, and this file has "
                f"{dataset.count} of another kind or too many. Export its colours as a GeoTIFF."
            )
        unplaced = dataset.transform.is_identity or dataset.transform.is_degenerate
        transform = None if unplaced else dataset.transform
        self.crs = None if unplaced else dataset.crs or _sidecar_crs(path)
        self._polygons: list[list[np.ndarray]] = []
        self._window = Window(0, 0, dataset.width, dataset.height)
        if area is not None:
            self._crop(Path(area), transform)
        self.shape = (int(self._window.height), int(self._window.width))
        if math.prod(self.shape) > MAX_PIXELS or max(self.shape) > MAX_SIDE:
            raise InputError(
                f"{path}: {self.shape[1]:,} × {self.shape[0]:,} pixels is past the limit of "
                f"{MAX_PIXELS:,} in all and {MAX_SIDE:,} a side. "
                f"Choose a part with {AREA_SETTING}, or export it with larger pixels."
            )
        corner = Affine.translation(self._window.col_off, self._window.row_off)
        self.transform = None if transform is None else transform @ corner
        middle = (self.shape[1] / 2, self.shape[0] / 2)
        self.centre = self.transform and locate(self.crs, *(self.transform @ middle))
        if pixel_size_m is None and PIXEL_SIZE_TAG in dataset.tags():
            pixel_size_m = float(dataset.tags()[PIXEL_SIZE_TAG])
        self.pixel, self.notices = measure_pixel(
            path, transform=self.transform, crs=self.crs, middle=middle, stated_m=pixel_size_m
        )
        budget = OVERVIEW_PIXELS * min(1, 6 / dataset.count)
        self.overview_step = math.ceil(math.sqrt(math.prod(self.shape) / budget))
        if area is not None and not self._overlaps():
            raise self._no_overlap(Path(area))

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

    def _read(self, part: Window) -> tuple[np.ndarray, np.ndarray]:
        left, top = self._window.col_off + part.col_off, self._window.row_off + part.row_off
        window = Window(left, top, part.width, part.height)
        values, allowed = self.dataset.read(window=window), self._inside(window)
        if self.dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]:
            allowed &= self.dataset.read_masks(1, window=window) > 0
        if values.dtype.kind in "if" and values.itemsize > 1:
            # NaN and large fill values often lose their nodata tag on export.
            allowed &= ((values > -9999) & (values < 1e30)).all(axis=0)
        return values, allowed

    def _inside(self, window: Window) -> np.ndarray:
        shape = (window.height, window.width)
        if not self._polygons:
            return np.ones(shape, bool)
        # Half a pixel off the identity, which GDAL would take for missing georeferencing.
        to_file = Affine.translation(window.col_off + 0.5, window.row_off + 0.5)
        shapes = [
            {"type": "Polygon", "coordinates": [[*(r + 0.5).tolist(), r[0] + 0.5] for r in rings]}
            for rings in self._polygons
        ]
        return geometry_mask(shapes, shape, to_file, invert=True)

    def _overlaps(self) -> bool:
        left, top, width = self._window.col_off, self._window.row_off, self.shape[1]
        windows = (Window(left, top + r.start, width, r.stop - r.start) for r in strips(self.shape))
        return any(self._inside(window).any() for window in windows)

    def _crop(self, area: Path, transform: Affine | None) -> None:
        size = (self.dataset.width, self.dataset.height)
        self._polygons = [
            rings
            for rings in read_area(area, image=self.path, transform=transform, crs=self.crs)
            if (rings[0].max(axis=0) > 0).all() and (rings[0].min(axis=0) < size).all()
        ]
        if not self._polygons:
            raise self._no_overlap(area)
        corners = np.concatenate([rings[0] for rings in self._polygons]).clip(0, size)
        first, last = corners.min(axis=0).round(), corners.max(axis=0).round()
        if (last <= first).any():
            raise self._no_overlap(area)
        self._window = Window(*map(int, first), *map(int, last - first))

    def _no_overlap(self, area: Path) -> InputError:
        return InputError(
            f"{area}: the area does not overlap {self.path}. Check that it is this site's, and "
            f"that it gives longitude before latitude or has a `crs` member; or leave out "
            f"{AREA_SETTING}."
        )


def _sidecar_crs(path: Path) -> CRS | None:
    """GDAL reads the world file beside a JPEG or PNG, but not the .prj that comes with it."""
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            try:
                return CRS.from_wkt(read_text(sidecar).strip())
            except (CRSError, InputError):
                return None  # the caller warns that the units were assumed
    return None
