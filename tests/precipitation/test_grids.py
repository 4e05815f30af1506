"""NetCDF and GeoTIFF files, built to each product's documented layout."""

import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp
import xarray as xr

from tests.precipitation.weather import (
    SITE,
    assert_same_rain,
    codes,
    daily_grid,
    events_in,
    grid,
    synthetic_rain,
)
from vegcal.errors import InputError
from vegcal.precipitation import rain_events, read_rain
from vegcal.precipitation.reading import needs_location

MM = synthetic_rain()
NEW_YEAR = synthetic_rain(2019, 2020, chance=0.5)["2019-12-01":"2020-02-10"]


@pytest.fixture
def read(tmp_path):
    def write_and_read(data, at=SITE, **options):
        data.to_netcdf(tmp_path / "rain.nc")
        return read_rain(tmp_path / "rain.nc", at=at, **options)

    return write_and_read


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        *(("kg m-2 s-1", 1 / 86400), ("kg m**-2 s**-1", 1 / 86400), ("mm s-1", 1 / 86400)),
        *(("m/h", 1 / 24000), ("kg/m^2", 1), ("mm d-1", 1), ("inches", 1 / 25.4)),
    ],
)
def test_units(read, units, factor):
    assert_same_rain(read(daily_grid(MM, units=units, factor=factor)), MM)


def test_longitudes_to_360_and_small_negatives(read):
    data = daily_grid(MM.where(MM > 0, -1e-4))
    record = read(data.assign_coords(lon=data.lon + 360).transpose("lon", "time", "lat"))
    assert_same_rain(record, MM, tolerance=1e-5)


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_calendar_keeps_its_own_year(read, calendar, days):
    mm = synthetic_rain(2001, 2008).to_numpy()[: 8 * days]
    times, since = np.arange(len(mm)) + 0.5, "days since 2001-1-1"
    found = rain_events(read(grid(mm, times, units="mm", time_units=since, calendar=calendar)))
    assert found.years_used == 8
    assert found.events_per_year == pytest.approx(events_in(mm) / 8)
    assert found.mm_per_year == pytest.approx(mm.sum() / 8)
    assert (found.to_dataset().rain_observed_share == 1).all()


def test_bounds_place_a_stamp_at_the_end_of_its_day(read):
    data = daily_grid(MM)
    data["bounds"] = ("time", "ends"), np.add.outer(data.time.values, [0, 1])
    data["time"] = "time", data.time.values + 1, data.time.attrs | {"bounds": "bounds"}
    assert_same_rain(read(data), MM)


def test_a_rotated_pole(read):
    # Under the EURO-CORDEX pole, the rotated origin lies at 50.75° N, 18° E, and the rotated
    # point (0, 90° E) on the equator at 108° E.
    data = daily_grid(MM).rename(lat="rlat", lon="rlon")
    data["pole"] = (), 0, {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162}
    data.pr.attrs["grid_mapping"] = "pole"
    data = data.assign_coords(rlat=[-0.4, 0, 0.4], rlon=[-0.8, -0.4, 0, 0.4])
    assert_same_rain(read(data, at=(50.75, 18)), MM)
    assert_same_rain(read(data.assign_coords(rlon=data.rlon + 90), at=(0, 108)), MM)
    with pytest.raises(InputError, match="outside"):
        read(data, at=(0, 0))


def test_a_projected_grid(read):
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", "EPSG:32613", [SITE[1]], [SITE[0]])
    data = daily_grid(MM).rename(lat="y", lon="x")
    data = data.assign_coords(y=y + 1000 * np.arange(-1, 2), x=x + 1000 * np.arange(-2, 2))
    with pytest.raises(InputError, match="no latitude and longitude"):
        read(data)
    data["spatial_ref"] = (), 0, {"crs_wkt": rasterio.CRS.from_epsg(32613).to_wkt()}
    assert_same_rain(read(data), MM)


def test_one_cell_needs_no_place_but_must_be_near(read):
    point = daily_grid(MM).isel(lat=1, lon=2)
    assert_same_rain(read(point, at=None), MM)
    assert codes(read(point, at=(33, -106.7))) == {"distant-rain"}
    with pytest.raises(InputError, match="278 km"):
        read(point, at=(35, -106.75))


@pytest.mark.parametrize(
    ("data", "at", "cause"),
    [
        (daily_grid(MM), (33.3, -106.7), "outside"),
        (daily_grid(MM), (32.6, 106.7), "outside"),
        (daily_grid(MM), None, "--at"),
        (daily_grid(MM).where(lambda data: data.lon != -106.75), SITE, "missing"),
        (daily_grid(MM, units="K", name="tas"), SITE, "none of its variables"),
        (daily_grid(MM, units="furlongs"), SITE, "--units"),
        (daily_grid(MM).isel(time=np.arange(0, 1000, 30.4).astype(int)), SITE, "monthly"),
        (daily_grid(MM[:40]), SITE, "too short"),
    ],
)
def test_refusals(read, data, at, cause):
    with pytest.raises(InputError, match=f"rain.nc.*{cause}"):
        rain_events(read(data, at=at))


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_file(tmp_path, kind):
    path = tmp_path / "rain.nc"
    daily_grid(MM).to_netcdf(path, format=kind)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(InputError, match=r"rain\.nc.*cut short"):
        read_rain(path, at=SITE)


def test_only_grids_need_a_location(tmp_path):
    MM.to_csv(tmp_path / "rain.csv")
    assert not needs_location(tmp_path)
    daily_grid(MM).to_netcdf(tmp_path / "rain.nc")
    assert needs_location(tmp_path)


def test_a_zipped_download(tmp_path):
    daily_grid(MM).to_netcdf(tmp_path / "data_0.nc")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.write(tmp_path / "data_0.nc", "data_0.nc")
    assert_same_rain(read_rain(tmp_path / "download.zip", at=SITE), MM)


@pytest.mark.parametrize("packed", [False, True])
def test_the_rain_among_the_files_of_a_download(tmp_path, packed):
    (folder := tmp_path / "download").mkdir()
    daily_grid(MM + 280, units="K", name="t2m").to_netcdf(folder / "a_instant.nc")
    daily_grid(MM).to_netcdf(folder / "b_accum.nc", format="NETCDF3_CLASSIC")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    path = tmp_path / "download.zip" if packed else folder
    assert_same_rain(read_rain(path, at=SITE), MM)
    assert_same_rain(read_rain(path, at=SITE, column="pr"), MM)
    assert needs_location(path)


def test_a_historical_run_gives_way_to_its_scenario(tmp_path):
    other = synthetic_rain(seed=1)
    for name, mm in {"historical": MM[:"2002"], "ssp245": other["2002":]}.items():
        daily_grid(mm).assign_attrs(experiment_id=name).to_netcdf(tmp_path / f"{name[-1]}.nc")
    record = read_rain(tmp_path, at=SITE)
    assert_same_rain(record, pd.concat([MM[:"2001"], other["2002":]]))
    assert codes(record) == {"runs-spliced"}


@pytest.mark.parametrize(
    ("name", "attrs", "cause"),
    [
        ("pet", {}, "none of its variables is rain"),
        ("band1", {"long_name": "Actual evapotranspiration"}, "none of its variables is rain"),
        ("prc", {"standard_name": "convective_precipitation_flux"}, "only a part"),
        ("lsp", {"long_name": "Large-scale precipitation"}, "only a part"),
    ],
)
def test_other_water_is_not_the_rain(read, name, attrs, cause):
    data = daily_grid(MM / 2, name=name)
    data[name].attrs |= attrs
    with pytest.raises(InputError, match=cause):
        read(data)
    assert_same_rain(read(data.assign(total=daily_grid(MM).pr.assign_attrs(long_name="Rain"))), MM)


@pytest.mark.parametrize(
    ("kind", "attrs", "code"),
    [
        ("u2", {"scale_factor": 0.01}, np.ma.masked),
        ("i4", {"scale_factor": 0.1, "add_offset": 5.0}, np.ma.masked),
        ("f4", {"valid_range": np.array([0, 500], "f4")}, 700),
        ("i2", {"scale_factor": 0.1, "valid_max": np.int16(5000)}, 700),
    ],
)
def test_what_cf_calls_missing(tmp_path, kind, attrs, code):
    with netCDF4.Dataset(tmp_path / "rain.nc", "w") as file:
        file.createDimension("time", len(MM))
        time = file.createVariable("time", "f8", "time")
        time.units, time[:] = "days since 2001-01-01", np.arange(len(MM))
        rain = file.createVariable("pr", kind, "time")
        rain.setncatts({"units": "mm", **attrs})
        rain[:] = MM.to_numpy()
        rain[40] = code
    assert_same_rain(read_rain(tmp_path / "rain.nc"), MM.mask(MM.index == MM.index[40]))


def test_era5_with_one_reading_a_day(read):
    def file(mm, hour, unit="hours"):
        times = (hour + 24 * np.arange(len(mm))) / (24 if unit == "days" else 1)
        since = f"{unit} since 2001-01-01"
        return grid(mm.to_numpy() / 1000, times, units="m", time_units=since, name="tp")

    assert_same_rain(read(file(MM, 24)), MM)  # ERA5-Land at 00 UTC
    assert_same_rain(read(file(MM, 0, "days")), MM)  # daily sums
    assert_same_rain(means := read(file(MM / 24, 0, "days")), MM)
    assert codes(means) == {"units-inferred"}
    for part in (file(MM / 2, 12), file(MM / 24, 0)):
        with pytest.raises(InputError, match=r"only the reading at.*all 24"):
            read(part)
    assert_same_rain(read(file(MM, 12), units="m"), MM)


def test_one_cell_of_a_large_curved_grid_is_found_without_reading_the_rest(tmp_path):
    rows, columns = np.ogrid[:1500, :1700]
    lat = 25 + 0.009 * rows + 4e-7 * (columns - 800) ** 2
    lon = -112 + 0.01 * columns + 0.002 * rows
    cells = [(0, 0), (701, 1333), (1499, 3)]
    with netCDF4.Dataset(tmp_path / "rain.nc", "w") as file:
        for name, size in {"time": 3, "y": 1500, "x": 1700}.items():
            file.createDimension(name, size)
        time = file.createVariable("time", "f8", "time")
        time.units, time[:] = "days since 2001-01-01", range(3)
        for name, degrees in {"lat": lat, "lon": lon}.items():
            file.createVariable(name, "f4", ("y", "x"))[:] = degrees
        rain = file.createVariable("prcp", "f4", ("time", "y", "x"), chunksizes=(3, 50, 50))
        rain.units = "mm/day"
        for number, cell in enumerate(cells):
            rain[:, *cell] = number
    tracemalloc.start()
    found = [read_rain(tmp_path / "rain.nc", at=(lat[c], lon[c])).daily.iloc[0] for c in cells]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [0, 1, 2]
    assert peak < lat.nbytes / 2


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_folder_with_an_accent(tmp_path, kind):
    (tmp_path / "José").mkdir()
    daily_grid(MM).to_netcdf(path := tmp_path / "José" / "rain.nc", format=kind)
    assert_same_rain(read_rain(path, at=SITE), MM)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(InputError, match="cut short"):
        read_rain(path, at=SITE)


def test_chirps_has_a_file_a_year(tmp_path):
    for year, mm in MM.groupby(MM.index.year):
        data = daily_grid(mm, name="precip").rename(lat="latitude", lon="longitude")
        data.to_netcdf(tmp_path / f"chirps-v2.0.{year}.days_p05.nc")
    assert_same_rain(read_rain(tmp_path, at=SITE), MM)


def test_chelsa_w5e5_has_a_file_a_month(tmp_path):
    for month, mm in NEW_YEAR.groupby(NEW_YEAR.index.strftime("%Y%m")):
        data = daily_grid(mm, units="kg m-2 s-1", factor=1 / 86400)
        data.to_netcdf(tmp_path / f"chelsa-w5e5_obsclim_pr_30arcsec_global_daily_{month}.nc")
    assert_same_rain(read_rain(tmp_path / "*_pr_*.nc", at=SITE), NEW_YEAR)


def era5(*, accumulated):
    shares = np.random.default_rng(0).dirichlet(np.ones(24), len(NEW_YEAR))
    metres = shares * NEW_YEAR.to_numpy()[:, None] / 1000
    values = (metres.cumsum(axis=1) if accumulated else metres).ravel()
    since = "hours since 2019-12-01"
    data = grid(values, 1 + np.arange(len(values)), units="m", time_units=since, name="tp")
    return data.rename(time="valid_time")


@pytest.mark.parametrize("accumulated", [False, True], ids=["ERA5", "ERA5-Land"])
def test_era5_with_a_day_split_between_two_files(tmp_path, accumulated):
    data, january = era5(accumulated=accumulated), 31 * 24 - 1
    data.isel(valid_time=slice(january)).to_netcdf(tmp_path / "2019.nc")
    data.isel(valid_time=slice(january, None)).to_netcdf(tmp_path / "2020.nc")
    assert_same_rain(read_rain(tmp_path, at=SITE), NEW_YEAR)


def test_every_sixth_hour_serves_only_if_accumulated(read):
    sixth = {"valid_time": slice(5, None, 6)}
    assert_same_rain(read(era5(accumulated=True).isel(sixth)), NEW_YEAR)
    with pytest.raises(InputError, match="all 24"):
        read(era5(accumulated=False).isel(sixth))


def test_era5s_final_and_preliminary_months_are_joined(read):
    data = era5(accumulated=False)
    both = [data.where(data.valid_time < 500), data.where(data.valid_time >= 500)]
    assert_same_rain(read(xr.concat(both, "expver")), NEW_YEAR)


def test_a_three_hourly_flux_is_averaged(read):
    flux = np.outer(NEW_YEAR / 86400, [0, 2, 0, 4, 0, 1, 1, 0]).ravel()
    times, since = 1.5 + 3 * np.arange(len(flux)), "hours since 2019-12-01"
    assert_same_rain(read(grid(flux, times, units="kg m-2 s-1", time_units=since)), NEW_YEAR)


def write_geotiff(path, values, *, dtype="float32", scale=1.0, offset=0.0, names=None):
    cube = np.full((len(values), 3, 4), 999, dtype)
    cube[:, 1, 2] = values
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.5, 0, -108, 0, -0.5, 33.25)}
    with rasterio.open(path, "w", "GTiff", 4, 3, len(values), dtype=dtype, **place) as raster:
        raster.write(cube)
        raster.scales, raster.offsets = [scale] * len(values), [offset] * len(values)
        if names is not None:
            raster.descriptions = names


def test_chelsa_has_a_scaled_file_a_day_with_the_day_first(tmp_path):
    for day, mm in NEW_YEAR.items():
        name = f"CHELSA_{'pr' if day.year < 2020 else 'prec'}_{day:%d_%m_%Y}_V.2.1.tif"
        stored = 65535 if day.day == 9 else round((mm + 2) / 0.01)
        write_geotiff(tmp_path / name, [stored], dtype="uint16", scale=0.01, offset=-2)
    record = read_rain(tmp_path, at=SITE)
    assert_same_rain(record, NEW_YEAR.mask(NEW_YEAR.index.day == 9))
    assert not record.warnings


def test_chirps_has_a_file_a_day(tmp_path):
    for day, mm in NEW_YEAR[:15].items():
        write_geotiff(tmp_path / f"chirps-v2.0.{day:%Y.%m.%d}.tif", [mm])
    assert_same_rain(read_rain(tmp_path, at=SITE), NEW_YEAR[:15])


def test_a_band_a_day(tmp_path):
    write_geotiff(path := tmp_path / "stack.tif", NEW_YEAR)
    with pytest.raises(InputError, match="--first-date"):
        read_rain(path, at=SITE)
    assert_same_rain(read_rain(path, at=SITE, first_date=pd.Timestamp("2019-12-01")), NEW_YEAR)
    write_geotiff(path, NEW_YEAR, names=[f"{day:%Y%m%d}_precipitation" for day in NEW_YEAR.index])
    assert_same_rain(read_rain(path, at=SITE), NEW_YEAR)


@pytest.mark.parametrize(
    ("name", "at", "cause"),
    [
        ("CHELSA_pr_01_1980_V.2.1.tif", SITE, "monthly"),
        ("chirps-v2.0.1981.01.tif", SITE, "monthly"),
        ("CHELSA_tas_01_01_1980_V.2.1.tif", SITE, "not of rain"),
        ("CHELSA_pr_01_01_1980_V.2.1.tif", (40, -106.7), "outside"),
        ("CHELSA_pr_01_01_1980_V.2.1.tif", None, "--at"),
    ],
)
def test_geotiff_refusals(tmp_path, name, at, cause):
    write_geotiff(tmp_path / name, [3.0])
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_rain(tmp_path / name, at=at)
