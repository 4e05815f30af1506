"""Progress on stderr: a bar in a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 20


@contextmanager
def progress_bar(label: str, total: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps."""
    if not shown:
        yield lambda: None
    elif not sys.stderr.isatty():
        yield _line_printer(label, total)
    else:
        columns = (
            TextColumn("{task.description:<28}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
        )
        with Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task(label, total=total)
            yield lambda: bar.advance(task)


def _line_printer(label: str, total: int) -> Callable[[], None]:
    started = printed = time.monotonic()
    done = 0

    def advance() -> None:
        nonlocal done, printed
        done += 1
        now = time.monotonic()
        if done == total:
            print(f"{label}: {total} done in {now - started:.0f} s", file=sys.stderr)
        elif now - printed > _SECONDS_BETWEEN_LINES:
            printed = now
            left = timedelta(seconds=round((now - started) * (total - done) / done))
            print(f"{label}: {done}/{total}, {left} remaining", file=sys.stderr)

    return advance
