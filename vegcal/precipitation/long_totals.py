"""Totals over weeks, months or years. They hold no events, and months serve only a hindcast."""

import numpy as np
import pandas as pd

from vegcal.precipitation.formats.source import Options
from vegcal.tables.dates import monthly_error


def are_monthly(amounts: pd.Series, options: Options, *, origin: str) -> bool:
    """Whether each reading is a month's. Totals that the caller cannot use are refused."""
    days = amounts.index.normalize().unique().sort_values()
    steps = np.diff(days.to_numpy()) / np.timedelta64(1, "D")
    if len(steps) < 5:
        return False
    if steps.min() >= 360:
        raise monthly_error(origin, "yearly")
    if steps.min() >= 28 and np.median(steps) <= 31:
        if not options.monthly:
            raise monthly_error(origin)
        return True
    regular = steps.min() > 1 and np.mean(np.abs(steps - np.median(steps)) <= 3) > 0.98
    if regular and options.absent_days is None and (amounts == 0).any():
        raise monthly_error(origin, f"{np.median(steps):.0f}-day")
    return False


def spread_over_months(mm: pd.Series, *, is_rate: bool) -> pd.Series:
    """Each day's even share of its month. A month with no reading is missing.

    >>> months = pd.Series([62.0, 14.0], index=pd.to_datetime(["2001-01-01", "2001-02-01"]))
    >>> spread_over_months(months, is_rate=False).value_counts().to_dict()
    {2.0: 31, 0.5: 28}
    """
    months = mm.index.to_numpy().astype("M8[M]")
    days = pd.DatetimeIndex(np.arange(months[0], months[-1] + 1, dtype="M8[D]").astype("M8[s]"))
    a_day = mm if is_rate else mm / mm.index.days_in_month
    by_month = a_day.groupby(months.astype(np.int64)).mean()
    return by_month.reindex(days.to_numpy().astype("M8[M]").astype(np.int64)).set_axis(days)
