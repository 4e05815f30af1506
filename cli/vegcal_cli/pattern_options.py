"""Options that `segment` and `pcf` share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


PixelSize = Annotated[float | None, _option("M", "A pixel on the ground, in metres.")]
Area = Annotated[Path | None, _option("FILE", "The plot's polygons, in any GIS format.")]
AreaLayer = Annotated[str | None, _option("NAME", "Which layer of --area.")]
Crs = Annotated[str | None, _option("CODE", "The coordinate system: EPSG:32613, or local.")]
Nodata = Annotated[str | None, _option("VALUE", "Rasters: what marks missing data, or none.")]
Class = Annotated[
    list[str] | None, _option("VALUE", "Class maps: what is vegetation. May repeat.", "--class")
]
Where = Annotated[
    list[str] | None, _option("COLUMN=VALUE", "Points, crowns: the rows to keep. May repeat.")
]
Window = Annotated[
    tuple[float, float, float, float] | None,
    _option("XMIN XMAX YMIN YMAX", "Points, crowns: the surveyed rectangle."),
]
Layer = Annotated[str | None, _option("NAME", "Points, crowns: which layer of the file.")]
Columns = Annotated[str | None, _option("X,Y", "Tables: the columns of the positions.")]
