"""Any table with dates and amounts, which covers Daymet, NASA POWER, PRISM and spreadsheets."""

import re

import numpy as np
import pandas as pd

from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM, Units, parse_units, units_in_heading

_SUMMARY_ROW = re.compile(r"(grand |sub)?(totals?|sums?|mean|average|source|notes?|end)\b", re.I)


def recognises(source: Source) -> bool:
    return True


def read(source: Source, options: Options) -> list[Readings]:
    table, times, names = dated_rows(source, options)
    filled_in = times.notna()
    # Hour 24 only exists where a stamp marks the end of its hour.
    has_hour_24 = any(
        table[name].str.contains(r"(?:^|[ T])24:00|^24(?:00)?$").any()
        for name in table
        if name == columns.find(table, "hour") or ":" in table[name].iloc[0]
    )
    return [
        Readings(
            pd.Series(amounts_of(source, table[name], times), index=times)[filled_in],
            options.units or stated_units(source, name),
            member=name if len(names) > 1 else "",
            stamped_at_end=has_hour_24,
        )
        for name in names
    ]


def dated_rows(
    source: Source, options: Options
) -> tuple[pd.DataFrame, pd.DatetimeIndex, list[str]]:
    """The chosen station's rows, their times, and the names of the rain columns."""
    table = source.table
    if len(table):
        table = table[~_is_footer(table)]
    if table.empty:
        raise source.error("the table has no rows of data. Check that it was saved whole.")
    table = columns.one_station(source, table, options)
    times, used = columns.row_times(source, table, options)
    return table, times, columns.rain_columns(source, table, options, but=used)


def amounts_of(source: Source, column: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    amounts = columns.rain_amounts(source, column)
    if (undated := times.isna() & (amounts > 0)).any():
        raise source.error(
            "this row has rain, but its date is blank or not in the calendar. "
            "Correct the date, or remove the row.",
            line=column.index[undated.argmax()],
        )
    return amounts


def stated_units(source: Source, name: str) -> Units | None:
    """From the heading, a column of units, or a line above the table about the rain."""
    if units := units_in_heading(name):
        return units
    for other in source.table:
        if columns.plain(other) in ("unit", "units") and source.table[other].nunique() == 1:
            return parse_units(source.table[other].iloc[0])
    about_rain = re.compile(rf"\b{re.escape(name)}\b|rain|precip|units?\b", re.IGNORECASE)
    lines = [line for line in source.table.attrs["preamble"].split("\n") if about_rain.search(line)]
    found = {units_in_heading(line[:200].strip(' ,;\t"')) for line in lines}
    found -= {None, parse_units("m")}  # an elevation, more likely
    if len(found) == 1:
        return found.pop()
    return MM if name.upper().startswith("PRECTOT") else None  # NASA POWER's name


def _is_footer(table: pd.DataFrame) -> np.ndarray:
    """Rows of totals anywhere, and lines of prose under the last row of data."""
    first = table.iloc[:, 0]
    footer = first.isin([cell for cell in first.unique() if _SUMMARY_ROW.match(cell)]).to_numpy()
    footer = footer.copy() if footer.mean() < 0.5 else np.zeros(len(table), bool)
    for row in range(len(table) - 1, max(len(table) - 30, 0), -1):
        cells = table.iloc[row].tolist()
        is_prose = re.match(r"\W*[^\W\d]{3}", cells[0]) and not any(
            re.fullmatch(r"[-\d.,/: ]+", cell) for cell in cells[1:]
        )
        if not (is_prose or footer[row]):
            break
        footer[row] = True
    return footer
