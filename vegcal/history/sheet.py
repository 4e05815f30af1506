"""A history's file as rows of text, whether it is a table, years across a sheet, or JSON."""

import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vegcal import tables
from vegcal.errors import InputError

_YEAR = re.compile(r"(?:[xy]|(.*?)[ _])?((?:18|19|20)\d\d)(?:\.0)?", re.IGNORECASE)
_SUMMARY_ROW = re.compile(r"(grand |sub)?(totals?|sums?|mean|average|notes?|source)(:.*)?", re.I)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells of text, indexed by line, and the file that they came from."""

    path: Path
    rows: pd.DataFrame

    def error(self, message: str, *, at: np.ndarray | None = None) -> InputError:
        """`at` marks the rows at fault."""
        line = "" if at is None else f", line {self.rows.index[np.argmax(at)]}"
        return InputError(f"{self.path}{line}: {message}")

    def headed(self, pattern: str) -> list[str]:
        """The columns whose whole heading, as plain words, matches."""
        return [name for name in self.rows if re.fullmatch(pattern, words(name))]

    def first(self, pattern: str) -> str | None:
        return next(iter(self.headed(pattern)), None)

    def find(self, wanted: str) -> str | None:
        """The column that a user means, whatever its case or units."""
        if wanted in self.rows:
            return wanted
        alike = [name for name in self.rows if _letters(name) == _letters(wanted)]
        return alike[0] if len(alike) == 1 else None

    def column(self, wanted: str, *, flag: str) -> str:
        if (name := self.find(wanted)) is None:
            raise self.error(
                f"it has no column {wanted!r}. Give {flag} one of: {listed(self.rows)}."
            )
        return name

    def numbers(self, name: str) -> np.ndarray:
        return tables.numbers(self.rows[name], path=self.path).to_numpy()

    def only(self, kept: np.ndarray) -> "Sheet":
        return replace(self, rows=self.rows[kept])

    def stacked(self, names: list[str], *, under: str, heading: str) -> "Sheet":
        """The columns `names` as one, beside a new column that says which each row came from."""
        rest = self.rows.drop(columns=names)
        rows = pd.concat(rest.assign(**{under: name, heading: self.rows[name]}) for name in names)
        rows.attrs = self.rows.attrs
        return replace(self, rows=rows)


def read_sheet(path: Path) -> Sheet:
    text = tables.read_text(path)
    if re.match(r"\s*(\{\s*[\"}]|\[\s*[\[{])", text):
        rows = _json_rows(text, path)
    else:
        rows = _without_footer(_years_down(tables.parse_table(text, path=path)))
    if rows.empty:
        raise InputError(f"{path}: the table has no rows of data. Check that it was saved whole.")
    return Sheet(path, _without_thousands(rows))


def words(heading: str) -> str:
    """A heading as lower-case words, without accents or units.

    >>> words("Végétation_cover (%)"), words("SummaryQA")
    ('vegetation cover', 'summary qa')
    """
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=.)[(\[].*", "", heading))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[a-z\d]+", text.encode("ascii", "ignore").decode().lower()))


def listed(names: Iterable[str], most: int = 12) -> str:
    names = [repr(name[:60]) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _letters(heading: str) -> str:
    return words(heading).replace(" ", "")


def _without_footer(rows: pd.DataFrame) -> pd.DataFrame:
    """Without rows of totals, and lines of prose under the last row of data."""
    if rows.empty:
        return rows
    footer = np.array(rows.iloc[:, 0].str.fullmatch(_SUMMARY_ROW), dtype=bool)
    for row in range(len(rows) - 1, 0, -1):
        first, *rest = rows.iloc[row]
        is_prose = re.match(r"\W*[^\W\d]{3}", first) and not re.search(r"\d", "".join(rest))
        if not (is_prose or footer[row]):
            break
        footer[row] = True
    return rows[~footer] if footer.mean() <= 0.5 else rows


def _without_thousands(rows: pd.DataFrame) -> pd.DataFrame:
    """Earth Engine's charts write 1,984 and 2,310. No year or NDVI is 1.984 or 2.310."""
    for name in rows:
        if re.search(r"\b(year|ndvi|evi)\b", words(name)):
            with_comma = rows[name][rows[name].str.contains(",")]
            if len(with_comma) and with_comma.str.fullmatch(r"-?[1-9],\d{3}").all():
                rows = rows.assign(**{name: rows[name].str.replace(",", "")})
    return rows


def _years_down(rows: pd.DataFrame) -> pd.DataFrame:
    """A sheet with a column for each year, as one with a row for each."""
    attrs = rows.attrs
    if len(rows) and sum(bool(_YEAR.fullmatch(cell)) for cell in rows.iloc[0]) >= 5:
        heading = [cell or f"column {n}" for n, cell in enumerate(rows.iloc[0], start=1)]
        if len(set(heading)) == len(heading):  # years for a heading pass for a row of data
            rows = rows.iloc[1:].set_axis(heading, axis=1)
    years = {name: found for name in rows if (found := _YEAR.fullmatch(name))}
    stems = {found[1] for found in years.values()}
    if len(years) < 3 or len(stems) > 1:
        return rows
    rows = _without_footer(rows)
    labels = rows.drop(columns=list(years))
    stem = stems.pop() or "value"
    long = pd.concat(
        labels.assign(**{"year": found[2], stem: rows[name]}) for name, found in years.items()
    )
    long.attrs = attrs
    return long


def _json_rows(text: str, path: Path) -> pd.DataFrame:
    """The Rangeland Analysis Platform's reply, GeoJSON features, or a list of records."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{path}: the JSON is cut short or damaged. Download it again.") from None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    records: list[dict[str, Any]] = []
    try:
        for number, feature in enumerate(features, start=1):
            fields = feature.get("properties", feature)
            if isinstance(table := fields.get("cover"), list):
                plot = {"plot": number}
                records += [plot | dict(zip(table[0], row, strict=True)) for row in table[1:]]
            else:
                records.append({"system:index": feature.get("id")} | fields)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{path}: this JSON holds no table of dates. Save it as CSV.") from None
    rows = pd.DataFrame(records, index=range(1, len(records) + 1), dtype=object)
    return rows.dropna(axis=1, how="all").map(lambda cell: "" if cell is None else str(cell))
