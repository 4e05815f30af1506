"""A posterior-predictive test of whether the model can draw anything like the image."""

from dataclasses import dataclass

import numpy as np
from sklearn.covariance import ShrunkCovariance

from vegcal.calibration.gallery import Gallery
from vegcal.calibration.observation import Observation

SIGNIFICANCE = 0.05

_REFERENCE_DRAWINGS = 1000
# Some combinations of summaries hardly vary among discs. Without shrinkage the test would
# measure little but how far real crowns are from round.
_SHRINKAGE = 0.1


@dataclass(frozen=True)
class FitCheck:
    p_value: float
    worst_summary: str

    @property
    def verdict(self) -> str:
        return "rejected" if self.p_value < SIGNIFICANCE else "consistent"


def check_fit(gallery: Gallery, distance: np.ndarray, observation: Observation) -> FitCheck:
    """Is the image a stranger among the drawings that share its learned summaries?

    The p-value is the share of those drawings that lie further from their centre than the image
    does, over all the raw summaries. Centre and covariance come from the other half of the runs,
    so that drawings and image are treated alike and p is close to uniform if the model is right.
    """
    near = gallery[np.argsort(distance, kind="stable")[:_REFERENCE_DRAWINGS]]
    centre, scale = near.summaries.mean(axis=0), near.summaries.std(axis=0) + 1e-6
    drawn, observed = (near.summaries - centre) / scale, (observation.summaries - centre) / scale
    half = np.unique(near.stand, return_inverse=True)[1] % 2 == 0
    further = 0
    for side in (half, ~half):
        spread = ShrunkCovariance(shrinkage=_SHRINKAGE).fit(drawn[side])
        further += np.sum(spread.mahalanobis(drawn[~side]) >= spread.mahalanobis(observed[None]))
    worst = observation.topics[int(np.argmax(np.abs(observed)))]
    return FitCheck(float((further + 1) / (len(near) + 1)), worst)
