"""Finished simulations, kept on disk so that no work is done twice."""

import hashlib
import io
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from vegcal.ibm import ENGINE_VERSION
from vegcal.version import __version__
from vegcal.workers import Workers

Arrays = tuple[np.ndarray, ...]

_DIGEST_BYTES = 16


class Store:
    """Remembers the result of each task, in memory and, given a folder, on disk.

    A result is filed under everything that affects it, one small file each. A file appears
    whole or not at all, and carries a checksum, so commands may share a folder or be killed.
    """

    def __init__(self, folder: Path | None, workers: Workers) -> None:
        self.folder = folder
        self.workers = workers
        self._known: dict[str, Arrays] = {}

    def results(
        self,
        function: Callable[[Any, Any], Arrays],
        context: Any,
        items: Mapping[Any, Any],
        *,
        label: str,
    ) -> list[Arrays]:
        """`function(context, item)` for each of `items`, computing only what is not stored.

        `context` and an item's key in `items` must together determine its result.
        """
        family = joblib.hash((__version__, ENGINE_VERSION, function.__name__, context))
        wanted = {f"{family}/{key}": item for key, item in items.items()}
        missing = [name for name in wanted if name not in self._known and not self._load(name)]
        tasks = [wanted[name] for name in missing]
        for at, arrays in self.workers.completed(partial(function, context), tasks, label=label):
            self._save(missing[at], arrays)
        return [self._known[name] for name in wanted]

    def _load(self, name: str) -> bool:
        if self.folder is None:
            return False
        try:
            content = (self.folder / name).read_bytes()
        except OSError:
            return False
        digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if digest != _digest(name, body):
            return False
        stream, arrays = io.BytesIO(body), []
        while stream.tell() < len(body):
            arrays.append(np.load(stream, allow_pickle=False))
        self._known[name] = tuple(arrays)
        return True

    def _save(self, name: str, arrays: Arrays) -> None:
        self._known[name] = arrays
        if self.folder is None:
            return
        stream = io.BytesIO()
        for array in arrays:
            np.save(stream, array, allow_pickle=False)
        body = stream.getvalue()
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            unfinished.write_bytes(_digest(name, body) + body)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


def _digest(name: str, body: bytes) -> bytes:
    """Covers the name too, so that a file in the wrong place counts as damaged."""
    return hashlib.blake2b(name.encode() + body, digest_size=_DIGEST_BYTES).digest()
