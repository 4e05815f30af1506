"""GHCN-Daily `.dly`: a fixed-width line for each month and element, in tenths of a millimetre."""

import re

import numpy as np
import pandas as pd

from vegcal.precipitation.formats.columns import fixed_column
from vegcal.precipitation.formats.flags import GHCN_ELEMENTS, ghcn_rain
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import TENTHS_MM
from vegcal.tables.dates import from_parts

_LINE = re.compile(r"^[A-Z]{2}[\w-]{9}\d{6}[A-Z][A-Z\d]{3}[ \d-]{4}\d", re.MULTILINE)
_DAY = np.dtype([("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")])
_WIDTH = 21 + 31 * _DAY.itemsize


def recognises(source: Source) -> bool:
    return bool(_LINE.search(source.text[:2000]))


def read(source: Source, options: Options) -> list[Readings]:
    fixed_column(source, "PRCP", options)
    lines = [line for line in source.text.split("\n") if line[17:21] in GHCN_ELEMENTS]
    if not lines:
        raise source.error("this station has no rain (PRCP) lines. Choose another station.")
    stations = sorted({line[:11] for line in lines})
    station = source.choose(stations, options.heed("station"), kind="station", flag="--station")
    lines = [line.rstrip() for line in lines if line.startswith(station)]
    try:
        if any(not _WIDTH - 3 <= len(line) <= _WIDTH for line in lines):
            raise ValueError
        days = np.frombuffer("".join(line.ljust(_WIDTH)[21:] for line in lines).encode(), _DAY)
        values = days["value"].astype(float)
        months = np.repeat([int(line[11:17]) for line in lines], 31)
    except ValueError:
        raise source.error(
            "a line is cut short or out of its columns. Download the file again."
        ) from None
    dates = from_parts(months // 100, months % 100, np.tile(np.arange(1, 32), len(lines)))
    rows = pd.DataFrame(
        {
            "element": np.repeat([line[17:21] for line in lines], 31),
            "value": values,
            "measurement": np.char.strip(days["measurement"].astype(str)),
            "quality": np.char.strip(days["quality"].astype(str)),
        },
        index=dates,
    )
    amounts, notices = ghcn_rain(rows[dates.notna() & (values != -9999)])
    return [Readings(amounts, TENTHS_MM, station, lists_every_day=True, warnings=notices)]
