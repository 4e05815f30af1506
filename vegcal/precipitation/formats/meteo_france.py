"""Météo-France's climatological data: a department's stations, with a quality code."""

import pandas as pd

from vegcal import tables
from vegcal.precipitation.formats import columns, stations
from vegcal.precipitation.formats.flags import flag_notice, without_failed
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM
from vegcal.tables.dates import parse_dates

_DOUBTFUL = 2  # 0, 1 and 9 have passed their checks


def recognises(source: Source) -> bool:
    return {"NUM_POSTE", "AAAAMMJJ", "RR"} <= {name.upper() for name in source.table}


def read(source: Source, options: Options) -> list[Readings]:
    columns.fixed_column(source, "RR", options)
    table = stations.one_station(source, source.rows.rename(columns=str.upper), options)
    times = parse_dates(table["AAAAMMJJ"], path=source.path)
    amounts = pd.Series(columns.rain_amounts(source, table["RR"]), index=times)
    clauses: list[str] = []
    if "QRR" in table:
        quality = tables.numbers(table["QRR"], path=source.path).to_numpy()
        amounts, clauses = without_failed(amounts, quality == _DOUBTFUL)
    station = table["NUM_POSTE"].iloc[0].lstrip("0")
    return [Readings(amounts[times.notna()], MM, station, warnings=flag_notice(clauses))]
