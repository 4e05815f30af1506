"""From what a user names (files, folders, patterns) to a list of files."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from vegcal.errors import InputError

Paths = str | Path | Sequence[str | Path]

MAX_FILES = 100_000
_DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".dat", ".dly", ".xlsx", ".gz", ".zip", ".nc", ".nc4", ".tif", ".tiff"}
    | {".wth", ".met"}
)
_NOT_DATA = ("readme", "licen", "_note.", "sources.txt", "stations.txt", "elements.txt", "metadata")


def rain_files(paths: Paths) -> tuple[Path, ...]:
    """The files that `paths` stand for, each once.

    A folder stands for the data files in it and in its subfolders. ``*``, ``?`` and ``**`` are
    patterns, unless a file has that very name.

    >>> [path.name for path in rain_files(Path(__file__).with_name("fil*.py"))]
    ['files.py']
    """
    found: dict[str, Path] = {}
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        for path in _expand(Path(given)):
            found.setdefault(os.path.realpath(path), path)
            if len(found) > MAX_FILES:
                raise InputError(f"{given}: more than {MAX_FILES:,} rain files. Name fewer years.")
    if not found:
        raise InputError("No rain file is given. Name a file, a folder or a pattern.")
    return tuple(found.values())


def _expand(path: Path) -> list[Path]:
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on a name that is too long)
        files = sorted(file for file in path.rglob("*") if _is_data(file.relative_to(path)))
        if not files:
            raise InputError(f"{path}: the folder holds no rain files. Check the path.")
        return files
    if os.path.exists(path):  # noqa: PTH110
        return [path]
    # Brackets are common in folder names and rare in patterns, so they are tried as text first.
    for pattern in (str(path).replace("[", "[[]"), str(path)):
        matches = map(Path, sorted(glob.glob(pattern, recursive=True)))  # noqa: PTH207
        if files := [file for file in matches if _is_no_sidecar(file)]:
            return files
    raise InputError(f"{path}: there is no such file. Check the path.")


def _is_no_sidecar(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() not in (".xml", ".ovr", ".tfw", ".prj")


def _is_data(path: Path) -> bool:
    return (
        path.suffix.lower() in _DATA_SUFFIXES
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
        and not any(word in path.name.lower() for word in _NOT_DATA)
    )
