"""How often it rains: events a year, and how well the record pins that down."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from vegcal.errors import Notice
from vegcal.precipitation.record import RainRecord, Years, by_year, first_days, is_wet
from vegcal.tables.dates import monthly_error

if TYPE_CHECKING:
    import xarray as xr

_RESAMPLES = 2000
_FEW_YEARS = 20
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@dataclass(frozen=True, eq=False)
class RainStatistics:
    """What `rain_events` finds, over the calendar years that are at least 90% observed.

    Attributes
    ----------
    events_per_year, interval
        λ, and its 90% interval from resampling years.
    mm_per_year
        Mean yearly rain.
    years_used, first_year, last_year
        How many years count, and their span.
    """

    events_per_year: float
    interval: tuple[float, float]
    mm_per_year: float
    years_used: int
    first_year: int
    last_year: int
    threshold_mm: float
    warnings: tuple[Notice, ...]
    _years: Years = field(repr=False)

    def to_dataset(self) -> "xr.Dataset":
        """The record by year and by month, and the dry gaps between its events."""
        import xarray as xr

        years = self._years
        starts = _event_starts(years, self.threshold_mm)
        share = years.observed_days / years.lengths
        scale = np.divide(1, share, out=np.full(len(share), np.nan), where=years.usable)
        events, mm = _by_month(years, starts), _by_month(years, np.nan_to_num(years.mm))

        def variable(dims: str | tuple, values: object, units: str, meaning: str) -> tuple:
            return dims, values, {"units": units, "long_name": meaning}

        gaps = _dry_gaps(years, self.threshold_mm)
        return xr.Dataset(
            {
                "rain_events": variable(
                    "rain_year", starts.sum(axis=1) * scale, "1", "events, scaled to a whole year"
                ),
                "rain_total": variable(
                    "rain_year", np.nansum(years.mm, axis=1) * scale, "mm", "rain in a whole year"
                ),
                "rain_observed_share": variable("rain_year", share, "1", "share of days observed"),
                "rain_monthly_events": variable("rain_month", events, "1", "mean events"),
                "rain_monthly_total": variable("rain_month", mm, "mm", "mean rain"),
                "rain_dry_gap": variable("rain_gap", gaps, "d", "dry days between two events"),
                "rain_events_per_year": variable((), self.events_per_year, "1/year", "event rate"),
                "rain_events_per_year_interval": variable(
                    "rain_bound", list(self.interval), "1/year", "90% interval of the event rate"
                ),
                "rain_mm_per_year": variable((), self.mm_per_year, "mm/year", "mean rain"),
                "rain_threshold": variable((), self.threshold_mm, "mm", "least rain of a wet day"),
            },
            coords={"rain_year": years.numbers, "rain_month": np.arange(1, 13)},
        )


def rain_events(record: RainRecord, *, threshold_mm: float = 5.0) -> RainStatistics:
    """Count the rain events of a record.

    An event is a run of consecutive wet days. The rate is events ÷ observed days × days in the
    year, so a missing day is not taken for a dry one.

    Parameters
    ----------
    record
        From `read_rain`.
    threshold_mm
        The least rain that makes a day wet.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2001-01-01", "2004-12-31")
    >>> record = RainRecord(pd.Series(8.0 * (days.day <= 2), index=days))
    >>> round(rain_events(record).events_per_year, 2)
    12.0
    """
    if record.monthly:
        raise monthly_error(record.origin)
    years = by_year(record)
    used = years.usable
    events = _event_starts(years, threshold_mm).sum(axis=1)[used]
    observed_years = years.observed_days[used] / years.lengths[used].mean()
    draws = np.random.default_rng(0).integers(len(events), size=(_RESAMPLES, len(events)))
    rates = events[draws].sum(axis=1) / observed_years[draws].sum(axis=1)
    low, high = np.quantile(rates, [0.05, 0.95])
    if len(events) < 5:  # too few years to show how years differ: allow at least for chance
        from scipy.special import gammaincinv

        total = events.sum()
        low = min(low, gammaincinv(total, 0.05) / observed_years.sum() if total else 0)
        high = max(high, gammaincinv(total + 1, 0.95) / observed_years.sum())
    return RainStatistics(
        events_per_year=float(events.sum() / observed_years.sum()),
        interval=(float(low), float(high)),
        mm_per_year=float(np.nansum(years.mm[used]) / observed_years.sum()),
        years_used=len(events),
        first_year=int(years.numbers[used][0]),
        last_year=int(years.numbers[used][-1]),
        threshold_mm=float(threshold_mm),
        warnings=(*record.warnings, *_doubts(events, threshold_mm)),
        _years=years,
    )


def _doubts(events: np.ndarray, threshold_mm: float) -> list[Notice]:
    notices = []
    if len(events) < _FEW_YEARS:
        years = "1 year is" if len(events) == 1 else f"{len(events)} years are"
        notices.append(
            Notice(
                "short-record",
                f"Only {years} usable, so the record is too short to pin down the event rate and "
                "may hold none of the site's droughts. 30 years or more is best.",
            )
        )
    if not events.any():
        notices.append(
            Notice(
                "no-rain-events",
                f"No day has {threshold_mm:g} mm of rain. Check --units, or lower --threshold-mm.",
            )
        )
    return notices


def _event_starts(years: Years, threshold_mm: float) -> np.ndarray:
    """Shaped as `years.mm`. An event that runs over New Year counts once."""
    starts = np.zeros(years.mm.shape, bool)
    starts[years.exists] = first_days(is_wet(years.mm[years.exists], threshold_mm))
    return starts


def _by_month(years: Years, values: np.ndarray) -> np.ndarray:
    starts = np.arange(12) * 30 if years.lengths[0] == 360 else _MONTH_STARTS

    def total(days: np.ndarray) -> np.ndarray:
        return np.add.reduceat(days[years.usable].sum(axis=0), starts)

    mean_length = total(years.exists) / years.usable.sum()
    return total(values) / np.maximum(total(np.isfinite(years.mm)), 1) * mean_length


def _dry_gaps(years: Years, threshold_mm: float) -> np.ndarray:
    """Only gaps with every day observed: a missing day may hide an event."""
    mm = np.where(years.usable[:, None], years.mm, np.nan)[years.exists]
    wet_days = np.flatnonzero(is_wet(mm, threshold_mm))
    gaps = np.diff(wet_days) - 1
    whole = np.diff(np.isnan(mm).cumsum()[wet_days]) == 0
    return gaps[whole & (gaps > 0)].astype(np.int32)
