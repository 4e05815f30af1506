"""A table of places in, and a table for `batch` out."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from vegcal import tables
from vegcal.errors import InputError
from vegcal.fetching.place import Place
from vegcal.fetching.site_file import Part
from vegcal.runtime.outputs import spreadsheet_text

_MOST_COLUMNS = 300
_NO_PLOT = re.compile(r"# .*|(grand )?total|sum|mean|average", re.IGNORECASE)
_HEADINGS = {
    "name": r"((plot|site)?(name|id)|plot|site)",
    "lat": r"(decimal)?lat(itude)?(deg|dd)?",
    "lon": r"(decimal)?(lon|long|lng|longitude)(deg|dd)?",
}


@dataclass(frozen=True)
class Row:
    """One plot. Its coordinates are unchecked text, so that a bad one fails only its own row."""

    line: int
    name: str
    folder: str
    latitude: str
    longitude: str


def read_places(path: Path) -> list[Row]:
    table = tables.parse_rows(
        tables.read_text(path), path=path, names=[*map(str, range(_MOST_COLUMNS))]
    )
    lines = zip(table.index, table.to_numpy().tolist(), strict=True)
    heading = next((cells for _, cells in lines if {"lat", "lon"} <= set(_columns(cells))), None)
    if heading is None:
        raise InputError(
            f"{path}: no row has the headings `lat` and `lon`. Head the table `name,lat,lon`, "
            "with decimal degrees under those."
        )
    columns, rows = _columns(heading), []
    taken: set[str] = set()
    for line, cells in lines:
        if cells == heading or _NO_PLOT.fullmatch(cells[0]):
            continue
        name = " ".join(cells[columns["name"]].split())[:200] if "name" in columns else ""
        name = name or f"line {line}"
        folder = _folder(name, taken)
        rows.append(Row(line, name, folder, cells[columns["lat"]], cells[columns["lon"]]))
    if not rows:
        raise InputError(f"{path}: there are no rows under the headings. Add one for each plot.")
    return rows


def batch_table(plots: Iterable[tuple[Row, Place, Mapping[str, Part]]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "lat", "lon", "image", "date", "history", "rain"])
    for row, place, parts in plots:
        image, history, rain = (
            f"{row.folder}/{parts[role].path.name}" if role in parts else ""
            for role in ("image", "history", "rain")
        )
        date = parts["image"].date if image else ""
        position = place.latitude, place.longitude
        writer.writerow([spreadsheet_text(row.name), *position, image, date, history, rain])
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark


def _columns(cells: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for at, cell in enumerate(cells):
        reduced = re.sub(r"\(.*|[\W_]", "", cell.lower())
        for column, pattern in _HEADINGS.items():
            if reduced and re.fullmatch(pattern, reduced):
                found.setdefault(column, at)
    return found


def _folder(name: str, taken: set[str]) -> str:
    """A name that every system allows, and that no other plot has. It joins `taken`.

    >>> taken = set()
    >>> [_folder(name, taken) for name in ("../Créek 1", "creek-1", "CON")]
    ['plot-creek-1', 'plot-creek-1-2', 'plot-con']
    """
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = "-".join(["plot", *re.findall(r"[a-z\d]+", letters.removeprefix("plot"))])[:60]
    folder, number = stem, 1
    while folder in taken:
        folder = f"{stem}-{(number := number + 1)}"
    taken.add(folder)
    return folder
