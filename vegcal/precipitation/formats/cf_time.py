"""The time axis of a NetCDF file, in whichever calendar the CF conventions allow."""

from collections.abc import Hashable

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from vegcal.precipitation.formats.source import Source
from vegcal.tables.dates import from_day_of_year, monthly_error

_YEAR_DAYS = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}
_DAY = 86400


def time_axis(source: Source, data: xr.Dataset, rain: xr.DataArray) -> Hashable:
    """The name of the variable that dates the rain."""
    found = [
        name
        for name, variable in data.variables.items()
        if " since " in str(variable.attrs.get("units"))
        and variable.ndim <= 1
        and set(variable.dims) <= set(rain.dims)
    ]
    if not found:
        raise source.error(
            f"{rain.name!r} has no time axis in units such as 'days since 1950-01-01'. "
            "Give a file of daily rain that follows the CF conventions."
        )
    return max(found, key=lambda name: (data[name].size, name == "valid_time"))


def decode(
    source: Source, data: xr.Dataset, name: Hashable
) -> tuple[pd.DatetimeIndex, int | None, bool]:
    """The times, the days in every year if that is fixed, and whether times are mid-interval."""
    axis = data[name]
    units = str(axis.attrs["units"])
    calendar = str(axis.attrs.get("calendar", "standard")).lower()
    if units.lower().startswith(("month", "year")):
        raise monthly_error(source.path, "monthly or yearly")
    values, centred = _middles(data, axis)
    try:
        known = values[np.isfinite(values)]
        start = np.floor(known[0])
        two_times = cftime.num2date([start, start + 1], units, calendar)
        first, second = cftime.date2num(two_times, "seconds since 1970-01-01", calendar)
    except (ValueError, OverflowError, IndexError):
        raise source.error(
            f"its times ({units!r}, calendar {calendar!r}) cannot be read. "
            "Give a file that follows the CF conventions."
        ) from None
    # To the minute: times in float32 days are no more exact than that.
    seconds = np.round((first + (values - start) * (second - first)) / 60) * 60
    valid = np.abs(seconds) < 2e11
    seconds = np.where(valid, seconds, 0).astype(np.int64)
    year_days = _YEAR_DAYS.get(calendar)
    if year_days is None:
        return pd.DatetimeIndex(seconds.astype("M8[s]")).where(valid), None, centred
    years, rest = np.divmod(seconds, year_days * _DAY)
    dates = from_day_of_year(1970 + years, rest // _DAY + 1) + (rest % _DAY).astype("m8[s]")
    return dates.where(valid), min(year_days, 365), centred


def _middles(data: xr.Dataset, axis: xr.DataArray) -> tuple[np.ndarray, bool]:
    """A stamp may mark either end of its interval. Bounds, where they fit it, say which."""
    values = np.atleast_1d(axis.values).astype(float)
    bounds = data.variables.get(axis.attrs.get("bounds"))
    if bounds is None or bounds.shape != (len(values), 2):
        return values, False
    low, high = bounds.values.astype(float).T
    if np.all((low <= values) & (values <= high) & (low < high)):
        return (low + high) / 2, True
    return values, False
