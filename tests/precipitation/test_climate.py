import datetime
import pickle

import joblib
import numpy as np
import pytest
import xarray as xr
from numpy.random import default_rng

from tests.precipitation.weather import event_starts, synthetic_rain, wet_share_of
from vegcal.errors import InputError
from vegcal.precipitation import Climate, RainRecord, rain_events, stated_change

MM = synthetic_rain(1981, 2020, season=0.8)
CLIMATE = Climate.from_record(RainRecord(MM))
RATE = rain_events(RainRecord(MM)).events_per_year


def future(change, years=8000, *, ramp=0, seed=1):
    pathway = stated_change(CLIMATE, event_rate_change=change, start_year=2020, horizon=2020 + ramp)
    return pathway.future(years, rng=default_rng(seed))


def rate(times, first, last):
    starts = event_starts(times)
    return ((starts >= first) & (starts < last)).sum() / (last - first)


@pytest.mark.parametrize("chance", [0.08, 0.004], ids=["semiarid", "with rainless years"])
def test_the_wet_share_is_that_of_a_long_history(chance):
    climate = Climate.from_record(RainRecord(synthetic_rain(1981, 2020, chance=chance, season=0.8)))
    times = climate.past(40_000, rng=default_rng(0))
    for share in (0.3, 0.6, 0.8, 0.99):
        duration = climate.duration_for(share)
        assert climate.wet_share(duration) == pytest.approx(share)
        assert wet_share_of(times, duration) == pytest.approx(share, abs=0.005)


def test_the_wet_share_of_random_rain_follows_the_formula():
    climate = Climate.from_record(RainRecord(mm := synthetic_rain(1701, 2020)))
    assert climate.wet_share(40) == pytest.approx(1 - (mm < 5).mean() ** 40, abs=0.006)


def test_a_history_ends_on_the_real_years():
    times = CLIMATE.past(100, end=datetime.date(2019, 7, 5), rng=default_rng(0))
    real = MM["2017-01-01":"2019-07-04"]
    days_before = (real.index[real >= 5] - np.datetime64("2019-07-05")).days
    np.testing.assert_allclose(times[-len(days_before) :] * 365, days_before)
    assert times[0] < -101
    assert (np.diff(times) > 0).all()


def test_missing_days_are_not_dry():
    mm = MM.mask((MM.index.month == 7) & (MM.index.year % 4 != 0))
    history = Climate.from_record(RainRecord(mm)).past(8000, rng=default_rng(0))
    assert rate(history, -8000, 0) == pytest.approx(RATE, rel=0.04)
    assert len(history) / 8000 > 1.05 * (mm >= 5).sum() / 40


def test_a_record_with_no_events_is_refused():
    with pytest.raises(InputError, match="no rain events"):
        Climate.from_record(RainRecord(MM * 0))


def test_the_hash_survives_use_pickling_and_storage(tmp_path):
    climate = Climate.from_record(RainRecord(MM["1981-06-01":]))
    before = joblib.hash(climate)
    climate.past(10, rng=default_rng(0))
    climate.to_dataset().to_netcdf(tmp_path / "climate.nc")
    stored = Climate.from_dataset(xr.load_dataset(tmp_path / "climate.nc"))
    assert {joblib.hash(c) for c in (climate, pickle.loads(pickle.dumps(climate)), stored)} == {
        before
    }
    assert joblib.hash(CLIMATE) != before


@pytest.mark.parametrize("change", [-1, -0.3, 0, 0.3, 2])
def test_a_stated_change_scales_the_event_rate(change):
    times = future(change)
    assert rate(times, 0, 8000) == pytest.approx(RATE * (1 + change), rel=0.012)
    assert (np.diff(times) > 0).all()
    assert times[0] < -1


@pytest.mark.parametrize("change", [-0.6, 0.6])
def test_a_change_is_reached_linearly_and_then_held(change):
    times, baseline = future(change, ramp=4000), future(0)
    for first, reached in ((0, 0.25), (2000, 0.75), (4000, 1), (6000, 1)):
        ratio = rate(times, first, first + 2000) / rate(baseline, first, first + 2000)
        assert ratio == pytest.approx(1 + reached * change, abs=0.015)


def test_pathways_share_their_random_numbers():
    harsh, mild, baseline = (set(future(change, 300, ramp=80)) for change in (-0.5, -0.2, 0))
    assert harsh < mild < baseline
    assert set(future(-0.2, 100, ramp=80)) < mild
    assert set(future(0, 300, seed=2)) != baseline
