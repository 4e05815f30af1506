"""A table with a row for each month and a column for each of its days."""

import re

import numpy as np
import pandas as pd

from vegcal.precipitation.dates import from_parts
from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.source import Options, Readings, Source, listed

_DAY = re.compile(r"(?:d|day|dia|x|p|pr|prcp|rain|value)? ?0?(\d\d?)")


def recognises(source: Source) -> bool:
    table = source.table
    return len(_day_columns(table)) == 31 and all(columns.find(table, p) for p in ("year", "month"))


def read(source: Source, options: Options) -> list[Readings]:
    table = columns.one_station(source, source.rows, options)
    if (element := columns.find(table, "element")) and table[element].nunique() > 1:
        raise source.error(
            f"its rows are of several variables ({listed(table[element].unique())}). "
            "Keep only those of rain."
        )
    years = columns.whole_numbers(source, table[columns.find(table, "year")])
    months = columns.whole_numbers(source, table[columns.find(table, "month")], months=True)
    amounts = pd.concat(
        pd.Series(
            columns.rain_amounts(source, table[name]),
            index=from_parts(years, months, np.full(len(table), day)),
        )
        for day, name in _day_columns(table).items()
    )
    return [Readings(amounts[amounts.index.notna()], options.units)]


def _day_columns(table: pd.DataFrame) -> dict[int, str]:
    found = {name: _DAY.fullmatch(columns.plain(name)) for name in table}
    return {int(day[1]): name for name, day in found.items() if day and 1 <= int(day[1]) <= 31}
