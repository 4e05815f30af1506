"""Many drawings of the table's stands, made where they could resemble the image.

Most of the prior gives the wrong cover or the wrong size of patch, and the posterior has no mass
there. A pilot learns to predict both, and the rest of the drawings come from the prior with only
those hopeless parts cut away. The drawings therefore need no importance weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from vegcal.calibration.drawing import draw
from vegcal.calibration.observation import Observation
from vegcal.calibration.summaries import RINGS
from vegcal.calibration.views import ViewPriors, place
from vegcal.models import Stand
from vegcal.runtime.workers import Workers

_PILOT_DRAWINGS = 1500
_CANDIDATES_PER_DRAWING = 16
# Summed crown area over what the cover implies for scattered crowns; clusters overlap more.
_OVERLAP = (0.4, 8.0)
_HOPELESS_SIGMAS = 3.0
# A stack of this many words, with its working copies, stays in a core's own cache.
_WORDS_PER_TASK = 40_000


@dataclass(frozen=True)
class Gallery:
    """One row for each drawing."""

    stand: np.ndarray  # position in the list of stands
    tile: np.ndarray
    looks: np.ndarray  # of the type `views.LOOK`
    views: np.ndarray
    summaries: np.ndarray

    def __len__(self) -> int:
        return len(self.stand)

    def __getitem__(self, rows: np.ndarray) -> "Gallery":
        return Gallery(*(getattr(self, field.name)[rows] for field in fields(self)))


def matched_summaries(observation: Observation) -> list[int]:
    """Which summaries stand for cover and for the size of patches."""
    return [0, 1 + int(np.argmin(np.abs(np.array(RINGS) - observation.patch_pixels)))]


def make_gallery(
    stands: Sequence[Stand],
    *,
    observation: Observation,
    priors: ViewPriors,
    count: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Gallery:
    """Draw and summarise `count` views of `stands`."""
    matched = matched_summaries(observation)
    observed = observation.summaries[matched]
    shares = observation.tile_shares
    pixels = max(observation.columns, observation.valid.shape[-1])
    log_density, log_dispersal = np.log([(s.density, s.values["sigma_d"] + 0.01) for s in stands]).T

    def candidates(wanted: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        tries = wanted * _CANDIDATES_PER_DRAWING
        stand, looks = rng.integers(len(stands), size=tries), priors.draw(tries, rng)
        log_scale, log_radius = np.log(looks["scale"]), np.log(looks["radius"])
        spread, outline = looks["spread"], looks["outline"]
        crown_area = log_density[stand] + np.log(np.pi) + 2 * (log_radius - log_scale + spread**2)
        overlap = crown_area - observed[0]
        kept = _least(np.abs(overlap - np.clip(overlap, *np.log(_OVERLAP))), 0.0, at_least=wanted)
        traits = log_density[stand], log_dispersal[stand]
        predictors = np.column_stack([crown_area, log_radius, spread, outline, *traits])
        return stand[kept], looks[kept], predictors[kept]

    def drawn(stand: np.ndarray, looks: np.ndarray, label: str) -> Gallery:
        tile = rng.choice(len(shares), size=len(stand), p=shares)
        views = place(looks, size=stands[0].size, pixels=pixels, dates=observation.dates, rng=rng)
        summaries = _summarise(stands, stand, tile, views, observation, workers, label)
        return Gallery(stand, tile, looks, views, summaries)

    stand, looks, predictors = (column[:_PILOT_DRAWINGS] for column in candidates(_PILOT_DRAWINGS))
    pilot = drawn(stand, looks, "").summaries[:, matched]
    mean = make_pipeline(StandardScaler(), PolynomialFeatures(2), Ridge(1.0)).fit(predictors, pilot)
    # Few large plants in view make a drawing less predictable, so the error is modelled too.
    errors = np.abs(pilot - mean.predict(predictors))
    log_error = make_pipeline(StandardScaler(), Ridge(1.0)).fit(predictors, np.log(errors + 1e-3))
    sigma = np.sqrt(np.mean((errors / np.exp(log_error.predict(predictors))) ** 2, axis=0))

    stand, looks, predictors = candidates(count)
    misses = (mean.predict(predictors) - observed) / (sigma * np.exp(log_error.predict(predictors)))
    kept = _least(np.hypot(*misses.T), _HOPELESS_SIGMAS, at_least=count)[:count]
    kept = kept[np.argsort(stand[kept], kind="stable")]
    return drawn(stand[kept], looks[kept], "Drawing stands")


def _least(misses: np.ndarray, limit: float, *, at_least: int) -> np.ndarray:
    """Where `misses` are within `limit`, which is raised as far as needed to find enough."""
    limit = max(limit, np.partition(misses, at_least - 1)[at_least - 1])
    return np.flatnonzero(misses <= limit)


def _summarise(
    stands: Sequence[Stand],
    stand: np.ndarray,
    tile: np.ndarray,
    views: np.ndarray,
    observation: Observation,
    workers: Workers,
    label: str,
) -> np.ndarray:
    each = max(_WORDS_PER_TASK // observation.valid[0, 0].size, 1)

    def task(first: int) -> np.ndarray:
        rows = slice(first, first + each)
        plants = [
            draw([stands[n].steps[date] for n in stand[rows]], views[rows, date], valid[tile[rows]])
            for date, valid in enumerate(observation.valid)
        ]
        return observation.summarise(plants, tile[rows])

    return np.vstack(workers.local().map(task, range(0, len(stand), each), label=label))
