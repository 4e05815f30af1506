"""The European Climate Assessment & Dataset: tenths of a millimetre, with a quality code."""

import pandas as pd

from vegcal import tables
from vegcal.precipitation.formats import columns, stations
from vegcal.precipitation.formats.flags import flag_notice, without_failed
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import TENTHS_MM

_VALID = 0  # 1 is suspect and 9 missing


def recognises(source: Source) -> bool:
    return {"DATE", "RR", "Q_RR"} <= {name.upper() for name in source.table}


def read(source: Source, options: Options) -> list[Readings]:
    columns.fixed_column(source, "RR", options)
    table = stations.one_station(source, source.rows.rename(columns=str.upper), options)
    times = columns.column_dates(source, table["DATE"], options)
    amounts, clauses = without_failed(
        pd.Series(columns.rain_amounts(source, table["RR"]), index=times),
        tables.numbers(table["Q_RR"], path=source.path).fillna(_VALID).to_numpy() != _VALID,
    )
    return [Readings(amounts[times.notna()], TENTHS_MM, warnings=flag_notice(clauses))]
