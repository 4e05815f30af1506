"""NetCDF: grids, stations and climate models. Only the site's cell is read."""

import itertools
import re
import warnings
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vegcal.errors import InputError
from vegcal.precipitation.formats.source import Options, Readings, Source
from vegcal.precipitation.units import Units, parse_units
from vegcal.runtime.netcdf import open_netcdf
from vegcal.tables.dates import monthly_error

if TYPE_CHECKING:
    import xarray as xr

_MAX_STEPS = 20_000_000
_MAX_MEMBERS = 200
_MODEL_ATTRIBUTES = (
    ("driving_source_id", "driving_model_id"),
    ("source_id", "model_id", "cmip6_source_id"),
    ("variant_label", "driving_model_ensemble_member"),
)


def recognises(source: Source) -> bool:
    return source.signature.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(source: Source, options: Options) -> list[Readings]:
    import xarray as xr

    damaged = source.error("the NetCDF file is cut short or damaged. Download it again.")
    content = source.path if source.unpacked is None else source.unpacked
    try:
        with (
            warnings.catch_warnings(action="ignore", category=xr.SerializationWarning),
            open_netcdf(content, decode_times=False, decode_timedelta=False, cache=False) as data,
        ):
            # The library reads the lost end of a classic file as zeros, which would be dry days.
            stored = (v.size * v.encoding["dtype"].itemsize for v in data.variables.values())
            size = len(content) if isinstance(content, bytes) else content.stat().st_size
            if source.signature.startswith(b"CDF") and sum(stored) > size:
                raise damaged
            return list(_series(source, data, options))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError):
        raise damaged from None


def _series(source: Source, data: "xr.Dataset", options: Options) -> Iterator[Readings]:
    from vegcal.precipitation.formats import cells, cf_time, variables

    rain = data[variables.rain_variable(source, data, options)]
    axis = cf_time.time_axis(source, data, rain)
    if data[axis].size > _MAX_STEPS:
        raise source.error(f"it has over {_MAX_STEPS:,} time steps. Sum them to days first.")
    time = data[axis].dims[0] if data[axis].ndim else None
    times, year_days, centred = cf_time.decode(source, data, axis)
    cell, notices = cells.site_cell(source, data, rain, options, time=time)
    units = options.heed("units") or _units(source, rain, options)
    from_era5 = rain.name == "tp" or "ERA5" in str(list(data.attrs.values())).upper()
    # ERA5 itself counts hours or seconds. A file in days, or that says so, has been summarised.
    in_days = str(data[axis].attrs["units"]).startswith("day") and times.normalize().equals(times)
    history = f"{rain.attrs.get('cell_methods')} {data.attrs.get('history')}"
    summed = bool(re.search(r"time: sum|daysum", history))

    for name, member in _members(source, data, rain.isel(cell), options, time=time):
        member = variables.without_fill(member)
        # ERA5 keeps its final and its preliminary months side by side.
        values = member.max("expver") if "expver" in set(member.dims) - {time} else member
        amounts = pd.Series(np.ravel(values.values).astype(float), index=times)[times.notna()]
        yield Readings(
            amounts,
            units,
            " ".join(filter(None, [_model_name(data), name])),
            year_days,
            stamped_at_end=from_era5 and not centred and not in_days,
            each_is_an_hour=from_era5 and str(rain.attrs.get("units")) == "m" and not summed,
            lists_every_day=True,
            is_unnamed=options.column is None and not variables.is_called_rain(rain),
            is_historical=_is_historical(source, data),
            warnings=notices,
        )


def _members(
    source: Source, data: "xr.Dataset", rain: "xr.DataArray", options: Options, *, time: Hashable
) -> Iterator[tuple[str, "xr.DataArray"]]:
    """What is left beside time once the place is settled: stations by name, or models."""
    from vegcal.precipitation.formats.cells import labels, own_names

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
        wanted = options.heed("station")
        name = source.choose(members, wanted, kind="station or run", flag="--station")
        members = {name: members[name]}
    elif options.station is not None and (only := own_names(data)):
        source.choose(only, options.heed("station"), kind="station", flag="--station")
    for name, index in members.items():
        yield name, rain.isel(index)


def _units(source: Source, rain: "xr.DataArray", options: Options) -> Units | None:
    text = str(rain.attrs.get("units", rain.attrs.get("unit", ""))).strip()
    if "month" in text:
        if not options.monthly:
            raise monthly_error(source.path)
        text = re.sub(r"(/|per )?month.*", "", text)
    if text and parse_units(text) is None:
        raise source.error(f"{rain.name!r} is in {text!r}, not units of rain. Give --units.")
    return parse_units(text)


def _is_historical(source: Source, data: "xr.Dataset") -> bool:
    named = (value for key, value in data.attrs.items() if re.search("experiment|scenario", key))
    return "hist" in str(next(named, source.path.name)).lower()


def _model_name(data: "xr.Dataset") -> str:
    parts = (
        next((data.attrs[k] for k in keys if k in data.attrs), "") for keys in _MODEL_ATTRIBUTES
    )
    return " ".join(str(part) for part in parts if str(part))
