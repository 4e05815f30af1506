"""Births and deaths at their exact times, by thinning.

Time passes in spells. Within one, the regime is fixed and `bound` is at least any plant's birth
rate plus death rate. Trials arrive as a Poisson process of rate `entries × bound`. Each picks an
entry of the list of plants, and is a birth, a death or nothing, in proportion to that plant's rates
and to what is left of the bound. That gives each plant exactly its rates (Lewis and Shedler, 1979).

The list is padded with empty entries, so births and deaths leave the rate of trials unchanged, and
the clock needs no logarithm for each trial: the product of one uniform number a trial is
exp(−rate × time elapsed). A spell ends at a switch of regime, when a birth breaks the bound or uses
up the padding, and before the product could underflow.

Looking at the stand only pauses a spell, so results do not depend on when anyone looks.
"""

import math
from typing import Any

import numpy as np

from vegcal.ibm.compiling import entry_point, inlined
from vegcal.ibm.random_bits import advanced, next_word
from vegcal.ibm.rates import Rates, birth_rate, death_rate, scaled
from vegcal.ibm.stand import (
    LARGEST_SUM,
    SPARE_ENTRIES,
    Stand,
    add_plant,
    largest_sum,
    remove_plant,
)

STATE = np.dtype(
    [
        ("bits", np.uint64, 4),
        ("plants", np.int64),
        ("fewest", np.int64),  # the run ends with fewer plants than this
        ("most", np.int64),  # or with more than this
        ("events", np.int64),
        ("switches_passed", np.int64),
        ("times_passed", np.int64),
        ("offsets_used", np.int64),
        ("ceiling_c", np.int64),  # no plant's sum is larger
        ("ceiling_f", np.int64),
        ("next_scan", np.int64),  # the number of events at which the ceilings come down again
        ("in_spell", np.bool_),
        ("start", np.float64),  # of the spell; between spells, the present
        ("end", np.float64),
        ("entries", np.int64),
        ("bound", np.float64),
        ("product", np.float64),
    ],
    align=True,
)
# Why `advance` returned.
ARRIVED, TOO_FEW, TOO_MANY, NEEDS_OFFSETS, NEEDS_BLOCKS, YIELDED = range(6)

_TRIALS_PER_SPELL = 600.0  # exp(−600) is still a normal float64
# A trial takes one random word. The low bits decide what happens. The rest, times the number of
# entries, has the entry as its whole part and the clock's uniform number as its fraction.
_CHANCE_BITS, _PICK_BITS = 24, 40
MAX_ENTRIES = 2 ** (63 - _PICK_BITS)


@inlined
def _begin_spell(state: Any, stand: Stand, regimes: Any, switches: np.ndarray) -> None:
    while state.switches_passed < len(switches) and switches[state.switches_passed] <= state.start:
        state.switches_passed += 1
    if state.events >= state.next_scan:
        state.ceiling_c = state.ceiling_f = largest_sum(stand.competition)
        if not stand.one_kernel:
            state.ceiling_f = largest_sum(stand.facilitation)
        state.next_scan = state.events + 1 + len(stand.occupied) // 2
    rates = regimes[state.switches_passed % 2]
    bound = birth_rate(rates, state.ceiling_f) + death_rate(rates, state.ceiling_c)
    state.bound = max(bound, 1e-200)  # where nothing can happen, trials are as good as absent
    state.entries = state.plants + min(2 + state.plants // 16, SPARE_ENTRIES)
    state.end = state.start + _TRIALS_PER_SPELL / (state.entries * state.bound)
    if state.switches_passed < len(switches):
        state.end = min(state.end, switches[state.switches_passed])
    state.product = 1.0
    state.in_spell = True


@inlined
def _run_trials(state: Any, stand: Stand, regime: Rates, offsets: np.ndarray, until: float) -> bool:
    """Go on with the spell. True if it reached `until`, False if an event cut it short."""
    last_product = math.exp(-state.entries * state.bound * (until - state.start))
    rates = scaled(regime, 2**_CHANCE_BITS / state.bound)
    bits = state.bits[0], state.bits[1], state.bits[2], state.bits[3]
    product, entries = state.product, np.uint64(state.entries)
    while True:
        word = next_word(bits)
        pick = (word >> np.uint64(_CHANCE_BITS)) * entries
        uniform = (np.int64(pick) & (2**_PICK_BITS - 1) | 1) * 2.0**-_PICK_BITS
        arrived = product * uniform <= last_product
        if arrived:
            break
        product *= uniform
        bits = advanced(bits)

        entry = pick >> np.uint64(_PICK_BITS)
        slot = stand.slots[entry]
        chance = (np.int64(word) & (2**_CHANCE_BITS - 1)) + 0.5
        birth = birth_rate(rates, stand.facilitation[slot])
        if chance >= birth + death_rate(rates, stand.competition[slot]) or not slot:
            continue
        state.events += 1
        if chance < birth:
            if not _give_birth(state, stand, slot, offsets):
                break
        else:
            remove_plant(stand, state.plants, entry)
            state.plants -= 1
            if state.plants < state.fewest:
                break
    state.bits[0], state.bits[1], state.bits[2], state.bits[3] = bits
    state.product = product
    return arrived


@inlined
def _give_birth(state: Any, stand: Stand, parent: int, offsets: np.ndarray) -> bool:
    """False if the spell cannot go on."""
    used = np.uint64(state.offsets_used)
    x, y = stand.x[parent] + offsets[used, 0], stand.y[parent] + offsets[used, 1]
    peak_c, peak_f = add_plant(stand, state.plants, x, y)
    state.offsets_used += 1
    state.plants += 1
    if peak_c > state.ceiling_c or peak_f > state.ceiling_f:
        state.ceiling_c = max(state.ceiling_c, peak_c)
        state.ceiling_f = max(state.ceiling_f, peak_f)
        return False
    return (
        state.plants < state.entries
        and state.plants <= state.most
        and state.offsets_used < len(offsets)
        and stand.following[0] != 0
    )


@entry_point
def advance(
    states: np.ndarray,
    stand: Stand,
    regimes: tuple[Rates, Rates],
    switches: np.ndarray,
    offsets: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    until: float,
    spells: int,
) -> int:
    """Run to `until`, for at most `spells` spells, counting the plants at each of `times`."""
    state = states[0]
    for _ in range(spells):
        if not state.in_spell:
            if state.plants < state.fewest:
                return TOO_FEW
            if state.plants > state.most or max(state.ceiling_c, state.ceiling_f) > LARGEST_SUM:
                return TOO_MANY
            if state.offsets_used == len(offsets):
                return NEEDS_OFFSETS
            if not stand.following[0]:
                return NEEDS_BLOCKS
            _begin_spell(state, stand, regimes, switches)

        count_at = times[state.times_passed] if state.times_passed < len(times) else math.inf
        stop = min(count_at, until, state.end)
        if not _run_trials(state, stand, regimes[state.switches_passed % 2], offsets, stop):
            state.start -= math.log(state.product) / (state.entries * state.bound)
            state.in_spell = False
        elif stop == count_at:
            counts[state.times_passed] = state.plants
            state.times_passed += 1
        elif stop == until:
            return ARRIVED
        else:
            # The trial that fell beyond the end is dropped: a Poisson process has no memory.
            bits = advanced((state.bits[0], state.bits[1], state.bits[2], state.bits[3]))
            state.bits[0], state.bits[1], state.bits[2], state.bits[3] = bits
            state.start = state.end
            state.in_spell = False
    return YIELDED
