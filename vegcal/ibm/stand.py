"""How the plants of one run are stored: by cell, each with its two sums over its neighbours.

The square is cut into cells at least `REACH` kernel widths wide, and a plant's neighbours are those
in the nine cells around it. A cell's plants sit in a block of sixteen slots, and a crowded cell
chains further blocks to its first. A plant keeps its slot for life.

A block is consecutive lines of sixteen int32: x, y, the competition sum and, if its kernel has
another width, the facilitation sum. A block goes by the number of its first line, and a slot by the
index of its x. Block 0 stays empty, so that 0 can mean "no block" and "no plant".

The sums are stored without their gammas, so a change of regime touches no plant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from vegcal.ibm.compiling import inlined
from vegcal.ibm.lanes import LANES, highest, larger, load, prefetch, zeros
from vegcal.ibm.neighbours import Gaussian, gaussian
from vegcal.ibm.parameters import Parameters, kernel_area

# Nine cells this wide miss 7e-6 of a kernel's mass. A disc of 4.5 widths would miss 4e-5.
REACH = 4.0
STEPS_PER_SIDE = 2**32
LARGEST_SUM = 2**30
SPARE_ENTRIES = 32
# Narrower cells would be mostly empty slots, which cost as much as full ones.
_NARROWEST_CELL = 2.4
_CACHE_LINE_BYTES = 64
_FASTER_CACHE_BYTES = 2**20
# The lines of a block.
X, Y, COMPETITION, FACILITATION = range(4)


class Stand(NamedTuple):
    lines: np.ndarray
    occupied: np.ndarray  # by block: a bit for each slot
    following: np.ndarray  # by block: the next of its cell. Block 0 heads the chain of spares
    slots: np.ndarray  # the slots of the living plants in no order, and then zeros
    cells_per_side: int
    lines_per_block: int
    competition_kernel: Gaussian
    facilitation_kernel: Gaussian
    competition_unit: float
    facilitation_unit: float


def empty_stand(parameters: Parameters, *, size: float, max_plants: int) -> Stand:
    sigma_c = parameters.sigma_c
    sigma_f = sigma_c if parameters.model == "logistic" else parameters.sigma_f
    # Three cells a side are all neighbours of each other, so they serve a square of any size.
    cells_per_side = max(3, int(size / max(REACH * max(sigma_c, sigma_f), _NARROWEST_CELL)))
    lines_per_block = 3 if sigma_c == sigma_f else 4
    lines = (1 + cells_per_side**2) * lines_per_block
    unit_c, unit_f = (_unit(sigma, size, max_plants) for sigma in (sigma_c, sigma_f))
    stand = Stand(
        lines=np.zeros(0, np.int32),
        occupied=np.zeros(lines, np.uint16),
        following=np.zeros(lines, np.uint32),
        slots=np.zeros(max_plants + SPARE_ENTRIES + 1, np.uint32),
        cells_per_side=cells_per_side,
        lines_per_block=lines_per_block,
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
    old, step = len(stand.occupied), stand.lines_per_block
    new = old + step * (4 + old // step // 8)
    lines = aligned_zeros(new * LANES, stand.lines.dtype)
    lines[: len(stand.lines)] = stand.lines
    following = _extended(stand.following, new)
    spares = np.arange(old, new, step)
    following[0], following[spares[:-1]] = old, spares[1:]
    return stand._replace(lines=lines, occupied=_extended(stand.occupied, new), following=following)


def _extended(array: np.ndarray, length: int) -> np.ndarray:
    result = np.zeros(length, array.dtype)
    result[: len(array)] = array
    return result


def aligned_zeros(length: int, dtype: np.dtype) -> np.ndarray:
    """Zeros placed so that sixteen int32 are exactly one cache line."""
    memory = np.zeros(length * dtype.itemsize + _CACHE_LINE_BYTES, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE_BYTES :][: length * dtype.itemsize].view(dtype)


def to_steps(lengths: np.ndarray, size: float) -> np.ndarray:
    """Lengths as int32 coordinates, which wrap around the square as they overflow."""
    turns = np.asarray(lengths, np.float64) / size
    return np.rint((turns - np.rint(turns)) * STEPS_PER_SIDE).astype(np.int64).astype(np.int32)


def pattern(stand: Stand, *, plants: int, size: float) -> np.ndarray:
    """The (x, y) of each plant, in [0, size)."""
    slots = stand.slots[:plants]
    positions = np.empty((plants, 2), np.float32)
    for axis in (X, Y):
        steps = stand.lines[axis * LANES :].take(slots).view(np.uint32)
        positions[:, axis] = steps * (size / STEPS_PER_SIDE)
    return np.minimum(positions, np.nextafter(np.float32(size), np.float32(0)), out=positions)


@inlined
def at(slot: int, line: int) -> Any:
    """An index of `Stand.lines`. Unsigned, which spares numba's test for one from the end."""
    return np.uint64(slot) + np.uint64(line * LANES)


@inlined
def position(stand: Stand, slot: int) -> tuple[int, int]:
    return stand.lines[at(slot, X)], stand.lines[at(slot, Y)]


@inlined
def sums(stand: Stand, slot: int) -> tuple[int, int]:
    """A plant's competition and facilitation; zeros for an empty slot."""
    last = stand.lines_per_block - 1
    return stand.lines[at(slot, COMPETITION)], stand.lines[at(slot, last)]


@inlined
def set_sums(stand: Stand, slot: int, competition: int, facilitation: int) -> None:
    stand.lines[at(slot, COMPETITION)] = competition
    stand.lines[at(slot, stand.lines_per_block - 1)] = facilitation


@inlined
def outgrows_cache(stand: Stand) -> bool:
    """If so, it pays to ask for memory before it is needed."""
    return 4 * len(stand.lines) > _FASTER_CACHE_BYTES


@inlined
def prefetch_sums(stand: Stand, slot: int) -> None:
    prefetch(stand.lines, at(slot, COMPETITION))
    prefetch(stand.lines, at(slot, stand.lines_per_block - 1))


@inlined
def largest_sums(stand: Stand) -> tuple[int, int]:
    peak_c = peak_f = zeros()
    for block in range(0, len(stand.occupied), stand.lines_per_block):
        peak_c = larger(peak_c, load(stand.lines, block + COMPETITION))
        peak_f = larger(peak_f, load(stand.lines, block + stand.lines_per_block - 1))
    return highest(peak_c), highest(peak_f)
