"""GHCN-Daily by station: ID, date, element, value and flags, with no row for a missing day."""

import re

from vegcal import tables
from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.flags import ghcn_rain
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import TENTHS_MM

_ROW = re.compile(
    r'^[" ]*[A-Z]{2}[\w-]{9}[" ]*([,;\t|])[" ]*[\d/.-]{8,10}[" ]*\1[" ]*[A-Z][A-Z\d]{3}[" ]*\1',
    re.MULTILINE | re.IGNORECASE,
)
_COLUMNS = ["station", "date", "element", "value", "measurement", "quality"]


def recognises(source: Source) -> bool:
    return bool(_ROW.search(source.text[:2000]))


def read(source: Source, options: Options) -> list[Readings]:
    columns.fixed_column(source, "PRCP", options)
    # Most rows are of other elements. Blanking them keeps the line numbers and saves the time.
    lines = [
        line if "PRCP" in line or "MDPR" in line or "DAPR" in line else ""
        for line in source.text.upper().split("\n")
    ]
    if not any(lines):
        raise source.error("this station has no rain (PRCP) rows. Choose another station.")
    table = tables.parse_rows("\n".join(lines), path=source.path, names=_COLUMNS)
    table = table.assign(element=table["element"].str.strip(". "))
    stations = sorted(table["station"].unique())
    station = source.choose(stations, options.heed("station"), kind="station", flag="--station")
    table = table[table["station"] == station]
    rows = table.assign(value=tables.numbers(table["value"], path=source.path))
    rows.index = columns.column_dates(source, table["date"], options)
    amounts, notices = ghcn_rain(rows[rows.index.notna()])
    return [Readings(amounts, TENTHS_MM, station, warnings=notices)]
