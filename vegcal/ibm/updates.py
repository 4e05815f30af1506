"""Adding a plant to a stand, and taking one away. The engine spends most of its time here."""

from typing import Any

import numpy as np

from vegcal.ibm.compiling import entry_point, inlined
from vegcal.ibm.lanes import LANES, first_clear, highest, larger, load, masked, store, total, zeros
from vegcal.ibm.neighbours import squared_distances, weights
from vegcal.ibm.stand import (
    COMPETITION,
    FACILITATION,
    LARGEST_SUM,
    STEPS_PER_SIDE,
    Stand,
    X,
    Y,
    at,
    position,
    set_sums,
)

_FULL = 2**LANES - 1


@inlined
def _around(coordinate: int, cells_per_side: int, stride: int) -> tuple[int, int, int]:
    """`stride` × the row or column of a coordinate, between those on either side of it."""
    own = (((coordinate & (STEPS_PER_SIDE - 1)) * cells_per_side) >> 32) * stride
    last = (cells_per_side - 1) * stride
    return (own - stride if own > 0 else last), own, (own + stride if own < last else 0)


@inlined
def _first_block(stand: Stand, x: int, y: int) -> Any:
    side, step = stand.cells_per_side, stand.lines_per_block
    return np.uint64(step + _around(y, side, side * step)[1] + _around(x, side, step)[1])


@inlined
def _add_weights(lines: np.ndarray, line: int, added: Any, arriving: bool) -> Any:
    updated = load(lines, line) + added if arriving else load(lines, line) - added
    store(lines, line, updated)
    return updated


@inlined
def _tell_block(stand: Stand, block: int, x: int, y: int, arriving: bool, found: Any) -> Any:
    own_c, own_f, peak_c, peak_f = found
    lines, living = stand.lines, stand.occupied[np.uint64(block)]
    distances = squared_distances(load(lines, block + X), load(lines, block + Y), x, y)
    added = masked(weights(stand.competition_kernel, distances), living)
    own_c = own_c + added
    peak_c = larger(peak_c, _add_weights(lines, block + COMPETITION, added, arriving))
    if stand.lines_per_block > FACILITATION:
        added = masked(weights(stand.facilitation_kernel, distances), living)
        own_f = own_f + added
        peak_f = larger(peak_f, _add_weights(lines, block + FACILITATION, added, arriving))
    return own_c, own_f, peak_c, peak_f


@inlined
def _tell_neighbours(stand: Stand, x: int, y: int, arriving: bool) -> tuple[int, int, int, int]:
    """Add a plant at (x, y) to its neighbours' sums, or take it away.

    Returns its own two sums, and the largest of each among its neighbours.
    """
    found = zeros(), zeros(), zeros(), zeros()
    side, step = stand.cells_per_side, stand.lines_per_block
    for row in _around(y, side, side * step):
        for column in _around(x, side, step):
            block = step + row + column
            while True:
                found = _tell_block(stand, block, x, y, arriving, found)
                block = np.int64(stand.following[np.uint64(block)])
                if not block:
                    break
    own_c, own_f, peak_c, peak_f = found
    if step > FACILITATION:
        return total(own_c), total(own_f), highest(peak_c), highest(peak_f)
    return total(own_c), total(own_c), highest(peak_c), highest(peak_c)


@inlined
def _take_slot(stand: Stand, block: Any) -> Any:
    """A cell's first free slot. A full cell takes a spare block."""
    while stand.occupied[block] == _FULL:
        if not stand.following[block]:
            spare = stand.following[0]
            stand.following[0] = stand.following[spare]
            stand.following[spare] = 0
            stand.following[block] = spare
        block = np.uint64(stand.following[block])
    lane = first_clear(stand.occupied[block])
    stand.occupied[block] |= 1 << lane
    return block * np.uint64(LANES) + lane


@inlined
def _give_back(stand: Stand, block: Any, before: Any) -> None:
    """Move an empty block from the chain that starts at `before` to the spares."""
    while stand.following[before] != block:
        before = np.uint64(stand.following[before])
    stand.following[before] = stand.following[block]
    stand.following[block] = stand.following[0]
    stand.following[0] = block


@inlined
def add_plant(stand: Stand, plants: int, x: int, y: int) -> tuple[int, int]:
    """Add to a stand of `plants` that has a spare block. Returns the largest sums around it."""
    own_c, own_f, peak_c, peak_f = _tell_neighbours(stand, x, y, True)
    slot = _take_slot(stand, _first_block(stand, x, y))
    stand.lines[at(slot, X)], stand.lines[at(slot, Y)] = x, y
    set_sums(stand, slot, own_c, own_f)
    stand.slots[np.uint64(plants)] = slot
    return max(own_c, peak_c), max(own_f, peak_f)


@inlined
def remove_plant(stand: Stand, plants: int, entry: int) -> None:
    """Remove the plant at `stand.slots[entry]` from a stand of `plants`."""
    slot, last = stand.slots[entry], np.uint64(plants - 1)
    stand.slots[entry] = stand.slots[last]
    stand.slots[last] = 0
    block = np.uint64(slot // LANES)
    stand.occupied[block] &= ~(1 << slot % LANES)
    x, y = position(stand, slot)
    _tell_neighbours(stand, x, y, False)
    set_sums(stand, slot, 0, 0)
    is_extra = block > np.uint64(stand.cells_per_side**2 * stand.lines_per_block)
    if is_extra and not stand.occupied[block]:
        _give_back(stand, block, _first_block(stand, x, y))


@entry_point
def add_plants(stand: Stand, plants: int, coordinates: np.ndarray) -> int:
    """Add plants while there are spare blocks. Returns how many now stand; −1 if too crowded."""
    for index in range(len(coordinates)):
        if not stand.following[0]:
            break
        peak_c, peak_f = add_plant(stand, plants, coordinates[index, 0], coordinates[index, 1])
        if max(peak_c, peak_f) > LARGEST_SUM:
            return -1
        plants += 1
    return plants
