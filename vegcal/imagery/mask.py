"""A map of vegetation, bare ground and missing data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS

from vegcal.errors import Notice

NO_DATA = 255
Box = tuple[slice, slice]
_THUMBNAIL_SIDE = 900
_STRIP_PIXELS = 4_000_000


@dataclass(frozen=True, eq=False)
class Mask:
    """Which pixels are vegetation, and where they lie on the ground.

    Attributes
    ----------
    vegetation, valid : ndarray of bool, shape (rows, columns)
        `vegetation` is False wherever `valid` is.
    pixel_size_m : float or None
        The geometric mean of a pixel's width and height on the ground; None if unknown.
    transform, crs
        The georeferencing, where there is any.
    centre : (latitude, longitude) or None
    aspect : float
        A pixel's width on the ground over its height.
    skew : float
        The cosine of the angle on the ground between rows and columns; 0 for rectangles.
    """

    vegetation: np.ndarray
    valid: np.ndarray
    pixel_size_m: float | None = None
    transform: Affine | None = None
    crs: CRS | None = None
    centre: tuple[float, float] | None = None
    warnings: tuple[Notice, ...] = ()
    source: Path | None = None
    aspect: float = 1.0
    skew: float = 0.0

    def __post_init__(self) -> None:
        vegetation, valid = np.asarray(self.vegetation, bool), np.asarray(self.valid, bool)
        if vegetation.ndim != 2 or vegetation.shape != valid.shape:
            raise ValueError("`vegetation` and `valid` must be 2-D arrays of the same shape.")
        if any((vegetation[rows] & ~valid[rows]).any() for rows in strips(valid.shape)):
            vegetation = vegetation & valid
        object.__setattr__(self, "vegetation", vegetation)
        object.__setattr__(self, "valid", valid)

    @property
    def shape(self) -> tuple[int, int]:
        return self.valid.shape[0], self.valid.shape[1]

    @cached_property
    def valid_pixels(self) -> int:
        return int(np.count_nonzero(self.valid))

    @cached_property
    def cover(self) -> float:
        """The vegetated share of the valid pixels; 0 if there are none."""
        return int(np.count_nonzero(self.vegetation)) / max(self.valid_pixels, 1)

    @property
    def valid_fraction(self) -> float:
        return self.valid_pixels / self.valid.size

    @property
    def units(self) -> str:
        """What distances on this mask are measured in."""
        return "pixels" if self.pixel_size_m is None else "m"

    @property
    def spacing(self) -> tuple[float, float]:
        """A pixel's (height, width) in `units`."""
        size = self.pixel_size_m or 1.0
        return size / self.aspect**0.5, size * self.aspect**0.5

    @property
    def pixel_height_m(self) -> float | None:
        return None if self.pixel_size_m is None else self.spacing[0]

    @property
    def pixel_width_m(self) -> float | None:
        return None if self.pixel_size_m is None else self.spacing[1]

    def codes(self, where: slice | Box = slice(None)) -> np.ndarray:
        """The mask, or a part of it, as uint8: 1 vegetation, 0 bare, 255 no data."""
        return np.where(self.valid[where], self.vegetation[where], np.uint8(NO_DATA))

    def thumbnail(self) -> np.ndarray:
        """`codes`, thinned to 900 a side at most."""
        shrink = min(1, _THUMBNAIL_SIDE / max(self.shape))
        counts = [min(math.ceil(side * shrink), _THUMBNAIL_SIDE) for side in self.shape]
        rows, columns = (
            ((np.arange(count) + 0.5) * side / count).astype(int)
            for count, side in zip(counts, self.shape, strict=True)
        )
        picked = np.ix_(rows, columns)
        return np.where(self.valid[picked], self.vegetation[picked], np.uint8(NO_DATA))

    def trimmed(self) -> tuple[np.ndarray, np.ndarray]:
        """Views of (`vegetation`, `valid`) without any border of missing data."""
        box = valid_box(self.valid)
        return self.vegetation[box], self.valid[box]


def valid_box(valid: np.ndarray) -> Box:
    """The rows and columns of the smallest box round the valid pixels; all, if there are none."""
    rows, columns = np.flatnonzero(valid.any(axis=1)), np.flatnonzero(valid.any(axis=0))
    if not rows.size:
        return slice(0, valid.shape[0]), slice(0, valid.shape[1])
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def strips(shape: tuple[int, ...]) -> Iterator[slice]:
    """Runs of whole rows, each small enough to work on in floating point."""
    height = max(1, _STRIP_PIXELS // max(shape[1], 1))
    for top in range(0, shape[0], height):
        yield slice(top, min(top + height, shape[0]))
