"""Any table with dates and amounts, which covers Daymet, NASA POWER, PRISM and spreadsheets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM, Units, parse_units, units_in_heading, units_in_preamble


def recognises(source: Source) -> bool:
    return True


def read(source: Source, options: Options) -> list[Readings]:
    table = columns.one_station(source, source.rows, options)
    model = columns.find(table, "model")
    if model is None or not options.ensemble:
        return _series(source, table, options)
    return [
        replace(readings, member=f"{name} {readings.member}".strip())
        for name, rows in table.groupby(model, sort=False)
        for readings in _series(source, rows.drop(columns=model), options)
    ]


def _series(source: Source, table: pd.DataFrame, options: Options) -> list[Readings]:
    times, used = columns.row_times(source, table, options)
    names = columns.rain_columns(source, table, options, but=used)
    filled_in = times.notna()
    # Hour 24 only exists where a stamp marks the end of its hour.
    has_hour_24 = any(
        table[name].str.contains(r"(?:^|[ T])24:00|^24(?:00)?$").any()
        for name in table
        if name == columns.find(table, "hour") or ":" in table[name].iloc[0]
    )
    return [
        Readings(
            pd.Series(_amounts(source, table[name], times), index=times)[filled_in],
            options.units or _stated_units(source, name),
            member=name if len(names) > 1 else "",
            stamped_at_end=has_hour_24,
        )
        for name in names
    ]


def _amounts(source: Source, column: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    amounts = columns.rain_amounts(source, column)
    if (undated := times.isna() & (amounts > 0)).any():
        raise source.error(
            "this row has rain, but its date is blank or not in the calendar. "
            "Correct the date, or remove the row.",
            line=column.index[undated.argmax()],
        )
    return amounts


def _stated_units(source: Source, name: str) -> Units | None:
    """From the heading, a column of units, or a line above the table about the rain."""
    if units := columns.units_in_cells(source.rows[name]) or units_in_heading(name):
        return units
    for other in source.table:
        if columns.plain(other) in ("unit", "units") and source.table[other].nunique() == 1:
            return parse_units(source.table[other].iloc[0])
    if units := units_in_preamble(source.table.attrs["preamble"], column=name):
        return units
    return MM if name.upper().startswith("PRECTOT") else None  # NASA POWER's name
