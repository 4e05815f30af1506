"""Progress on stderr: a bar in a terminal, an occasional line in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)

SECONDS_BETWEEN_LINES = 20
_SECONDS_BEFORE_INNER_BAR = 2
_SECONDS_BEFORE_FIRST_LINE = 5

_display: ContextVar[Progress | None] = ContextVar("display", default=None)


@contextmanager
def progress_bar(label: str, total: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps.

    A bar inside another shows only if it lasts, and leaves no trace, so that the stages of
    hundreds of sites do not scroll past.
    """
    if not shown:
        yield lambda: None
    elif (outer := _display.get()) is not None:
        with _inner_bar(outer, label, total) as advance:
            yield advance
    else:
        with _new_display(MofNCompleteColumn()) as display:
            token = _display.set(display)
            try:
                task = display.add_task(label, total=total)
                if display.disable:
                    yield _line_printer(label, total, closing_line=True)
                else:
                    yield lambda: display.advance(task)
            finally:
                _display.reset(token)


@contextmanager
def progress_within(
    label: str, total: int, *, shown: bool
) -> Iterator[Callable[[int, float], None]]:
    """For tasks that may each be long. Any thread may report a task's number and share done."""
    if not shown:
        yield lambda number, share: None
        return
    shares, lock = [0.0] * total, threading.Lock()
    with _new_display(TaskProgressColumn()) as display:
        task = display.add_task(label, total=total, visible=total > 1)
        started = time.monotonic()
        done, marked, done_at_mark, wait = 0.0, started, 0.0, _SECONDS_BEFORE_FIRST_LINE

        def report(number: int, share: float) -> None:
            nonlocal done, marked, done_at_mark, wait
            with lock:
                done, shares[number] = done + share - shares[number], share
                now = time.monotonic()
                if not display.disable:
                    lasts = total > 1 or now - started > _SECONDS_BEFORE_INNER_BAR
                    display.update(task, completed=round(done, 9), visible=lasts)
                elif not done_at_mark:  # compiling is over, and is no guide to the pace
                    marked, done_at_mark = now, done
                elif now - marked > wait and done > done_at_mark:
                    left = (now - marked) * (total - done) / (done - done_at_mark)
                    remaining = timedelta(seconds=round(min(left, 1e9)))
                    print(f"{label}: {done / total:.1%}, {remaining} remaining", file=sys.stderr)
                    marked, done_at_mark, wait = now, done, SECONDS_BETWEEN_LINES

        yield report
        if display.disable and total > 1:
            print(f"{label}: {total} done in {time.monotonic() - started:.0f} s", file=sys.stderr)


@contextmanager
def _new_display(amount: ProgressColumn) -> Iterator[Progress]:
    display = Progress(
        TextColumn("{task.description:<28}", markup=False),
        BarColumn(),
        amount,
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True, soft_wrap=True),
        refresh_per_second=4,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    if display.disable:  # some versions of rich print an empty line on leaving
        yield display
    else:
        with display:
            yield display


@contextmanager
def _inner_bar(display: Progress, label: str, total: int) -> Iterator[Callable[[], None]]:
    if display.disable:
        yield _line_printer(f"  {label}", total, closing_line=False)
        return
    task = display.add_task(f"  {label}", total=total, visible=False)
    shown_from = time.monotonic() + _SECONDS_BEFORE_INNER_BAR
    try:
        yield lambda: display.update(task, advance=1, visible=time.monotonic() > shown_from)
    finally:
        display.remove_task(task)


def _line_printer(label: str, total: int, *, closing_line: bool) -> Callable[[], None]:
    started = printed = first_done = time.monotonic()
    done = 0

    def advance() -> None:
        nonlocal done, printed, first_done
        done += 1
        now = time.monotonic()
        if done == total:
            if closing_line:
                print(f"{label}: {total} done in {now - started:.0f} s", file=sys.stderr)
        elif done == 1:  # it pays for compiling, or for runs that the rest share: no guide to them
            printed = first_done = now
        elif now - printed > SECONDS_BETWEEN_LINES:
            printed = now
            left = timedelta(seconds=round((now - first_done) * (total - done) / (done - 1)))
            print(f"{label}: {done}/{total}, {left} remaining", file=sys.stderr)

    return advance
