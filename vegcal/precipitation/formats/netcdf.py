"""NetCDF: grids, stations and climate models. Only the site's cell is read."""

import itertools
import re
import tempfile
import warnings
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vegcal.errors import InputError
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import Units, parse_units
from vegcal.tables.dates import monthly_error

if TYPE_CHECKING:
    import xarray as xr

_MAX_STEPS = 20_000_000
_MAX_MEMBERS = 200
_USUAL_NAMES = re.compile(r"pr|tp|pre|prec|precip|precipitation|prcp|ppt|rr|rain|rainfall", re.I)
_DESCRIBES_RAIN = re.compile("precip|rain", re.IGNORECASE)
_MODEL_ATTRIBUTES = (
    ("driving_source_id", "driving_model_id"),
    ("source_id", "model_id", "cmip6_source_id"),
    ("variant_label", "driving_model_ensemble_member"),
)


def recognises(source: Source) -> bool:
    return source.signature.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(source: Source, options: Options) -> list[Readings]:
    if not source.is_packed:
        return _read(source, source.path, options)
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, "rain.nc")
        unpacked.write_bytes(source.content)
        return _read(source, unpacked, options)


def _read(source: Source, path: Path, options: Options) -> list[Readings]:
    import xarray as xr

    damaged = source.error("the NetCDF file is cut short or damaged. Download it again.")
    try:
        with (
            warnings.catch_warnings(action="ignore", category=xr.SerializationWarning),
            xr.open_dataset(
                path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
            ) as data,
        ):
            # The library reads the lost end of a classic file as zeros, which would be dry days.
            stored = (v.size * v.encoding["dtype"].itemsize for v in data.variables.values())
            if source.signature.startswith(b"CDF") and sum(stored) > path.stat().st_size:
                raise damaged
            return list(_series(source, data, options))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError):
        raise damaged from None


def _series(source: Source, data: "xr.Dataset", options: Options) -> Iterator[Readings]:
    from vegcal.precipitation.formats import cells, cf_time

    rain = data[_rain_variable(source, data, options)]
    axis = cf_time.time_axis(source, data, rain)
    if data[axis].size > _MAX_STEPS:
        raise source.error(f"it has over {_MAX_STEPS:,} time steps. Sum them to days first.")
    time = data[axis].dims[0] if data[axis].ndim else None
    times, year_days, centred = cf_time.decode(source, data, axis)
    cell, notices = cells.site_cell(source, data, rain, options, time=time)
    units = options.units or _units(source, rain, options)
    from_era5 = rain.name == "tp" or "ERA5" in str(list(data.attrs.values())).upper()

    for name, member in _members(source, data, rain.isel(cell), options, time=time):
        # ERA5 keeps its final and its preliminary months side by side.
        values = member.max("expver") if "expver" in set(member.dims) - {time} else member
        amounts = pd.Series(np.ravel(values.values).astype(float), index=times)[times.notna()]
        yield Readings(
            amounts,
            units,
            " ".join(filter(None, [_model_name(data), name])),
            year_days,
            stamped_at_end=from_era5 and not centred,
            each_is_an_hour=from_era5 and str(rain.attrs.get("units")) == "m",
            lists_every_day=True,
            warnings=notices,
        )


def _members(
    source: Source, data: "xr.Dataset", rain: "xr.DataArray", options: Options, *, time: Hashable
) -> Iterator[tuple[str, "xr.DataArray"]]:
    """What is left beside time once the place is settled: stations by name, or models."""
    from vegcal.precipitation.formats.cells import labels

    extra = [d for d in rain.dims if d not in (time, "expver") and rain.sizes[d] > 1]
    is_space = any(re.search(r"^[xy]$|lat|lon|east|north", str(d), re.IGNORECASE) for d in extra)
    if is_space or np.prod([rain.sizes[d] for d in extra]) > (
        _MAX_MEMBERS if options.ensemble else 1e6
    ):
        raise source.error(
            f"{rain.name!r} varies along {', '.join(map(str, extra))}, for which it gives no "
            "latitude and longitude. Add them, or cut the file down to the site's cell."
        )
    choices = itertools.product(*(enumerate(labels(data, dimension)) for dimension in extra))
    members = {
        " ".join(label for _, label in choice): {
            dimension: index for dimension, (index, _) in zip(extra, choice, strict=True)
        }
        for choice in choices
    }
    if extra and not options.ensemble:
        name = source.choose(members, options.station, kind="station or run", flag="--station")
        members = {name: members[name]}
    for name, index in members.items():
        yield name, rain.isel(index)


def _rain_variable(source: Source, data: "xr.Dataset", options: Options) -> str:
    names = [str(name) for name, v in data.data_vars.items() if v.dtype.kind in "fiu"]
    names = [name for name in names if not re.search("bnds|bounds", name)]
    if not names:
        raise source.error("it holds no data. Download the file of daily precipitation.")
    if options.column is not None:
        return source.choose(names, options.column, kind="variable", flag="--column")

    def described_as_rain(name: str) -> bool:
        words = (name, *(data[name].attrs.get(key, "") for key in ("standard_name", "long_name")))
        return bool(_DESCRIBES_RAIN.search(str(words)))

    def in_rain_units(name: str) -> bool:
        units = str(data[name].attrs.get("units"))
        return parse_units(units) is not None and not data[name].attrs.get("standard_name")

    for test in (_USUAL_NAMES.fullmatch, described_as_rain, in_rain_units):
        if found := [name for name in names if test(name)]:
            return source.choose(found, None, kind="possible rain variable", flag="--column")
    raise source.error(f"none of its variables ({', '.join(names)}) is rain. Give --column.")


def _units(source: Source, rain: "xr.DataArray", options: Options) -> Units | None:
    text = str(rain.attrs.get("units", rain.attrs.get("unit", ""))).strip()
    if "month" in text:
        if not options.monthly:
            raise monthly_error(source.path)
        text = re.sub(r"(/|per )?month.*", "", text)
    if text and parse_units(text) is None:
        raise source.error(f"{rain.name!r} is in {text!r}, not units of rain. Give --units.")
    return parse_units(text)


def _model_name(data: "xr.Dataset") -> str:
    parts = (
        next((data.attrs[k] for k in keys if k in data.attrs), "") for keys in _MODEL_ATTRIBUTES
    )
    return " ".join(str(part) for part in parts if str(part))
