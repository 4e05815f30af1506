"""How the benchmarks measure and print."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import median
from typing import Any


class UnavailableError(Exception):
    """This machine lacks something that a row needs."""


@dataclass(frozen=True)
class Row:
    work: str
    against: str
    measured: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> list[str]:
        target = verdict = ""
        if self.at_least is not None:
            target = f"≥ {self.at_least:,g}×"
            verdict = "met" if self.ratio >= self.at_least else "**missed**"
        if self.at_most is not None:
            target = f"≤ {self.at_most:,g}×"
            verdict = "met" if self.ratio <= self.at_most else "**missed**"
        ratio = f"{self.ratio:,.{0 if self.ratio >= 20 else 2}f}×"
        return [self.work, self.against, self.measured, ratio, target, verdict]


def markdown(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def auc(stated: Any, happened: Any) -> float:
    """The chance that a case that `happened` was `stated` higher than one that did not."""
    from scipy.stats import mannwhitneyu

    wins = mannwhitneyu(stated[happened], stated[~happened]).statistic
    return wins / happened.sum() / (~happened).sum()


def seconds(work: Callable[[], Any], *, clock: Callable[[], float] = time.thread_time) -> float:
    started = clock()
    work()
    return clock() - started


def in_turns(*measures: Callable[[], float], rounds: int) -> list[float]:
    """The median of each. Taking turns exposes them all to the same changes in the machine."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return [median(column) for column in zip(*results, strict=True)]
