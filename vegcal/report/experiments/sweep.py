"""The files of `vegcal sweep --out`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from vegcal.report.experiments import stand
from vegcal.report.style import INK, SERIES, SOIL, VERMILION, styled
from vegcal.runtime.netcdf import write_netcdf

RATE, DURATION = "Rain rate λ", "Wet duration d"
_LABELS = {"rate": RATE, "duration": DURATION, "size": "Side L", "time": "Length of the run"}
_SURVIVAL = LinearSegmentedColormap.from_list("survival", [SOIL, "#a9c79b", "#4f9470"])
_MOST_NUMBERED_CELLS = 14


@styled()
def write_sweep(result: xr.Dataset, folder: Path) -> None:
    write_netcdf(result, folder / "sweep.nc")
    stand.save(sweep_figure(result), folder / "sweep.png")


@styled()
def sweep_figure(result: xr.Dataset) -> Figure:
    """Maps of survival where two axes are numbers, and curves otherwise."""
    dims = [str(dim) for dim in result.survival.dims]
    as_maps = sum(result[dim].dtype.kind == "f" for dim in dims) >= 2
    others = dims[:-2] if as_maps else dims[:-1]
    cases = [
        result.isel(dict(zip(others, index, strict=True)))
        for index in np.ndindex(result.survival.shape[: len(others)])
    ]
    names = [_case_name(case, others) for case in cases]
    horizon = f" at t = {result.attrs['time']:g}" if "time" in result.attrs else ""
    dots = ", and the rate at which half survive (dots)" * ("exponent" in result)
    title = f"Survival{horizon}{dots}\n{stand.describe(result.attrs)}"
    if not as_maps:
        figure = stand.new_figure(8.5, 5, title=title)
        axes = figure.subplots()
        for at, (case, name) in enumerate(zip(cases, names, strict=True)):
            marker = "osD^vP"[at // len(SERIES) % 6]
            draw_curve(axes, case, color=SERIES[at % len(SERIES)], marker=marker, label=name)
        if others:
            figure.legend(loc="outside lower center", ncols=2)
        return figure

    columns = math.ceil(math.sqrt(len(cases)))
    rows = math.ceil(len(cases) / columns)
    figure = stand.new_figure(max(8.5, 5.2 * columns + 0.8), 3.9 * rows + 1.4, title=title)
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, case, name in zip(grid, cases, names, strict=False):
        mesh = _draw_map(axes, case)
        axes.set_title(name, pad=24 if "exponent" in case else 6, fontweight="bold")
    for axes in grid[len(cases) :]:
        axes.set_axis_off()
    numbered = max(result.survival.shape[-2:]) <= _MOST_NUMBERED_CELLS
    label = "Survival" + " (cells: survivors / runs)" * numbered
    figure.colorbar(mesh, ax=list(grid), label=label, aspect=25 * rows, pad=0.02)
    return figure


def draw_curve(axes: Axes, result: xr.Dataset, **style: Any) -> None:
    """Survival along a sweep's only axis, with its 90% intervals."""
    (dim,) = result.survival.dims
    x, survival = result[dim].values, result.survival.values
    reach = survival - result.survival_low.values, result.survival_high.values - survival
    style = {"ls": "-" if x.dtype.kind == "f" else "", "marker": "o", "lw": 1.8, **style}
    axes.errorbar(x, survival, np.clip(reach, 0, 1), elinewidth=0.9, capsize=2.5, **style)
    axes.set(xlabel=_label(result[dim]), ylabel="Survival (90% interval)", ylim=(-0.04, 1.04))
    if _suits_logs(x):
        axes.set_xscale("log")
        stand.plain_log_ticks(axes.xaxis)


def _draw_map(axes: Axes, case: xr.Dataset) -> Any:
    across, up = (case[dim] for dim in case.survival.dims)
    x, y = _edges(across.values), _edges(up.values)
    mesh = axes.pcolormesh(
        x, y, case.survival.values.T, cmap=_SURVIVAL, vmin=0, vmax=1, ec="white", lw=0.4
    )
    if max(case.survival.shape) <= _MOST_NUMBERED_CELLS:
        survivors, runs = case.survivors.values, case.replicates.values
        for cell in np.ndindex(runs.shape):
            text = f"{survivors[cell]}/{runs[cell]}"
            corner = x[cell[0]], y[cell[1]]
            axes.annotate(text, corner, (3, 3), textcoords="offset points", size=7.5, alpha=0.7)
    if "exponent" in case:
        _draw_boundary(axes, case)
    for values, axis, set_scale in (
        (across.values, axes.xaxis, axes.set_xscale),
        (up.values, axes.yaxis, axes.set_yscale),
    ):
        set_scale("log" if _suits_logs(values) else "linear")
        if len(values) <= _MOST_NUMBERED_CELLS:
            axis.set_ticks(values, [f"{value:.3g}" for value in values])
            axis.set_ticks([], minor=True)
        elif _suits_logs(values):
            stand.plain_log_ticks(axis)
    axes.set(xlabel=_label(across), ylabel=_label(up), xlim=x[[0, -1]], ylim=y[[0, -1]])
    return mesh


def _draw_boundary(axes: Axes, case: xr.Dataset) -> None:
    rate, low, high = case.critical_rate.values.T
    if np.isnan(rate).all():
        return
    dots: dict[str, Any] = {"fmt": "o", "color": INK, "ms": 4.5, "zorder": 4}
    axes.errorbar(case.duration, rate, (rate - low, high - rate), **dots)
    (exponent, lowest, highest), prefactor = case.exponent.values, float(case.prefactor[0])
    if np.isfinite(prefactor):
        placed = case.duration.values[np.isfinite(rate)]
        durations = np.geomspace(placed.min() / 1.25, placed.max() * 1.25)
        axes.plot(durations, prefactor * durations**exponent, color=VERMILION, lw=2)
        law = rf"$λ = {prefactor:.3g}\,d^{{{exponent:.2f}}}$"
        law += f" (exponent ${lowest:.2f}$ to ${highest:.2f}$)"
        style: dict[str, Any] = {"color": VERMILION, "size": 11, "parse_math": True}
        axes.annotate(law, (0, 1), (0, 6), "axes fraction", "offset points", **style)


def _suits_logs(values: np.ndarray) -> bool:
    """Whether the values are more evenly spaced as logarithms."""
    if values.dtype.kind != "f" or len(values) < 3 or values[0] <= 0:
        return False
    unevenness = [np.ptp(np.log(np.diff(scaled))) for scaled in (np.log(values), values)]
    return bool(unevenness[0] < unevenness[1])


def _edges(values: np.ndarray) -> np.ndarray:
    if _suits_logs(values):
        return np.exp(_midway(np.log(values)))
    return _midway(values) if len(values) > 1 else values + np.array([-0.5, 0.5])


def _midway(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _label(axis: xr.DataArray) -> str:
    return _LABELS.get(str(axis.name), str(axis.name)) + " (days)" * (
        axis.attrs.get("units") == "days"
    )


def _case_name(case: xr.Dataset, dims: list[str]) -> str:
    values = {dim: case[dim].item() for dim in dims}
    named = stand.describe({dim: value for dim, value in values.items() if isinstance(value, str)})
    numbers = [f"{dim} = {value:g}" for dim, value in values.items() if not isinstance(value, str)]
    return ", ".join(filter(None, [named, *numbers]))
