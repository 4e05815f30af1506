"""Stands run through the site's real rain. They know nothing of its history but when it began."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import joblib
import numpy as np

from vegcal.calibration.table import Stream
from vegcal.errors import InputError
from vegcal.models import Priors, Range, Stand, pace
from vegcal.models.cover import count_times
from vegcal.models.field import Exposure
from vegcal.models.moisture import MONTHS, Bucket
from vegcal.precipitation.amounts import Amounts
from vegcal.runtime.store import Arrays, Store

_NAMES = tuple(one.name for one in pace.PLANTS if one.default is not None)
_BUNDLE = 20  # replays in one task
_REDRAWS = 30


@dataclass(frozen=True, eq=False)
class Replays:
    first_year: int
    stands: list[Stand]  # as each ended, with the pace that it ran at
    source: np.ndarray  # the position of each among the stands that it started from
    counts: np.ndarray  # (replays, years, months); 0 once a stand has died


@dataclass(frozen=True)
class _Setting:
    amounts: Amounts
    drawn: dict[str, Range]
    first_year: int
    end_year: int
    seed: int


def replay(
    stands: Sequence[Stand],
    weights: np.ndarray,
    *,
    count: int,
    amounts: Amounts,
    priors: Priors,
    first_year: int,
    end_year: int,
    keep: tuple[str, ...],
    seed: int,
    store: Store,
) -> Replays:
    """About `count` equally likely replays, from `first_year` until `end_year` begins."""
    rng = Stream.REPLAY.generator(seed)
    source = rng.permutation(evenly_drawn(weights, count, rng))
    names = {at: joblib.hash(stands[at]) for at in np.unique(source)}
    bundles = {}
    for first in range(0, count, _BUNDLE):
        chosen = source[first : first + _BUNDLE]
        key = f"{first} {joblib.hash([names[at] for at in chosen])}"
        bundles[key] = [(first + n, stands[at]) for n, at in enumerate(chosen)]
    ranges = {name: prior for name, prior in priors.ranges if name in _NAMES and name not in keep}
    setting = _Setting(amounts, ranges, first_year, end_year, seed)
    results = store.results(_replay_bundle, setting, bundles, label="Replaying the site's rain")
    arrays = [array for bundle in results for array in bundle]
    kept = [n for n in range(count) if len(arrays[3 * n])]
    if not kept:
        raise InputError(
            "priors: with this drought_sensitivity and duration_days, every stand would outlast "
            "a climate with no rain at all. Allow a higher drought_sensitivity."
        )
    ended = []
    for n in kept:
        stand, drawn = stands[source[n]], dict(zip(_NAMES, arrays[3 * n].tolist(), strict=True))
        ended.append(replace(stand, values=stand.values | drawn, steps=(arrays[3 * n + 2],)))
    return Replays(first_year, ended, source[kept], np.array([arrays[3 * n + 1] for n in kept]))


def evenly_drawn(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Positions in proportion to `weights`, with the least chance variation, in rising order."""
    edges = np.cumsum(weights, dtype=float)
    return np.searchsorted(edges, (np.arange(count) + rng.random()) * (edges[-1] / count), "right")


def _replay_bundle(setting: _Setting, bundle: list[tuple[int, Stand]]) -> Arrays:
    return tuple(array for index, stand in bundle for array in _replay(setting, index, stand))


def _replay(setting: _Setting, index: int, stand: Stand) -> Arrays:
    """Its pace, its counts and its last plants; all empty for a stand that needs no rain."""
    pace_rng, rain_rng, rng = Stream.REPLAY.generator(setting.seed, index).spawn(3)
    paced = _paced(stand, setting, pace_rng)
    if paced is None:
        return (np.zeros(0),) * 3
    years = setting.end_year - setting.first_year
    rain = setting.amounts.past(years, end=setting.end_year, rng=rain_rng)
    run = paced.advance(
        Exposure(rain, setting.amounts),
        times=count_times(years) / paced.years_per_unit,
        snapshot_times=[years / paced.years_per_unit],
        rng=rng,
        stop_below=stand.model.fewest_plants,
    )
    drawn = np.array([paced.values[name] for name in _NAMES])
    counts = run.counts.reshape(years, MONTHS).astype(np.int32)
    return drawn, counts, *paced.with_plants(run.patterns[0]).steps


def _paced(stand: Stand, setting: _Setting, rng: np.random.Generator) -> Stand | None:
    """`stand` with a fresh pace, at which the end of all rain would kill it."""
    for shares in rng.random((_REDRAWS, len(_NAMES))):
        values = stand.values | {
            name: float(setting.drawn[name].at(share))
            for name, share in zip(_NAMES, shares, strict=True)
            if name in setting.drawn
        }
        bucket = Bucket.of(setting.amounts, days=values["duration_days"])
        rainless = bucket.rainless_factor(sensitivity=values["drought_sensitivity"])
        if rainless > values["critical_rise"]:
            return replace(stand, values=values)
    return None
