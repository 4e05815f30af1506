"""The rows of one census of one plot's living plants."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from vegcal.errors import InputError
from vegcal.imagery.reading.layer import Layer
from vegcal.imagery.reading.point_tables import find_column, split_heading
from vegcal.imagery.settings import setting

Where = str | Sequence[str] | Mapping[str, object]
_ALL = "all"
_CENSUS = re.compile(
    r"(census|survey|sampl(e|ing)|obs)?(year|yr|date)|(census|survey|visit)(id|no|number)?"
    r"|ano|anio|annee|anno|jahr|fecha|datum|censo"
)
_PLOT = re.compile(
    r"(sub)?(plot|site|quad(rat)?|transect|block|parcela|parcelle|placette|sitio|tile|image)"
    r"(id|no|number|name|code|path)?"
)
_STATUS = re.compile(r"(df)?status|state|estado|etat|fate|condition")
_VITAL = re.compile(r"(is)?(alive|live|living|dead|vivo|muerto)|surviv(al|ed|es)")
_DEAD = re.compile(r"(\w+ )?(dead|died|muert[oa]|mort[aeo]?|tot|snag|stump)\b.*")


def conditions(where: Where | None, *, path: Path) -> dict[str, list[str]]:
    """The values that are allowed in each column.

    >>> conditions(["year=2015", "plot=A", "plot=B"], path=Path("plants.csv"))
    {'year': ['2015'], 'plot': ['A', 'B']}
    """
    if isinstance(where, Mapping):
        where = [
            f"{column}={value}"
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        ]
    allowed: dict[str, list[str]] = {}
    for condition in [where] if isinstance(where, str) else where or ():
        column, equals, value = (part.strip() for part in condition.partition("="))
        if not column or not equals:
            raise InputError(
                f"{path}: {setting('where')} is {condition!r}. Write COLUMN=VALUE, as year=2015."
            )
        allowed.setdefault(column, []).append(value)
    return allowed


def select(
    path: Path, table: pd.DataFrame, allowed: dict[str, list[str]]
) -> tuple[np.ndarray, set[str]]:
    """Which rows meet the conditions, and the columns that these name."""
    kept = np.ones(len(table), bool)
    named: dict[str, list[str]] = {}
    for name, values in allowed.items():
        named.setdefault(find_column(path, table, name, key="where"), []).extend(values)
    for column, values in named.items():
        codes, cells = pd.factorize(table[column])
        matches = [np.array([_matches(cell, v) for cell in cells], bool)[codes] for v in values]
        for value, rows in zip(values, matches, strict=True):
            if not (rows & kept).any():
                raise InputError(
                    f"{path}: no row is left by {setting('where')} {column}={value}. The values "
                    f"there are {_some(table[column][kept])}."
                )
        kept &= np.any(matches, axis=0)
    return kept, set(named)


def check_not_pooled(layer: Layer, *, settled: set[str]) -> None:
    """Several years, plots or the dead, laid over each other, make a pattern that never was."""
    xy = shapely.bounds(layer.shapes)[:, :2]
    for column in (column for column in layer.table.columns if column not in settled):
        name, cells = split_heading(column)[0] or column.lower(), layer.table[column]
        if _CENSUS.fullmatch(name):  # a census may take many days
            years = cells.str.extract(r"((?:19|20)\d\d)", expand=False)
            cells = years.fillna("") if years.notna().any() else cells
            pooled, cause = _overlap(xy, cells), "several censuses of the same ground"
        elif _PLOT.fullmatch(name) or _PLOT.fullmatch(re.sub(r"[\W_]", "", column.lower())):
            pooled, cause = _overlap(xy, cells), "several plots whose coordinates overlap"
        else:
            pooled, cause = _has_dead(name, cells), "both living and dead plants"
            cells = cells.sort_values(key=lambda cells: cells.str.lower().str.match(_DEAD))
        if pooled:
            raise InputError(
                f"{layer.path}: its column {column!r} holds {cause} ({_some(cells)}). Choose with "
                f"{setting('where')}, as in --where {column}={cells[cells != ''].iloc[0]}; "
                f"--where {column}={_ALL} keeps every row."
            )


def _matches(cell: str, value: str) -> bool:
    """Whatever the case, or the spelling of a number. A year matches its dates."""
    if value.casefold() in (cell.casefold(), _ALL):
        return True
    if re.fullmatch(r"(19|20)\d\d", value) and re.match(
        rf"{value}([-/]\d|\.\d\d?\.|\d{{4}}$)|\w+[-/. ]\w+,?[-/. ]{value}\b", cell
    ):
        return True
    try:
        return float(cell.replace(",", ".")) == float(value)
    except ValueError:
        return False


def _some(cells: pd.Series) -> str:
    values = [cell[:30] for cell in cells.unique() if cell]
    return ", ".join(values[:8]) + ", ..." * (len(values) > 8)


def _overlap(xy: np.ndarray, groups: pd.Series) -> bool:
    """Whether groups lie over each other. Neighbouring quadrats of one plot do not."""
    named = (groups != "").to_numpy()
    group = pd.factorize(groups[named])[0]
    sizes = np.bincount(group)
    if len(sizes) < 2 or sizes.mean() < 3:
        return False
    members = np.argsort(group, kind="stable")
    hulls = shapely.convex_hull(shapely.multipoints(xy[named][members], indices=group[members]))
    return bool(shapely.area(hulls).sum() > 1.25 * shapely.union_all(hulls).area)


def _has_dead(name: str, cells: pd.Series) -> bool:
    values = {cell.lower() for cell in cells.unique()} - {""}
    if not 1 < len(values) <= 12 or re.search("note|comment|remark|descri", name):
        return False
    dead = {value for value in values if _DEAD.fullmatch(value)}
    if _STATUS.fullmatch(name):
        dead |= {initials[1] for initials in ("ad", "ld", "vm") if {*initials} <= values}
    return bool(_VITAL.fullmatch(name)) or 0 < len(dead) < len(values)
