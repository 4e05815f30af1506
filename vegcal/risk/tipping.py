"""The tipping margin: the cut in the rate of rain events that a stand can just withstand."""

import numpy as np

from vegcal.calibration.table import Stand, Stream
from vegcal.precipitation import Climate, stated_change
from vegcal.risk.fitted import FittedStands
from vegcal.risk.future import COLLAPSED_COVER, LONG_RUN_TIME, relative_cover
from vegcal.store import Arrays, Store

# Four halvings place a margin to within about 0.04, which is as sharp as collapse itself is.
_HALVINGS = 4
# A stand reduced to this share of its plants does not grow back to a tenth in time to matter.
_LOST_SHARE = 0.02


def tipping_margins(fitted: FittedStands, climate: Climate, store: Store) -> np.ndarray:
    """Each sample's margin: 0 if it collapses under today's rain, 1 if it needs no events."""
    context = climate, fitted.seed, fitted.origin
    found = store.results(_bisect, context, fitted.by_index, label="Finding tipping margins")
    return np.array([margin for (margin,) in found])[fitted.stand_of_sample]


def collapses(stand: Stand, climate: Climate, *, cut: float, seed: int, trial: int) -> bool:
    """Whether one continuation collapses in the long run after an abrupt `cut`."""
    pathway = stated_change(climate, event_rate_change=-cut, start_year=0, horizon=0)
    cover = relative_cover(
        stand,
        pathway,
        times=np.array([LONG_RUN_TIME]),
        seed=seed,
        trial=trial,
        stop_below=int(_LOST_SHARE * len(stand.steps[0])),
    )
    # The margin belongs to the stand, not to a drawing of it, so crowns have the middle radius.
    return bool(cover[-1, 1] < COLLAPSED_COVER)


def _bisect(context: tuple[Climate, int, str], stand: Stand) -> Arrays:
    climate, seed, _ = context
    # Uneven halves keep the margins of many stands from piling up on a few values.
    splits = Stream.MARGIN.generator(seed, stand.index).uniform(0.4, 0.6, _HALVINGS)
    low, high = 0.0, 1.0
    for trial, split in enumerate(splits, start=1):
        cut = low + split * (high - low)
        if collapses(stand, climate, seed=seed, cut=cut, trial=trial):
            high = cut
        else:
            low = cut
    if low == 0 and collapses(stand, climate, seed=seed, cut=0.0, trial=0):
        high = 0.0
    elif high == 1 and not collapses(stand, climate, seed=seed, cut=1.0, trial=0):
        low = 1.0
    return (np.array((low + high) / 2),)
