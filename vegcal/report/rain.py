"""The figure of a rain record, and the files of `vegcal rain`."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vegcal.errors import InputError
from vegcal.precipitation import RainRecord, RainStatistics
from vegcal.report.style import BLUE, GREY, INK, ORANGE, PALE, SKY, styled
from vegcal.runtime.outputs import staged


@styled()
def rain_figure(rain: xr.Dataset) -> Figure:
    """Events, totals and gaps by year, the seasons, and the dry spells between events.

    `rain` holds the variables of `RainStatistics.to_dataset`.
    """
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=(1.7, 1), wspace=0.05)
    left, right = halves[0], halves[1]
    rows = left.subgridspec(3, 1, height_ratios=(3, 3, 1))
    events, totals, gaps = rows.subplots(sharex=True, squeeze=False).flat
    seasons, spells = right.subgridspec(2, 1).subplots(squeeze=False).flat

    rate, (low, high) = float(rain.rain_events_per_year), rain.rain_events_per_year_interval.values
    _by_year(events, rain.rain_events, mean=rate, colour=BLUE)
    events.set_title(f"Rain events: {rate:.2f} a year (90% interval {low:.1f} to {high:.1f})")
    events.set_ylabel(f"Events (≥ {float(rain.rain_threshold):g} mm a day)")
    _by_year(totals, rain.rain_total, mean=float(rain.rain_mm_per_year), colour=SKY)
    totals.set(title=f"Rain: {float(rain.rain_mm_per_year):.0f} mm a year", ylabel="Rain (mm)")
    _missing_days(gaps, rain)
    seasons.bar(rain.rain_month, rain.rain_monthly_events, color=BLUE)
    seasons.set_xticks(rain.rain_month.values, list("JFMAMJJASOND"))
    seasons.set(title="Seasons", xlabel="Month", ylabel="Events a month")
    _dry_spells(spells, rain.rain_dry_gap.values)
    return figure


@styled()
def write_rain(record: RainRecord, statistics: RainStatistics, folder: str | Path) -> None:
    """Write rain.png, years.csv, and daily.csv: the record as it was understood."""
    for file in record.files:
        if (
            file.name in ("years.csv", "daily.csv")
            and file.parent.resolve() == Path(folder).resolve()
        ):
            raise InputError(f"{file}: the results would overwrite it. Choose another --out.")
    rain = statistics.to_dataset()
    names = {
        "rain_events": "events",
        "rain_total": "rain_mm",
        "rain_observed_share": "observed_share",
    }
    years = rain[list(names)].to_dataframe().rename(columns=names).rename_axis("year")
    with staged(folder) as scratch:
        rain_figure(rain).savefig(scratch / "rain.png")
        years.round(3).to_csv(scratch / "years.csv")
        record.daily.round(6).to_csv(scratch / "daily.csv", header=["rain_mm"], index_label="date")


def _bars(axes: Axes, years: xr.DataArray, values: np.ndarray, colour: str) -> None:
    """One artist for all the years, which draws far faster than a rectangle for each."""
    edges = np.add.outer(years.values, [-0.42, 0.42]).ravel()
    heights = np.column_stack([np.nan_to_num(values), np.zeros(len(years))]).ravel()[:-1]
    axes.stairs(heights, edges, fill=True, color=colour, linewidth=0)


def _by_year(axes: Axes, yearly: xr.DataArray, *, mean: float, colour: str) -> None:
    edges = np.append(yearly.rain_year, yearly.rain_year[-1] + 1) - 0.5
    left_out, full_height = yearly.isnull().values.astype(float), axes.get_xaxis_transform()
    axes.stairs(left_out, edges, fill=True, color=PALE, alpha=0.5, transform=full_height)
    _bars(axes, yearly.rain_year, yearly.values, colour)
    axes.axhline(mean, color=INK, linewidth=0.9)
    axes.set_ylim(0, 1.08 * float(yearly.max()) or 1)


def _missing_days(axes: Axes, rain: xr.Dataset) -> None:
    years, left_out = rain.rain_year.values, int(rain.rain_events.isnull().sum())
    _bars(axes, rain.rain_year, 100 * (1 - rain.rain_observed_share.values), GREY)
    note = f"{left_out} of {len(years)} years left out (shaded)" if left_out else "every year used"
    axes.set(title=f"Gaps in the record: {note}", xlabel="Year", ylabel="Missing\ndays (%)")
    axes.set(xlim=(years[0] - 1, years[-1] + 1), ylim=(0, 100), yticks=(0, 100))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)


def _dry_spells(axes: Axes, gaps: np.ndarray) -> None:
    axes.set(title="Dry spells between events", xlabel="Length (days)")
    axes.set_ylabel("Spells at least this long")
    if len(gaps) < 2:
        axes.text(0.5, 0.5, "Too few events", ha="center", color=GREY, transform=axes.transAxes)
        return
    lengths, counts = np.unique(gaps, return_counts=True)
    at_least = counts[::-1].cumsum()[::-1] / len(gaps)
    axes.step(lengths, at_least, where="pre", color=BLUE, label="Observed")
    ends = np.array([0, lengths[-1]])
    axes.plot(ends, np.exp(-ends / gaps.mean()), "--", color=ORANGE, label="Exponential")
    axes.set(yscale="log", xlim=(0, None), ylim=(0.7 / len(gaps), 1.3))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.minorticks_off()
    axes.legend(loc="upper right", fontsize=9, borderaxespad=0)
