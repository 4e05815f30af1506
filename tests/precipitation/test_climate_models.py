import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.random import default_rng

from tests.precipitation.weather import (
    SITE,
    codes,
    daily_grid,
    event_starts,
    synthetic_rain,
    wet_share_of,
)
from vegcal.errors import InputError
from vegcal.precipitation import Climate, RainRecord, modelled_change, read_rain, stated_change

CLIMATE = Climate.from_record(RainRecord(synthetic_rain(1951, 2020, season=0.8)))
DURATION = CLIMATE.duration_for(0.8)
YEARS = {"start_year": 2020, "horizon": 2100}


def model(first, last, *, seed, chance=0.08, **shape):
    """The site's kind of climate, five times too wet."""
    return 5 * synthetic_rain(first, last, seed=seed, chance=chance, **{"season": 0.8} | shape)


PAST = model(1951, 2020, seed=1)


@pytest.fixture
def pathways(tmp_path):
    def write(name, mm):
        if isinstance(mm, pd.DataFrame):
            mm.to_csv(path := tmp_path / f"{name}.csv")
        elif mm is not None:
            daily_grid(mm).assign_attrs(mm.attrs).to_netcdf(path := tmp_path / f"{name}.nc")
        return None if mm is None else path

    def make(past, future, **options):
        files = {"historical": write("past", past), "future": write("future", future)}
        return modelled_change(CLIMATE, at=SITE, **files, **YEARS | options)

    return make


def at_horizon(pathway):
    times = pathway.future(6000, rng=default_rng(0))
    return times[times > 100]


BASELINE = at_horizon(stated_change(CLIMATE, event_rate_change=0, **YEARS))


def rate_change(times):
    return len(event_starts(times)) / len(event_starts(BASELINE)) - 1


def test_a_future_that_repeats_the_past_is_the_baseline(pathways):
    for future in (PAST, PAST.set_axis(PAST.index + pd.DateOffset(years=80))):
        (pathway,) = pathways(PAST, future)
        np.testing.assert_array_equal(at_horizon(pathway), BASELINE)


def test_bias_and_noise_do_not_pass_for_change(pathways):
    # Too wet, too often, and in the wrong season; every past and future a fresh sample.
    bias = {"chance": 0.3, "peak_day": 30, "season": 0.5}
    runs = [
        pathways(model(1951, 2005, seed=2 * n, **bias), model(2061, 2100, seed=2 * n + 1, **bias))
        for n in range(30)
    ]
    shares = np.array([wet_share_of(at_horizon(pathway), DURATION) for (pathway,) in runs])
    errors = shares - wet_share_of(BASELINE, DURATION)
    assert abs(errors.mean()) < 0.005
    assert errors.std() < 0.015  # the sampling error of the wet share in 40 years
    assert np.median(np.abs(errors)) < 0.002


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_change_in_rate_is_carried_over(pathways, factor):
    (pathway,) = pathways(PAST, model(2021, 2100, seed=2, chance=0.08 * factor))
    assert pathway.event_rate_change == pytest.approx(factor - 1, abs=0.12 * factor)
    assert rate_change(at_horizon(pathway)) == pytest.approx(pathway.event_rate_change, abs=0.015)


def test_a_change_in_season_is_carried_over(pathways):
    def summer_share(times):
        return np.mean(np.abs(times % 1 - 210 / 365) < 0.25)

    (pathway,) = pathways(PAST, model(2021, 2100, seed=2, peak_day=28))
    assert summer_share(BASELINE) == pytest.approx(0.5 + 0.8 / np.pi, abs=0.03)
    assert summer_share(at_horizon(pathway)) == pytest.approx(0.5 - 0.8 / np.pi, abs=0.07)


def test_longer_dry_spells_at_the_same_rate_are_carried_over(pathways):
    future = model(2021, 2100, seed=2, chance=0.17)
    future *= default_rng(0).integers(2, size=len(future) // 100 + 1).repeat(100)[: len(future)]
    truth = Climate.from_record(RainRecord(future["2061":] / 5)).wet_share(DURATION)
    (pathway,) = pathways(PAST, future)
    times = at_horizon(pathway)
    assert truth < 0.7
    assert wet_share_of(times, DURATION) == pytest.approx(truth, abs=0.04)
    assert rate_change(times) == pytest.approx(pathway.event_rate_change, abs=0.015)
    assert (np.diff(times) > 0).all()


def test_shorter_dry_spells_are_carried_over(pathways):
    past, future = model(1951, 2020, seed=1, season=0), model(2021, 2100, seed=2, chance=0)
    future.iloc[::26] = 100.0
    (pathway,) = pathways(past, future)
    times = at_horizon(pathway)
    assert wet_share_of(times, DURATION) > 0.85
    assert abs(rate_change(times)) < 0.05
    assert (np.diff(times) >= 0).all()


def test_a_future_with_no_rain(pathways):
    (pathway,) = pathways(
        PAST, model(2021, 2100, seed=2, chance=0.08).where(lambda mm: mm.index.year < 2050, 0)
    )
    assert len(at_horizon(pathway)) == 0


def test_one_file_that_spans_both(pathways):
    future = model(2021, 2100, seed=2, chance=0.05)
    (apart,), (joined,) = pathways(PAST, future), pathways(None, pd.concat([PAST, future]))
    assert joined.event_rate_change == apart.event_rate_change < -0.2


def test_a_future_against_its_own_first_decades(pathways):
    run = pd.concat([model(2021, 2055, seed=1), model(2056, 2100, seed=2, chance=0.04)])
    (pathway,) = pathways(None, run)
    assert pathway.event_rate_change == pytest.approx(-0.5, abs=0.1)
    assert codes(pathway) == {"no-historical-run"}


def test_the_horizon_picks_the_years(pathways):
    run = pd.concat([model(2021, 2060, seed=3), model(2061, 2100, seed=2, chance=0.04)])
    assert abs(pathways(PAST, run, horizon=2040)[0].event_rate_change) < 0.1
    assert "horizon-outside-run" in codes(pathways(PAST, run, horizon=2200)[0])


def test_each_member_is_compared_with_its_own_past(pathways):
    past = pd.DataFrame({"A_historical": PAST, "B_historical": PAST / 4})
    future = pd.DataFrame(
        {
            "B_rcp85": model(2061, 2100, seed=2) / 4,
            "A_rcp85": model(2061, 2100, seed=3, chance=0.04),
        }
    )
    changes = {pathway.name: pathway.event_rate_change for pathway in pathways(past, future)}
    assert changes == pytest.approx({"A_rcp85": -0.5, "B_rcp85": 0}, abs=0.1)


def test_an_ensemble_in_rows_or_along_a_dimension(tmp_path):
    runs = {"A": model(2021, 2100, seed=2), "B": model(2021, 2100, seed=3, chance=0.04)}
    runs = {name: pd.concat([PAST["1991":], run]) for name, run in runs.items()}
    pd.concat(runs, names=["gcm"]).to_csv(tmp_path / "runs.csv")
    grids = xr.concat(
        [daily_grid(run) for run in runs.values()], pd.Index(["A", "B"], dtype=object, name="model")
    )
    grids.to_netcdf(tmp_path / "runs.nc")
    for file in ("runs.csv", "runs.nc"):
        members = modelled_change(CLIMATE, future=tmp_path / file, at=SITE, **YEARS)
        changes = {member.name: member.event_rate_change for member in members}
        assert changes == pytest.approx({"A": 0, "B": -0.5}, abs=0.1)


def test_an_ensemble_keeps_a_small_change_that_its_members_share(pathways):
    past = pd.DataFrame({f"m{n}": model(1981, 2000, seed=n) for n in range(24)})
    future = pd.DataFrame(
        {f"m{n}": model(2081, 2100, seed=50 + n, chance=0.072) for n in range(24)}
    )
    changes = [pathway.event_rate_change for pathway in pathways(past, future)]
    assert np.mean(changes) == pytest.approx(-0.1, abs=0.03)


def test_a_warning_that_holds_for_every_member_is_one_warning(tmp_path):
    runs = pd.DataFrame({f"m{n}": model(2021, 2100, seed=n) for n in range(3)})
    runs.to_csv(tmp_path / "runs.csv")
    members = modelled_change(CLIMATE, future=tmp_path / "runs.csv", **YEARS)
    warnings = {warning for member in members for warning in member.warnings}
    (shared,) = (one.message for one in warnings if one.code == "no-historical-run")
    assert shared.startswith("Every model: ")


def named(mm, name):
    mm = mm.copy()
    mm.attrs["source_id"] = name
    return mm


FUTURE = model(2021, 2100, seed=2)


@pytest.mark.parametrize(
    ("past", "future", "cause"),
    [
        (named(PAST, "A"), named(FUTURE, "B"), "no historical run"),
        (FUTURE, PAST, "Swap"),
        (PAST, FUTURE[:"2025"], "at least 10"),
        (PAST / 25.4, FUTURE, "differ in units"),
        (PAST * 0, FUTURE, "never rains"),
        (None, PAST[:"2005"], "no future"),
    ],
)
def test_refusals(pathways, past, future, cause):
    with pytest.raises(InputError, match=cause):
        pathways(past, future)


def test_a_real_model_five_times_too_wet(shared, tmp_path):
    folder, at = shared / "data/rain/models", (36.75, -116.75)
    past = folder / "prec.hist.GFDL-ESM2M.RegCM4.day.44i.raw.nc"
    site = read_rain(folder / "prec.maurer.daily.1950-2010.44i.nc", at=at)
    climate, mm = Climate.from_record(site), read_rain(past, at=at).daily
    assert mm.mean() > 5 * site.daily.mean()
    days = pd.date_range("2006-01-01", "2099-12-31", name="date")
    days = days[days.day_of_year <= 365]
    pd.Series(np.resize(mm, len(days)), index=days, name="rain_mm").to_csv(tmp_path / "again.csv")

    (pathway,) = modelled_change(
        climate, historical=past, future=tmp_path / "again.csv", at=at, **YEARS
    )
    assert pathway.event_rate_change == pytest.approx(0, abs=0.02)
    share = wet_share_of(at_horizon(pathway), climate.duration_for(0.8))
    assert share == pytest.approx(0.8, abs=0.01)


def test_real_runs_of_each_kind(shared):
    folder, vancouver = shared / "data/rain/models", (49.1, -123.1)
    climate = Climate.from_record(read_rain(folder / "ahccd_1950-2013.nc", at=vancouver))
    (spanning,) = modelled_change(
        climate, future=folder / "CanESM2_1950-2100.nc", at=vancouver, **YEARS
    )
    assert spanning.loss[200] > 0.2 and spanning.gain[15] > 0  # drier summers, wetter winters
    members = modelled_change(CLIMATE, future=folder / "lindcove_LOCA_rcp85_mmday.csv", **YEARS)
    assert [member.name for member in members] == ["CanESM2", "CNRM-CM5", "HadGEM2-ES", "MIROC5"]
