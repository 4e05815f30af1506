"""Bringing sensors and plots to one level, so that a change of either is no change of cover."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from vegcal.errors import Notice

MIN_SHARED_READINGS = 3
BRIDGE_YEARS = 3
MIN_AGREEMENT = 0.8
_GAPS_ONLY = 1e-9  # as a weight
_MAX_ROUNDS = 5000


@dataclass(frozen=True, eq=False)
class Joined:
    """One series made from several, and what the user should know of how."""

    values: np.ndarray
    warnings: tuple[Notice, ...] = ()
    notes: tuple[str, ...] = ()


def join_sensors(
    readings: np.ndarray, names: list[str], *, years: np.ndarray, by_ratio: bool
) -> Joined:
    """The mean over the sensors (rows, with NaN for a gap) of each plot and month (columns).

    The first Landsat, or else the first sensor, sets the level, which so stays put as a record
    grows. The others join one at a time, each by how it differs in the months that it shares with
    those before it: an offset for an index, and a ratio for cover, which must keep its zero.
    One that follows them poorly, as a far coarser one does, only fills their gaps.
    """
    if len(readings) == 1:
        return Joined(readings[0])
    seen = ~np.isnan(readings)
    waiting = sorted(
        range(len(names)),
        key=lambda row: ("landsat" not in names[row].lower(), years[seen[row]].min(), names[row]),
    )
    first = waiting.pop(0)
    total, count = np.nan_to_num(readings[first]), seen[first].astype(float)
    changes, warnings = [], []
    while waiting:
        known = count > 0
        row = max(
            waiting,
            key=lambda row: ((seen[row] & known).sum(), -_gap(years[seen[row]], years[known])),
        )
        waiting.remove(row)
        joined, shared = _divide(total, count), seen[row] & known
        if shared.sum() >= MIN_SHARED_READINGS:
            old, new = joined[shared], readings[row, shared]
            offset = np.median(old - new)
        else:
            old = joined[known][_nearest(years[known], years[seen[row]])]
            new = readings[row, seen[row]][_nearest(years[seen[row]], years[known])]
            offset = old.mean() - new.mean()
            warnings.append(_unlinked(f"the sensor {names[row]!r}", years[seen[row]]))
        weight = _GAPS_ONLY if shared.sum() >= 24 and _disagree(old, new) else 1
        if by_ratio:
            ratio = _ratio(old, new)
            total += weight * np.nan_to_num(readings[row] * ratio)
            changes.append(f"{names[row]} × {ratio:.3f}")
        else:
            total += weight * np.nan_to_num(readings[row] + offset)
            changes.append(f"{names[row]} {offset:+.3f}")
        changes[-1] += " (only where no other has a value)" * (weight < 1)
        count += weight * seen[row]
    note = f"Sensors are brought to the level of {names[first]}: {', '.join(changes)}."
    return Joined(total / count, tuple(warnings), (note,))


def join_plots(table: np.ndarray, *, years: np.ndarray) -> Joined:
    """For each year (columns), the mean that all the plots (rows) would have had.

    Notes
    -----
    A plot's value is taken as its own level times the year's, and both are found by iterative
    proportional fitting, which allows zeros. With no gaps, the result is the plain mean.
    """
    seen = ~np.isnan(table)
    if len(table) == 1:
        return Joined(table[0])
    if seen.all():
        return Joined(table.mean(axis=0), notes=(f"The mean of {len(table)} plots or pixels.",))
    revisited = seen[seen.sum(axis=1) > 1].any(axis=0)
    if revisited.mean() < 0.5:
        message = (
            "few plots were measured in more than one year, so each year is the plain mean of its "
            "own plots, and a change of plots can pass for a change of cover. If plots were "
            "revisited, name the column that identifies them with --plot."
        )
        return Joined(np.nanmean(table, axis=0), (Notice("history-not-linked", message),))

    values = np.nan_to_num(table).clip(min=0)
    informative = (seen & values.any(axis=1, keepdims=True)).astype(float)
    by_plot, by_year = values.sum(axis=1), values.sum(axis=0)
    index = np.ones(len(years))
    for _ in range(_MAX_ROUNDS):
        level = _divide(by_plot, informative @ index)
        index, before = _divide(by_year, level @ informative), index
        if np.abs(index - before).max() <= 1e-9 * index.max():
            break

    # Sets of plots with no year in common say nothing about each other's level.
    group = connected_components(csr_array(informative.T @ informative), directed=False)[1]
    alive = index > 0
    known, warnings = np.zeros(len(years), bool), []
    for label in dict.fromkeys(group[alive]):
        own = alive & (group == label)
        if known.any():
            old = index[known][_nearest(years[known], years[own])]
            index[own] *= _ratio(old, index[own][_nearest(years[own], years[known])])
            warnings.append(_unlinked("the set of plots", years[own]))
        known |= own
    level = _divide(by_plot, informative @ index)
    note = (
        f"{len(table)} plots or pixels, not all seen in every year. Each one's own level is taken "
        "out, so that a change of plots is no change of cover."
    )
    return Joined(index * level.mean(), tuple(warnings), (note,))


def _divide(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)


def _ratio(old: np.ndarray, new: np.ndarray) -> float:
    return float(old.mean() / new.mean()) if old.mean() > 0 and new.mean() > 0 else 1.0


def _disagree(old: np.ndarray, new: np.ndarray) -> bool:
    return bool(np.cov(old, new, bias=True)[0, 1] < MIN_AGREEMENT * old.std() * new.std())


def _gap(years: np.ndarray, others: np.ndarray) -> int:
    return int(np.abs(np.subtract.outer(np.unique(years), np.unique(others))).min())


def _nearest(years: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of `years` are among the few that lie closest to `others`."""
    distinct = np.unique(years)
    distance = np.abs(np.subtract.outer(distinct, np.unique(others))).min(axis=1)
    return np.isin(years, distinct[np.argsort(distance, kind="stable")[:BRIDGE_YEARS]])


def _unlinked(what: str, years: np.ndarray) -> Notice:
    return Notice(
        "history-not-linked",
        f"{what} of {years.min()}–{years.max()} hardly overlaps the rest, so its level was matched "
        f"on the {BRIDGE_YEARS} nearest years, and any real change at the join is lost. "
        "Add a series that spans the join, or choose one part with --where.",
    )
