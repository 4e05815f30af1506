"""What each row is of: which plot, which sensor, which species."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vegcal.errors import InputError, Notice
from vegcal.history.sheet import Sheet, listed
from vegcal.history.times import SCENE

Where = Mapping[str, Any] | Iterable[str] | str

FAR_APART_KM = 50
_PLOT = (
    r"(plot|quadrat|quad|transect|site|point|pixel|location|station|block|paddock|pasture|polygon"
    r"|feature|parcela|sitio|parcelle|subplot|line|unit|allotment)"
    r"( ?(id|name|number|no|code|key))?|name|id|fid|objectid|uid"
)
_PLACE = r"x|y|lat|latitude|lon|long|longitude|easting|northing|point [xy]|geo"
_SENSOR = r"(sensor|satellite|platform|spacecraft|mission|instrument)( (id|name))?|sat"
_KIND = (
    r"(species|taxon|spp?)( (code|name))?|(functional |plant )?(group|type)|(life|growth) ?form"
    r"|(cover )?(class|type)|variable|band|indicator|especie"
)
_FEATURE = r"(?:\d{8}|\d\d_\d\d_\d\d|T\d\d[A-Z]{3}|(?=_[\da-f]{20}$))_([\da-f]+)$"
_LANDSAT = re.compile(r"landsat\W?_?(\d)|(?<![a-z])l[cetom]?0?([4-9])(?:(?![a-z\d])|\d{13})", re.I)


def selected(sheet: Sheet, where: Where | None) -> tuple[Sheet, list[str]]:
    """The rows that meet every condition, and the columns that the conditions name."""
    named = []
    for wanted, values in _conditions(where).items():
        name = sheet.column(wanted, flag="--where")
        cells = sheet.rows[name].map(_comparable)
        for value in values:
            if not (cells == _comparable(value)).any():
                raise sheet.error(
                    f"no row has {value!r} in {name!r}. "
                    f"Give --where one of: {listed(sheet.rows[name].unique())}."
                )
        sheet = sheet.only(cells.isin(list(map(_comparable, values))).to_numpy())
        named.append(name)
    return sheet, named


def kind_column(sheet: Sheet, *, chosen: Sequence[str]) -> str | None:
    """The column that says what a row measures. The user must choose among several kinds."""
    names = sheet.headed(_KIND)
    for name in names:
        kinds = sheet.rows[name].unique()
        if len(kinds) > 1 and name not in chosen:
            raise sheet.error(
                f"its rows hold several kinds of {name!r}: {listed(kinds)}. Choose one with "
                f'--where "{name}={kinds[0]}", and repeat that to add others to it.'
            )
    return max(names, key=lambda name: sheet.rows[name].nunique(), default=None)


def plot_columns(sheet: Sheet, *, plot: str | None, but: Sequence[str]) -> list[str]:
    """Names come before coordinates, which a GPS gives anew at each visit."""
    if plot is not None:
        return [] if plot.lower() == "none" else [sheet.column(plot, flag="--plot")]
    for pattern in (_PLOT, _PLACE):
        names = [name for name in sheet.headed(pattern) if name not in but]
        if names := [name for name in names if 1 < sheet.rows[name].nunique() < len(sheet.rows)]:
            return names
    return []


def plots(sheet: Sheet, columns: list[str]) -> np.ndarray:
    """A number for each row's plot."""
    labels = sheet.rows[columns].reset_index(drop=True)
    if not columns and (index := sheet.first("system index")):  # Earth Engine's feature numbers
        labels = sheet.rows[index].reset_index(drop=True).str.extract(_FEATURE)
    if labels.empty:
        return np.zeros(len(sheet.rows), int)
    # A spreadsheet may name a plot only on its first row.
    labels = labels.mask(labels == "").ffill().fillna("").map(_comparable)
    return labels.groupby(list(labels)).ngroup().to_numpy()


def sensors(sheet: Sheet, *, sensor: str | None) -> pd.Series:
    """Each row's sensor, from a column or from the name of a Landsat scene. Blank if unknown."""
    unknown = pd.Series("", index=sheet.rows.index)
    if sensor is not None and sensor.lower() == "none":
        return unknown
    name = sheet.column(sensor, flag="--sensor") if sensor else sheet.first(_SENSOR)
    if name is None:
        for scenes in sheet.headed(SCENE):
            found = sheet.rows[scenes].map(_landsat)
            if found.notna().all() and sheet.rows[scenes].str.len().min() > 12:
                return found
        name = sheet.first("product|collection|dataset|source|method")
    if name is None:
        return unknown
    cells = sheet.rows[name]
    cells = cells.mask(cells == "").ffill().fillna("unnamed")
    return cells.map({cell: _landsat(cell) or cell for cell in set(cells)})


def scattered(sheet: Sheet) -> tuple[Notice, ...]:
    """A warning if the rows lie too far apart to share one rain record."""
    names = sheet.first("lat|latitude"), sheet.first("lon|long|longitude")
    if None in names:
        return ()
    lat, lon = (pd.to_numeric(sheet.rows[name], errors="coerce") for name in names)
    east = ((lon - lon.median() + 180) % 360 - 180) * np.cos(np.radians(lat.median()))
    km = 111.2 * np.hypot(lat.max() - lat.min(), east.max() - east.min())
    if not km > FAR_APART_KM:
        return ()
    message = (
        f"its rows lie up to {km:.0f} km apart, and are averaged as one site. "
        "Choose your own with --where COLUMN=VALUE."
    )
    return (Notice("history-several-places", message),)


def _conditions(where: Where | None) -> dict[str, list[str]]:
    if isinstance(where, Mapping):
        return {
            name: [str(one) for one in (value if isinstance(value, list | tuple) else [value])]
            for name, value in where.items()
        }
    conditions: dict[str, list[str]] = {}
    for text in [where] if isinstance(where, str) else where or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where {text!r} is no condition. Write it as COLUMN=VALUE.")
        conditions.setdefault(name.strip(), []).append(value.strip())
    return conditions


def _comparable(cell: str) -> str:
    """One name, however it was typed.

    >>> _comparable("North  Cre\u0301ek."), _comparable("7.0")
    ('north créek', '7')
    """
    name = " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).rstrip(".")
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def _landsat(cell: str) -> str | None:
    """
    >>> [_landsat(cell) for cell in ("1_LT05_033037_19840505", "LANDSAT_8", "L7", "MODIS")]
    ['Landsat 5', 'Landsat 8', 'Landsat 7', None]
    """
    found = _LANDSAT.search(cell)
    return f"Landsat {found[1] or found[2]}" if found else None
