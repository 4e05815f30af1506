"""How vegcal compiles its inner loops."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_SEAL = b"crc32"


class _SealedFiles(IndexDataCacheFile):
    """Damaged machine code would crash the process, so a checksum follows each pickle."""

    def _dump(self, obj: Any) -> bytes:
        content = super()._dump(obj)
        return content + _SEAL + zlib.crc32(content).to_bytes(4)

    def _load_data(self, name: str) -> Any:
        content, seal, checksum = Path(self._data_path(name)).read_bytes().rpartition(_SEAL)
        if seal and len(checksum) == 4 and zlib.crc32(content).to_bytes(4) != checksum:
            return None
        return super()._load_data(name)


class _ExpendableCache(FunctionCache):
    """A cache that is damaged, or cannot be written, costs only the time to compile again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _SealedFiles

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index too
            super().save_overload(sig, data)


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` without the GIL, cached on disk wherever a cache folder is writable.

    numba's cache notices edits to the kernel's own file only. After editing a kernel that
    another file calls, delete the caller's `__pycache__`.
    """
    options.setdefault("nogil", True)
    options.setdefault("error_model", "numpy")

    def compile_lazily(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError):  # numba found no writable folder
            compiled._cache = _ExpendableCache(function)  # as `cache=True` does with its own
        return compiled

    return compile_lazily
