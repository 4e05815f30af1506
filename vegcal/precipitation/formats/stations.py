"""Keeping to one station in a table that may hold several."""

import re
import unicodedata

import pandas as pd

from vegcal.errors import Notice
from vegcal.precipitation.formats.names import plain
from vegcal.precipitation.formats.source import Options, Source, listed

_KIND = r"station|site|gauge|stn|sta|location|estaci?[oa][no]|postos?|poste|stazione"
_LABEL = r"s?[ _]?(id|name|number|num|code|no|codigo|nombre|nome?)"
_STATION = re.compile(
    rf"({_KIND})({_LABEL})?|({_LABEL}|cod) (de |da )?({_KIND})|.* station number|indicativo"
)
# These may as well be of the row or the observer.
_PERHAPS_STATION = re.compile(r"id|name|code|nombre|nome?( usuel)?|codigo|clave|place|city|town")


def named_in(table: pd.DataFrame) -> list[str]:
    """The columns that are headed as a station's number or name."""
    return [name for name in table if _STATION.fullmatch(plain(name))]


def one_station(source: Source, table: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The rows of the only station, or of the one that the user chose by number or name."""
    sure = [name for name in named_in(table) if table[name].any()]
    perhaps = [
        name
        for name in table
        if _PERHAPS_STATION.fullmatch(plain(name)) and 0 < len(_in(table[name])) <= len(table) / 20
    ]
    if options.station is not None:
        return _chosen(source, table, [*sure, *perhaps], options)
    if sure and len(_in(table[sure[0]])) > 1:
        raise source.error(
            f"it has several stations: {_choices(table, [*sure, *perhaps])}. "
            "Choose one with --station."
        )
    if not sure and (mixed := [name for name in perhaps if len(_in(table[name])) > 1]):
        message = (
            f"The column {mixed[0]!r} has {listed(_in(table[mixed[0]]))}, whose rows are read as "
            "one record. If they are stations, choose one with --station."
        )
        source.notices.append(Notice("several-stations", message))
    return table


def _chosen(
    source: Source, table: pd.DataFrame, likely: list[str], options: Options
) -> pd.DataFrame:
    wanted = str(options.station)
    words = [name for name in table if name not in likely and re.search(r"[^\W\d]", wanted)]
    for name in (*likely, *words):
        cells = table[name].unique()
        alike = [cell for cell in cells if _key(cell) == _key(wanted)]
        alike = alike or [cell for cell in cells if _key(cell.split(" (")[0]) == _key(wanted)]
        if len(set(map(_key, alike))) == 1:
            options.heed("station")
            # A spreadsheet may name the station only on its first row.
            return table[table[name].mask(table[name] == "").ffill().isin(alike)]
    if likely:
        raise source.error(
            f"it has no station {wanted!r}. Give --station one of: {_choices(table, likely)}."
        )
    return table


def _in(column: pd.Series) -> list[str]:
    return sorted({_key(cell): cell for cell in column.unique() if cell}.values())


def _key(name: str) -> str:
    """One station, however it was typed. A spreadsheet drops a number's leading zeros."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(name.split()).removeprefix("ghcnd:").lstrip("0").rstrip(".")


def _choices(table: pd.DataFrame, names: list[str]) -> str:
    return ", or ".join(listed(_in(table[name])) for name in names[:2])
