"""GeoTIFFs: a file a day, as CHELSA and CHIRPS publish, or a band a day. One cell is read."""

import datetime
import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from vegcal.precipitation.formats.source import HoldsNoRainError, Options, Readings, Source
from vegcal.precipitation.units import MM, parse_units
from vegcal.tables.dates import monthly_error

_CHELSA = re.compile(r"chelsa_(?P<variable>[a-z]+)_", re.IGNORECASE)
_CHELSA_DAY = re.compile(r"_(?P<day>\d\d?)_(?P<month>\d\d?)_(?P<year>\d{4})(?!\d)")
_YEAR_FIRST = re.compile(r"(?<!\d)(?P<year>[12]\d{3})([._-]?)(?P<month>\d\d)\2(?P<day>\d\d)(?!\d)")
_MONTH = re.compile(
    r"(?<![\d.])(\d\d_[12]\d{3}|[12]\d{3}[._-]?[01]\d)(?![._-]?\d)|\.\d{4}\.\d\d\.t"
)


def recognises(source: Source) -> bool:
    return source.signature.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read(source: Source, options: Options) -> list[Readings]:
    import rasterio

    name = source.path.name
    chelsa = _CHELSA.match(name)
    if chelsa and chelsa["variable"].lower() not in ("pr", "prec"):
        raise HoldsNoRainError(f"{source.path}: this CHELSA file is not of rain. Give pr or prec.")
    try:
        # Listing a folder of 15,000 files as each one opens would take longer than the reading.
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="TRUE"),
            warnings.catch_warnings(action="ignore"),  # no georeferencing is reported below
            rasterio.open(
                source.path if source.unpacked is None else io.BytesIO(source.unpacked),
                driver="GTiff",
            ) as raster,
        ):
            days = _days(source, raster, options)
            row, column = _cell(source, raster, options)
            cell = raster.read(window=((row, row + 1), (column, column + 1)), masked=True).ravel()
            if cell.dtype.kind in "iu":  # the usual code for no data, often left undeclared
                cell = np.ma.masked_equal(cell, np.iinfo(cell.dtype).max)
            amounts = cell.astype(float).filled(np.nan) * raster.scales + raster.offsets
            stated = parse_units(raster.units[0] or raster.tags(1).get("units", ""))
    except rasterio.errors.RasterioError:
        raise source.error("the GeoTIFF is cut short or damaged. Download it again.") from None
    units = options.heed("units") or stated or (MM if chelsa or "chirps" in name.lower() else None)
    return [Readings(pd.Series(amounts, index=days), units, lists_every_day=True)]


def _days(source: Source, raster: Any, options: Options) -> pd.DatetimeIndex:
    days = [_date_in(text or "", options) for text in raster.descriptions]
    if raster.count == 1 and (day := _date_in(source.path.name, options)):
        days = [day]
    if None not in days:
        return pd.DatetimeIndex(np.array(days, "M8[s]"))
    if raster.count == 1 and _MONTH.search(source.path.name):
        raise monthly_error(source.path)
    if options.first_date is None:
        raise source.error(
            f"neither its name nor its {raster.count:,} bands give dates. If it has a band a day, "
            "give the first day, such as --first-date 1983-01-01."
        )
    return pd.date_range(options.heed("first_date"), periods=raster.count, unit="s")


def _date_in(text: str, options: Options) -> datetime.date | None:
    """Other names than CHELSA's may put the month first, so they need --date-order."""
    found = _YEAR_FIRST.search(text)
    month_first = False
    if not found and (_CHELSA.match(text) or options.date_order in ("dmy", "mdy")):
        found, month_first = _CHELSA_DAY.search(text), options.heed("date_order") == "mdy"
    if not found:
        return None
    year, month, day = (int(found[part]) for part in ("year", "month", "day"))
    try:
        return datetime.date(year, day, month) if month_first else datetime.date(year, month, day)
    except ValueError:
        return None


def _cell(source: Source, raster: Any, options: Options) -> tuple[int, int]:
    from rasterio.warp import transform, transform_bounds

    if options.at is None:
        if raster.shape == (1, 1):
            return 0, 0
        raise source.error(
            "it is a grid. Give the site with --at LAT LON (location, in a site file)."
        )
    if raster.crs is None and raster.transform.is_identity:
        raise source.error("it is not georeferenced. Export it again with its coordinates.")
    lat, lon = options.at
    bounds, places = raster.bounds, [(lon + turn, lat) for turn in (0, -360, 360)]
    if raster.crs is not None and not raster.crs.is_geographic:
        bounds = transform_bounds(raster.crs, "EPSG:4326", *bounds)
        try:
            places = list(zip(*transform("EPSG:4326", raster.crs, [lon], [lat]), strict=True))
        except Exception:  # GDAL's error for a place beyond the projection has no public type
            places = []
    for place in places:
        row, column = raster.index(*place)
        if 0 <= row < raster.height and 0 <= column < raster.width:
            return int(row), int(column)
    west, south, east, north = bounds
    raise source.error(
        f"the site ({lat:g}, {lon:g}) lies outside its grid (latitude {south:.2f} to {north:.2f}, "
        f"longitude {west:.2f} to {east:.2f}). Check --at LAT LON (location, in a site file)."
    )
