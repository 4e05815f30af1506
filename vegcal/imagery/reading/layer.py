"""Shapes and their attributes, from a table or from a GIS file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.crs import CRS

from vegcal.errors import Notice


@dataclass
class Layer:
    """`shapes` are shapely geometries in the file's own coordinates, one for each row of `table`.

    `unit_m` is the length of a unit on each axis, where a heading or the user gives it. `measured`
    says that the coordinates come from image analysis, and so are, or may be, pixels.
    """

    path: Path
    shapes: np.ndarray
    table: pd.DataFrame
    crs: CRS | None = None
    unit_m: np.ndarray | None = None
    measured: str | None = None
    notices: list[Notice] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def keep(self, rows: np.ndarray) -> None:
        self.shapes, self.table = self.shapes[rows], self.table[rows]
