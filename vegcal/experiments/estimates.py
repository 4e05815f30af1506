"""Figures with their 90% intervals, from independent runs."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

TAIL = 0.05
BOUNDS = ("estimate", "low", "high")


class Estimate(NamedTuple):
    """A figure and its 90% interval. All three are NaN where nothing could be measured."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, stored: xr.DataArray) -> "Estimate":
        """From a variable whose only dimension is `bound`."""
        return cls(*(float(stored.sel(bound=bound)) for bound in BOUNDS))

    def exp(self) -> "Estimate":
        """Back from logarithms."""
        return Estimate(*np.exp(self).tolist())


UNMEASURED = Estimate(np.nan, np.nan, np.nan)


def proportion_bounds(successes: ArrayLike, trials: ArrayLike) -> np.ndarray:
    """A share and its Jeffreys interval, along a new last axis.

    The interval is a posterior one, so it stands when the number of trials depends on how
    the first ones came out.

    >>> proportion_bounds(0, 10).round(2)
    array([0.  , 0.  , 0.17])
    """
    successes, trials = np.asarray(successes), np.asarray(trials)
    posterior = stats.beta(successes + 0.5, trials - successes + 0.5)
    low = np.where(successes == 0, 0.0, posterior.ppf(TAIL))
    high = np.where(successes == trials, 1.0, posterior.isf(TAIL))
    return np.stack([successes / trials, low, high], axis=-1)


def proportion(successes: ArrayLike, trials: ArrayLike) -> Estimate:
    """One share, with its Jeffreys interval."""
    return Estimate(*proportion_bounds(successes, trials).tolist())


def mean(values: ArrayLike) -> Estimate:
    """The mean of one value a run, with Student's interval. Runs without a value are left out."""
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values)]
    if values.size < 2:
        return UNMEASURED
    centre = float(values.mean())
    reach = float(stats.t.isf(TAIL, values.size - 1) * stats.sem(values))
    return Estimate(centre, centre - reach, centre + reach)


def difference(first: Estimate, second: Estimate) -> Estimate:
    """`first` minus an independent `second`; the two intervals add in quadrature (Newcombe)."""
    value = first.value - second.value
    below = np.hypot(first.value - first.low, second.high - second.value)
    above = np.hypot(first.high - first.value, second.value - second.low)
    return Estimate(value, value - float(below), value + float(above))


def ratio(first: Estimate, second: Estimate) -> Estimate:
    """`first` over an independent `second`, both positive."""
    return difference(Estimate(*np.log(first)), Estimate(*np.log(second))).exp()
