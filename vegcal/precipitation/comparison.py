"""What changes between two periods of one climate model, and how much of that is not noise.

Forty dry years hold a few hundred events, so two such periods of one unchanging climate easily
differ by a tenth. Each kind of change is therefore scaled by `_beyond_noise`.
"""

from dataclasses import dataclass, replace

import numpy as np

from vegcal.precipitation.climate import Climate
from vegcal.precipitation.pathway import Pathway
from vegcal.precipitation.record import DAYS_PER_YEAR, first_days, is_wet, month_of_day

# Dry spells are compared at the wet share below which the paper's stands die.
_CRITICAL_WET_SHARE = 0.8
_CHI_SQUARED_95 = 3.84
_PERMUTATIONS = 400
_TRIAL_YEARS = 4000
_BUNCHING_RANGE = (-1.0, 0.9)


@dataclass(frozen=True, eq=False)
class Comparison:
    """A model's wet days, as (years, days), in its past and in its future."""

    before: np.ndarray
    after: np.ndarray
    totals: tuple[np.ndarray, np.ndarray]  # of each year's rain, before and after

    @classmethod
    def matched_to(
        cls, climate: Climate, *, past_mm: np.ndarray, future_mm: np.ndarray
    ) -> "Comparison":
        thresholds = _matched_thresholds(climate, past_mm)
        totals = past_mm.sum(axis=1), future_mm.sum(axis=1)
        return cls(is_wet(past_mm, thresholds), is_wet(future_mm, thresholds), totals)

    def rate_change(self) -> tuple[float, float]:
        """The model's own change in events a year, as a fraction, and its standard error."""
        return _change(*(first_days(wet).sum(axis=1) for wet in (self.before, self.after)))

    def total_change(self) -> tuple[float, float]:
        """The same for its rain a year."""
        return _change(*self.totals)

    def carry_over(self, climate: Climate, *, event_rate_change: float) -> tuple[Pathway, bool]:
        """An abrupt pathway with the model's seasons and dry spells, and whether they all fit."""
        season = _season_factors(_monthly_events(self.before), _monthly_events(self.after))
        pathway = _rescaled(climate, season, ratio=1 + event_rate_change)
        if not self.after.any():
            return pathway, True
        power = _dry_spell_power(self.before, self.after, season, ratio=1 + self.rate_change()[0])
        if power == 1:
            return pathway, True
        duration = climate.duration_for(_CRITICAL_WET_SHARE)
        return _bunched(pathway, _dry_share(pathway, duration) ** power, duration)


def _change(before: np.ndarray, after: np.ndarray) -> tuple[float, float]:
    ratio = after.mean() / before.mean()
    variance = _variance_of_mean(after) + ratio**2 * _variance_of_mean(before)
    return float(ratio - 1), float(np.sqrt(variance) / before.mean())


def credible_changes(own_changes: list[tuple[float, float]]) -> np.ndarray:
    """The change to apply for each model of an ensemble, from its own and that one's error.

    The mean and the spread are judged apart: a drying that no model shows beyond its own noise
    is still real if they all show it.
    """
    changes, errors = np.array(own_changes).T
    mean, variance = changes.mean(), np.mean(errors**2)
    common = mean * _beyond_noise(mean**2, noise=variance / len(changes))
    if len(changes) == 1:
        return np.array([common])
    spread = (changes - mean) * _beyond_noise(changes.var(ddof=1), noise=variance)
    return np.maximum(common + spread, -1)


def _matched_thresholds(climate: Climate, past_mm: np.ndarray) -> np.ndarray:
    """For each day of the year, the rain that the model exceeds as often as the site is wet.

    Each month is matched together with its two neighbours, so that a model whose rainy season is
    misplaced still reports on the site's.
    """
    site = climate.wet_days()[: climate.usable]
    site_months, months = month_of_day(climate.year_days), month_of_day(past_mm.shape[1])
    thresholds = np.empty(12)
    for month in range(12):
        season = (month + np.array([-1, 0, 1])) % 12
        amounts = np.sort(past_mm[:, np.isin(months, season)], axis=None)
        wet_days = round(site[:, np.isin(site_months, season)].mean() * len(amounts))
        thresholds[month] = amounts[-max(wet_days, 1)]
    # A season that is dry in the model must not make every trace of drizzle an event.
    return np.maximum(thresholds, max(0.02 * thresholds.max(), 1e-9))[months]


def _beyond_noise(statistic: float, *, noise: float) -> float:
    """The James–Stein factor: 0 for a change within the noise, near 1 for one far beyond it."""
    return 1 - noise / statistic if statistic > noise else 0.0


def _monthly_events(wet: np.ndarray) -> np.ndarray:
    return first_days(wet) @ np.eye(12)[month_of_day(wet.shape[1])]


def _variance_of_mean(yearly: np.ndarray) -> float:
    """Runs of wet or dry years make a mean less certain than independent years would."""
    anomalies = yearly - yearly.mean()
    if not anomalies.any():
        return 0.0
    memory = np.clip(anomalies[1:] @ anomalies[:-1] / (anomalies @ anomalies), 0, 0.6)
    return float(yearly.var(ddof=1) / len(yearly) * (1 + memory) / (1 - memory))


def _season_factors(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For each month, the factor by which its share of the year's events changes."""
    years = np.concatenate([before, after])
    years = (np.roll(years, 1, axis=1) + 2 * years + np.roll(years, -1, axis=1)) / 4
    pooled = years.sum(axis=0) + 1

    def shares(rows: np.ndarray) -> np.ndarray:
        totals = years[rows].sum(axis=-2)
        return totals / np.maximum(totals.sum(axis=-1, keepdims=True), 1)

    def distance(order: np.ndarray) -> np.ndarray:
        early, late = shares(order[..., : len(before)]), shares(order[..., len(before) :])
        return ((late - early) ** 2 / pooled).sum(axis=-1)

    order = np.arange(len(years))
    shuffled = np.random.default_rng(0).permuted(np.tile(order, (_PERMUTATIONS, 1)), axis=1)
    noise = float(np.quantile(distance(shuffled), 0.95))
    weight = _beyond_noise(float(distance(order)), noise=noise) if after.any() else 0.0
    early, late = shares(order[: len(before)]), shares(order[len(before) :])
    one_event = 1 / before.sum()
    return 1 + weight * ((late + one_event) / (early + one_event) - 1)


def _rescaled(climate: Climate, season: np.ndarray, *, ratio: float) -> Pathway:
    """The abrupt pathway with `ratio` times the events, spread over the months by `season`."""
    months = month_of_day(climate.year_days)
    today = np.bincount(months, climate.events_by_day())
    if np.all(season == 1):
        wanted = today * ratio
    else:
        # Half an event in the whole record lets rain move into a month that has had none.
        wanted = (today + 0.5 / climate.usable) * season
        wanted *= ratio * today.sum() / wanted.sum()
    loss = np.divide(today - wanted, today, out=np.zeros(12), where=wanted < today)
    gain = np.maximum(wanted - today, 0) / np.bincount(months)
    return Pathway("", ratio - 1, climate, 0.0, loss[months], gain[months])


def _dry_spell_power(
    before: np.ndarray, after: np.ndarray, season: np.ndarray, *, ratio: float
) -> float:
    """The power of the dry share that the change in number and season of events leaves unexplained.

    Under Poisson rain the dry share is exp(-λd), so the power acts as a factor on λ would.
    """
    early, late = (
        Climate.from_wet_days(wet, years=np.arange(len(wet)), usable=len(wet), threshold_mm=0)
        for wet in (before, after)
    )
    duration = early.duration_for(_CRITICAL_WET_SHARE)
    expected = _dry_share(_rescaled(early, season, ratio=ratio), duration)
    found = 1 - late.wet_share(duration)
    variance = sum(_variance_of_mean(_unexplained_dry(wet, duration)) for wet in (before, after))
    weight = _beyond_noise((found - expected) ** 2, noise=_CHI_SQUARED_95 * variance)
    logs = np.log(np.clip([expected + weight * (found - expected), expected], 1e-3, 1 - 1e-3))
    return float(logs[0] / logs[1])


def _unexplained_dry(wet: np.ndarray, duration_days: float) -> np.ndarray:
    """Each year's dry share, less what its number of events predicts."""
    days = np.arange(wet.size)
    last_wet = np.maximum.accumulate(np.where(wet.ravel(), days, days[wet.ravel()][-1] - wet.size))
    dry = (days - last_wet >= duration_days).reshape(wet.shape).mean(axis=1)
    predictors = np.column_stack([np.ones(len(wet)), first_days(wet).sum(axis=1)])
    return dry - predictors @ np.linalg.lstsq(predictors, dry)[0]


def _dry_share(pathway: Pathway, duration_days: float) -> float:
    times = pathway.future(_TRIAL_YEARS, rng=np.random.default_rng(0))
    gaps = np.diff(times[times >= 0], append=_TRIAL_YEARS + 1)
    return 1 - float(np.minimum(gaps, duration_days / DAYS_PER_YEAR).sum()) / (_TRIAL_YEARS + 1)


def _bunched(pathway: Pathway, dry_share: float, duration_days: float) -> tuple[Pathway, bool]:
    """The pathway regrouped to that dry share, and whether it could be reached."""
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def excess(bunching: float) -> float:
        return _dry_share(replace(pathway, bunching=bunching), duration_days) - dry_share

    limit = _BUNCHING_RANGE[excess(0) < 0]
    if excess(0) * excess(limit) > 0:
        return replace(pathway, bunching=limit), False
    return replace(pathway, bunching=round(brentq(excess, 0, limit, xtol=1e-3), 3)), True
