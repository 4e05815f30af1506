"""Files as their publishers wrote them."""

import netCDF4
import numpy as np
import pytest
import rasterio

from tests.precipitation.weather import codes, events_in
from vegcal.errors import InputError
from vegcal.precipitation import rain_events, read_rain


@pytest.fixture
def rain(shared):
    return shared / "data" / "rain"


@pytest.mark.parametrize(
    ("name", "years", "events", "mm", "warning"),
    [
        ("gauges/USC00024849.dly", 72, 9.11, 152.6, "flagged-days"),
        ("gauges/USC00294426.csv.gz", 93, 12.95, 241.2, "flagged-days"),
        ("gauges/NOAA_Jornada_precip_downloaded20210803.csv", 89, 13.12, 245.4, "units-inferred"),
        ("gauges/JRN_379001_NOAA_JER_HQ_daily_climate_data.csv", 98, 13.60, 250.4, None),
        ("gauges/daymet_nm294426.csv.gz", 46, 13.49, 263.5, None),
        ("gauges/IDCJAC0009_015590_1800_Data.csv", 76, 10.24, 282.5, "flagged-days"),
        ("gauges/RR_STAID000162.txt", 111, 38.47, 797.9, None),
        ("gauges/NASA_POWER_Bangalore.csv", 41, 25.96, 840.3, None),
        ("models/prec.maurer.daily.1950-2010.44i.nc", 61, 5.16, 106.2, None),
    ],
)
def test_reference_values(rain, name, years, events, mm, warning):
    found = rain_events(read_rain(rain / name, at=(36.75, -116.75)))
    assert found.years_used == years
    assert found.events_per_year == pytest.approx(events, abs=0.005)
    assert found.mm_per_year == pytest.approx(mm, rel=0.001)
    assert warning in codes(found) if warning else not found.warnings


def test_two_rain_columns_and_a_mislabelled_one(rain):
    path = rain / "gauges/GHCN_USC00045532_USW00023257.csv"
    with pytest.raises(InputError, match=r"'PRCP_MM', 'PRCP'.*--column"):
        read_rain(path)
    assert "implausible-total" in codes(read_rain(path, column="PRCP_MM"))
    tenths = read_rain(path, column="PRCP_MM", units="0.1mm")
    inches = read_rain(path, column="PRCP", units="in")
    assert codes(tenths) == {"duplicate-dates"}
    np.testing.assert_allclose(tenths.daily, inches.daily, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "at", "cause"),
    [
        ("gauges/PRISM_monthly_Jornada_HQ.csv", None, "monthly totals"),
        ("conventions/prec.maurer.daily.1950-2010.22i.nc", (24.4, -144.6), "every .* missing"),
        ("models/prec.maurer.daily.1950-2010.44i.nc", (32.6, -106.7), "outside"),
        ("models/prec.maurer.daily.1950-2010.44i.nc", None, "--at"),
        ("conventions/pr_day_MPI-ESM1-2-HR_dcppA_1960-1970.nc", (10, 20), "outside"),
        ("conventions/CHIRPS5km.tif", (-33, -71), "--first-date"),
        ("conventions/era5_tas_pr_20180101-20180108.nc", None, "too short"),
    ],
)
def test_refusals(rain, name, at, cause):
    with pytest.raises(InputError, match=cause):
        rain_events(read_rain(rain / name, at=at))


@pytest.mark.parametrize(
    ("name", "at", "cell", "days", "years"),
    [
        ("pr_NAM-22_CRCM5_rcp45_2051-2055.nc", (37.6, -112.0), np.s_[:, 1, 1], 365, 5),
        ("pr_day_HadGEM2-CC_rcp85_360day_2095.nc", (43.29, -73.30), np.s_[:, 20, 20], 360, 1),
        ("pr_day_MPI-ESM1-2-HR_dcppA_1960-1970.nc", (4.2, -78.7), np.s_[61:, 1, 3], 365.2, 10),
    ],
)
def test_fluxes_and_calendars_against_the_raw_numbers(rain, name, at, cell, days, years):
    with netCDF4.Dataset(rain / "conventions" / name) as raw:
        mm = np.asarray(raw["pr"][cell], float) * 86400
    found = rain_events(read_rain(rain / "conventions" / name, at=at))
    assert (found.years_used, len(mm)) == (years, round(days * years))
    assert found.mm_per_year == pytest.approx(mm.sum() / years)
    assert found.events_per_year == pytest.approx(events_in(mm) / years, abs=1 / years - 1e-9)
    assert "short-record" in codes(found)


def test_era5_hours_end_at_their_stamps(rain):
    path = rain / "conventions/era5_tas_pr_20180101-20180108.nc"
    with netCDF4.Dataset(path) as raw:
        mm = 1000 * np.asarray(raw["pr"][1 : 1 + 7 * 24]).reshape(7, 24).sum(axis=1)
    np.testing.assert_allclose(read_rain(path).daily["2018-01-01":"2018-01-07"], mm, atol=1e-6)


def test_chirps_bands_once_dated(rain):
    path = rain / "conventions/CHIRPS5km.tif"
    with rasterio.open(path) as raster:
        (mm,) = raster.sample([(-71.02, -33.02)])
    record = read_rain(path, at=(-33.02, -71.02), first_date="1983-01-01")
    assert str(record.daily.index[-1].date()) == "1983-08-31"
    np.testing.assert_allclose(record.daily, mm)


def test_a_station_by_place_or_by_name(rain):
    path = rain / "models/ahccd_1950-2013.nc"
    assert read_rain(path, at=(48.8, -78.2)).daily.equals(read_rain(path, station="amos").daily)
