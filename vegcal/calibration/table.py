"""The table of runs: stands grown from the priors under the site's own rain."""

import datetime
from dataclasses import dataclass, replace
from enum import IntEnum

import joblib
import numpy as np

from vegcal.calibration.clock import rain_switches, years_per_unit
from vegcal.calibration.priors import RUN_NAMES, RunPriors, model_with
from vegcal.ibm import ENGINE_VERSION, Parameters
from vegcal.ibm.engine import run
from vegcal.precipitation import Climate, stated_change
from vegcal.store import Arrays, Store
from vegcal.version import __version__

RUN_TIME = 150.0
RECENT_YEARS = 30.0
STRESS_CUT, STRESS_TIME = 0.3, 50.0
FEWEST_PLANTS = 20
# Positions are kept as 16-bit steps across the square: far finer than any kernel or pixel.
STEPS = 2**16


class Stream(IntEnum):
    """Each use of random numbers has its own stream, so that none disturbs another."""

    RUN = 0
    DRAWING = 1
    FUTURE_RAIN = 2
    FUTURE_EVENTS = 3
    MARGIN = 4
    PRIOR = 5
    VALIDATION = 6
    RECENT_YEARS = 7

    def generator(self, seed: int, *index: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.value, *index)))


@dataclass(frozen=True)
class Design:
    """Everything that determines a run, but for its index. Equal designs share their runs."""

    priors: RunPriors
    climate: Climate
    size: float
    seed: int


@dataclass(frozen=True)
class Dates:
    """When the site was seen. Images of one year share their runs, which end on 1 January."""

    year: int
    years_before: tuple[float, ...] = ()  # of each earlier image


@dataclass(frozen=True)
class Stand:
    """A run that ended with plants alive."""

    index: int
    model: Parameters
    size: float
    values: dict[str, float]
    steps: tuple[np.ndarray, ...]  # (plants, 2) positions: today, then on each earlier date
    decline: float  # share of plants lost STRESS_TIME after a cut of STRESS_CUT

    @property
    def density(self) -> float:
        return len(self.steps[0]) / self.size**2

    @property
    def positions(self) -> np.ndarray:
        """Today's plants, in model units."""
        return from_steps(self.steps[0], self.size)

    @property
    def years_per_unit(self) -> float:
        return years_per_unit(self.model, self.values["lifespan_years"])


def to_steps(positions: np.ndarray, size: float) -> np.ndarray:
    return (positions * np.float64(STEPS / size)).clip(0, STEPS - 1).astype(np.uint16)


def from_steps(steps: np.ndarray, size: float) -> np.ndarray:
    return ((steps + 0.5) * (size / STEPS)).astype(np.float32)


def fingerprint(design: Design, dates: Dates | None) -> str:
    """A name for a table, which differs wherever its stands would."""
    return joblib.hash((__version__, ENGINE_VERSION, design, dates))


def grow_table(design: Design, indices: range, store: Store) -> list[Stand]:
    """The stands among these runs. A run that dies out or runs away can match no image."""
    runs = store.results(_grow, design, {n: n for n in indices}, label="Simulating stands")
    stands = []
    for index, arrays in zip(indices, runs, strict=True):
        if arrays:
            (decline, *numbers), steps = arrays[0].tolist(), arrays[1:]
            values = dict(zip(RUN_NAMES, numbers, strict=True))
            model = model_with(design.priors.model, values)
            stands.append(Stand(index, model, design.size, values, steps, decline))
    return stands


def bring_to_date(stands: list[Stand], design: Design, dates: Dates, store: Store) -> list[Stand]:
    """Continue each stand through the real years before the image.

    This is a small part of a run, so sites seen in different years share all the rest.
    """
    by_index = {stand.index: stand for stand in stands}
    runs = store.results(_recent_years, (design, dates), by_index, label="Replaying recent rain")
    return [replace(stand, steps=steps) for stand, steps in zip(stands, runs, strict=True) if steps]


def _grow(design: Design, index: int) -> Arrays:
    rng = Stream.RUN.generator(design.seed, index)
    values = design.priors.draw(design.climate, rng)
    model = model_with(design.priors.model, values)
    unit = years_per_unit(model, values["lifespan_years"])
    rain = design.climate.history(RUN_TIME * unit, end=None, rng=rng) + RUN_TIME * unit
    past = run(
        model,
        size=design.size,
        switches=rain_switches(rain, model, values),
        times=[RUN_TIME],
        snapshot_times=[RUN_TIME],
        rng=rng,
        stop_below=FEWEST_PLANTS,
    )
    if past.runaway or not past.counts[-1]:
        return ()

    drier = stated_change(design.climate, event_rate_change=-STRESS_CUT, start_year=0, horizon=0)
    stressed = run(
        model,
        size=design.size,
        switches=rain_switches(drier.future(STRESS_TIME * unit, rng=rng), model, values),
        times=[STRESS_TIME],
        initial=past.patterns[-1],
        rng=rng,
    )
    if stressed.runaway:
        return ()
    decline = 1 - stressed.counts[-1] / past.counts[-1]
    numbers = np.array([decline, *(values[name] for name in RUN_NAMES)])
    return numbers, to_steps(past.patterns[-1], design.size)


def _recent_years(context: tuple[Design, Dates], stand: Stand) -> Arrays:
    design, dates = context
    rng = Stream.RECENT_YEARS.generator(design.seed, stand.index)
    years_before = np.array([0.0, *dates.years_before])
    years = max(RECENT_YEARS, years_before.max())
    rain = design.climate.history(years, end=datetime.date(dates.year, 1, 1), rng=rng) + years
    times, order = np.unique((years - years_before) / stand.years_per_unit, return_inverse=True)
    recent = run(
        stand.model,
        size=stand.size,
        switches=rain_switches(rain, stand.model, stand.values),
        times=times,
        snapshot_times=times,
        initial=stand.positions,
        rng=rng,
        stop_below=FEWEST_PLANTS,
    )
    if recent.runaway or not recent.counts[-1]:
        return ()
    return tuple(to_steps(recent.patterns[n], stand.size) for n in order)
