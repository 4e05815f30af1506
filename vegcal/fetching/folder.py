"""The folder that a fetch fills: its cache of replies, and files that never replace a user's."""

import hashlib
import itertools
import os
import threading
from pathlib import Path

from vegcal.errors import Notice


class Folder:
    """Every write is whole or absent, so a fetch may be killed at any moment."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[Notice] = []
        self._cache = path / ".cache"
        self._cache.mkdir(exist_ok=True)
        for abandoned in self._cache.glob("*.part"):
            abandoned.unlink()

    def recall(self, request: str) -> bytes | None:
        """The reply that was stored for a request, unless it has been damaged since."""
        try:
            stored = (self._cache / _digest(request.encode())).read_bytes()
        except FileNotFoundError:
            return None
        checksum, _, reply = stored.partition(b"\n")
        return reply if checksum == _digest(reply).encode() else None

    def remember(self, request: str, reply: bytes) -> None:
        self._put(self._cache / _digest(request.encode()), _digest(reply).encode() + b"\n" + reply)

    def write(self, name: str | Path, content: bytes) -> Path:
        """Write a file, under a numbered name if the user has made or changed one of its own."""
        wanted = self.path / name
        numbered = (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(2))
        path = next(one for one in itertools.chain([wanted], numbered) if self._is_free(one))
        if path != wanted:
            message = f"{wanted} holds your own work, so it is kept. The new one is {path.name}."
            self.warnings.append(Notice("file-kept", message))
        path.parent.mkdir(exist_ok=True)
        self._mark(content).touch()
        self._put(path, content)
        return path

    def _is_free(self, path: Path) -> bool:
        return not path.exists() or (path.is_file() and self._mark(path.read_bytes()).exists())

    def _mark(self, content: bytes) -> Path:
        """The empty file that says that a fetch wrote this content."""
        return self._cache / f"{_digest(content)}.written"

    def _put(self, path: Path, content: bytes) -> None:
        partial = self._cache / f"{threading.get_ident()}.part"
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
