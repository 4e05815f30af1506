"""A large file on a server, of which GDAL reads only the parts that it needs."""

import io
from collections.abc import Callable
from typing import Any

BLOCK_BYTES = 1 << 19
MAX_BLOCKS = 600

# From a block's first and last byte to the file's length and that block.
Blocks = Callable[[tuple[int, int]], tuple[int, bytes]]


class RemoteFile:
    """`open` is an opener for rasterio. Reading through it, and not through GDAL's own HTTP
    client, gives images the same retries, limits and cache as every other reply.

    GDAL swallows what a read raises, so that waits in `error` for the caller.
    """

    def __init__(self, name: str, blocks: Blocks) -> None:
        self.name, self._blocks = name, blocks
        self.length, first = blocks((0, BLOCK_BYTES - 1))
        self._held = {0: first}
        self.error: BaseException | None = None

    def open(self, name: str, mode: str = "rb") -> io.RawIOBase:
        if name != self.name:  # GDAL looks for companion files
            raise FileNotFoundError(name)
        return _Stream(self)

    def read(self, start: int, count: int) -> bytes:
        end = min(start + count, self.length)
        if end <= start or self.error:
            return b""
        numbers = range(start // BLOCK_BYTES, (end - 1) // BLOCK_BYTES + 1)
        try:
            for number in numbers:
                if number not in self._held and len(self._held) < MAX_BLOCKS:
                    first = number * BLOCK_BYTES
                    self._held[number] = self._blocks((first, first + BLOCK_BYTES - 1))[1]
        except BaseException as error:
            self.error = error
        if not all(number in self._held for number in numbers):
            return b""
        offset = start % BLOCK_BYTES
        return b"".join(self._held[number] for number in numbers)[offset : offset + end - start]


class _Stream(io.RawIOBase):
    def __init__(self, file: RemoteFile) -> None:
        self._file, self._position = file, 0

    def readinto(self, buffer: Any) -> int:
        content = self._file.read(self._position, len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._file.length)[whence]
        return self._position

    def tell(self) -> int:
        return self._position
