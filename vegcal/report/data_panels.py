"""The report's views of the data alone: the rain record and the indicators that need no model."""

import calendar
from typing import Any

import numpy as np
import xarray as xr

from vegcal.report.charts import Axis, Chart, Stroke, ceiling, percent_axis
from vegcal.report.style import BLUE, GREY, INK, PALE

_INDICATORS = {
    "morans_i": ("Moran’s I", "how alike the cover of neighbouring blocks is"),
    "variance": ("Variance", "how much cover differs between blocks"),
    "skewness": ("Skewness", "positive where bare blocks are the rule"),
    "largest_patch": ("Largest patch", "as a share of the ground"),
}


def rain_charts(results: xr.Dataset) -> dict[str, Chart]:
    """Events by year around λ, events by month, and the lengths of the dry spells between them."""
    years, events = results["rain_year"].values, results["rain_events"].values
    ends = (years[0] - 0.5, years[-1] + 0.5)
    yearly = Chart(
        Axis(*ends, "Year", spell=lambda year: f"{year:g}", whole=True),
        Axis(0, ceiling(events, least=1), "Rain events in the year", intervals=4),
    )
    yearly.bars(years, np.isnan(events) * yearly.y.high, colour=PALE)
    yearly.bars(years, events, colour=BLUE)
    low, high = results["rain_events_per_year_interval"].values
    yearly.band(ends, low, high, colour=INK, opacity=0.2)
    yearly.line(ends, float(results["rain_events_per_year"]), stroke=Stroke(INK, width=1.5))

    months, events = results["rain_month"].values, results["rain_monthly_events"].values
    monthly = Chart(
        Axis(0.5, 12.5, "Month", marks=tuple((m, calendar.month_abbr[m][0]) for m in months)),
        Axis(0, ceiling(events, least=0.1), "Rain events in an average month", intervals=4),
    )
    monthly.bars(months, events, colour=BLUE)

    gaps = np.sort(results["rain_dry_gap"].values)
    days = np.linspace(0, np.quantile(gaps, 0.99) if len(gaps) else 1, 100)
    spells = Chart(
        Axis(0, days[-1], "Length (days)"), percent_axis("Dry spells at least this long")
    )
    if len(gaps):
        spells.line(days, 1 - np.searchsorted(gaps, days) / len(gaps), stroke=Stroke(BLUE))
    return {"yearly": yearly, "monthly": monthly, "spells": spells}


def indicators(results: xr.Dataset) -> dict[str, Any] | None:
    """Each indicator with the range of its null, and the chart of patch sizes. A map has none."""
    if "indicator_value" not in results:
        return None
    values, (low, _, high) = results["indicator_value"], results["indicator_null"].values
    rows = [
        {
            "title": title,
            "meaning": meaning,
            "value": values.values[at],
            "null": (low[at], high[at]),
        }
        for at, name in enumerate(results["indicator_name"].values)
        for title, meaning in [_INDICATORS.get(name, (name, ""))]
    ]
    block = {key: values.attrs[key] for key in ("block_size", "length_units")}
    return {"rows": rows, "patches": _patch_sizes(results), **block}


def _patch_sizes(results: xr.Dataset) -> Chart:
    area, share = results["indicator_patch_area"], results["indicator_patch_share"].values
    low, middle, high = results["indicator_patch_share_null"].values
    units, area_values = area.attrs["units"].replace("m2", "m²"), area.values
    largest = max([10 * area_values[0], *area_values[(share > 0) | (high > 0)]])
    rarest = min([0.01, *share[share > 0]])
    chart = Chart(
        Axis(area_values[0], 1.2 * largest, f"Patch area ({units})", log=True),
        Axis(
            rarest / 2, 1, "Patches at least this large", log=True, spell=lambda s: f"{100 * s:g}%"
        ),
    )
    chart.band(area_values[high > 0], low[high > 0], high[high > 0], colour=GREY, opacity=0.25)
    chart.line(area_values[middle > 0], middle[middle > 0], stroke=Stroke(GREY, "5 3", 1.5))
    chart.line(area_values[share > 0], share[share > 0], stroke=Stroke(INK, width=2.5))
    return chart
