"""One or several raster files on one upright grid: tiles side by side, or a file for each band."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from vegcal.errors import InputError
from vegcal.imagery.reading.files import is_point_file
from vegcal.tables import read_text

MAX_BANDS = 64
# For each EXIF orientation, the stored (column, row) of a step across and of a step down.
_ORIENTATIONS = {
    "2": (-1, 0, 0, 1),
    "3": (-1, 0, 0, -1),
    "4": (1, 0, 0, -1),
    "5": (0, 1, 1, 0),
    "6": (0, -1, 1, 0),
    "7": (0, -1, -1, 0),
    "8": (0, 1, -1, 0),
}


class Part:
    """One file. `to_file` takes the mosaic's (column, row) to the file's."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path
        if not path.is_file():
            cause = "this is a folder" if path.is_dir() else "no such file"
            raise InputError(f"{path}: {cause}. Give the path of a GeoTIFF, JPEG or PNG file.")
        with (
            self._readable(),
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        ):
            self.file = file = stack.enter_context(rasterio.open(path.resolve()))
        if not 1 <= file.count <= MAX_BANDS or "complex" in file.dtypes[0]:
            raise InputError(
                f"{path}: vegcal reads 1 to {MAX_BANDS} bands of real numbers, and this file has "
                f"{file.count} of another kind or too many. Export its colours as a GeoTIFF."
            )
        unplaced = file.transform.is_identity or file.transform.is_degenerate
        self.transform = None if unplaced else file.transform
        self.crs = None if unplaced else file.crs or _sidecar_crs(path)
        self.scaled = {*file.scales} != {1} or {*file.offsets} != {0}
        self.nodata = file.nodata
        self.to_file = Affine.identity()
        if unplaced and (turn := _ORIENTATIONS.get(file.tags().get("EXIF_Orientation", ""))):
            a, d, b, e = turn
            self.to_file = Affine(a, b, file.width * (a + b < 0), d, e, file.height * (d + e < 0))

    @property
    def footprint(self) -> shapely.Geometry:
        """In the mosaic's pixels."""
        corners = ~self.to_file @ (np.array([0, self.file.width]), np.array([0, self.file.height]))
        return shapely.envelope(shapely.multipoints(np.transpose(corners).round(3)))

    def read(self, window: Window, *, nodata: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The values, and where GDAL's masks allow them. Pixels that hold `nodata` are allowed."""
        if self.to_file.is_identity and _holds(self.file.shape, window):
            return self._read(window, nodata)
        across = window.col_off + np.arange(window.width) + 0.5
        down = window.row_off + np.arange(window.height) + 0.5
        if turned := abs(self.to_file.b) > abs(self.to_file.a):
            across, down = down, across
        a, b, c, d, e, f = self.to_file[:6]
        columns, rows = np.floor((a + b) * across + c), np.floor((d + e) * down + f)
        kept_columns = columns.clip(0, self.file.width - 1).astype(int)
        kept_rows = rows.clip(0, self.file.height - 1).astype(int)
        left, top = kept_columns.min(), kept_rows.min()
        box = Window(left, top, np.ptp(kept_columns) + 1, np.ptp(kept_rows) + 1)
        values, allowed = (
            layer.take(kept_rows - top, axis=-2).take(kept_columns - left, axis=-1)
            for layer in self._read(box, nodata)
        )
        allowed &= np.outer(rows == kept_rows, columns == kept_columns)
        return (values.swapaxes(1, 2), allowed.T) if turned else (values, allowed)

    def _read(self, window: Window, nodata: float | None) -> tuple[np.ndarray, np.ndarray]:
        file, flags = self.file, set(self.file.mask_flag_enums[0])
        with self._readable():
            values = file.read(window=window)
            allowed = np.ones(values.shape[1:], bool)
            if not flags or (MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags):
                allowed &= file.read_masks(1, window=window) > 0
        if values.dtype.kind in "if" and values.itemsize > 1:
            # NaN and large fill values often lose their nodata tag on export.
            allowed &= ((values > -9999) & (values < 1e30)).all(axis=0)
        if self.nodata is not None and self.nodata != nodata:
            allowed &= ~holds_nodata(values, self.nodata)
        if self.scaled:
            scales, offsets = np.array([file.scales, file.offsets], np.float32)[..., None, None]
            values = values.astype(np.float32) * scales + offsets
        return values, allowed

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except RasterioError as error:
            path = self.path
            if is_point_file(path):
                raise InputError(
                    f"{path}: this is a table, a vector layer or an archive, not an image. Unpack "
                    "an archive; give a map of plants to `vegcal pcf`, or as points in site.yaml."
                ) from None
            detail = " ".join(str(error.__cause__ or error).split())
            raise InputError(
                f"{path}: cannot be read as an image; it may be truncated or damaged "
                f"({detail.replace(str(path.resolve()), 'it')[:160].rstrip('.')}). Copy it again, "
                "or export it as a GeoTIFF."
            ) from None


class Mosaic:
    """Files that show the same ground are bands, in the order given. Others are tiles.

    `nodata` is the value that the files share, and that `read` leaves to the caller: what it
    means depends on the content.
    """

    def __init__(self, parts: list[Part]) -> None:
        self.parts, first = parts, parts[0]
        self.transform, self.crs = first.transform, first.crs
        if len(parts) > 1:
            self._lay_out()
        _, _, width, height = shapely.total_bounds([part.footprint for part in parts])
        self.shape = (round(height), round(width))
        self._tiles = self._group()
        files = [part.file for part in self._tiles[0]]
        self.count = sum(file.count for file in files)
        self.colours = [colour.name for file in files for colour in file.colorinterp]
        self.labels = [text or "" for file in files for text in file.descriptions]
        self.units = [text or "" for file in files for text in file.units]
        self.stems = [part.path.stem for part in self._tiles[0] for _ in range(part.file.count)]
        self.tags = first.file.tags() if len(files) == 1 else {}
        self.palette = first.file.colormap(1) if self.colours == ["palette"] else {}
        structure = first.file.tags(ns="IMAGE_STRUCTURE")
        self.lossy = structure.get("COMPRESSION", "").endswith("JPEG")
        self.nodata = None if any(part.scaled for part in parts) else first.nodata

    def covered(self) -> shapely.Geometry | None:
        """The pixels that some tile shows, if that is not all of them."""
        shown = shapely.union_all([tile[0].footprint for tile in self._tiles])
        return None if shown.area > 0.9999 * math.prod(self.shape) else shown

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The values (band, row, column), and where the files' own masks allow them."""
        if len(self._tiles) == 1:
            return self._stacked(self._tiles[0], window)
        kinds = (np.float32 if part.scaled else part.file.dtypes[0] for part in self.parts)
        values = np.zeros((self.count, window.height, window.width), np.result_type(*kinds))
        best = np.zeros(values.shape[1:], np.uint8)
        for tile in self._tiles:
            left, top, right, bottom = map(round, tile[0].footprint.bounds)
            place = Window(left, top, right - left, bottom - top)
            if not rasterio.windows.intersect(place, window):
                continue
            place = place.intersection(window)
            new, allowed = self._stacked(tile, place)
            # Where tiles overlap, picture wins over the margin of another.
            blank = holds_nodata(new, self.nodata or 0) | holds_nodata(new, 255)
            if self.colours[-1] == "alpha":
                blank |= new[-1] == 0
            rank = allowed * (2 - blank.astype(np.uint8))
            corner = (place.col_off - window.col_off, place.row_off - window.row_off)
            box = Window(*corner, place.width, place.height).toslices()
            np.copyto(values[:, *box], new, where=rank > best[box])
            np.maximum(best[box], rank, out=best[box])
        return values, best > 0

    def _stacked(self, tile: list[Part], window: Window) -> tuple[np.ndarray, np.ndarray]:
        values, allowed = zip(*(p.read(window, nodata=self.nodata) for p in tile), strict=True)
        if len(tile) == 1:
            return values[0], allowed[0]
        return np.concatenate(values), np.all(allowed, axis=0)

    def _lay_out(self) -> None:
        first = self.parts[0]
        for part in self.parts[1:]:
            if first.transform is None or part.transform is None:
                fits = first.transform == part.transform and first.file.shape == part.file.shape
            else:
                part.to_file = ~part.transform @ first.transform
                upright = abs(part.to_file.b) + abs(part.to_file.d) < 1e-9
                fits = upright and part.crs == first.crs
            if not fits:
                raise InputError(
                    f"{part.path}: it cannot be joined to {first.path.name}. Tiles need "
                    "georeferencing in one coordinate system, and bands that or the same size. "
                    "Merge them in a GIS."
                )
        if first.transform is not None:
            corner = shapely.total_bounds([part.footprint for part in self.parts])[:2].round()
            self.transform = first.transform @ Affine.translation(*corner)
            for part in self.parts:
                part.to_file @= Affine.translation(*corner)

    def _group(self) -> list[list[Part]]:
        tiles: list[list[Part]] = []
        for part in self.parts:
            for tile in tiles:
                ours, theirs = part.footprint, tile[0].footprint
                if (ours & theirs).area > 0.9 * (ours | theirs).area:
                    tile.append(part)
                    break
            else:
                tiles.append([part])
        order = [_band_word(part) for part in tiles[0]]
        for tile in tiles:
            if sorted(map(_band_word, tile)) == sorted(order):
                tile.sort(key=lambda part: order.index(_band_word(part)) * (len({*order}) > 1))
            if len(pictures := [part for part in tile if part.file.count > 2]) > 1:
                raise InputError(
                    f"{pictures[1].path}: it shows the same ground as {pictures[0].path.name}. "
                    "Give one image; another date goes under earlier_images in site.yaml. Tiles "
                    "need georeferencing."
                )
            if _layout(tile) != _layout(tiles[0]):
                raise InputError(
                    f"{tile[0].path}: its bands or its palette differ from those of "
                    f"{tiles[0][0].path.name}, so they are not tiles of one image. Leave it out."
                )
        return tiles


def holds_nodata(values: np.ndarray, nodata: float) -> np.ndarray:
    """Of pixels (band, row, column). In one band alone, 0 or 255 is an honest colour."""
    missing = values == nodata
    return missing.all(axis=0) if nodata in (0, 255) else missing.any(axis=0)


def _layout(tile: list[Part]) -> list[object]:
    return [
        (
            file.count,
            file.dtypes[0] == "uint8",
            file.colorinterp[0].name == "palette" and file.colormap(1),
        )
        for file in (part.file for part in tile)
    ]


def _band_word(part: Part) -> str:
    return re.split(r"[\W_]", part.path.stem)[-1]


def _holds(shape: tuple[int, int], window: Window) -> bool:
    return window.row_off + window.height <= shape[0] and window.col_off + window.width <= shape[1]


def _sidecar_crs(path: Path) -> CRS | None:
    """GDAL reads the world file beside a JPEG or PNG, but not the .prj that comes with it."""
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            try:
                return CRS.from_wkt(read_text(sidecar).strip())
            except (CRSError, InputError):
                return None  # the caller warns that the units were assumed
    return None
