"""Counts of point pairs by distance."""

import math

import numpy as np

from vegcal.jit import kernel

_CELLS_PER_REACH = 4  # small cells follow the circle closely, so few distances are wasted
_POINTS_PER_CALL = 20_000  # Ctrl-C is heard between calls


def weighted_pairs(
    xy: np.ndarray,
    *,
    size: tuple[float, float] | None,
    step: float,
    bins: int,
    periodic: bool,
    slack: float,
) -> np.ndarray:
    """Ordered pairs in each bin (k·step, (k + 1)·step], for points in [0, size].

    Each pair is weighted by the window's area over the area in which such a pair could be seen
    (the translation correction), or by 1 if the window is periodic or has no `size`. `slack` is
    the error in a distance that comes of storing large coordinates.
    """
    reach = step * bins
    if periodic and size:
        xy, counted = _with_wrapped_copies(xy, size, reach)
    else:
        counted = np.ones(len(xy), bool)
    xy_from_corner = xy - xy.min(axis=0)
    extent = xy_from_corner.max(axis=0)
    cell = max((reach + slack) * (1 + 1e-6) / _CELLS_PER_REACH, float(extent.max()) / 2000)
    columns, rows = (extent // cell).astype(int) + 1
    column, row = (xy_from_corner // cell).astype(np.int64).T
    cells = row * columns + column
    order = np.argsort(cells, kind="stable")
    starts = np.concatenate([[0], np.bincount(cells, minlength=rows * columns).cumsum()])
    x, y = np.ascontiguousarray(xy[order].T)
    halves = counted[order] / 2
    sums = np.zeros(bins + 1)
    width, height = map(float, size or (1, 1))
    lengths = (width, height, float(step), max(slack / step, 1e-9))
    for first in range(0, len(x), _POINTS_PER_CALL):
        points = (first, min(first + _POINTS_PER_CALL, len(x)))
        grid = (cells[order], starts, int(columns), int(rows))
        _add_pairs(sums, x, y, halves, points, grid, lengths, periodic or size is None)
    return 2 * sums[:bins]


def _with_wrapped_copies(
    xy: np.ndarray, size: tuple[float, float], reach: float
) -> tuple[np.ndarray, np.ndarray]:
    originals = len(xy)
    for axis, shift in enumerate(np.diag(size)):
        near_start, near_end = xy[:, axis] <= reach, xy[:, axis] >= size[axis] - reach
        xy = np.concatenate([xy, xy[near_start] + shift, xy[near_end] - shift])
    return xy, np.arange(len(xy)) < originals


@kernel()
def _add_pairs(
    sums: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    halves: np.ndarray,
    points: tuple[int, int],
    grid: tuple[np.ndarray, np.ndarray, int, int],
    lengths: tuple[float, float, float, float],
    unweighted: bool,
) -> None:
    """Visit each pair once. Points are sorted by cell, so a row of cells is one run of them."""
    cells, starts, columns, rows = grid
    width, height, step, tie = lengths
    beyond, per_step, area = float(len(sums) - 1), 1 / step, width * height
    places, weights = np.empty(len(x), np.int32), np.empty(len(x))
    for i in range(points[0], points[1]):
        row, column = divmod(cells[i], columns)
        x_i, y_i, half = x[i], y[i], halves[i]
        left, right = max(column - _CELLS_PER_REACH, 0), min(column + _CELLS_PER_REACH + 1, columns)
        for other in range(row, min(row + _CELLS_PER_REACH + 1, rows)):
            first = i + 1 if other == row else starts[other * columns + left]
            last = starts[other * columns + right]
            xs, ys, others = x[first:last], y[first:last], halves[first:last]
            # The arithmetic is apart from the tally so that the compiler can vectorise it.
            for j in range(len(xs)):
                dx, dy = abs(xs[j] - x_i), abs(ys[j] - y_i)
                # A distance on a bin's edge, give or take rounding, belongs to the lower bin,
                # and so a distance of 0 to none.
                place = math.sqrt(dx * dx + dy * dy) * per_step - tie
                places[j] = np.int32(min(place, beyond) if place > 0 else beyond)
                edge = area / ((width - dx) * (height - dy))
                weights[j] = half + others[j] if unweighted else edge
            for j in range(len(xs)):
                sums[np.uint32(places[j])] += weights[j]
