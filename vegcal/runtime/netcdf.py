"""NetCDF files at any path.

The NetCDF library cannot open a path such as ``C:\\Users\\José`` on Windows (netcdf4-python issue
1482). Where a path is not ASCII, Python opens the file and the library is handed its bytes.
"""

import mmap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

# The library reads a classic file's header in blocks, which may run past the end of a small file.
_PADDING = 1 << 16


@contextmanager
def open_netcdf(source: Path | bytes, **decoding: Any) -> Iterator["xr.Dataset"]:
    """A file, or its content, as a dataset that is read only as far as it is used."""
    import netCDF4
    import xarray as xr

    with ExitStack() as stack:
        if isinstance(source, Path) and _is_ascii(source):
            yield stack.enter_context(xr.open_dataset(source, engine="netcdf4", **decoding))
            return
        content: Any = source if isinstance(source, bytes) else stack.enter_context(_mapped(source))
        if content[:3] == b"CDF" and len(content) < 256 * _PADDING:
            content = content[:] + bytes(_PADDING)
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory.nc", memory=content))
        stack.callback(store.close)
        yield xr.open_dataset(store, **decoding)


def write_netcdf(data: "xr.Dataset | xr.DataTree", path: Path) -> None:
    try:
        if _is_ascii(path):
            data.to_netcdf(path, engine="netcdf4")
        else:
            path.write_bytes(_as_bytes(data))
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"{path.name} could not be written ({error}). Is the disk full?") from None


def _as_bytes(data: "xr.Dataset | xr.DataTree") -> Any:
    import netCDF4
    import xarray as xr

    tree = data if isinstance(data, xr.DataTree) else xr.DataTree(data)
    file = netCDF4.Dataset("memory.nc", "w", memory=_PADDING)
    try:
        for node in tree.subtree:
            group = file if node is tree else file.createGroup(node.path)
            node.to_dataset(inherit=False).dump_to_store(xr.backends.NetCDF4DataStore(group))
    finally:
        content = file.close()
    return content


def _is_ascii(path: Path) -> bool:
    return str(path.absolute()).isascii()


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    """Mapped and not read, because a grid may be larger than memory."""
    with path.open("rb") as stream:
        content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        yield content
    finally:
        with suppress(BufferError):  # a failed open keeps its hold until it is collected
            content.close()
