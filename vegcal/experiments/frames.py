"""A run as a series of snapshots, and what is measured on each."""

import math
from pathlib import Path

import numpy as np
import xarray as xr

from vegcal.errors import InputError
from vegcal.runtime.outputs import staged

FRAMES = 121
PCF_STEP = 0.25
PCF_REACH = 10.0
FEWEST_PLANTS = 20
"""With fewer, a PCF is mostly noise."""

_POSITIONS_KEPT = 5e6
_FILES = ("snapshots.png", "pcf.png", "pcf_over_time.png", "movie.gif", "movie.mp4")


def frame_times(*, size: float, time: float) -> np.ndarray:
    """Snapshot times for figures and a movie: 121, or fewer where the square is large.

    >>> frame_times(size=50, time=600)[:3]
    array([ 0.,  5., 10.])
    """
    if not (size > 0 and 0 < time < math.inf):
        return np.zeros(0)  # `simulate` says what is wrong
    return np.linspace(0, time, int(np.clip(_POSITIONS_KEPT / size / size, 4, FRAMES)))


def pcf_distances(size: float) -> np.ndarray:
    """The centres of the bins."""
    return PCF_STEP * (np.arange(int(min(PCF_REACH, size / 2) / PCF_STEP)) + 0.5)


def periodic_pcf(plants: np.ndarray, *, size: float) -> np.ndarray:
    """g at `pcf_distances`, of positions that may be padded with NaN."""
    from vegcal.imagery import PointMap, pair_correlation

    plants, bins = plants[np.isfinite(plants[:, 0])], len(pcf_distances(size))
    if len(plants) < FEWEST_PLANTS:
        return np.full(bins, np.nan)
    stand = PointMap(plants.astype(float) % size, (0, size, 0, size))
    return pair_correlation(
        stand, step=PCF_STEP, max_distance=bins * PCF_STEP, periodic=True
    ).values


def with_pcf(simulation: xr.Dataset) -> xr.Dataset:
    """A result of `simulate`, with the pair correlation of each snapshot as ``pcf``.

    Examples
    --------
    >>> from vegcal import simulate
    >>> result = simulate(size=30, time=40, rain="wet", snapshot_times=[0, 40])
    >>> at_start, at_end = with_pcf(result).pcf.sel(r=slice(0, 1)).mean("r")
    >>> bool(at_end > at_start)
    True
    """
    if not simulation.sizes["snapshot_time"]:
        return simulation
    size = simulation.attrs["size"]
    g = [periodic_pcf(plants, size=size) for plants in simulation.snapshot.values]
    meaning = {"long_name": "pair correlation of the first replicate", "units": "1"}
    return simulation.assign(pcf=(("snapshot_time", "r"), g, meaning)).assign_coords(
        r=("r", pcf_distances(size), {"units": "model length units"})
    )


def write_simulation(simulation: xr.Dataset, *, out: str | Path, movie: bool = False) -> None:
    """Write a result of `simulate` as ``simulation.nc`` and figures, as `--out` does.

    Parameters
    ----------
    simulation
        With snapshots, such as at `frame_times`, the figures include the stand and its PCF.
    out
        The folder. Files of an earlier simulation there are replaced.
    movie
        Add ``movie.gif``, and ``movie.mp4`` where ffmpeg is installed.
    """
    from vegcal.report.experiments.simulation import write_simulation_files

    if movie and simulation.sizes["snapshot_time"] < 2:
        raise InputError(
            "A movie needs snapshots of plants, and the mean field has none. Give snapshot_times."
        )
    with staged(out) as scratch:
        write_simulation_files(with_pcf(simulation), scratch, movie=movie)
        stale = [name for name in _FILES if not (scratch / name).exists()]
    for name in stale:
        (Path(out) / name).unlink(missing_ok=True)
