"""The plants of one run, filed by cell, each with its two sums over its neighbours.

The square is cut into cells at least `REACH` kernel widths wide, and a plant's neighbours are those
in the nine cells around it. A cell's plants sit in a block of sixteen slots, and a crowded cell
chains further blocks to its first. A plant keeps its slot for life. Block 0 stays empty, so that 0
can mean "no block" and "no plant".

The sums are stored without their gammas, so a change of regime touches no plant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from vegcal.ibm.compiling import entry_point, inlined
from vegcal.ibm.lanes import LANES, first_clear, highest, larger, load, masked, store, total, zeros
from vegcal.ibm.neighbours import Gaussian, gaussian, squared_distances, weights
from vegcal.ibm.parameters import Parameters, kernel_area

# Nine cells this wide miss 7e-6 of a kernel's mass. A disc of 4.5 widths would miss 4e-5.
REACH = 4.0
STEPS_PER_SIDE = 2**32
LARGEST_SUM = 2**30
SPARE_ENTRIES = 32
# Narrower cells would be mostly empty slots, which cost as much as full ones.
_NARROWEST_CELL = 2.4
_FULL = 2**LANES - 1


class Stand(NamedTuple):
    x: np.ndarray  # by slot
    y: np.ndarray
    competition: np.ndarray
    facilitation: np.ndarray  # the same array as `competition`, if `one_kernel`
    occupied: np.ndarray  # by block: a bit for each slot
    following: np.ndarray  # by block: the next of its cell. Block 0 heads the chain of spares
    slots: np.ndarray  # the slots of the living plants in no order, and then zeros
    cells_per_side: int
    one_kernel: bool
    competition_kernel: Gaussian
    facilitation_kernel: Gaussian
    competition_unit: float
    facilitation_unit: float


def empty_stand(parameters: Parameters, *, size: float, max_plants: int) -> Stand:
    sigma_c = parameters.sigma_c
    sigma_f = sigma_c if parameters.model == "logistic" else parameters.sigma_f
    # Three cells a side are all neighbours of each other, so they serve a square of any size.
    cells_per_side = max(3, int(size / max(REACH * max(sigma_c, sigma_f), _NARROWEST_CELL)))
    blocks = 1 + cells_per_side**2
    unit_c, unit_f = (_unit(sigma, size, max_plants) for sigma in (sigma_c, sigma_f))
    none = np.zeros(0, np.int32)
    stand = Stand(
        *(none, none, none, none),
        occupied=np.zeros(blocks, np.uint16),
        following=np.zeros(blocks, np.uint32),
        slots=np.zeros(max_plants + SPARE_ENTRIES + 1, np.uint32),
        cells_per_side=cells_per_side,
        one_kernel=sigma_c == sigma_f,
        competition_kernel=gaussian(sigma=sigma_c / size * STEPS_PER_SIDE, unit=unit_c),
        facilitation_kernel=gaussian(sigma=sigma_f / size * STEPS_PER_SIDE, unit=unit_f),
        competition_unit=unit_c,
        facilitation_unit=unit_f,
    )
    return with_spare_blocks(stand)


def _unit(sigma: float, size: float, max_plants: int) -> float:
    """The finest unit that leaves room for a clump far denser than the densest stand allowed."""
    at_max_density = max_plants / size**2 * kernel_area(sigma)
    room = max(1024, min(16 * at_max_density, 2 * max_plants))
    return 2 ** math.ceil(math.log2(room)) / LARGEST_SUM


def with_spare_blocks(stand: Stand) -> Stand:
    """A larger copy of a stand that has no spare block left."""
    old = len(stand.occupied)
    new = old + 4 + old // 8
    following = _extended(stand.following, new)
    following[0] = old
    following[old:-1] = np.arange(old + 1, new)
    competition = _extended(stand.competition, new * LANES)
    return stand._replace(
        x=_extended(stand.x, new * LANES),
        y=_extended(stand.y, new * LANES),
        competition=competition,
        facilitation=competition
        if stand.one_kernel
        else _extended(stand.facilitation, new * LANES),
        occupied=_extended(stand.occupied, new),
        following=following,
    )


def _extended(array: np.ndarray, length: int) -> np.ndarray:
    """Padded with zeros, and placed so that a block is exactly one cache line."""
    line = 64
    memory = np.zeros(length + line, array.dtype)
    result = memory[-memory.ctypes.data % line // array.itemsize :][:length]
    result[: len(array)] = array
    return result


def to_steps(lengths: np.ndarray, size: float) -> np.ndarray:
    """Lengths as int32 coordinates, which wrap around the square as they overflow."""
    turns = np.asarray(lengths, np.float64) / size
    return np.rint((turns - np.rint(turns)) * STEPS_PER_SIDE).astype(np.int64).astype(np.int32)


def pattern(stand: Stand, *, plants: int, size: float) -> np.ndarray:
    """The (x, y) of each plant, in [0, size)."""
    slots = stand.slots[:plants]
    steps = np.column_stack([stand.x[slots], stand.y[slots]]).view(np.uint32)
    inside = np.nextafter(np.float32(size), np.float32(0))
    return np.minimum((steps * (size / STEPS_PER_SIDE)).astype(np.float32), inside)


@inlined
def _around(coordinate: int, cells_per_side: int) -> tuple[int, int, int]:
    """The row or column of a coordinate, between those on either side of it."""
    own = ((coordinate & (STEPS_PER_SIDE - 1)) * cells_per_side) >> 32
    last = cells_per_side - 1
    return (own - 1 if own > 0 else last), own, (own + 1 if own < last else 0)


@inlined
def _first_block(stand: Stand, x: int, y: int) -> Any:
    side = stand.cells_per_side
    return np.uint64(1 + _around(y, side)[1] * side + _around(x, side)[1])


@inlined
def _add_weights(sums: np.ndarray, block: int, added: Any, arriving: bool) -> Any:
    updated = load(sums, block) + added if arriving else load(sums, block) - added
    store(sums, block, updated)
    return updated


@inlined
def _tell_neighbours(stand: Stand, x: int, y: int, arriving: bool) -> tuple[int, int, int, int]:
    """Add a plant at (x, y) to its neighbours' sums, or take it away.

    Returns its own two sums, and the largest of each among its neighbours.
    """
    own_c = own_f = peak_c = peak_f = zeros()
    side = stand.cells_per_side
    above, row, below = _around(y, side)
    left, column, right = _around(x, side)
    for start in (1 + above * side, 1 + row * side, 1 + below * side):
        for first in (start + left, start + column, start + right):
            block = np.uint64(first)
            while True:
                distances = squared_distances(load(stand.x, block), load(stand.y, block), x, y)
                living = stand.occupied[block]
                added = masked(weights(stand.competition_kernel, distances), living)
                own_c = own_c + added
                peak_c = larger(peak_c, _add_weights(stand.competition, block, added, arriving))
                if not stand.one_kernel:
                    added = masked(weights(stand.facilitation_kernel, distances), living)
                    own_f = own_f + added
                    peak_f = larger(
                        peak_f, _add_weights(stand.facilitation, block, added, arriving)
                    )
                block = np.uint64(stand.following[block])
                if not block:
                    break
    if stand.one_kernel:
        return total(own_c), total(own_c), highest(peak_c), highest(peak_c)
    return total(own_c), total(own_f), highest(peak_c), highest(peak_f)


@inlined
def add_plant(stand: Stand, plants: int, x: int, y: int) -> tuple[int, int]:
    """Add to a stand of `plants` that has a spare block. Returns the largest sums around it."""
    own_c, own_f, peak_c, peak_f = _tell_neighbours(stand, x, y, True)
    block = _first_block(stand, x, y)
    while stand.occupied[block] == _FULL:
        if not stand.following[block]:
            spare = stand.following[0]
            stand.following[0] = stand.following[spare]
            stand.following[spare] = 0
            stand.following[block] = spare
        block = np.uint64(stand.following[block])
    lane = first_clear(stand.occupied[block])
    stand.occupied[block] |= 1 << lane
    slot = block * np.uint64(LANES) + lane
    stand.x[slot], stand.y[slot] = x, y
    stand.competition[slot], stand.facilitation[slot] = own_c, own_f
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
    x, y = stand.x[slot], stand.y[slot]
    _tell_neighbours(stand, x, y, False)
    stand.competition[slot] = stand.facilitation[slot] = 0
    if block > np.uint64(stand.cells_per_side**2) and not stand.occupied[block]:
        before = _first_block(stand, x, y)
        while stand.following[before] != block:
            before = np.uint64(stand.following[before])
        stand.following[before] = stand.following[block]
        stand.following[block] = stand.following[0]
        stand.following[0] = block


@inlined
def largest_sum(sums: np.ndarray) -> int:
    peak = zeros()
    for block in range(len(sums) // LANES):
        peak = larger(peak, load(sums, block))
    return highest(peak)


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
