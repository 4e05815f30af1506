"""Single values of a site file: numbers, dates and paths, as people type them."""

import datetime
import difflib
import glob
import math
import os
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

_NAMED_MONTHS = ("%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y", "%d-%b-%Y")


def number(value: Any) -> float:
    """A finite number.

    >>> number("1e-3"), number("−0.3")
    (0.001, -0.3)
    """
    if isinstance(value, list | tuple | dict | bool):
        raise ValueError("give one number")
    text = re.sub("[−–]", "-", str(value).strip())
    if re.fullmatch(r"[-+]?\d*,\d+", text):
        raise ValueError(f"{text!r} has a comma. Write numbers with a decimal point alone, as 0.25")
    with suppress(ValueError):
        if math.isfinite(result := float(text)):
            return result
    raise ValueError(f"{text[:60]!r} is not a number. Write digits alone, with no unit")


def within(low: float, high: float, *, hint: str = "") -> Callable[[Any], float]:
    """A parser of numbers from `low` to `high`."""

    def parse(value: Any) -> float:
        if not low <= (result := number(value)) <= high:
            raise ValueError(
                f"{result:g} is out of range. Give a value from {low:g} to {high:g}{hint}"
            )
        return result

    return parse


def fraction_or_percentage(value: Any) -> float:
    """
    >>> fraction_or_percentage("-30%"), fraction_or_percentage("-0.3")
    (-0.3, -0.3)
    """
    if isinstance(value, str) and value.strip().endswith("%"):
        return number(value.strip()[:-1]) / 100
    return number(value)


def calendar_date(value: Any) -> datetime.date:
    """A date in any spelling that has one meaning.

    >>> calendar_date("5 July 2019") == calendar_date("2019/7/5")
    True
    """
    text = str(value).strip()
    day_alone = re.sub(r"[T ]\d{1,2}:\d\d.*$", "", text).replace(",", "")
    numeric = re.sub("[/.]", "-", day_alone)
    spellings = [(day_alone, pattern) for pattern in _NAMED_MONTHS]
    spellings += [(numeric, pattern) for pattern in ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y")]
    if len(day_alone) == 8:
        spellings.append((day_alone, "%Y%m%d"))
    readings = set()
    for spelled, pattern in spellings:
        with suppress(ValueError):
            readings.add(datetime.datetime.strptime(spelled, pattern).date())
    if len(readings) > 1:
        first, second = sorted(readings)
        raise ValueError(f"{text!r} could be {first} or {second}. Write it as one of those")
    if not readings or not 1850 <= min(readings).year <= 2200:
        raise ValueError(
            f"{text[:60]!r} is not a date from 1850 to 2200. Write year-month-day, as 2019-07-05"
        )
    return readings.pop()


def _located(value: Any, info: ValidationInfo) -> tuple[Path, str]:
    """The folder that a path starts from, and the path with forward slashes."""
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("give the path of a file")
    folder = Path((info.context or {}).get("folder", ".")).absolute()
    return folder, os.path.expanduser(str(value).strip().replace("\\", "/"))  # noqa: PTH111


def _existing(folder: Path, text: str) -> Path | None:
    # An accent is one character in most editors, and two in file names that came from macOS.
    for spelling in (text, *(unicodedata.normalize(form, text) for form in ("NFC", "NFD"))):
        with suppress(OSError, ValueError):
            if (path := folder / spelling).exists():
                tidy = Path(os.path.normpath(path))
                return tidy if tidy.exists() and tidy.samefile(path) else path
    return None


def _not_found(folder: Path, text: str) -> ValueError:
    path = Path(os.path.normpath(folder / text))
    neighbours: dict[str, str] = {}
    with suppress(OSError, ValueError):
        neighbours = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
    if nearest := difflib.get_close_matches(path.name.lower(), neighbours, n=1, cutoff=0.75):
        return ValueError(f"{path} does not exist. Did you mean {neighbours[nearest[0]]!r}?")
    return ValueError(f"{path} does not exist. Give a full path, or one relative to {folder}")


def _file(value: Any, info: ValidationInfo) -> Path:
    folder, text = _located(value, info)
    if (path := _existing(folder, text)) is None:
        raise _not_found(folder, text)
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Give one file in it")
    return path


def _file_or_parts(value: Any, info: ValidationInfo) -> Path | tuple[Path, ...]:
    """One file; or several, as a list, between semicolons or by a pattern."""
    if isinstance(value, str) and not _existing(*_located(value, info)):
        value = value.split(";")
    files: list[Path] = []
    for one in listed(value) or [None]:
        folder, text = _located(one, info)
        if "*" in text and not _existing(folder, text):
            files += sorted(map(Path, glob.glob(str(_file_folder_or_pattern(one, info)))))  # noqa: PTH207
        else:
            files.append(_file(one, info))
    return files[0] if len(files) == 1 else tuple(files)


def _file_folder_or_pattern(value: Any, info: ValidationInfo) -> Path:
    folder, text = _located(value, info)
    if path := _existing(folder, text):
        return path
    if not re.search(r"[*?\[]", text):
        raise _not_found(folder, text)
    pattern = Path(glob.escape(str(folder))) / text
    if next(glob.iglob(str(pattern), recursive=True), None) is None:  # noqa: PTH207
        raise ValueError(f"no file matches {text!r}. Patterns start from {folder}")
    return pattern


def existing(value: Any, folder: Path) -> Path | None:
    """The file that an unchecked value names, if there is one."""
    return _existing(folder, str(value).strip().replace("\\", "/"))


def listed(value: Any) -> Any:
    """One item stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def comma_separated(value: Any) -> Any:
    """
    >>> comma_separated(["red", "nir"]), comma_separated({"red": 3, "nir": 1})
    ('red,nir', 'red=3,nir=1')
    """
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def items(count: int, example: str) -> Callable[[Any], Any]:
    """A check that a value is a list of `count` items. The brackets may be left out."""

    def parse(value: Any) -> Any:
        parts = re.split(r"[,;]\s+|\s+", value.strip()) if isinstance(value, str) else value
        if not isinstance(parts, list | tuple) or len(parts) != count:
            raise ValueError(f"give {count} numbers with decimal points, as {example}")
        return parts

    return parse


def _text(value: Any, *, longest: int = 200) -> str:
    if isinstance(value, list | tuple | dict):
        raise ValueError("give plain text, in quotes if it starts with a bracket")
    text = " ".join(str(value).split())
    if not 0 < len(text) <= longest:
        raise ValueError(f"give text of 1 to {longest} characters")
    return "".join(c if unicodedata.category(c) not in ("Cc", "Cs") else "\ufffd" for c in text)


def _conditions(value: Any) -> list[str]:
    """
    >>> _conditions({"plot": [1, 2]}), _conditions("site=north")
    (['plot=1', 'plot=2'], ['site=north'])
    """
    if isinstance(value, dict):
        value = [f"{key}={_text(one)}" for key, item in value.items() for one in listed(item)]
    conditions = [_text(one) for one in listed(value)]
    if not all("=" in one for one in conditions):
        raise ValueError("give columns and their values, as {site: north}")
    return conditions


def lower_case(value: Any) -> Any:
    """Choices are matched whatever their case."""
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(number)]
Year = Annotated[int, BeforeValidator(within(1700, 2500))]
Date = Annotated[datetime.date, BeforeValidator(calendar_date)]
Text = Annotated[str, BeforeValidator(_text)]
LongText = Annotated[str, BeforeValidator(lambda value: _text(value, longest=2000))]
Conditions = Annotated[tuple[str, ...], BeforeValidator(_conditions)]
File = Annotated[Path, BeforeValidator(_file)]
FileOrParts = Annotated[Path | tuple[Path, ...], BeforeValidator(_file_or_parts)]
Files = Annotated[
    tuple[Annotated[Path, BeforeValidator(_file_folder_or_pattern)], ...], BeforeValidator(listed)
]
