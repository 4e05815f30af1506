"""The files of `vegcal simulate --out`."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from vegcal.report.experiments import stand
from vegcal.report.experiments.movie import write_movie
from vegcal.report.style import styled
from vegcal.runtime.netcdf import write_netcdf


@styled()
def write_simulation_files(simulation: xr.Dataset, folder: Path, *, movie: bool) -> None:
    simulation = simulation.copy()
    simulation.snapshot.encoding = {"zlib": True, "complevel": 1}  # mostly padding
    write_netcdf(simulation, folder / "simulation.nc")
    title = stand.describe(simulation.attrs)
    figure = stand.new_figure(10, 3.8, title=title)
    axes = figure.subplots()
    stand.draw_trajectory(axes, simulation)
    if "pcf" in simulation:
        stand.mark_frames(axes, simulation)
    stand.save(figure, folder / "trajectory.png")
    if "pcf" not in simulation:
        return

    figure = stand.new_figure(11, 4.3, title=title)
    stand.draw_snapshots(figure.subplots(1, 3), simulation, inches=3.5)
    stand.save(figure, folder / "snapshots.png")
    for name, draw in (("pcf", stand.draw_pcfs), ("pcf_over_time", stand.draw_pcf_over_time)):
        figure = stand.new_figure(10, 4.3, title=title)
        draw(figure.subplots(), simulation)
        stand.save(figure, folder / f"{name}.png")
    if movie:
        write_movie(simulation, folder / "movie")


@styled()
def overview_figure(simulation: xr.Dataset) -> Figure:
    """The trajectory, three snapshots, their PCFs and the PCF over time, of `with_pcf`'s result."""
    figure = stand.new_figure(11, 9.2, title=stand.describe(simulation.attrs))
    rows = figure.add_gridspec(3, height_ratios=(2.3, 3.8, 2.8))
    top, middle, bottom = (figure.add_subfigure(rows[at]) for at in range(3))
    trajectory = top.subplots()
    stand.draw_trajectory(trajectory, simulation)
    stand.mark_frames(trajectory, simulation)
    stand.draw_snapshots(middle.subplots(1, 3), simulation, inches=3.4)
    left, right = bottom.subplots(1, 2, width_ratios=(2, 3))
    stand.draw_pcfs(left, simulation)
    stand.draw_pcf_over_time(right, simulation)
    return figure
