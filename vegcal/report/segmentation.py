"""The preview of a pattern, and the figure of the model-free indicators."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from vegcal.imagery import Mask, PointMap, Segmentation
from vegcal.imagery.segmentation.method import Method
from vegcal.report.style import BLUE, GREY, INK, NO_DATA, PALE, SOIL, VEGETATION, styled

_PANEL_INCHES, _TITLE_INCHES, _GAP_INCHES = 4.4, 0.75, 0.15
_MOST_POINTS_DRAWN = 100_000
_INDICATOR_TITLES = {
    "morans_i": "Moran's I",
    "variance": "Variance",
    "skewness": "Skewness",
    "largest_patch": "Largest patch,\nshare of ground",
}


@styled()
def write_preview(pattern: Segmentation | Mask | PointMap, folder: Path) -> None:
    """Draw preview.png into an existing folder."""
    pattern = Segmentation(pattern) if isinstance(pattern, Mask) else pattern
    drawn = _preview(pattern) if isinstance(pattern, Segmentation) else _point_preview(pattern)
    drawn.savefig(folder / "preview.png", pil_kwargs={"compress_level": 2})


class _Panel(NamedTuple):
    picture: np.ndarray
    ground: Mask
    title: str
    caption: str


def _panels(result: Segmentation) -> list[_Panel]:
    """The photograph and its mask, the same close up, and then any alternatives."""

    def extent(mask: Mask) -> str:
        height, width = np.multiply(mask.shape, mask.spacing)
        digits = 0 if width >= 20 else 1
        return f"{width:,.{digits}f} × {height:,.{digits}f} {mask.units}"

    def settings(method: Method) -> str:
        return f"{method.flags}\nsite.yaml: {method.site_keys}"

    mask, panels = result.mask, []
    title, caption = f"Mask: cover {mask.cover:.3f}", extent(mask)
    if result.preview is not None:
        name = mask.source.name if mask.source else "Image"
        name = name if len(name) < 44 else f"{name[:42]}…"
        panels.append(_Panel(result.preview, mask, name, caption))
    if result.method is not None and 0 < mask.cover < 1:
        title, caption = f"{title}, separation {result.separation:.1f}", settings(result.method)
    panels.append(_Panel(_coloured(mask), mask, title, caption))
    if result.close_up is not None:
        picture, part = result.close_up
        panels.append(_Panel(picture, part, "Close-up", extent(part)))
        panels.append(_Panel(_coloured(part), part, "Its mask", ""))
    for other in result.alternatives:
        title = f"Or: cover {other.cover:.3f}, separation {other.separation:.1f}"
        panels.append(_Panel(_coloured(other.mask), other.mask, title, settings(other.method)))
    return panels


def _preview(result: Segmentation) -> Figure:
    panels = _panels(result)
    extents = [np.multiply(panel.ground.shape, panel.ground.spacing) for panel in panels]
    columns = len(panels) if len(panels) <= 3 else math.ceil(len(panels) / 2)
    rows = math.ceil(len(panels) / columns)
    tall = _PANEL_INCHES * float(np.clip(max(down / across for down, across in extents), 0.3, 1.5))
    cell = np.array([_PANEL_INCHES + _GAP_INCHES, tall + _TITLE_INCHES])
    size = cell * (columns, rows) + _GAP_INCHES
    # Placed by hand: a layout engine would draw everything twice, and this runs for every site.
    drawn = Figure(figsize=tuple(size))
    for number, (panel, (height, width)) in enumerate(zip(panels, extents, strict=True)):
        row, column = divmod(number, columns)
        corner = cell * (column, rows - 1 - row) + _GAP_INCHES
        axes = drawn.add_axes((*(corner / size), _PANEL_INCHES / size[0], tall / size[1]))
        axes.imshow(panel.picture, extent=(0, width, 0, height))
        axes.set_anchor("NW")
        axes.set_axis_off()
        _above(axes, panel.title, 31, fontsize=11)
        _above(axes, panel.caption, 4, fontsize=8.5)
    return drawn


def _above(axes: Axes, text: str, points: float, *, fontsize: float) -> None:
    axes.annotate(
        text,
        (0, 1),
        (0, points),
        fontsize=fontsize,
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
    )


def _coloured(mask: Mask) -> np.ndarray:
    palette = (255 * np.array([to_rgb(c) for c in (SOIL, VEGETATION, NO_DATA)])).astype(np.uint8)
    return palette[np.minimum(mask.thumbnail(), 2)]


def _point_preview(points: PointMap) -> Figure:
    figure = Figure(figsize=(6.5, 6.5), layout="constrained")
    axes = figure.add_subplot(facecolor=SOIL if points.outline is None else NO_DATA, aspect="equal")
    for polygon in shapely.get_parts(points.outline):
        for ring, colour in ((polygon.exterior, SOIL), *((r, NO_DATA) for r in polygon.interiors)):
            axes.fill(*(shapely.get_coordinates(ring) - points.window[::2]).T, color=colour, lw=0)
    shown = points.xy[:: math.ceil(len(points.xy) / _MOST_POINTS_DRAWN)] - points.window[::2]
    diameter = float(np.clip(130 / math.sqrt(len(shown)), 0.5, 7))
    axes.plot(*shown.T, "o", color=VEGETATION, markersize=diameter, markeredgewidth=0)
    axes.set(xlim=(0, points.size[0]), ylim=(0, points.size[1]), title=f"{len(points.xy):,} plants")
    axes.set(xlabel=f"x from the corner ({points.units})", ylabel=f"y ({points.units})")
    return figure


@styled()
def indicators_figure(dataset: xr.Dataset) -> Figure:
    """Each indicator beside the range that shuffled pixels give, and the sizes of the patches."""
    figure = Figure(figsize=(9, 3.3))
    names = dataset["indicator_name"].values.tolist()
    for number, name in enumerate(names):
        height = 0.86 / len(names)
        axes = figure.add_axes((0.14, 0.99 - (number + 1) * height, 0.33, 0.45 * height))
        one = dataset.sel(indicator_name=name)
        low, _, high = one["indicator_null"].values
        axes.plot([low, high], [0, 0], color=GREY, linewidth=7, alpha=0.5, solid_capstyle="round")
        axes.plot(float(one["indicator_value"]), 0, "o", color=BLUE, markersize=7)
        axes.set_ylabel(_INDICATOR_TITLES[name], rotation=0, ha="right", va="center")
        axes.yaxis.set_major_locator(NullLocator())
        axes.spines["left"].set_visible(False)
        axes.locator_params(axis="x", nbins=4)
        axes.margins(x=0.08)
    figure.text(0.14, 0.93, "The site (dot) and shuffled pixels (bar, 95%)", color=INK, size=11)

    axes = figure.add_axes((0.6, 0.16, 0.38, 0.73), xscale="log", yscale="log")
    area, share = dataset["indicator_patch_area"], dataset["indicator_patch_share"].values
    low, middle, high = dataset["indicator_patch_share_null"].values
    floor = 0.5 * min([1e-2, *share[share > 0]])
    axes.fill_between(area, np.maximum(low, floor), np.maximum(high, floor), color=PALE)
    axes.plot(area[middle > 0], middle[middle > 0], color=GREY, label="shuffled")
    axes.plot(area[share > 0], share[share > 0], "o-", color=BLUE, markersize=3, label="the site")
    largest = max([2 * area.values[0], *area.values[(share > 0) | (high > 0)]])
    axes.set(xlim=(0.8 * area.values[0], 1.5 * largest), ylim=(floor, 1.3))
    units = area.attrs["units"].replace("m2", "m²")
    axes.set(xlabel=f"Patch area ({units})", ylabel="Share of patches this large")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")  # powers of ten would need mathtext, which is off
        axis.set_minor_locator(NullLocator())
    axes.legend(loc="upper right")
    figure.text(0.6, 0.93, "Patch sizes", color=INK, size=11)
    return figure
