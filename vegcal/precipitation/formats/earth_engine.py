"""Earth Engine's exported tables, where the date may stand only inside an image's name."""

import re

from vegcal.precipitation.formats import columns, plain_table, stations
from vegcal.precipitation.formats.source import Options, Readings, Source

_INDEX = "system:index"
# The day, perhaps its time, and perhaps the number of the feature over which it was reduced.
_NAME = re.compile(
    r"(?<!\d)(?P<day>[12]\d{3}[_-]?[01]\d[_-]?[0-3]\d)(?:T?(?P<time>\d\d(?:\d\d){0,2}))?"
    r"(?:_(?P<feature>[\da-f]+))?$"
)


def recognises(source: Source) -> bool:
    return _INDEX in source.table


def read(source: Source, options: Options) -> list[Readings]:
    table = source.rows.drop(columns=[_INDEX, ".geo"], errors="ignore")
    parts = source.rows[_INDEX].str.extract(_NAME).fillna("")
    if (parts["day"] != "").all():
        if columns.date_column(table) is None:
            table = table.assign(date=parts["day"].str.replace(r"\D", "", regex=True) + parts.time)
        if parts["feature"].nunique() > 1 and not stations.named_in(table):
            table = table.assign(station=parts["feature"])
    source.rows = table
    return plain_table.read(source, options)
