"""Which variable of a NetCDF file is the rain, and which of its values are real."""

import re

import netCDF4
import numpy as np
import xarray as xr

from vegcal.errors import InputError
from vegcal.precipitation.formats.names import OTHER_WATER, PART_OF_RAIN, plain
from vegcal.precipitation.formats.source import HoldsNoRainError, Options, Source, listed
from vegcal.precipitation.units import parse_units

_USUAL_NAMES = re.compile(r"pr|tp|pre|prec|precip|precipitation|prcp|ppt|rr|rain|rainfall", re.I)


def rain_variable(source: Source, data: xr.Dataset, options: Options) -> str:
    """By its name, then its description, then its units. A part of the rain is not the rain."""
    names = [str(name) for name, v in data.data_vars.items() if v.dtype.kind in "fiu"]
    names = [name for name in names if not re.search("bnds|bounds", name)]
    if not names:
        raise source.error("it holds no data. Download the file of daily precipitation.")
    if (wanted := options.heed("column")) is not None:
        try:
            return source.choose(names, wanted, kind="variable", flag="--column")
        except InputError as error:
            raise HoldsNoRainError(str(error)) from None

    parts = [name for name in names if _is_part(data[name])]
    whole = [name for name in names if name not in parts]
    for test in (lambda v: _USUAL_NAMES.fullmatch(v.name), is_called_rain, _could_be_rain):
        if found := [name for name in whole if test(data[name])]:
            return source.choose(found, None, kind="possible rain variable", flag="--column")
    if parts:
        cause = f"it holds only a part of the rain: {_described(data, parts)}"
    else:
        cause = f"none of its variables is rain: {_described(data, names)}"
    raise HoldsNoRainError(
        f"{source.path}: {cause}. Download total precipitation, or name it with --column."
    )


def is_called_rain(variable: xr.DataArray) -> bool:
    return bool(
        _USUAL_NAMES.fullmatch(str(variable.name))
        or re.search(r"precip|(?<!ter)(?<![gd])rain", _words(variable))
    )


def without_fill(variable: xr.DataArray) -> xr.DataArray:
    """Blank what CF calls missing and xarray does not: the default fill, and values too high.

    Values under the valid range are left, since small negative amounts are dry days.
    """
    encoding, attrs = variable.encoding, variable.attrs
    kind = np.dtype(encoding.get("dtype", variable.dtype))
    variable = variable.astype(float)
    stored = (variable - encoding.get("add_offset", 0)) / encoding.get("scale_factor", 1)
    stored = stored if kind.kind == "f" else stored.round()
    missing = xr.zeros_like(variable, bool)
    if "_FillValue" not in encoding and kind.itemsize > 1:
        missing |= stored == netCDF4.default_fillvals.get(kind.str[1:], np.nan)
    limits = np.ravel(attrs.get("valid_max", attrs.get("valid_range", [])))
    if limits.size and limits.dtype.kind in "fiu" and limits[-1] > 0:
        # A limit of the stored type is in stored units.
        is_packed = kind.kind != "f" and limits.dtype.kind != "f"
        missing |= (stored if is_packed else variable) > float(limits[-1]) * (1 + 1e-6)
    return variable.where(~missing)


def _words(variable: xr.DataArray, *more: str) -> str:
    keys = ("standard_name", "long_name", *more)
    return " ".join(
        plain(str(w)) for w in (variable.name, *(variable.attrs.get(k, "") for k in keys))
    )


def _is_part(variable: xr.DataArray) -> bool:
    """CMIP describes the whole as "convective and large-scale", so a usual name is trusted."""
    if _USUAL_NAMES.fullmatch(str(variable.name)):
        return bool(PART_OF_RAIN.search(plain(str(variable.attrs.get("standard_name")))))
    return bool(PART_OF_RAIN.search(_words(variable))) and "total" not in _words(variable)


def _could_be_rain(variable: xr.DataArray) -> bool:
    return (
        parse_units(str(variable.attrs.get("units"))) is not None
        and variable.attrs.get("standard_name", "unknown") == "unknown"
        and not OTHER_WATER.search(_words(variable, "description"))
    )


def _described(data: xr.Dataset, names: list[str]) -> str:
    def described(name: str) -> str:
        texts = (data[name].attrs.get(key) for key in ("long_name", "description", "standard_name"))
        return next((f"{name}: {text}" for text in texts if text and text != name), name)

    return listed(map(described, names))
