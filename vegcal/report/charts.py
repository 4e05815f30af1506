"""The geometry of the pages' charts, in percent of the plotting area.

A template draws them as SVG under HTML labels. Unlike a picture of a chart, that stays legible
from a phone to paper, and costs a batch of hundreds of reports next to nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from vegcal.results.wording import figure

_MAX_VERTICES = 120


@dataclass(frozen=True)
class Axis:
    """A scale from `low` to `high`. `label` names the quantity and its unit."""

    low: float
    high: float
    label: str = ""
    log: bool = False
    spell: Callable[[float], str] = lambda value: figure(value, 4)
    intervals: int = 5
    whole: bool = False
    marks: tuple[tuple[float, str], ...] = ()  # in place of round values

    def position(self, values: ArrayLike) -> np.ndarray:
        """From 0 at `low` to 100 at `high`.

        >>> Axis(1, 100, log=True).position([10, 1000]).tolist()
        [50.0, 100.0]
        """
        scale = np.log if self.log else np.asarray
        start, length = scale(self.low), scale(self.high) - scale(self.low)
        return 100 * (scale(np.clip(values, self.low, self.high)) - start) / (length or 1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """The position and text of round values."""
        if self.marks:
            return [(round(float(self.position(at)), 2), text) for at, text in self.marks]
        if self.log and self.high / self.low > 8:
            steps = (1, 3) if self.high / self.low < 120 else (1,)
            values = LogLocator(subs=steps, numticks=9).tick_values(self.low, self.high)
        else:
            locator = MaxNLocator(self.intervals, steps=[1, 2, 2.5, 5, 10], integer=self.whole)
            values = locator.tick_values(self.low, self.high)
        slack = 1e-9 * (self.high - self.low)
        shown = [value for value in values if self.low - slack <= value <= self.high + slack]
        return [(round(float(self.position(value)), 2), self.spell(value)) for value in shown]


def percent_axis(label: str, high: float = 1) -> Axis:
    return Axis(0, high, label, spell=lambda share: f"{share:.0%}")


def ceiling(values: ArrayLike, *, least: float) -> float:
    """The top of an axis that leaves a little room above the finite `values`."""
    values = np.asarray(values)
    return max(least, 1.04 * float(values[np.isfinite(values)].max(initial=0)))


@dataclass(frozen=True)
class Stroke:
    """How a series is drawn. Dashes tell series apart in black and white."""

    colour: str
    dashes: str = "none"
    width: float = 2


@dataclass
class Chart:
    """Bands and lines over two axes. Add them from back to front."""

    x: Axis
    y: Axis
    bands: list[tuple[str, str, float]] = field(default_factory=list)
    lines: list[tuple[str, Stroke]] = field(default_factory=list)
    marks: list[tuple[str, str]] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, *, stroke: Stroke) -> None:
        """Join the points that are finite."""
        self.lines.append((" ".join(self._vertices(x, y)), stroke))

    def dots(self, x: ArrayLike, y: ArrayLike, *, colour: str) -> None:
        """Mark the points that are finite. A line of no length with round ends is a dot."""
        self.marks.append(("".join(f"M{at}h0" for at in self._vertices(x, y)), colour))

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, *, colour: str, opacity: float
    ) -> None:
        """Shade between `low` and `high`."""
        outline = [*self._vertices(x, low), *reversed(self._vertices(x, high))]
        self.bands.append((" ".join(outline), colour, opacity))

    def bars(self, x: np.ndarray, heights: np.ndarray, *, colour: str) -> None:
        """A bar at each whole number `x`. A height that is not finite leaves a gap."""
        across = self.x.position((x[:, None] + [-0.38, -0.38, 0.38, 0.38]).ravel())
        up = self.y.position((np.nan_to_num(heights)[:, None] * [0, 1, 1, 0]).ravel())
        outline = " ".join(f"{a:.2f},{100 - u:.1f}" for a, u in zip(across, up, strict=True))
        self.bands.append((outline, colour, 0.55))

    def _vertices(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        across, up = np.broadcast_arrays(self.x.position(x), self.y.position(y))
        drawn = np.flatnonzero(np.isfinite(across + up))
        if len(drawn) > _MAX_VERTICES:
            drawn = drawn[np.linspace(0, len(drawn) - 1, _MAX_VERTICES).round().astype(int)]
        return [f"{across[at]:.1f},{100 - up[at]:.1f}" for at in drawn]
