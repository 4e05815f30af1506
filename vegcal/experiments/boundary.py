"""Where survival crosses one half as rain gets more frequent, and the power law through it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from vegcal.experiments.estimates import TAIL, UNMEASURED, Estimate

_WIDTHS = np.geomspace(0.005, 1.0, 40)
_MIDPOINT_STEP = 0.005
# Two runs near the middle fix its place; two on the shoulders fix the width.
_PROBES = np.array([-1.1, -0.3, 0.3, 1.1])
PROBES_PER_ROUND = len(_PROBES)


class Crossing:
    """What the runs so far say about one curve of survival against the rain rate.

    Survival is taken as logistic in log(rate). The posterior of its midpoint and width is
    held on a grid, under priors flat in log(rate) and log(width). Unlike a maximum-likelihood
    fit, it stays defined when every run below some rate died and every run above survived.
    """

    def __init__(self, lowest_rate: float, highest_rate: float) -> None:
        self._span = np.log([lowest_rate, highest_rate])
        # Reaching past the span lets the posterior say that the midpoint is not inside it.
        self._midpoints = np.arange(self._span[0] - 1, self._span[1] + 1, _MIDPOINT_STEP)
        self._log_likelihood = np.zeros((len(self._midpoints), len(_WIDTHS)))

    def observe(self, rate: float, *, survivors: int, runs: int) -> None:
        """Take in the outcome of `runs` runs at one rate."""
        logit = (np.log(rate) - self._midpoints[:, None]) / _WIDTHS
        self._log_likelihood += runs * special.log_expit(-logit) + survivors * logit

    def next_rates(self) -> np.ndarray:
        """The rates at which further runs teach most: a bisection that allows for chance."""
        low, middle, high = _quantiles(self._midpoints, self._marginal(axis=1), [0.16, 0.5, 0.84])
        (width,) = _quantiles(_WIDTHS, self._marginal(axis=0), [0.5])
        spread = np.hypot((high - low) / 2, width * np.pi / np.sqrt(3))
        return np.exp(np.clip(middle + spread * _PROBES, *self._span))

    def critical_rate(self) -> Estimate:
        """The rate at which half of the runs survive, if it lies among the rates tried."""
        midpoint = _interval(self._midpoints, self._marginal(axis=1))
        inside = self._span[0] <= midpoint.low and midpoint.high <= self._span[1]
        return midpoint.exp() if inside else UNMEASURED

    def width_evidence(self) -> np.ndarray:
        """The log-likelihood of each width, whatever the midpoint."""
        return special.logsumexp(self._log_likelihood, axis=0)

    def _marginal(self, *, axis: int) -> np.ndarray:
        return special.softmax(self._log_likelihood).sum(axis=axis)


def transition_factor(crossings: Sequence[Crossing]) -> Estimate:
    """By what factor the rate must rise to take survival from 10% to 90%, over all the curves."""
    if not crossings:
        return UNMEASURED
    evidence = np.sum([crossing.width_evidence() for crossing in crossings], axis=0)
    return _interval(2 * special.logit(0.9) * _WIDTHS, special.softmax(evidence)).exp()


@dataclass(frozen=True)
class PowerLaw:
    """critical rate = prefactor × duration ** exponent."""

    exponent: Estimate
    prefactor: Estimate
    misfit: Estimate
    """The scatter of critical rates about the law that chance does not explain: 0.1 is 10%."""


def fit_power_law(durations: ArrayLike, critical_rates: ArrayLike) -> PowerLaw:
    """Fit a line in logarithms to `critical_rates`, of shape (durations, 3): value, low, high.

    Each point weighs by its own variance plus the misfit's (Paule and Mandel's estimate, with
    the Q-profile interval), so a boundary that bends gives wide intervals, not precise wrong
    ones. Three durations with a critical rate are the least that can show a misfit.
    """
    logs = np.log(np.asarray(critical_rates, dtype=float))
    found = np.isfinite(logs[:, 0])
    x, y = np.log(np.asarray(durations, dtype=float))[found], logs[found, 0]
    if len(x) < 3:
        return PowerLaw(UNMEASURED, UNMEASURED, UNMEASURED)
    errors = (logs[found, 2] - logs[found, 1]) / (2 * stats.norm.isf(TAIL))
    freedom = len(x) - 2

    def fit(misfit: float) -> tuple[np.ndarray, np.ndarray, float]:
        weights = 1 / np.hypot(errors, misfit)
        line, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
        chi_squared = np.sum(((y - np.polyval(line, x)) * weights) ** 2)
        return line, np.sqrt(np.diag(covariance)), chi_squared

    def misfit_at(chi_squared: float) -> float:
        if fit(0.0)[2] <= chi_squared:
            return 0.0
        return optimize.brentq(lambda misfit: fit(misfit)[2] - chi_squared, 0.0, 1e4)

    chance = stats.chi2(freedom)
    misfit = Estimate(*map(misfit_at, (freedom, chance.isf(TAIL), chance.ppf(TAIL))))
    line, line_errors, chi_squared = fit(misfit.value)
    # Student's interval rests on the scatter, which a few points can understate by luck.
    reach = line_errors * max(
        stats.t.isf(TAIL, freedom) * np.sqrt(chi_squared / freedom), stats.norm.isf(TAIL)
    )
    slope, intercept = (
        Estimate(*row) for row in np.column_stack([line, line - reach, line + reach]).tolist()
    )
    return PowerLaw(exponent=slope, prefactor=intercept.exp(), misfit=misfit)


def _quantiles(grid: np.ndarray, masses: np.ndarray, shares: ArrayLike) -> np.ndarray:
    return np.interp(np.asarray(shares), np.cumsum(masses) - masses / 2, grid)


def _interval(grid: np.ndarray, masses: np.ndarray) -> Estimate:
    return Estimate(*_quantiles(grid, masses, [0.5, TAIL, 1 - TAIL]).tolist())
