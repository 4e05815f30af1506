"""The Australian Bureau of Meteorology, which says over how many days each amount fell."""

import pandas as pd

from vegcal import tables
from vegcal.precipitation.formats import columns, stations
from vegcal.precipitation.formats.flags import flag_notice, spread_totals
from vegcal.precipitation.formats.names import plain
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM

_AMOUNT, _DAYS = "rainfall amount", "period over which rainfall was measured"


def recognises(source: Source) -> bool:
    return {_AMOUNT, _DAYS} <= set(map(plain, source.table))


def read(source: Source, options: Options) -> list[Readings]:
    columns.fixed_column(source, next(n for n in source.table if plain(n) == _AMOUNT), options)
    table = stations.one_station(source, source.rows.rename(columns=plain), options)
    times, _ = columns.row_times(source, table, options)
    table, times = table[times.notna()], times.dropna()
    amounts = pd.Series(columns.rain_amounts(source, table[_AMOUNT]), index=times)
    days = tables.numbers(table[_DAYS], path=source.path).set_axis(times)
    is_total = (days > 1) & (amounts >= 0)
    amounts, clauses = spread_totals(amounts, amounts[is_total], days[is_total])
    return [Readings(amounts, MM, warnings=flag_notice(clauses))]
