"""Brazil's ANA (HidroWeb): a row a month, raw or checked, with a status for each day."""

import numpy as np
import pandas as pd

from vegcal import tables
from vegcal.precipitation.formats import columns, stations
from vegcal.precipitation.formats.flags import flag_notice, spread_totals, without_failed
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM
from vegcal.tables.dates import from_parts, parse_dates

_DAYS = {day: f"chuva{day:02}" for day in range(1, 32)}
_DOUBTFUL, _ACCUMULATED = 3, 4


def recognises(source: Source) -> bool:
    return {"data", *_DAYS.values()} <= {name.lower() for name in source.table}


def read(source: Source, options: Options) -> list[Readings]:
    table = stations.one_station(source, source.rows.rename(columns=str.lower), options)
    months = parse_dates(table["data"], path=source.path, order=options.heed("date_order"))

    def numbers(name: str) -> np.ndarray:
        if name not in table:
            return np.zeros(len(table))
        return tables.numbers(table[name], path=source.path).fillna(0).to_numpy()

    # A month that has been checked is listed again, at a higher level.
    level = pd.Series(numbers("nivelconsistencia"), index=months)
    best = (level == level.groupby(level=0).transform("max")).to_numpy()
    table, months = table[best], months[best]
    year, month = months.year.to_numpy(), months.month.to_numpy()
    days = pd.concat(
        pd.DataFrame(
            {"mm": columns.rain_amounts(source, table[name]), "status": numbers(f"{name}status")},
            index=from_parts(year, month, np.full(len(table), day)),
        )
        for day, name in _DAYS.items()
    )
    days = days[days.index.notna()]
    amounts, failed = without_failed(days["mm"], (days["status"] == _DOUBTFUL).to_numpy())
    amounts, spread = spread_totals(amounts, amounts[days["status"] == _ACCUMULATED])
    return [Readings(amounts, MM, warnings=flag_notice([*failed, *spread]))]
