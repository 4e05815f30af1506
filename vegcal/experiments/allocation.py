"""Spending runs where survival is in doubt. Knows nothing of what a run is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegcal.experiments.boundary import PROBES_PER_ROUND, Crossing

Cell = tuple[int, ...]


class Trial(NamedTuple):
    """One run. A probe has a `rate` of its own in place of its cell's."""

    cell: Cell
    replicate: int
    rate: float | None = None


Survives = Callable[[Sequence[Trial], str], Sequence[bool]]
"""Runs the trials, under a label for the progress bar."""


@dataclass(frozen=True)
class Budget:
    """Runs for every cell, for a cell at the boundary, and for placing one critical rate."""

    least: int
    most: int
    probes: int


def fill_grid(
    shape: Cell, *, ordered_axes: Sequence[int], budget: Budget, survives: Survives
) -> tuple[np.ndarray, np.ndarray]:
    """Survivors and runs in each cell.

    Every cell gets the least. Then the runs of each cell in doubt are doubled, up to the most,
    until none is left: new outcomes can move the boundary, and with it the doubt.
    """
    survivors, runs = np.zeros((2, *shape), dtype=int)
    wanted = np.full(shape, budget.least)
    label = "every cell"
    while (wanted > runs).any():
        trials = [
            Trial(cell, replicate)
            for cell in np.ndindex(shape)
            for replicate in range(runs[cell], wanted[cell])
        ]
        for trial, survived in zip(trials, survives(trials, label), strict=True):
            survivors[trial.cell] += survived
        runs = wanted
        doubled = np.minimum(2 * runs, budget.most)
        wanted = np.where(_in_doubt(survivors / runs, ordered_axes), doubled, runs)
        label = "cells at the boundary"
    return survivors, runs


def _in_doubt(survival: np.ndarray, ordered_axes: Sequence[int]) -> np.ndarray:
    """Cells with both outcomes, and cells far from a neighbour."""
    doubt = (survival > 0) & (survival < 1)
    for axis in ordered_axes:
        steps = np.moveaxis(np.abs(np.diff(survival, axis=axis)) >= 0.25, axis, 0)
        along = np.moveaxis(doubt, axis, 0)
        along[:-1] |= steps
        along[1:] |= steps
    return doubt


def locate_crossings(
    rates: np.ndarray, *, survivors: np.ndarray, runs: np.ndarray, probes: int, survives: Survives
) -> dict[Cell, Crossing]:
    """The crossing of each row that has both outcomes. `rates` is the grid's last axis.

    The boundary is sharper than any affordable grid, so about `probes` more runs a row go to
    rates between the grid's.
    """
    crossings = {}
    for row in np.ndindex(runs.shape[:-1]):
        if 0 < survivors[row].sum() < runs[row].sum():
            crossings[row] = Crossing(rates.min(), rates.max())
            for rate, alive, tried in zip(rates, survivors[row], runs[row], strict=True):
                crossings[row].observe(rate, survivors=alive, runs=tried)
    for done in range(0, probes, PROBES_PER_ROUND):
        trials = [
            Trial((*row, 0), replicate, float(rate))
            for row, crossing in crossings.items()
            for replicate, rate in enumerate(crossing.next_rates()[: probes - done], start=done)
        ]
        label = f"critical rates {done // PROBES_PER_ROUND + 1}/{-(-probes // PROBES_PER_ROUND)}"
        for (cell, _, rate), survived in zip(trials, survives(trials, label), strict=True):
            assert rate is not None
            crossings[cell[:-1]].observe(rate, survivors=survived, runs=1)
    return crossings
