"""`vegcal pcf`."""

from pathlib import Path
from typing import Annotated

import typer

from vegcal.errors import as_records
from vegcal_cli import pattern_options as shared
from vegcal_cli.options import Json
from vegcal_cli.printing import show


def pcf(
    path: Annotated[
        list[Path],
        typer.Argument(
            metavar="MASK_OR_POINTS...", help="A mask or its tiles, or a map of plants."
        ),
    ],
    step: Annotated[
        float | None, typer.Option(metavar="M", help="The width of a bin, in metres.")
    ] = None,
    max_distance: Annotated[
        float | None, typer.Option(metavar="M", help="Where the last bin ends, in metres.")
    ] = None,
    window: shared.Window = None,
    periodic: Annotated[
        bool, typer.Option("--periodic", help="Join opposite edges, as in a simulation.")
    ] = False,
    pixel_size: shared.PixelSize = None,
    area: shared.Area = None,
    area_layer: shared.AreaLayer = None,
    crs: shared.Crs = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="Masks: swap plants and ground.")
    ] = False,
    class_values: shared.Class = None,
    nodata: shared.Nodata = None,
    where: shared.Where = None,
    layer: shared.Layer = None,
    columns: shared.Columns = None,
    centres: Annotated[bool, typer.Option("--centres", help="Crowns: use their centres.")] = False,
    merge_within: Annotated[
        float | None, typer.Option(metavar="M", help="Points: this close, they are one plant.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print the pair correlation function of a pattern, as CSV.

    g is 1 where plants lie at random, and above 1 at distances where they cluster. Distances are
    in pixels for a mask with no scale.

    \b
    Examples:
      vegcal pcf mask/mask.tif --step 0.5 --max-distance 20
      vegcal pcf plants.csv --window 0 50 0 50 > pcf.csv
      vegcal pcf plants.shp --area plot.shp --where year=2015
    """
    from vegcal import imagery
    from vegcal.imagery.patterns.checks import rounding_notices

    pattern = imagery.read_pattern(
        path,
        pixel_size_m=pixel_size,
        merge_within_m=merge_within,
        window=window,
        area=area,
        area_layer=area_layer,
        crs=crs,
        invert=invert,
        class_values=class_values,
        nodata=nodata,
        where=where,
        layer=layer,
        columns=columns,
        centres=centres,
    )
    g = imagery.pair_correlation(pattern, step=step, max_distance=max_distance, periodic=periodic)
    notices = [*pattern.warnings, *rounding_notices(pattern, step=g.attrs["step"])]
    table = {name: g[name].values for name in ("r", "r_from", "r_to")} | {"g": g.values}
    rows = (",".join(f"{x:.8g}" for x in row) for row in zip(*table.values(), strict=True))
    result = table | {"units": pattern.units, "warnings": as_records(notices)}
    show(result, "\n".join([",".join(table), *rows]), as_json=as_json)
