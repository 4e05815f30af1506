"""From readings as files give them to one amount a day, in millimetres."""

import numpy as np
import pandas as pd

from vegcal.errors import InputError, Notice
from vegcal.precipitation.formats.source import Options, Readings
from vegcal.precipitation.long_totals import are_monthly, spread_over_months
from vegcal.precipitation.plausibility import assume_units, without_codes
from vegcal.precipitation.record import MIN_OBSERVED_SHARE
from vegcal.tables.dates import monthly_error

MAX_YEARS = 2000
_DAY = 86400
_MOST_CONFLICTS = 0.05


def to_daily(
    readings: Readings, options: Options, *, origin: str
) -> tuple[pd.Series, list[Notice], bool]:
    """Millimetres by day, sorted; what had to be decided; and whether they were monthly totals."""
    amounts = readings.amounts.astype(float)
    if not readings.lists_every_day and amounts.isna().mean() > 0.5 and _only_rainy(amounts):
        amounts = amounts.dropna()  # a diary left blank on dry days is a table of rainy days
    amounts = without_codes(amounts)
    if not amounts.count():
        raise InputError(
            f"{origin}: every rain value is missing (in a grid: at the site's cell). "
            "Check --column or --at, or choose other data."
        )
    if amounts.index.max().year - amounts.index.min().year > MAX_YEARS:
        raise InputError(
            f"{origin}: the dates run from {amounts.index.min().date()} to "
            f"{amounts.index.max().date()}, over {MAX_YEARS:,} years. Correct the stray date."
        )
    monthly = are_monthly(amounts, options, origin=origin)
    if monthly and readings.year_days:  # its stamps would slip into the neighbouring months
        raise InputError(f"{origin}: monthly totals must be in the real calendar, not a model's.")
    step = _step_seconds(amounts.index)
    if step == _DAY:
        amounts.index = amounts.index.normalize()
    amounts, notices = without_duplicates(amounts, origin=origin)
    if step < _DAY:
        is_rate = readings.units is not None and readings.units.is_rate
        amounts, summed = _sum_to_days(amounts, readings, options, step=step, origin=origin)
        amounts *= step / _DAY if is_rate else 1
        notices += summed
    if len(amounts) > 100 and _accumulates(amounts, amounts.index.year):
        raise InputError(
            f"{origin}: the amounts only ever rise, so they are a running total, not each day's "
            "rain. Give the daily amounts, with --column if the file has them."
        )
    units = readings.units
    if units is None:
        units, assumed = assume_units(amounts, origin=origin, monthly=monthly)
        notices.append(assumed)
    mm = amounts * units.factor
    # Regridding leaves small negative amounts. A larger one is some code for a missing day.
    mm = mm.mask(mm <= -1).clip(lower=0)
    if monthly:
        mm = spread_over_months(mm, is_rate=units.is_rate)
    elif not readings.lists_every_day:
        mm, absent = _settle_absent_days(mm, options.absent_days, origin=origin)
        notices += absent
    return mm, notices, monthly


def without_duplicates(amounts: pd.Series, *, origin: str) -> tuple[pd.Series, list[Notice]]:
    """Repeats count once. Where they disagree nothing says which is right, so neither counts."""
    if amounts.index.is_unique:
        return amounts.sort_index(), []
    groups = amounts.groupby(level=0)
    low, high = groups.min(), groups.max()
    conflicts = high - low > 1e-5 * high.abs()
    repeated = groups.size() > 1
    if conflicts.sum() > max(_MOST_CONFLICTS * (high > 0).sum(), 10):
        raise InputError(
            f"{origin}: {conflicts.sum():,} dates occur more than once with different amounts, "
            f"first {conflicts.idxmax().date()}. Keep to one station and one model run, and give "
            "readings within a day their times."
        )
    message = f"Dates that occur more than once count once: {repeated.sum():,} of them, first "
    message += f"{repeated.idxmax().date()}."
    if conflicts.any():
        message += f" Those whose amounts disagree count as missing: {conflicts.sum():,}."
    return high.mask(conflicts), [Notice("duplicate-dates", message)]


def _step_seconds(times: pd.DatetimeIndex) -> int:
    """The usual time between readings, a day at most."""
    steps = np.diff(np.unique(times.as_unit("s").asi8))
    within_day = steps[steps < 0.75 * _DAY]
    if len(within_day) <= 0.2 * len(steps):
        return _DAY
    values, counts = np.unique(within_day, return_counts=True)
    return int(values[counts.argmax()])


def _sum_to_days(
    amounts: pd.Series, readings: Readings, options: Options, *, step: int, origin: str
) -> tuple[pd.Series, list[Notice]]:
    amounts = amounts.mask(amounts <= -1)
    opening_days = amounts.index.normalize()
    closing_days = (amounts.index - pd.Timedelta(seconds=1)).normalize()
    for day in (closing_days, opening_days):
        if not (readings.units and readings.units.is_rate) and _accumulates(amounts, day):
            is_last = amounts.index - day >= pd.Timedelta(
                seconds=_DAY - step * (day is opening_days)
            )
            message = "The readings are running totals since midnight: each day's last is its rain."
            totals = amounts.where(is_last).groupby(day).last()
            return totals, [Notice("running-totals", message)]
    if readings.each_is_an_hour and step > 3600 and options.units is None:
        raise InputError(
            f"{origin}: each ERA5 reading is one hour's rain, and only one hour in "
            f"{step / 3600:g} is here. Download all 24. If they are already summed, give --units m."
        )
    days = amounts.groupby(closing_days if readings.stamped_at_end else opening_days)
    totals = days.sum(min_count=1)
    message = f"Readings every {step / 60:g} minutes are summed to days."
    whole = days.count() >= MIN_OBSERVED_SHARE * _DAY / step
    if options.absent_days == "dry" or (_only_rainy(amounts) and whole.mean() < 0.5):
        return totals, [Notice("summed-to-days", "Readings within a day are summed.")]
    if not whole.all():
        message += f" Days that lack over a tenth of theirs count as missing: {(~whole).sum():,}."
    return totals.where(whole), [Notice("summed-to-days", message)]


def _accumulates(amounts: pd.Series, periods: pd.Index) -> bool:
    """Rain falls back as often as it rises. A running total only does so between `periods`."""
    changes = amounts.groupby(periods).diff()
    noise = 1e-3 * amounts.max()
    rises, falls = (changes > noise).sum(), (changes < -noise).sum()
    return bool(rises >= 3 and falls <= 0.02 * rises)


def _only_rainy(amounts: pd.Series) -> bool:
    return bool((amounts == 0).sum() < 0.25 * amounts.count())


def _settle_absent_days(
    mm: pd.Series, absent_days: str | None, *, origin: str
) -> tuple[pd.Series, list[Notice]]:
    first, last = mm.index[0], mm.index[-1]
    span = (last - first).days + 1
    if absent_days is None and _only_rainy(mm) and len(mm) < 0.8 * span:
        raise InputError(
            f"{origin}: the table seems to list rainy days only ({len(mm):,} rows for {span:,} "
            "days). If it did not rain on the others, give --absent-days dry; if they were not "
            "observed, --absent-days missing."
        )
    if absent_days != "dry":
        return mm, []
    # The log is taken to cover its first and last years if no unheard-of dry spell follows.
    longest = pd.Series(mm.index).diff().max()
    new_year, year_end = first.replace(month=1, day=1), last.replace(month=12, day=31)
    first = new_year if first - new_year <= longest else first
    last = year_end if year_end - last <= longest else last
    every_day = mm.reindex(pd.date_range(first, last, unit="s"), fill_value=0.0)
    if len(every_day) == len(mm):
        return mm, []
    message = f"{len(every_day) - len(mm):,} days with no row count as dry, as asked."
    if rowless := sorted(set(every_day.index.year) - set(mm.index.year)):
        message += f" Whole years have no row ({len(rowless)}, first {rowless[0]}): check them."
    return every_day, [Notice("absent-days-dry", message)]
