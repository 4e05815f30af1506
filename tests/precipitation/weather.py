"""Synthetic rain, and the slow and obvious way to measure it."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr

SITE = (32.6, -106.7)


def synthetic_rain(first=2001, last=2003, *, seed=0, chance=0.08, season=0.0, peak_day=210):
    """Daily millimetres, to a tenth. About half of the rainy days reach 5 mm."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31", unit="s", name="date")
    cycle = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - peak_day) / 365)
    rainy = rng.random(len(days)) < chance * (1 + season * cycle)
    return pd.Series((rainy * rng.exponential(7, len(days))).round(1), index=days, name="rain_mm")


def events_in(mm):
    return sum(wet for wet, _ in itertools.groupby(amount >= 5 for amount in mm))


def event_starts(times):
    return times[np.diff(times, prepend=-np.inf) > 1.5 / 365]


def wet_share_of(times, duration_days):
    gaps = np.diff(times) * 365.25
    return np.minimum(gaps, duration_days).sum() / gaps.sum()


def assert_same_rain(record, mm, tolerance=1e-4):
    assert record.daily.index.equals(mm.index)
    np.testing.assert_allclose(record.daily, mm, atol=tolerance)


def codes(result):
    return {warning.code for warning in result.warnings}


def grid(values, times, *, units, time_units, calendar="standard", name="pr"):
    """A 3 × 4 grid in which only the site's cell holds `values`. The others always pour."""
    cube = np.full((len(values), 3, 4), 2 * np.nanmax(values), "f4")
    cube[:, 1, 2] = values
    return xr.Dataset(
        {name: (("time", "lat", "lon"), cube, {"units": units})},
        coords={
            "time": ("time", times, {"units": time_units, "calendar": calendar}),
            "lat": [33.0, 32.5, 32.0],
            "lon": [-107.75, -107.25, -106.75, -106.25],
        },
    )


def daily_grid(mm, *, units="mm/day", factor=1.0, name="pr"):
    since = f"days since {mm.index[0].date()}"
    return grid(
        mm.to_numpy() * factor, np.arange(len(mm)), units=units, time_units=since, name=name
    )
