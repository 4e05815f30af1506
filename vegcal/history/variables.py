"""Which columns hold the plants, and what they measure."""

import re
from collections.abc import Sequence

import numpy as np

from vegcal.history.sheet import Sheet, listed, words
from vegcal.history.units import UNITS, Measured, in_standard_units, without_fill

# Products that divide cover into groups, under each name that a group has had.
_PERENNIAL_HERBS = r"pfgc?|perennial (forbs?|herbs?)( (and )?grass(es)?)?( cover)?"
_SHRUBS, _TREES = r"shr|shrubs?( cover)?", r"tre|trees?( cover)?"
_ANNUAL_HERBS = r"afgc?|annual (forbs?|herbs?)( (and )?grass(es)?)?( cover)?"
_GREEN, _DEAD = r"pv( pc 50)?|green( cover)?", r"npv( pc 50)?|(non ?green|dead)( cover)?"
_OTHER_GROUPS = (_ANNUAL_HERBS, r"bgr?|bs|bare( ground| soil)?( cover)?", r"ltr|litter( cover)?")
_USUAL_SUMS = ((_PERENNIAL_HERBS, _SHRUBS, _TREES), (_GREEN, _DEAD))
_GROUPS = (*_USUAL_SUMS[0], *_USUAL_SUMS[1], *_OTHER_GROUPS)
_STATISTIC = "( cover)?( mean| median)?"

_INDEX = re.compile(r"(?<![a-z])(ndvi|evi2?|m?savi2?)(?![a-z])|(ndvi)")
_COVER = re.compile(
    r"cover|cobertura|recouvrement|deckung|copertura|\b(f?vc|fc|veg\w*|grass\w*|shrubs?|trees?"
    r"|forbs?|herb\w*|perennials?|sagebrush|sage|canopy|basal|foliar)\b"
)
_NOT_PLANTS = re.compile(
    r"cloud|snow|\b(bare|litter|rocks?|soil|crust|gravel|water|land|height|biomass|density|type)\b"
)
_ABOUT_A_VALUE = re.compile(
    r"\b(count|n|sd|std|stddev|stdev|se|var|variance|error|err|min|max|lower|upper|ci|qa|qc|flag"
    r"|quality|anomaly|uncertainty|unc|p\d+|q\d+|notes?|comments?|units?|area|id)\b"
)
_PER_CENT = re.compile(r"%|per ?_?cent|(?<![a-z])(pct|perc)(?![a-z])", re.IGNORECASE)


def named_columns(sheet: Sheet, column: str) -> list[str]:
    """The columns of a sum such as ``PFG+SHR``."""
    if column in sheet.rows:
        return [column]
    names = []
    for part in map(str.strip, column.split("+")):
        group = next((group for group in _GROUPS if re.fullmatch(group, words(part))), None)
        other_name = sheet.first(f"({group}){_STATISTIC}") if group else None
        names.append(sheet.find(part) or other_name or sheet.column(part, flag="--column"))
    if len(set(names)) < len(names):
        raise sheet.error(f"--column {column!r} adds a column to itself. Name each one once.")
    return names


def usual_columns(sheet: Sheet, *, but: Sequence[str]) -> list[str]:
    """The columns to add up, going by their headings. Empty if no heading speaks of plants."""
    names = [name for name in sheet.rows if name not in but and _holds_numbers(sheet, name)]
    sheet = Sheet(sheet.path, sheet.rows[names])
    for groups in _USUAL_SUMS:
        found = [sheet.first(f"({group}){_STATISTIC}") for group in groups]
        if found[0] and found[1]:
            return [name for name in found if name]
    names = [name for name in names if variable_of(name) and not _NOT_PLANTS.search(words(name))]
    names = [name for name in names if not _ABOUT_A_VALUE.search(words(name))] or names
    if not any(variable_of(name) == "cover" for name in names):
        names = [name for name in names if variable_of(name) == "NDVI"] or names
    for preferred in (r"(total )?(veg\w* |plant )?cover|total .*", r".*\bmean\b.*"):
        if len({variable_of(name) for name in names}) == 1:
            names = [name for name in names if re.fullmatch(preferred, words(name))] or names
    return _only(sheet, names) if names else []


def other_column(sheet: Sheet, *, but: Sequence[str]) -> list[str]:
    """The one column of numbers that is left, where no heading speaks of plants."""
    names = _amounts(sheet, but=but)
    for preferred in ("value", r"(.* )?mean", r"(.* )?median"):
        names = [name for name in names if re.fullmatch(preferred, words(name))] or names
    return _only(sheet, names)


def side_by_side(sheet: Sheet, *, kind: str, but: Sequence[str]) -> Sheet:
    """A table with a column for each plot or sensor, as one with a row for each."""
    names = _amounts(sheet, but=but)
    names = [name for name in names if variable_of(name)] or names
    variables = {variable_of(name) for name in names}
    if len(variables) > 1:
        raise sheet.error(f"{listed(names)} measure different things, so are not {kind}s.")
    heading = variables.pop() or "value"
    per_cent = " (%)" * all(map(_PER_CENT.search, names))
    return sheet.stacked(names, under=kind, heading=heading + per_cent)


def _amounts(sheet: Sheet, *, but: Sequence[str]) -> list[str]:
    names = [
        name
        for name in sheet.rows
        if name not in but
        and _holds_numbers(sheet, name)
        and not re.search(r"rain|precip|prcp|temp|^(lat|lon|x$|y$)", words(name))
        and not _NOT_PLANTS.search(words(name))
        and not _ABOUT_A_VALUE.search(words(name))
    ]
    if not names:
        raise sheet.error(
            f"no column holds numbers that look like cover or NDVI (it has {listed(sheet.rows)}). "
            "Name one with --column."
        )
    return names


def variable_of(heading: str) -> str | None:
    """
    >>> [variable_of(name) for name in ("MOD13Q1_061__250m_16_days_NDVI", "PFGC", "value")]
    ['NDVI', 'cover', None]
    """
    if index := _INDEX.search(heading.lower()):
        return index[0].upper()
    is_group = any(re.fullmatch(f"({group}){_STATISTIC}", words(heading)) for group in _GROUPS)
    return "cover" if is_group or _COVER.search(words(heading)) else None


def measure(sheet: Sheet, names: list[str], *, label: str, units: str | None) -> Measured:
    """The sum of the columns `names`. `label` is whatever else the file says of their meaning."""
    headings = " + ".join(names)
    signed = [sheet.rows[name].str.endswith("%").any() for name in names]
    variables = {variable_of(name) for name in names} - {None} or {variable_of(label)}
    scale = None
    if units is not None:
        variable, scale = UNITS[units]
        if variable == "NDVI" and len(variables) == 1 and not variables & {None, "cover"}:
            variable = variables.pop() or variable  # EVI is scaled as NDVI is
        variables = {variable}
    elif any(signed) or (_PER_CENT.search(headings) and variables <= {None, "cover"}):
        variables, scale = {"cover"}, 100
    if len(variables) > 1:
        raise sheet.error(f"{headings} adds up different things. Give --column one of them.")
    kind = variables.pop()
    cells = Sheet(sheet.path, sheet.rows[names].map(lambda cell: cell.removesuffix("%").strip()))
    values = np.sum([without_fill(cells.numbers(name), kind) for name in names], axis=0)
    return in_standard_units(sheet, values, name=headings, variable=kind, scale=scale)


def _only(sheet: Sheet, names: list[str]) -> list[str]:
    if len(names) > 1:
        are_cover = all(variable_of(name) == "cover" for name in names[:2])
        sums = f', or add some up, as in --column "{names[0]}+{names[1]}"' if are_cover else ""
        raise sheet.error(
            f"several columns could hold the plants: {listed(names)}. "
            f"Choose one with --column{sums}. If each is a plot or a sensor, give --plot columns "
            "or --sensor columns."
        )
    return names


def _holds_numbers(sheet: Sheet, name: str) -> bool:
    cells = sheet.rows[name].unique()[:200]
    numeric = sum(bool(re.fullmatch(r"['+\-−]?[.,]?\d[\d.,eE+\-\s]*%?", cell)) for cell in cells)
    return numeric > 0 and 2 * numeric >= len(cells)
