"""`vegcal pcf`."""

from pathlib import Path
from typing import Annotated

import typer

from vegcal.errors import InputError, as_records
from vegcal_cli.options import Json
from vegcal_cli.printing import show


def pcf(
    path: Annotated[
        Path,
        typer.Argument(metavar="MASK_OR_POINTS", help="A mask, or a table or GeoJSON of plants."),
    ],
    step: Annotated[
        float | None, typer.Option(metavar="M", help="The width of a bin, in metres.")
    ] = None,
    max_distance: Annotated[
        float | None, typer.Option(metavar="M", help="Where the last bin ends, in metres.")
    ] = None,
    window: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="XMIN XMAX YMIN YMAX", help="Points: the surveyed rectangle."),
    ] = None,
    periodic: Annotated[
        bool, typer.Option("--periodic", help="Join opposite edges, as in a simulation.")
    ] = False,
    pixel_size: Annotated[
        float | None, typer.Option(metavar="M", help="Masks: a pixel on the ground, in metres.")
    ] = None,
    area: Annotated[
        Path | None, typer.Option(metavar="GEOJSON", help="Masks: crop to these polygons.")
    ] = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="Masks: the lower value is vegetation.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Print the pair correlation function of a pattern, as CSV.

    g is 1 where plants lie at random, and above 1 at distances where they cluster. Distances are
    in pixels for a mask with no scale.

    \b
    Examples:
      vegcal pcf mask/mask.tif --step 0.5 --max-distance 20
      vegcal pcf plants.csv --window 0 50 0 50 > pcf.csv
    """
    from vegcal import imagery
    from vegcal.imagery.reading.points import is_point_file

    pattern: imagery.Mask | imagery.PointMap
    if is_point_file(path):
        if pixel_size is not None or area is not None or invert:
            raise InputError(
                f"{path}: --pixel-size, --area and --invert are for masks, and this is a point "
                "map. Leave them out, and choose the ground with --window."
            )
        pattern = imagery.read_points(path, window=window)
    elif window is not None:
        raise InputError(f"{path}: --window is for point maps. Crop a mask with --area.")
    else:
        pattern = imagery.read_mask(path, pixel_size_m=pixel_size, area=area, invert=invert)
    g = imagery.pair_correlation(pattern, step=step, max_distance=max_distance, periodic=periodic)
    columns = {name: g[name].values for name in ("r", "r_from", "r_to")} | {"g": g.values}
    rows = (",".join(f"{x:.8g}" for x in row) for row in zip(*columns.values(), strict=True))
    result = columns | {"units": pattern.units, "warnings": as_records(pattern.warnings)}
    show(result, "\n".join([",".join(columns), *rows]), as_json=as_json)
