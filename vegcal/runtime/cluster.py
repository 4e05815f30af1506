"""Tasks on a Dask distributed cluster."""

import logging
import pickle
from collections.abc import Callable, Generator, Sequence
from typing import Any

from vegcal.errors import InputError
from vegcal.version import release

CONNECT_SECONDS = 4

# A scheduler spends about a millisecond on a task, and a run can take as little as twenty, so
# runs travel in bundles. The runs of an unfinished bundle are lost with its worker.
_MOST_IN_A_BUNDLE = 10
_BUNDLES_PER_THREAD = 3


def connect(address: str) -> Any:
    """A Dask client for the scheduler at `address`, whose workers run this very release."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In vegcal\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers here ({error}). Start one with "
            "`dask scheduler` and give its address as tcp://HOST:PORT."
        ) from None
    try:
        answers = client.run(_worker_side(), release(), b"", [], on_error="ignore")
        for worker, (theirs, _) in answers.items():
            if theirs != release():
                raise InputError(f"{address}: {_mismatch(f'the worker {worker}', theirs)}")
    except BaseException:
        client.close()
        raise
    if not answers:
        logging.getLogger("vegcal").warning(
            "%s has no workers yet. Simulations will wait for one: `dask worker %s`.",
            address,
            address,
        )
    return client


def on_cluster(
    client: Any, function: Callable[[Any], Any], items: Sequence[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Yield (position in `items`, result) as tasks end."""
    from distributed import KilledWorker, as_completed

    address = client.scheduler and client.scheduler.address
    lost = ConnectionError(
        f"the Dask scheduler {address or 'that was given'} no longer answers. Finished runs are "
        "kept: start it again and repeat the command."
    )
    if client.status != "running":
        raise lost
    bundles = _bundles(len(items), threads=sum(client.nthreads().values()))
    # The function and its context go once. They go as a task, since the scheduler can repeat a
    # task whose worker died, and cannot do that for scattered data.
    shared = client.submit(bytes, pickle.dumps(function), pure=False)
    futures = client.map(
        _worker_side(),
        [release()] * len(bundles),
        [shared] * len(bundles),
        [[pickle.dumps(items[at]) for at in bundle] for bundle in bundles],
        pure=False,
    )
    pending = dict(zip(futures, bundles, strict=True))
    try:
        for future, answer in as_completed(futures, with_results=True, loop=client.loop):
            if isinstance(answer, BaseException):
                raise lost
            theirs, results = answer
            if theirs != release():
                raise ConnectionError(f"{address}: {_mismatch('a worker that joined', theirs)}")
            yield from zip(pending.pop(future), pickle.loads(results), strict=True)
            future.release()
    except KilledWorker:
        raise ConnectionError(
            f"{address}: several workers died on the same runs. Look in their logs, give them "
            "more memory or time, and repeat the command."
        ) from None
    finally:
        for future in (shared, *pending):
            future.release()


def _bundles(count: int, *, threads: int) -> list[range]:
    """Strided, because neighbouring items tend to be slow together."""
    size = min(max(count // (_BUNDLES_PER_THREAD * max(threads, 1)), 1), _MOST_IN_A_BUNDLE)
    number = -(-count // size)
    return [range(first, count, number) for first in range(number)]


def _mismatch(who: str, theirs: str) -> str:
    return (
        f"{who} has {theirs}, and this is {release()}. Results would differ. "
        "Install the same release on every worker, and restart them."
    )


def _worker_side() -> Callable[[str, bytes, list[bytes]], tuple[str, bytes]]:
    """A nested function is sent whole, so it runs even where vegcal is absent or different."""

    def simulate(wanted: str, function: bytes, items: list[bytes]) -> tuple[str, bytes]:
        try:
            from vegcal.version import release as installed

            theirs = installed()
        except ImportError:
            theirs = "no usable vegcal"
        if theirs != wanted or not items:
            return theirs, b""
        task = pickle.loads(function)
        return theirs, pickle.dumps([task(pickle.loads(item)) for item in items])

    return simulate
