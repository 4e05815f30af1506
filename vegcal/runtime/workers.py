"""Where tasks run: on local threads, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import Any, Self, TypeVar

from vegcal.errors import InputError
from vegcal.runtime.cluster import connect, on_cluster
from vegcal.runtime.progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


def raise_if_cancelled() -> None:
    """Long tasks call this now and then, because Ctrl-C reaches only the main thread."""
    cancelled = getattr(_this_thread, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


def available_cores() -> int:
    """The cores that this process may use, which on a cluster is fewer than the node has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Runs independent tasks. Use it in a `with` block.

    A task draws its random numbers from its own item, never from the worker, so that results
    do not depend on `jobs` or `scheduler`. For a cluster, functions and items must pickle.
    """

    def __init__(
        self, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
    ) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"--jobs is {jobs}. Give 1 or more, or leave it out for every core.")
        self.jobs = jobs or available_cores()
        self.progress = progress
        self._client: Any = None
        if scheduler is not None:
            self._client = connect(scheduler)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client is not None:
            self._client.close()

    def local(self) -> "Workers":
        """Local threads, for work too light to send to a cluster."""
        return Workers(jobs=self.jobs, progress=self.progress)

    def completed(
        self, function: Callable[[Item], Result], items: Sequence[Item], *, label: str = ""
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield (position in `items`, result) as tasks end. A `label` shows a progress bar."""
        if not items:
            return
        if self._client is None:
            results = _on_threads(function, items, self.jobs)
        else:
            results = on_cluster(self._client, function, items)
        shown = self.progress and bool(label)
        with closing(results), progress_bar(label, len(items), shown=shown) as advance:
            for result in results:
                advance()
                yield result

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], *, label: str = ""
    ) -> list[Result]:
        """The result for each item, in order."""
        results = dict(self.completed(function, items, label=label))
        return [results[position] for position in range(len(items))]


def _on_threads(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Generator[tuple[int, Result], None, None]:
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(
        jobs, initializer=lambda: setattr(_this_thread, "cancelled", cancelled)
    )
    try:
        positions = {pool.submit(function, item): at for at, item in enumerate(items)}
        for future in as_completed(positions):
            yield positions.pop(future), future.result()
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
