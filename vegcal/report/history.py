"""The figure of a history as it was read, and the files of `vegcal history`."""

import calendar
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vegcal.errors import InputError
from vegcal.history import History
from vegcal.report.style import GREY, PALE, SERIES, VEGETATION, styled
from vegcal.runtime.outputs import staged

_MOST_DOTS = 20_000


@styled()
def history_figure(history: History) -> Figure:
    """The yearly values over the file's own monthly ones, and the months behind each year."""
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    series, months = figure.subplots(2, sharex=True, height_ratios=(4, 1), squeeze=False).flat
    every = np.arange(history.years[0], history.years[-1] + 1)
    at = history.years - every[0]
    values, seen = np.full(len(every), np.nan), np.zeros((len(every), 12))
    values[at], seen[at] = history.values, history.months

    series.plot(every, values, "o-", color=VEGETATION, markersize=4, label="Yearly value", zorder=3)
    top = max(_monthly_dots(series, history), history.values.max())
    name = history.variable[0].upper() + history.variable[1:]
    series.set(ylabel=name, ylim=(0, 1.08 * top))
    series.set_title(f"{name}, {every[0]} to {every[-1]}", pad=26)
    if history.variable == "cover":
        series.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    series.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=7, fontsize=9, borderpad=0, markerscale=1.3
    )

    edges = np.append(every, every[-1] + 1) - 0.5
    colours = ListedColormap(["white", PALE])
    months.pcolormesh(edges, np.arange(13) + 0.5, seen.T, cmap=colours, vmin=0, vmax=1)
    months.set(title="The months that each value stands for", xlabel="Year", ylim=(0.5, 12.5))
    months.set_yticks((1, 6, 12), ("Jan", "Jun", "Dec"))
    months.set_xlim(every[0] - 1, every[-1] + 1)
    months.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    months.ticklabel_format(axis="x", useOffset=False)
    return figure


@styled()
def write_history(history: History, folder: str | Path) -> None:
    """Write history.png, and yearly.csv: the series as it was understood."""
    if history.path and history.path.resolve() == (Path(folder) / "yearly.csv").resolve():
        raise InputError(f"{history.path}: the results would overwrite it. Choose another --out.")
    names = np.array(calendar.month_abbr[1:])
    table = pd.DataFrame(
        {
            "year": history.years,
            history.variable: history.values,
            "stands_for": [" ".join(names[row]) for row in history.months],
        }
    )
    with staged(folder) as scratch:
        history_figure(history).savefig(scratch / "history.png")
        table.to_csv(scratch / "yearly.csv", index=False, float_format="%.6g")


def _monthly_dots(axes: Axes, history: History) -> float:
    """Draw the values before any levelling, and return the height that shows nearly all."""
    if history.observations is None or len(history.observations.monthly) == len(history.years):
        return 0
    monthly, sensors = history.observations.monthly, history.observations.sensors
    monthly = monthly.iloc[:: 1 + len(monthly) // _MOST_DOTS]
    each = "Each plot, as given" if monthly["plot"].nunique() > 1 else "Each month"
    by_sensor = 1 < len(sensors) <= len(SERIES)
    for sensor, rows in monthly.groupby(monthly["sensor"] * by_sensor):
        when = rows["year"] + np.where(rows["month"] > 0, (rows["month"] - 6.5) / 12, 0)
        label = (sensors[sensor][:20] or "Unnamed") if by_sensor else each
        colour = SERIES[sensor] if by_sensor else GREY
        axes.plot(
            when, rows["value"], ".", color=colour, markersize=4, alpha=0.45, mew=0, label=label
        )
    return float(monthly["value"].quantile(0.99))
