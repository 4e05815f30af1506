"""A map of individual plants."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import geometry_mask
from shapely.affinity import translate

from vegcal.errors import InputError, Notice

_MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class PointMap:
    """The position of every plant in a plot.

    Attributes
    ----------
    xy : ndarray, shape (n, 2)
        In ground metres. Coordinates that the file gave in metres are unchanged.
    window : (xmin, xmax, ymin, ymax)
        The rectangle that was surveyed, or that round `outline`, in the frame of `xy`.
    centre : (latitude, longitude) or None
    outline : shapely polygon(s) or None
        The ground that was surveyed, where it is not the whole of `window`.
    rounding : float
        The step, in `units`, to which the file's coordinates were rounded; 0 if unknown.
    """

    xy: np.ndarray
    window: tuple[float, float, float, float]
    centre: tuple[float, float] | None = None
    warnings: tuple[Notice, ...] = ()
    source: Path | None = None
    units: str = "m"
    outline: shapely.Geometry | None = None
    rounding: float = 0.0

    @property
    def size(self) -> tuple[float, float]:
        """The window's (width, height)."""
        return self.window[1] - self.window[0], self.window[3] - self.window[2]

    @property
    def area(self) -> float:
        """Of the ground that was surveyed."""
        return math.prod(self.size) if self.outline is None else float(self.outline.area)

    @property
    def spacing(self) -> float:
        """The side of the square that each plant has on average."""
        return math.sqrt(self.area / max(len(self.xy), 1))

    def surveyed(self, shape: tuple[int, int], cell: tuple[float, float]) -> np.ndarray:
        """Which cells (width, height) of a grid from the window's top left lie in the plot."""
        if math.prod(shape) > _MOST_CELLS:
            raise InputError(f"{self.source}: the plot is too long for its width. Use a part.")
        if self.outline is None:
            return np.ones(shape, bool)
        grid = Affine(cell[0], 0, self.window[0], 0, -cell[1], self.window[3])
        return geometry_mask([self.outline], shape, grid, invert=True)

    def packed(self) -> "PointMap":
        """Plots that lie far apart, moved side by side with their plants, to fit on one grid."""
        parts = shapely.get_parts(self.outline)
        if len(parts) < 2 or math.prod(self.size) < 4 * self.area:
            return self
        bounds = shapely.bounds(parts)
        sizes = bounds[:, 2:] - bounds[:, :2]
        places = np.transpose(divmod(np.arange(len(parts)), math.isqrt(len(parts))))
        shifts = places * (sizes.max(axis=0) + 4 * self.spacing) - bounds[:, :2]
        home = shapely.STRtree(parts).nearest(shapely.points(self.xy))
        outline = shapely.multipolygons(
            [translate(part, *shift) for part, shift in zip(parts, shifts, strict=True)]
        )
        return replace(self, xy=self.xy + shifts[home], window=window_of(outline), outline=outline)


def window_of(shape: shapely.Geometry) -> tuple[float, float, float, float]:
    """A shape's bounds as (xmin, xmax, ymin, ymax)."""
    xmin, ymin, xmax, ymax = shape.bounds
    return xmin, xmax, ymin, ymax
