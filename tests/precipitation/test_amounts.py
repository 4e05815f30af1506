from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng

from vegcal.precipitation import Climate, RainRecord, modelled_change, stated_change


def synthetic(first, last, *, seed, scale=1.0):
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31", name="date")
    rng = default_rng(seed)
    mm = scale * rng.exponential(6, len(days)) * (rng.random(len(days)) < 0.12)
    return pd.Series(mm, days, name="rain_mm")


RAIN = synthetic(1961, 2020, seed=0)
CLIMATE = Climate.from_record(RainRecord(RAIN))


def totals(climate, years=3000, *, events=0.0, horizon=0, **more):
    pathway = stated_change(climate, event_rate_change=events, start_year=0, horizon=horizon)
    rain = replace(pathway, **more).rainfall(years - 1, rng=default_rng(1))
    return rain.mm[round(rain.lead_years) :].sum(axis=1)


@pytest.mark.parametrize(("events", "amount"), [(0, 0), (-0.4, 0), (0.5, 0), (-0.4, -0.5), (-1, 0)])
def test_the_yearly_total_is_the_product_of_the_changes(events, amount):
    expected = RAIN.sum() / 60 * (1 + events) * (1 + amount)
    found = totals(CLIMATE, events=events, amount_change=amount).mean()
    assert found == pytest.approx(expected, rel=0.02)


def test_a_change_is_reached_linearly_in_the_same_years():
    ratio = totals(CLIMATE, 120, horizon=100, amount_change=-0.5) / totals(CLIMATE, 120)
    assert ratio[[0, 49, 99, 119]] == pytest.approx([1, 0.75, 0.5, 0.5], abs=0.005)


def test_runs_of_dry_years_survive_resampling():
    droughts = RAIN * np.where(RAIN.index.year // 5 % 2, 1, 0.1)
    recorded = droughts.resample("YE").sum().autocorr()
    resampled = pd.Series(totals(Climate.from_record(RainRecord(droughts)))).autocorr()
    assert recorded > 0.5
    assert resampled == pytest.approx(0.9 * recorded, abs=0.07)  # nine years in ten follow on


def test_a_known_year_of_the_past_is_itself():
    past = CLIMATE.amounts.past(70, end=2010, rng=default_rng(0))
    assert past.mm[-1] == pytest.approx(RAIN["2009"].to_numpy(), rel=1e-6)
    assert past.mm[-49] == pytest.approx(RAIN["1961"].to_numpy(), rel=1e-6)


def test_a_climate_models_change_in_amounts_is_carried_over(tmp_path):
    synthetic(1961, 2020, seed=1, scale=3).to_csv(tmp_path / "past.csv")
    synthetic(2041, 2100, seed=2, scale=3 * 0.7).to_csv(tmp_path / "future.csv")
    files = {"historical": tmp_path / "past.csv", "future": tmp_path / "future.csv"}
    (pathway,) = modelled_change(CLIMATE, **files, start_year=2020, horizon=2100)
    future = replace(pathway, ramp_years=0).rainfall(3000, rng=default_rng(1)).mm[6:]
    assert future.sum(axis=1).mean() / totals(CLIMATE).mean() == pytest.approx(0.7, abs=0.06)
