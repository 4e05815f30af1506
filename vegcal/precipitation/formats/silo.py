"""Queensland's SILO, whose text formats open with a row of dummy values and notes in quotes."""

import re

from vegcal.precipitation.formats import plain_table
from vegcal.precipitation.formats.source import Options, Readings, Source

_DUMMY_ROW = re.compile(r'\s*"?17701231\b')
_HEADING = re.compile(r'^[ "]*Date\b.*\bRain\b', re.MULTILINE)


def recognises(source: Source) -> bool:
    return bool(_DUMMY_ROW.match(source.text) and _HEADING.search(source.text))


def read(source: Source, options: Options) -> list[Readings]:
    start = next(_HEADING.finditer(source.text)).start()
    source.text = "\n" * source.text.count("\n", 0, start) + source.text[start:]
    return plain_table.read(source, options)
