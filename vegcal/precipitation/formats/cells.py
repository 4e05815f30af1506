"""Finding a site's cell in a NetCDF grid or list of stations. A far one never stands in."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from vegcal.errors import Notice
from vegcal.precipitation.formats.source import Options, Source

# Half the diagonal of the coarsest global models' cells. It matters in grids that were thinned.
_FARTHEST_CELL_KM = 300.0
_FARTHEST_POINT_KM = 100.0
_NEAR_POINT_KM = 25.0
_KM_A_DEGREE = 111.2
_NAMES = {"latitude": ("lat", "latitude", "nav_lat"), "longitude": ("lon", "longitude", "nav_lon")}
_COARSE_CELLS = 200  # a side, of the sample in which a search of a large grid begins

_Window = dict[Hashable, slice]


class _Grid(NamedTuple):
    """Cells that each have their own latitude and longitude, which may not all fit in memory."""

    sizes: dict[Hashable, int]
    places: Callable[[_Window], tuple[xr.DataArray, xr.DataArray]]


def site_cell(
    source: Source, data: xr.Dataset, rain: xr.DataArray, options: Options, *, time: Hashable
) -> tuple[dict[Hashable, int], tuple[Notice, ...]]:
    """The index of the site along each of the rain's dimensions of space."""
    space = set(rain.dims) - {time}
    lat, lon = (_coordinate(data, name, space) for name in _NAMES)
    grid, window = None, {}
    if lat is None or lon is None or (lat.ndim == lon.ndim == 2):
        grid = _unprojected(data, rain, space) if lat is None or lon is None else _lazy(lat, lon)
        if grid is None:
            return {}, ()
        lat, lon = grid.places(_thinned(grid))
    lat, lon = lat.astype(float), lon.astype(float)
    extent = _extent(lat, lon)
    is_grid = len({*lat.dims, *lon.dims}) == 2
    if options.station is not None and not is_grid and lat.ndim == 1:
        return {}, ()
    if options.at is None:
        if lat.size == lon.size == 1:
            return dict.fromkeys((*lat.dims, *lon.dims), 0), ()
        raise source.error(
            f"it holds rain for many places ({extent}). Give the site's with "
            "--at LAT LON (location, in a site file)."
        )
    if is_grid and lat.ndim == lon.ndim == 1:
        cell, km, inside = _on_axes(data, lat, lon, options.at)
    else:
        if grid is not None:
            window = _around(grid, _among_points(lat, lon, options.at)[0], options.at)
            lat, lon = grid.places(window)
        cell, km, inside = _among_points(*xr.broadcast(lat, lon), options.at)
        cell = {name: i + (window[name].start if window else 0) for name, i in cell.items()}
    if not inside or km > _FARTHEST_CELL_KM:
        raise source.error(
            f"the site ({options.at[0]:g}, {options.at[1]:g}) lies outside its data "
            f"({extent}), {km:,.0f} km from the nearest point. Check --at LAT LON "
            "(location, in a site file), or download data that cover the site."
        )
    if km > _NEAR_POINT_KM and (not is_grid or min(lat.size, lon.size) == 1):
        return cell, (Notice("distant-rain", f"The rain is that of a point {km:.0f} km away."),)
    return cell, ()


def labels(data: xr.Dataset, dimension: Hashable) -> list[str]:
    """The names of the stations or models along a dimension."""
    along = [v for v in data.variables.values() if v.dims == (dimension,)]
    named = [v for v in along if v.dtype.kind in "OSU"] or [data[dimension].variable]
    return [
        (name.decode(errors="replace") if isinstance(name, bytes) else str(name)).strip()
        for name in named[0].values
    ]


def own_names(data: xr.Dataset) -> list[str]:
    """What a file of one station calls it."""
    named = [
        v.values.item() for v in data.variables.values() if v.size == 1 and v.dtype.kind in "OSU"
    ]
    return [(n.decode(errors="replace") if isinstance(n, bytes) else str(n)).strip() for n in named]


def _coordinate(data: xr.Dataset, name: str, space: set[Hashable]) -> xr.DataArray | None:
    side = "n" if name == "latitude" else "e"
    for key, variable in data.variables.items():
        units = str(variable.attrs.get("units", "")).lower().replace("degrees", "degree")
        standard_name = variable.attrs.get("standard_name")
        named = str(key).lower() in _NAMES[name] and standard_name != f"grid_{name}"
        says_so = standard_name == name or units.startswith((f"degree_{side}", f"degree{side}"))
        if (named or says_so) and set(variable.dims) <= space:
            return xr.DataArray(variable, name=key)
    return None


def _lazy(lat: xr.DataArray, lon: xr.DataArray) -> _Grid:
    def places(window: _Window) -> tuple[xr.DataArray, xr.DataArray]:
        return lat.isel(window).astype(float), lon.isel(window).astype(float).transpose(*lat.dims)

    return _Grid(dict(lat.sizes), places)


def _unprojected(data: xr.Dataset, rain: xr.DataArray, space: set[Hashable]) -> _Grid | None:
    """A grid that only gives its own axes and their projection."""
    from rasterio.warp import transform

    mapping = data.variables.get(rain.attrs.get("grid_mapping", "spatial_ref"))
    axes = {str(name).lower().removeprefix("r"): name for name in space if name in data.variables}
    x, y = axes.get("x", axes.get("lon")), axes.get("y", axes.get("lat"))
    if mapping is None or x is None or y is None:
        return None
    is_rotated = "grid_north_pole_latitude" in mapping.attrs
    crs = mapping.attrs.get("crs_wkt", mapping.attrs.get("spatial_ref"))

    def places(window: _Window) -> tuple[xr.DataArray, xr.DataArray]:
        xs, ys = np.meshgrid(*(data[axis].values[window[axis]].astype(float) for axis in (x, y)))
        if is_rotated:
            lats, lons = _unrotated(ys, xs, mapping.attrs)
        else:
            scale = 1000 if data[x].attrs.get("units") == "km" else 1
            flat = transform(crs, "EPSG:4326", xs.ravel() * scale, ys.ravel() * scale)
            lons, lats = np.reshape(flat, (2, *xs.shape))
        return xr.DataArray(lats, dims=(y, x)), xr.DataArray(lons, dims=(y, x))

    return _Grid({y: data[y].size, x: data[x].size}, places) if is_rotated or crs else None


def _thinned(grid: _Grid) -> _Window:
    return {name: slice(0, n, -(-n // _COARSE_CELLS)) for name, n in grid.sizes.items()}


def _around(grid: _Grid, coarse: dict[Hashable, int], at: tuple[float, float]) -> _Window:
    """The cells about the site: walk from the nearest of the sample until none is nearer."""
    steps = {name: part.step for name, part in _thinned(grid).items()}
    centre, reach = {name: i * steps[name] for name, i in coarse.items()}, 2 * max(steps.values())
    for _ in range(_COARSE_CELLS):
        window = {name: slice(max(i - reach, 0), i + reach + 1) for name, i in centre.items()}
        cell = _among_points(*grid.places(window), at)[0]
        previous, centre = centre, {name: window[name].start + i for name, i in cell.items()}
        if centre == previous:
            break
    return window


def _unrotated(lat: np.ndarray, lon: np.ndarray, pole: dict) -> tuple[np.ndarray, np.ndarray]:
    lat, lon = np.radians(lat), np.radians(lon - float(pole.get("north_pole_grid_longitude", 0)))
    tilt = np.radians(float(pole["grid_north_pole_latitude"]))
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    x, z = x * np.sin(tilt) - z * np.cos(tilt), x * np.cos(tilt) + z * np.sin(tilt)
    true_lon = np.degrees(np.arctan2(y, x)) + float(pole["grid_north_pole_longitude"]) + 180
    return np.degrees(np.arcsin(z.clip(-1, 1))), _wrapped(true_lon)


def _on_axes(
    data: xr.Dataset, lat: xr.DataArray, lon: xr.DataArray, at: tuple[float, float]
) -> tuple[dict[Hashable, int], float, bool]:
    cell, inside = {}, True
    for axis, target in zip((lat, lon), at, strict=True):
        offsets = np.abs(_wrapped(axis.values - target))
        cell[axis.dims[0]] = index = int(np.nanargmin(offsets))
        steps = np.abs(_wrapped(np.diff(axis.values[max(index - 1, 0) : index + 2])))
        reach = steps.max() / 2 if len(steps) else _FARTHEST_POINT_KM / _KM_A_DEGREE
        bounds = data.variables.get(data[axis.name].attrs.get("bounds"))
        if bounds is not None and bounds.shape == (axis.size, 2):
            reach = np.abs(_wrapped(bounds[index].values - axis.values[index])).max()
        inside &= bool(offsets[index] <= reach * 1.01)
    centre = (axis.values[cell[axis.dims[0]]] for axis in (lat, lon))
    return cell, float(_distance_km(*centre, *at)), inside


def _among_points(
    lat: xr.DataArray, lon: xr.DataArray, at: tuple[float, float]
) -> tuple[dict[Hashable, int], float, bool]:
    lats, lons = lat.values, lon.values
    distances = np.nan_to_num(_distance_km(lats, lons, *at), nan=np.inf)
    index = np.unravel_index(distances.argmin(), distances.shape)
    reach = _FARTHEST_POINT_KM
    if lats.ndim == 2 and min(lats.shape) > 1:
        around = tuple(slice(max(i - 1, 0), i + 2) for i in index)
        diagonal = np.nanmax(_distance_km(lats[around], lons[around], lats[index], lons[index]))
        reach = 1.01 * diagonal / 2
    cell = {dimension: int(i) for dimension, i in zip(lat.dims, index, strict=True)}
    return cell, float(distances[index]), bool(distances[index] <= reach)


def _distance_km(*degrees: np.ndarray | float) -> np.ndarray:
    lat, lon, other_lat, other_lon = map(np.radians, degrees)
    across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    haversine = np.sin((lat - other_lat) / 2) ** 2 + across
    return np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))) * _KM_A_DEGREE


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180


def _extent(lat: xr.DataArray, lon: xr.DataArray) -> str:
    def span(values: np.ndarray) -> str:
        ends = dict.fromkeys(f"{end:.2f}" for end in (np.nanmin(values), np.nanmax(values)))
        return " to ".join(ends)

    return f"latitude {span(lat.values)}, longitude {span(_wrapped(lon.values))}"
