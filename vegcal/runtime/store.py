"""Finished simulations, kept on disk so that no work is done twice."""

import hashlib
import io
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from vegcal.runtime.workers import Workers
from vegcal.version import release

Arrays = tuple[np.ndarray, ...]

# A batch in which every site has its own rain would otherwise hold every site's table.
MOST_BYTES_IN_MEMORY = 500_000_000

_MARK = b"\x93vegrun\x01"
_HEADER = struct.Struct("<8s16sQ")  # the mark, the body's checksum, the body's length


class Store:
    """Remembers the result of each task, in memory and, given a folder, on disk.

    Results that differ only in their item form a family, which is one file named after all else
    that affects them. Each result is appended to it as it comes, as a record with a checksum. A
    record that is cut short or damaged is passed over, and costs only its own result.
    """

    def __init__(self, folder: Path | None, workers: Workers) -> None:
        self.folder = folder
        self.workers = workers
        self._families: dict[str, dict[str, Arrays]] = {}
        self._bytes = 0

    def results(
        self,
        function: Callable[[Any, Any], Arrays],
        context: Any,
        items: Mapping[Any, Any],
        *,
        label: str,
    ) -> list[Arrays]:
        """`function(context, item)` for each of `items`, computing only what is not stored.

        The function's name, `context` and an item's key in `items` must determine its result.
        """
        family = joblib.hash((release(), function.__name__, context))
        known = self._known(family)
        missing = [key for key in items if str(key) not in known]
        tasks = [items[key] for key in missing]
        with closing(self.workers.completed(partial(function, context), tasks, label=label)) as new:
            for at, arrays in new:
                self._save(family, str(missing[at]), arrays)
        return [known[str(key)] for key in items]

    def _known(self, family: str) -> dict[str, Arrays]:
        if family not in self._families:
            content = b"" if self.folder is None else _read(self.folder / f"{family}.runs")
            if self._bytes > MOST_BYTES_IN_MEMORY:
                self._families, self._bytes = {}, 0
            self._families[family] = dict(_records(content, family))
            self._bytes += len(content)
        return self._families[family]

    def _save(self, family: str, key: str, arrays: Arrays) -> None:
        if self.folder is not None:
            record = _record(family, key, arrays)
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / f"{family}.runs").open("ab") as stream:
                stream.write(record)
            self._bytes += len(record)
        self._families[family][key] = arrays


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _record(family: str, key: str, arrays: Arrays) -> bytes:
    stream = io.BytesIO()
    stream.write(key.encode() + b"\0")
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    body = stream.getvalue()
    return _HEADER.pack(_MARK, _checksum(family, body), len(body)) + body


def _records(content: bytes, family: str) -> Iterator[tuple[str, Arrays]]:
    at = 0
    while 0 <= (at := content.find(_MARK, at)) <= len(content) - _HEADER.size:
        _, checksum, length = _HEADER.unpack_from(content, at)
        start = at + _HEADER.size
        body = content[start : start + length]
        if checksum == _checksum(family, body):
            key, _, packed = body.partition(b"\0")
            yield key.decode(), _arrays(packed)
            at = start + len(body)
        else:
            at += 1


def _arrays(packed: bytes) -> Arrays:
    stream, arrays = io.BytesIO(packed), []
    while stream.tell() < len(packed):
        arrays.append(np.load(stream, allow_pickle=False))
    return tuple(arrays)


def _checksum(family: str, body: bytes) -> bytes:
    """Covers the family too, so that a file under the wrong name counts as damaged."""
    return hashlib.blake2b(family.encode() + body, digest_size=16).digest()
