"""A daily rain record, and its days laid out by year."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vegcal.errors import InputError, Notice

DAYS_PER_YEAR = 365.25
MIN_OBSERVED_SHARE = 0.9

# A value that stood at the threshold before a change of units, or float32 storage, still does.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class RainRecord:
    """Daily rain at one place. Make one with `read_rain`.

    Attributes
    ----------
    daily
        Millimetres, indexed by date. A day that is NaN or absent is missing, not dry.
    files, warnings
        Where it came from, and what was assumed or left out on the way.
    year_days
        360 or 365 where every year has that length, as in many climate models. Day n of such a
        year is then filed under day n of the real year.
    monthly
        Whether each day holds an even share of a monthly total. Such a record has no events.
    """

    daily: pd.Series
    files: tuple[Path, ...] = ()
    warnings: tuple[Notice, ...] = ()
    year_days: int | None = None
    monthly: bool = False

    @property
    def origin(self) -> str:
        """What a message calls the record."""
        return describe_files(self.files)


@dataclass(frozen=True, eq=False)
class Years:
    """A record as a row for each calendar year. `mm` is (years, 366), padded with NaN."""

    numbers: np.ndarray
    lengths: np.ndarray
    mm: np.ndarray

    @property
    def observed_days(self) -> np.ndarray:
        return np.isfinite(self.mm).sum(axis=1)

    @property
    def usable(self) -> np.ndarray:
        return self.observed_days >= MIN_OBSERVED_SHARE * self.lengths

    @property
    def exists(self) -> np.ndarray:
        """Which cells of `mm` are days and not padding."""
        return np.arange(self.mm.shape[1]) < self.lengths[:, None]

    def filled(self) -> np.ndarray:
        """`mm` in years of one length, each gap taken from the same days of a usable year."""
        mm = self.mm[:, : min(self.lengths.min(), 365)].copy()
        donors = mm[self.usable]
        # Donors take turns, so that a long run of poor years does not repeat one of them.
        turn = np.arange(len(mm)) + len(donors) // 2
        for attempt in range(len(donors)):
            if not (gaps := np.isnan(mm)).any():
                break
            mm[gaps] = donors[(turn + attempt) % len(donors)][gaps]
        return np.nan_to_num(mm)


def by_year(record: RainRecord) -> Years:
    """Lay out a record that has at least one usable year."""
    dates = pd.DatetimeIndex(record.daily.index)
    numbers = np.arange(dates.year.min(), dates.year.max() + 1)
    leap = (numbers % 4 == 0) & ((numbers % 100 != 0) | (numbers % 400 == 0))
    lengths = np.full(len(numbers), record.year_days) if record.year_days else 365 + leap
    mm = np.full((len(numbers), 366), np.nan)
    mm[dates.year - numbers[0], dates.day_of_year - 1] = record.daily.to_numpy(float)
    years = Years(numbers, lengths, mm)
    if not years.usable.any():
        raise InputError(
            f"{record.origin}: the record is too short or has too many gaps for a rate of rain "
            f"events. It has {years.observed_days.sum():,} observed days, from "
            f"{dates.min().date()} to {dates.max().date()}, and no calendar year is "
            f"{MIN_OBSERVED_SHARE:.0%} observed. Give a longer daily record (30 years or more is "
            "best) or, if it leaves out dry days, --absent-days dry."
        )
    return years


def is_wet(mm: np.ndarray, threshold_mm: float | np.ndarray) -> np.ndarray:
    if not np.all(np.greater(threshold_mm, 0) & np.isfinite(threshold_mm)):
        raise InputError(f"The wet-day threshold is {threshold_mm} mm. Give one above 0.")
    return mm >= threshold_mm * (1 - _ROUNDING)


def first_days(wet: np.ndarray) -> np.ndarray:
    """The first day of each run of wet days, along the last axis.

    >>> first_days(np.array([True, True, False, True])).tolist()
    [True, False, False, True]
    """
    first = wet.copy()
    first[..., 1:] &= ~wet[..., :-1]
    return first


def month_of_day(year_days: int) -> np.ndarray:
    """For each day of a year, the twelfth of the year, from 0, in which it lies."""
    return np.arange(year_days) * 12 // year_days


def describe_files(files: tuple[Path, ...]) -> str:
    if len(files) > 1:
        return f"{files[0]} and {len(files) - 1:,} more"
    return str(files[0]) if files else "The rain record"
