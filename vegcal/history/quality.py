"""The rows that a satellite product itself marks as cloud, shadow, snow or fill."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from vegcal.history.sheet import Sheet

LEAST_VISIBLE = 0.1


def _any_bit(*bits: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda flags: flags & sum(1 << bit for bit in bits) > 0


# Each quality band's heading, and which of its values spoil an observation.
_BANDS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    # MODIS vegetation indices: 0 good, 1 marginal, 2 snow, 3 cloud, -1 fill.
    r".*pixel reliability|summary ?qa": lambda rank: (rank < 0) | (rank > 1),
    # The same, in bits: cloudy or not produced, mixed clouds, snow, shadow.
    r"(.* )?vi quality|detailed ?qa": _any_bit(1, 10, 14, 15),
    # Landsat Collection 2: fill, a cloud's edge, cirrus, cloud, shadow, snow.
    r"(.* )?qa pixel": _any_bit(0, 1, 2, 3, 4, 5),
    # Sentinel-2's scene classes: no data, defective, shadow, cloud (two), cirrus, snow.
    r"scl": lambda scene_class: np.isin(scene_class, (0, 1, 3, 8, 9, 10, 11)),
}
# VIIRS ranks its pixels from 0, excellent, through 3, marginal, to 8, snow, and 9, cloud.
_VIIRS_RANK = r"v(np|j1)13.*pixel reliability"
_PIXEL_COUNT = r"(ndvi|evi|pixels?|valid) count|count|(n|valid) pixels"
_YES_OR_NO = r"(is )?(cloud|cloudy|snow|shadow)( flag)?"


def mostly_hidden(sheet: Sheet, rows: pd.DataFrame) -> np.ndarray:
    """Which rows average a small part of the pixels that their plot shows at best that year.

    What clouds leave of a scene is their edges and shadows, which give wild values.
    """
    name = sheet.first(_PIXEL_COUNT)
    if name is None:
        return np.zeros(len(rows), bool)
    counts = pd.Series(pd.to_numeric(sheet.rows[name], errors="coerce").to_numpy(float))
    best = counts.groupby([rows["plot"], rows["sensor"], rows["year"]]).transform("max")
    return (counts < LEAST_VISIBLE * best).to_numpy()


def spoilt(sheet: Sheet) -> np.ndarray:
    """Which rows are flagged. A scene's `cloud_cover` says little of one site, and is not used."""
    flagged = np.zeros(len(sheet.rows), bool)
    for pattern, is_bad in _BANDS.items():
        for name in sheet.headed(pattern):
            flags = pd.to_numeric(sheet.rows[name], errors="coerce").to_numpy(float)
            whole = (np.abs(flags) < 2**31) & (flags == flags.round())  # not a mean over pixels
            flags = np.where(whole, flags, 0).astype(np.int64)
            is_viirs = name in sheet.headed(_VIIRS_RANK)
            flagged |= whole & ((flags < 0) | (flags > 3) if is_viirs else is_bad(flags))
    for name in sheet.headed(_YES_OR_NO):
        cells = sheet.rows[name].str.lower()
        if cells.isin(("", "0", "1", "yes", "no", "y", "n", "true", "false")).all():
            flagged |= cells.isin(("1", "yes", "y", "true")).to_numpy()
    return flagged
