"""A posterior-predictive test of whether the model can draw anything like the image."""

from dataclasses import dataclass

import numpy as np
from sklearn.covariance import ShrunkCovariance
from sklearn.linear_model import Ridge

from vegcal.calibration.gallery import Gallery
from vegcal.calibration.observation import Observation

SIGNIFICANCE = 0.05

_REFERENCE_DRAWINGS = 1000
# Some combinations of summaries hardly vary among discs. Without shrinkage the test would
# measure little but how far real crowns are from round.
_SHRINKAGE = 0.5
# Some summaries are all but determined by the learned ones. What is left of them is rounding.
_TOLERANCE = 0.05


@dataclass(frozen=True)
class FitCheck:
    p_value: float
    worst_summary: str

    @property
    def verdict(self) -> str:
        return "rejected" if self.p_value < SIGNIFICANCE else "consistent"


def check_fit(gallery: Gallery, offsets: np.ndarray, observation: Observation) -> FitCheck:
    """Is the image a stranger among the drawings that share its learned summaries?

    The p-value is the share of those drawings that are stranger than the image. Each is judged
    against the other half of the runs, so that drawings and image are treated alike and p is
    close to uniform if the model is right.
    """
    closest = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:_REFERENCE_DRAWINGS]
    near = gallery[closest]
    summaries = np.vstack([near.summaries, observation.summaries])
    offsets = np.vstack([offsets[closest], np.zeros(offsets.shape[1])])
    half = np.unique(near.stand, return_inverse=True)[1] % 2 == 0
    stranger = 0
    for side in (half, ~half):
        scores = _strangeness(summaries, offsets, reference=np.flatnonzero(side))
        stranger += np.sum(scores[:-1][~side] >= scores[-1])
    misses = (summaries[-1] - near.summaries.mean(axis=0)) / (near.summaries.std(axis=0) + 1e-6)
    worst = observation.topics[int(np.argmax(np.abs(misses)))]
    return FitCheck(float((stranger + 1) / (len(near) + 1)), worst)


def _strangeness(
    summaries: np.ndarray, offsets: np.ndarray, *, reference: np.ndarray
) -> np.ndarray:
    """What the learned summaries leave unexplained, plus any failure to match even those.

    The drawings were chosen to surround the image in the learned summaries. Counting its being
    central there in its favour would make the test lenient.
    """
    expected = Ridge(1e-3).fit(offsets[reference], summaries[reference]).predict(offsets)
    unmatched = _squared_distances(offsets, reference)
    beyond = np.maximum(unmatched - np.quantile(unmatched[reference], 0.95), 0)
    floor = _TOLERANCE * summaries[reference].std(axis=0)
    return _squared_distances(summaries - expected, reference, floor) + beyond


def _squared_distances(
    rows: np.ndarray, reference: np.ndarray, floor: np.ndarray | float = 0
) -> np.ndarray:
    """Mahalanobis distances from the centre of the reference rows."""
    rows = rows / (rows[reference].std(axis=0) + floor + 1e-6)
    return ShrunkCovariance(shrinkage=_SHRINKAGE).fit(rows[reference]).mahalanobis(rows)
