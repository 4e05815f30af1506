"""A map of individual plants."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vegcal.errors import Notice


@dataclass(frozen=True, eq=False)
class PointMap:
    """The position of every plant in a rectangle.

    Attributes
    ----------
    xy : ndarray, shape (n, 2)
        In ground metres. Coordinates that the file gave in metres are unchanged.
    window : (xmin, xmax, ymin, ymax)
        The rectangle that was surveyed, in the frame of `xy`.
    centre : (latitude, longitude) or None
    """

    xy: np.ndarray
    window: tuple[float, float, float, float]
    centre: tuple[float, float] | None = None
    warnings: tuple[Notice, ...] = ()
    source: Path | None = None
    units: str = "m"

    @property
    def size(self) -> tuple[float, float]:
        """The window's (width, height)."""
        return self.window[1] - self.window[0], self.window[3] - self.window[2]
