import numpy as np
import pandas as pd
import pytest

from tests.precipitation.weather import codes, events_in, synthetic_rain
from vegcal.precipitation import RainRecord, rain_events


def test_the_rate_is_runs_of_wet_days_a_year():
    mm = synthetic_rain(1981, 2020, chance=0.3)
    mm["1990-12-30":"1991-01-02"] = 9.0
    found = rain_events(RainRecord(mm))
    assert found.events_per_year == pytest.approx(events_in(mm) / 40)
    assert found.mm_per_year == pytest.approx(mm.sum() / 40)
    assert not found.warnings


def test_missing_days_are_not_dry_and_poor_years_are_left_out():
    mm = synthetic_rain(2001, 2003)
    mm["2001-03-01":"2001-04-05"] = np.nan  # 36 days: still 90% observed
    mm["2002-03-01":"2002-04-06"] = np.nan  # 37 days
    used = mm[mm.index.year != 2002]
    found = rain_events(RainRecord(mm))
    assert found.years_used == 2
    assert found.events_per_year == pytest.approx(events_in(used) / used.count() * 365)


@pytest.mark.parametrize("years", [1, 30])
def test_the_interval_covers_the_true_rate(years):
    wet = 0.08 * np.exp(-4.95 / 7)
    truth = 365.25 * wet * (1 - wet)
    records = (RainRecord(synthetic_rain(2001, 2000 + years, seed=seed)) for seed in range(200))
    intervals = np.array([rain_events(record).interval for record in records])
    assert 0.84 < np.mean((intervals[:, 0] < truth) & (truth < intervals[:, 1])) < 0.97


def test_a_record_with_no_events_says_so():
    assert "no-rain-events" in codes(rain_events(RainRecord(synthetic_rain()), threshold_mm=99))


def test_the_dataset():
    mm = pd.Series(0.0, index=pd.date_range("2001-01-01", "2001-12-31"))
    mm[["2001-02-01", "2001-02-02", "2001-02-10", "2001-07-01", "2001-07-04"]] = 6.0
    mm["2001-05-05"] = np.nan
    data = rain_events(RainRecord(mm)).to_dataset()
    assert all(name.startswith("rain_") for name in (*data.variables, *data.dims))
    assert data.rain_dry_gap.values.tolist() == [7, 2]
    assert data.rain_monthly_events.values.tolist() == [0, 2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0]
    assert data.rain_monthly_total.sel(rain_month=2) == pytest.approx(18)
