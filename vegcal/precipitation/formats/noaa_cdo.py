"""NOAA's Climate Data Online tables, which do not state their units."""

import re

import numpy as np
import pandas as pd

from vegcal.errors import Notice
from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.flags import GHCN_ELEMENTS, ghcn_rain
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import INCHES, MM, TENTHS_MM, Units
from vegcal.tables.dates import parse_dates

_STATION = re.compile(r"(GHCND:)?([A-Z]{2}[\w-]{9}|\d{10,11})")
_MISSING_INCHES = 99.99


def recognises(source: Source) -> bool:
    table = source.table.head(1).rename(columns=str.upper)
    return {"STATION", "DATE", "PRCP"} <= set(table) and any(
        map(_STATION.fullmatch, table["STATION"])
    )


def read(source: Source, options: Options) -> list[Readings]:
    table = columns.one_station(source, source.rows.rename(columns=str.upper), options)
    times = parse_dates(table["DATE"], path=source.path, order=options.date_order)
    table, times = table[times.notna()], times.dropna()
    rows = [
        _element(source, table, name).set_axis(times) for name in GHCN_ELEMENTS if name in table
    ]
    amounts, notices = ghcn_rain(pd.concat(rows))
    amounts = amounts.mask(amounts == _MISSING_INCHES)
    units, inferred = (options.units, ()) if options.units else _infer_units(amounts)
    station = table["STATION"].iloc[0].removeprefix("GHCND:")
    return [Readings(amounts, units, station, warnings=(*inferred, *notices))]


def _element(source: Source, table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Its attributes are the measurement, quality and source flags, joined by commas."""
    attributes = table.get(f"{name}_ATTRIBUTES", [""] * len(table))
    flags = [[flag.strip() for flag in f"{cell},".split(",")[:2]] for cell in attributes]
    return pd.DataFrame(flags, columns=["measurement", "quality"]).assign(
        element=name, value=columns.rain_amounts(source, table[name])
    )


def _infer_units(amounts: pd.Series) -> tuple[Units | None, tuple[Notice, ...]]:
    """NOAA writes inches with two decimals, millimetres with one, and tenths with none."""
    rainy = amounts[(amounts > 0) & (amounts < 9999)].to_numpy()
    if not len(rainy):
        return None, ()
    if np.allclose(rainy, rainy.round()) and rainy.mean() > 15:
        units, name = TENTHS_MM, "tenths of a millimetre"
    elif np.allclose(rainy, rainy.round(1)) and rainy.max() > 5:
        units, name = MM, "millimetres"
    elif np.allclose(rainy, rainy.round(2)) and np.quantile(rainy, 0.99) < 8:
        units, name = INCHES, "inches"
    else:
        return None, ()
    message = (
        f"This NOAA table does not state its units. Its decimals show them to be {name}. "
        "If that is wrong, give --units."
    )
    return units, (Notice("units-inferred", message),)
