"""DSSAT weather files (`.WTH`): fixed columns, dated by the year and its day in one number."""

import re

import pandas as pd

from vegcal import tables
from vegcal.precipitation.formats import columns
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import MM
from vegcal.tables.dates import from_year_and_day

_HEADING = re.compile(r"^@ *DATE (.* )?RAIN(?!\S)", re.MULTILINE)
_WORD = re.compile(r"[^\s@]+")


def recognises(source: Source) -> bool:
    return bool(_HEADING.search(source.text[:20_000]))


def read(source: Source, options: Options) -> list[Readings]:
    columns.fixed_column(source, "RAIN", options)
    rows, ends = {}, {}
    for number, line in enumerate(source.text.split("\n"), start=1):
        if line.startswith("@"):  # the site's own table has a heading too
            words = _WORD.finditer(line) if _HEADING.match(line) else ()
            ends = {word[0]: word.end() for word in words}
        elif ends and re.match(r" *\d{4,7}\b", line):
            rows[number] = line.split()[0], _rain(line.partition("!")[0], ends)
    if not rows:
        raise source.error("it has no rows of weather. Check that it was saved whole.")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["DATE", "RAIN"])
    days = from_year_and_day(tables.numbers(table["DATE"], path=source.path).to_numpy())
    if days.hasnans:
        line = table.index[days.isna().argmax()]
        raise source.error("its year has no such day. Correct the date.", line=line)
    return [Readings(pd.Series(columns.rain_amounts(source, table["RAIN"]), index=days), MM)]


def _rain(line: str, ends: dict[str, int]) -> str:
    """A value ends under the end of its name, and others may be blank. A flag may follow it."""
    position, cells = list(ends).index("RAIN"), line.split()
    if len(cells) != len(ends):
        cells = [""] * position + [line[list(ends.values())[position - 1] + 1 : ends["RAIN"]]]
    return re.sub(r"(?<=\d)[A-Za-z]$", "", cells[position].strip())
