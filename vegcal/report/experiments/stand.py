"""Drawing one simulation on given axes: its trajectory, its plants and their PCF."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from vegcal.report.style import BLUE, GREY, INK, ORANGE, PALE, PURPLE, SOIL, VEGETATION, VERMILION

WET = "#d6eaf7"
SNAPSHOT_COLOURS = (BLUE, ORANGE, VERMILION)
DENSITY = "Plants per unit area"
DISTANCE = "Distance r"
PCF = "Pair correlation g(r)"
_MOST_BANDS = 400
_MOST_LINES = 20
_CROWN_DIAMETER = 0.75


def new_figure(width: float, height: float, *, title: str = "") -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(title, x=0.008, ha="left", fontsize=13, fontweight="bold")
    return figure


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, facecolor="white", metadata={"Software": None})


def plain_log_ticks(axis: Any) -> None:
    """0.1, 0.2, 0.5, 1 rather than powers of ten."""
    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > 500 * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def describe(settings: dict[Any, Any]) -> str:
    """Whichever of the main settings are present, as a title.

    >>> describe({"model": "allee", "rain": "dry", "size": 50.0})
    'Allee model, always dry, L = 50'
    """
    rain = settings.get("rain")
    parts = [
        "model" in settings and f"{settings['model'].capitalize()} model",
        "coupling" in settings and rain != "dry" and f"{settings['coupling']} coupling",
        rain in ("dry", "wet") and f"always {rain}",
        rain in ("periodic", "random", "custom") and f"{rain} rain",
        rain == "record" and "recorded rain",
        "rate" in settings and f"λ = {settings['rate']:g}",
        "duration" in settings and f"d = {settings['duration']:g}",
        "duration_days" in settings and f"d = {settings['duration_days']:g} days",
        "size" in settings and f"L = {settings['size']:g}",
    ]
    text = ", ".join(part for part in parts if part)
    return text[:1].upper() + text[1:] if text[1:2].isalpha() else text


def shown_frames(simulation: xr.Dataset) -> list[int]:
    """Up to three snapshots, evenly spread over the time in which the stand had a PCF."""
    measured = np.flatnonzero(simulation.pcf.notnull().any("r"))
    last = measured[-1] if len(measured) else simulation.sizes["snapshot_time"] - 1
    return sorted({round(last * share) for share in (1 / 3, 2 / 3, 1)})


def draw_trajectory(axes: Axes, simulation: xr.Dataset, *, legend: bool = True) -> None:
    time, density = simulation.time.values, simulation.density.values
    handles: list[Any] = _shade_rain(axes, simulation)
    several = len(density) > 1
    if several:
        others = axes.plot(time, density[1:_MOST_LINES].T, color=GREY, lw=0.5, alpha=0.55)
        others[0].set_label("other runs")
        mean = axes.plot(time, density.mean(axis=0), color=PURPLE, lw=1.6, label="mean")
        handles += [*mean, others[0]]
    first = axes.plot(time, density[0], color=VEGETATION, lw=1.3, label="first run")
    axes.set(xlabel="Time", ylabel=DENSITY, xlim=(0, simulation.attrs["time"]))
    axes.set_ylim(0, 1.05 * max(density.max(), 1e-3))
    if legend and (handles := handles + first * several):
        axes.legend(
            handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0
        )


def _shade_rain(axes: Axes, simulation: xr.Dataset) -> list[Patch]:
    start, end = simulation.wet_start.values, simulation.wet_end.values
    if not len(start):
        return []
    place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "lw": 0, "color": WET}
    if len(start) <= _MOST_BANDS:
        axes.broken_barh(list(zip(start, end - start, strict=True)), (0, 1), **place)
        return [Patch(color=WET, label="wet")]
    # Bands thinner than a pixel would merge into a solid block.
    edges, total = np.linspace(0, simulation.attrs["time"], 201), np.cumsum(end - start)
    wet_so_far = np.interp(
        edges, np.c_[start, end].ravel(), np.c_[total - end + start, total].ravel()
    )
    axes.stairs(np.diff(wet_so_far) / np.diff(edges), edges, fill=True, **place)
    return [Patch(color=WET, label="share of time wet")]


def mark_frames(axes: Axes, simulation: xr.Dataset) -> None:
    """Show on a trajectory when the snapshots were taken."""
    for frame, colour in zip(shown_frames(simulation), SNAPSHOT_COLOURS, strict=False):
        time = float(simulation.snapshot_time[frame])
        height = np.interp(time, simulation.time, simulation.density[0])
        axes.plot(time, height, "o", color=colour, mec="white", ms=8, clip_on=False, zorder=5)


def draw_plants(axes: Axes, plants: np.ndarray, *, size: float, inches: float) -> PathCollection:
    """`inches` is about how wide the square will be, so that crowns keep their scale."""
    diameter = np.clip(72 * inches * _CROWN_DIAMETER / size, 0.3, 14)
    axes.set(xlim=(0, size), ylim=(0, size), xticks=[], yticks=[], aspect=1, facecolor=SOIL)
    axes.spines[:].set_visible(False)
    return axes.scatter(plants[:, 0], plants[:, 1], s=diameter**2, color=VEGETATION, lw=0)


def draw_snapshots(row: Any, simulation: xr.Dataset, *, inches: float) -> None:
    frames = shown_frames(simulation)
    for axes, frame, colour in zip(row, frames, SNAPSHOT_COLOURS, strict=False):
        plants = simulation.snapshot.values[frame]
        draw_plants(axes, plants, size=simulation.attrs["size"], inches=inches)
        time, count = float(simulation.snapshot_time[frame]), np.isfinite(plants[:, 0]).sum()
        axes.set_title(f"t = {time:.4g}: {count:,} plants", color=colour, fontweight="bold")
    for axes in row[len(frames) :]:
        axes.set_axis_off()


def draw_pcfs(axes: Axes, simulation: xr.Dataset) -> None:
    axes.axhline(1, color=GREY, lw=0.8, ls="--", label="random")
    for frame, colour in zip(shown_frames(simulation), SNAPSHOT_COLOURS, strict=False):
        g = simulation.pcf[frame]
        axes.plot(g.r, g, color=colour, lw=1.8, label=f"t = {float(g.snapshot_time):.4g}")
    axes.set(xlabel=DISTANCE, ylabel=PCF, xlim=(0, None))
    axes.legend()


def draw_pcf_over_time(axes: Axes, simulation: xr.Dataset, *, highest: float | None = None) -> None:
    g = simulation.pcf.transpose("r", "snapshot_time")
    if highest is None:
        highest = float(np.clip(g.fillna(1).quantile(0.99), 2, 100))
    axes.set_facecolor(PALE)
    scale = LogNorm(1 / highest, highest)
    mesh = axes.pcolormesh(
        g.snapshot_time, g.r, g.clip(min=1 / highest), norm=scale, cmap="BrBG", shading="nearest"
    )
    bar = axes.figure.colorbar(mesh, ax=axes, label=PCF, extend="both", pad=0.02)
    bar.outline.set_edgecolor(INK)
    plain_log_ticks(bar.ax.yaxis)
    axes.set(xlabel="Time", ylabel=DISTANCE, xlim=(0, simulation.attrs["time"]))
    if g.isnull().any():
        axes.legend(handles=[Patch(color=PALE, label="too few plants")], frameon=True)
