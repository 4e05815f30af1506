"""`vegcal rain`"""

from pathlib import Path
from typing import Annotated

import typer

from vegcal.errors import InputError, as_records
from vegcal_cli.options import Json
from vegcal_cli.printing import show


def check_place(files: list[Path], at: tuple[float, float] | None) -> None:
    """`read_rain` lets a gauge pass over a site's location. A flag that was typed is meant."""
    from vegcal.precipitation.reading import needs_location

    if at is not None and not needs_location(files):
        raise InputError(f"{files[0]}: --at cannot apply, because this is no grid. Leave it out.")


def rain(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files, folders or patterns.")
    ],
    threshold_mm: Annotated[
        float, typer.Option(metavar="MM", help="The least rain that makes a day wet.")
    ] = 5.0,
    period: Annotated[
        tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="The years to use.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(help="mm, 0.1mm, cm, m, in, or a rate such as 'kg m-2 s-1'.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column or variable that holds the rain.")
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="The station, in a file of several.")
    ] = None,
    at: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="The site, in a grid.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/03.")
    ] = None,
    absent_days: Annotated[
        str | None, typer.Option(metavar="dry|missing", help="What a day with no row is.")
    ] = None,
    first_date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The day of a GeoTIFF's first band.")
    ] = None,
    as_written: Annotated[
        bool, typer.Option("--as-written", help="Keep codes, years of zeros and changes of unit.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write rain.png, years.csv and daily.csv.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Count the rain events in a daily record: a station file, a table, NetCDF or GeoTIFFs.

    \b
    Example:
      vegcal rain USC00294426.csv.gz --out rain
      vegcal rain chirps/ --at 32.62 -106.79 --period 1991 2020
    """
    from vegcal.precipitation import rain_events, read_rain

    record = read_rain(
        files,
        units=units,
        column=column,
        station=station,
        period=period,
        at=at,
        date_order=date_order,
        absent_days=absent_days,
        first_date=first_date,
        as_written=as_written,
    )
    check_place(files, at)
    found = rain_events(record, threshold_mm=threshold_mm)
    low, high = found.interval
    lines = [
        f"{found.events_per_year:.2f} rain events a year (90% interval {low:.2f} to {high:.2f}), "
        f"counting days of {threshold_mm:g} mm or more",
        f"{found.mm_per_year:.1f} mm a year",
        f"Years used: {found.years_used}, from {found.first_year} to {found.last_year}",
    ]
    if out is not None:
        from vegcal.report.rain import write_rain

        write_rain(record, found, out)
        lines.append(f"Figure: {out / 'rain.png'}")
    result = {
        "events_per_year": found.events_per_year,
        "events_per_year_interval": found.interval,
        "mm_per_year": found.mm_per_year,
        "years_used": found.years_used,
        "first_year": found.first_year,
        "last_year": found.last_year,
        "threshold_mm": threshold_mm,
        "warnings": as_records(found.warnings),
    }
    show(result, "\n".join(lines), as_json=as_json)
