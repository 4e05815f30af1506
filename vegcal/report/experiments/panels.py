"""The figures of the paper's experiments that are not a simulation's or a sweep's own."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from vegcal.report.experiments import stand
from vegcal.report.experiments.sweep import DURATION, RATE, draw_curve
from vegcal.report.style import BLUE, GREEN, GREY, NO_DATA, ORANGE, SOIL, VEGETATION, VERMILION

Results = Mapping[str, xr.Dataset]

_COUPLING_COLOURS = {"competition": BLUE, "facilitation": GREEN}
_MOST_LINES = 12


def constant_rain(results: Results) -> Figure:
    runs = results["constant_rain"]
    title = f"Always dry against always wet, L = {runs.attrs['size']:g}"
    figure = stand.new_figure(9, 4.4, title=title)
    axes = figure.subplots()
    for density, colour in zip(runs.density, (VERMILION, BLUE, GREEN), strict=True):
        axes.plot(runs.time, density[:_MOST_LINES].T, color=colour, lw=0.5, alpha=0.25)
        label = density.case.item()
        axes.plot(runs.time, density.mean("replicate"), color=colour, lw=2, label=label, zorder=3)
    axes.set(xlabel="Time", ylabel=stand.DENSITY, xlim=(0, runs.attrs["time"]), ylim=(-0.02, None))
    axes.legend(loc="center right", bbox_to_anchor=(1, 0.3))
    return figure


def two_models(results: Results) -> Figure:
    """The last stand of each model under periodic rain, and the usual PCF of every case."""
    allee = results["allee_competition_periodic"]
    setting = stand.describe({name: allee.attrs[name] for name in ("rate", "duration", "size")})
    title = f"With and without the Allee effect: {setting}"
    figure = stand.new_figure(12.5, 4.4, title=title)
    *squares, axes = figure.subplots(1, 3, width_ratios=(1, 1, 1.3))
    for square, model, colour in zip(squares, ("allee", "logistic"), (BLUE, ORANGE), strict=True):
        film = results[f"{model}_competition_periodic"]
        stand.draw_plants(square, film.snapshot.values[-1], size=film.attrs["size"], inches=3.5)
        title = f"{model.capitalize()} model, t = {film.attrs['time']:g}"
        square.set_title(title, color=colour, fontweight="bold")
    axes.axhline(1, color=GREY, lw=0.8, ls=":")
    for film in results.values():
        if "usual_pcf" in film:
            model, coupling, rain = (film.attrs[name] for name in ("model", "coupling", "rain"))
            axes.plot(
                film.r,
                film.usual_pcf.mean("replicate"),
                color=_COUPLING_COLOURS[coupling] if model == "allee" else ORANGE,
                ls="-" if rain == "periodic" else "--",
                lw=1.8,
                label=f"{model.capitalize()}, {coupling}, {rain}",
            )
    axes.set(xlabel=stand.DISTANCE, ylabel=stand.PCF, xlim=(0, None))
    axes.legend(fontsize=9)
    return figure


def mean_density(results: Results) -> Figure:
    size = results["density_by_rate"].attrs["size"]
    figure = stand.new_figure(10, 4.4, title=f"Mean density under periodic rain, L = {size:g}")
    row = figure.subplots(1, 2, sharey=True)
    for axes, axis, label in zip(row, ("duration", "rate"), (DURATION, RATE), strict=True):
        result = results[f"density_by_{axis}"]
        for coupling, colour in _COUPLING_COLOURS.items():
            density, low, high = result.density.sel(coupling=coupling).values.T
            axes.fill_between(result[axis], low, high, color=colour, alpha=0.18, lw=0)
            axes.plot(result[axis], density, "o-", color=colour, lw=1.8, label=coupling)
        fixed = {name: result.attrs[name] for name in {"rate", "duration"} - {axis}}
        axes.set(xlabel=label, title=stand.describe(fixed))
    row[1].set_xscale("log")
    stand.plain_log_ticks(row[1].xaxis)
    row[0].set_ylabel(f"{stand.DENSITY} (90% interval)")
    row[0].legend(title="Coupling", alignment="left", loc="upper left")
    return figure


def against_mean_field(results: Results) -> Figure:
    settings = dict(results["spatial"].attrs)
    del settings["model"]
    title = f"Survival at t = {settings['time']:g}. {stand.describe(settings)}"
    figure = stand.new_figure(10, 4.4, title=title)
    row = figure.subplots(1, 2, sharey=True)
    for axes, (coupling, colour) in zip(row, _COUPLING_COLOURS.items(), strict=True):
        field, spatial = (
            results[name].sel(coupling=coupling) for name in ("mean_field", "spatial")
        )
        draw_curve(axes, field, color=ORANGE, marker="s", ms=9, label="mean field, as printed")
        draw_curve(axes, spatial, color=colour, label="spatial model")
        axes.set_title(f"{coupling.capitalize()} coupling")
        axes.legend(loc="lower right")
        axes.label_outer()
    return figure


def against_mask(results: Results) -> Figure:
    pair = results["mask"]
    title = f"A real mask and a simulated stand, both at a cover of {pair.attrs['cover']:.0%}"
    figure = stand.new_figure(12.5, 4.4, title=title)
    left, middle, axes = figure.subplots(1, 3, width_ratios=(1, 1, 1.3))
    colours = ListedColormap([SOIL, VEGETATION, NO_DATA])
    extent = (0, pair.attrs["mask_width"], 0, pair.attrs["mask_height"])
    left.imshow(pair.mask.clip(max=2), cmap=colours, vmin=0, vmax=2, extent=extent)
    left.set(title=pair.attrs["mask_name"][:40], xlabel=pair.mask_half_distance.attrs["units"])
    extent = (0, pair.attrs["size"]) * 2
    middle.imshow(pair.stand, cmap=colours, vmin=0, vmax=2, extent=extent, origin="lower")
    middle.set(title="Simulated, with a disc for each plant", xlabel="model units")
    axes.axhline(1, color=GREY, lw=0.8, ls=":")
    for at, g in enumerate(pair.stand_pcf.values[:_MOST_LINES]):
        axes.plot(pair.scaled_r, g, color=BLUE, lw=1, alpha=0.7, label=None if at else "simulated")
    axes.plot(pair.scaled_r, pair.mask_pcf, color=VERMILION, lw=2.2, label="mask")
    axes.set(xlabel="Distance ÷ the distance at which g − 1 has halved", ylabel=stand.PCF)
    axes.set_xlim(0, float(pair.scaled_r[-1]))
    axes.legend()
    return figure
