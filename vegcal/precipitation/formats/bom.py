"""The Australian Bureau of Meteorology, which says over how many days each amount fell."""

import pandas as pd

from vegcal import tables
from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.flags import flag_notice, without_totals
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM

_AMOUNT, _DAYS = "rainfall amount", "period over which rainfall was measured"


def recognises(source: Source) -> bool:
    return {_AMOUNT, _DAYS} <= set(map(columns.plain, source.table))


def read(source: Source, options: Options) -> list[Readings]:
    table = columns.one_station(source, source.rows.rename(columns=columns.plain), options)
    times, _ = columns.row_times(source, table, options)
    table, times = table[times.notna()], times.dropna()
    amounts = pd.Series(columns.rain_amounts(source, table[_AMOUNT]), index=times)
    days = tables.numbers(table[_DAYS], path=source.path).set_axis(times)
    amounts, clauses = without_totals(amounts, days[(days > 1) & (amounts > 0)])
    return [Readings(amounts, MM, warnings=flag_notice(clauses))]
