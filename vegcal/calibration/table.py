"""The table of runs: stands grown from the priors under the site's own rain."""

import datetime
from dataclasses import dataclass, replace
from enum import IntEnum

import joblib
import numpy as np

from vegcal.models import Model, Priors, Stand
from vegcal.precipitation import Climate
from vegcal.runtime.store import Arrays, Store
from vegcal.version import release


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
    REPLAY = 20
    UNKNOWN_RAIN = 21
    HISTORY = 22

    def generator(self, seed: int, *index: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.value, *index)))


@dataclass(frozen=True)
class Design:
    """Everything that determines a run, but for its index. Equal designs share their runs."""

    model: Model
    priors: Priors
    climate: Climate
    size: float
    seed: int

    def draw(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`count` values of every parameter, from the priors."""
        return self.model.draw(self.priors, self.climate, count=count, rng=rng)

    def bare_stand(self, index: int, rng: np.random.Generator) -> Stand:
        """One draw from the priors, with no plants yet."""
        values = {name: value.item() for name, value in self.draw(1, rng).items()}
        return Stand(index, self.model, self.size, values)


@dataclass(frozen=True)
class Dates:
    """When the site was seen. Images of one year share their runs, which end on 1 January."""

    year: int
    years_before: tuple[float, ...] = ()  # of each earlier image
    recent_years: float = 30.0  # replayed at the least


def fingerprint(design: Design, dates: Dates | None) -> str:
    """A name for a table, which differs wherever its stands would."""
    return joblib.hash((release(), design, dates))


def grow_table(design: Design, dates: Dates | None, indices: range, store: Store) -> list[Stand]:
    """The stands among these runs. A run that dies out or runs away can match no image.

    With `dates`, each goes on through the real years before the image. That is a small part of
    a run, so sites seen in different years share all the rest.
    """
    runs = store.results(_grow, design, {n: n for n in indices}, label="Simulating stands")
    names, stands = [one.name for one in design.model.parameters], {}
    for index, arrays in zip(indices, runs, strict=True):
        if arrays:
            decline, *numbers = arrays[0].tolist()
            values = dict(zip(names, numbers, strict=True))
            stands[index] = Stand(index, design.model, design.size, values, arrays[1:], decline)
    if dates is None:
        return list(stands.values())
    runs = store.results(_recent_years, (design, dates), stands, label="Replaying recent rain")
    return [
        replace(s, steps=steps) for s, steps in zip(stands.values(), runs, strict=True) if steps
    ]


def _grow(design: Design, index: int) -> Arrays:
    rng = Stream.RUN.generator(design.seed, index)
    stand = design.model.grow(design.bare_stand(index, rng), design.climate, rng)
    return (
        () if stand is None else (np.array([stand.decline, *stand.values.values()]), *stand.steps)
    )


def _recent_years(context: tuple[Design, Dates], stand: Stand) -> Arrays:
    (design, dates), model = context, stand.model
    rng = Stream.RECENT_YEARS.generator(design.seed, stand.index)
    years_before = np.array([0.0, *dates.years_before])
    years = max(dates.recent_years, years_before.max())
    rain = model.past(design.climate, years, end=datetime.date(dates.year, 1, 1), rng=rng)
    times, order = np.unique((years - years_before) / stand.years_per_unit, return_inverse=True)
    recent = stand.advance(
        rain, times=times, snapshot_times=times, rng=rng, stop_below=model.fewest_plants
    )
    if recent.runaway or not recent.counts[-1]:
        return ()
    return stand.with_plants(*(recent.patterns[n] for n in order)).steps
