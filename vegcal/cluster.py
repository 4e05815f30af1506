"""Tasks on a Dask distributed cluster."""

from collections.abc import Callable, Generator, Sequence
from typing import Any

from vegcal.errors import InputError

_CONNECT_SECONDS = 5


def connect(address: str) -> Any:
    """A Dask client for the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers here ({error}). Start one with "
            "`dask scheduler` and give its address as tcp://HOST:PORT."
        ) from None


def on_cluster(
    client: Any, function: Callable[[Any], Any], items: Sequence[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Yield (position in `items`, result) as tasks end."""
    from distributed import as_completed

    futures = client.map(function, list(items), pure=False)
    positions = {future.key: at for at, future in enumerate(futures)}
    try:
        for future, result in as_completed(futures, with_results=True, loop=client.loop):
            yield positions[future.key], result
    finally:
        client.cancel(futures)
