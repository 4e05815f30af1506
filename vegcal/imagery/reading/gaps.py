"""Which value of an image marks missing data, where its tag is absent or wrong."""

import numpy as np
from scipy import ndimage

from vegcal.errors import Notice
from vegcal.imagery.mask import valid_box
from vegcal.imagery.reading.mosaic import holds_nodata
from vegcal.imagery.reading.raster import Raster
from vegcal.imagery.settings import setting

_BLOCKS = 12


def missing_values(raster: Raster, bands: list[int]) -> tuple[list[float], list[Notice]]:
    """The values that are no data in `bands`, unless the user has said which."""
    values, allowed = raster.overview[0][bands], raster.overview[1]
    nodata, name, flag = raster.nodata, raster.path.name, setting("nodata")
    missing = [] if nodata is None else [nodata]
    notices: list[Notice] = []
    if raster.nodata_stated:
        return missing, notices
    if nodata is not None:
        tagged = allowed & holds_nodata(values, nodata)
        if nodata in (0, 255) and not raster.source.palette and _is_everywhere(tagged, allowed):
            message = (
                f"{name} tags {nodata:g} as no data, but that value lies all among the rest, like "
                f"glaring sand or deep shade. It was read as ground; {flag} {nodata:g} undoes that."
            )
            return [], [Notice("nodata-assumed", message)]
        allowed = allowed & ~tagged
    for fill in _far_from_the_rest(values[:, allowed]) if values.itemsize > 1 else ():
        message = (
            f"{name} holds {fill:g}, far from its other values and not tagged as no data. It was "
            f"left out. If it is ground, set {flag} to none."
        )
        missing.append(fill)
        notices.append(Notice("nodata-assumed", message))
    return missing, notices


def _is_everywhere(tagged: np.ndarray, allowed: np.ndarray) -> bool:
    """A margin or a hole borders on the picture in few places."""
    if tagged.sum() < 0.005 * allowed.sum() or min(tagged.shape) < 4 * _BLOCKS:
        return False
    box = valid_box(allowed & ~tagged)
    tagged, rest = tagged[box], (allowed & ~tagged)[box]
    starts = [np.unique(np.arange(_BLOCKS) * side // _BLOCKS) for side in tagged.shape]
    some_tagged, some_rest = (
        np.logical_or.reduceat(np.logical_or.reduceat(layer, starts[0]), starts[1], axis=1)
        for layer in (tagged, rest)
    )
    pieces = max(ndimage.label(layer)[1] for layer in (tagged, rest))
    mixed = np.count_nonzero(some_tagged & some_rest)
    return bool(pieces >= 20 and mixed > 0.6 * np.count_nonzero(some_rest))


def _far_from_the_rest(pixels: np.ndarray) -> list[float]:
    """An extreme that many pixels share, and that no measurement comes near."""
    found = []
    for band in pixels[:, :: 1 + pixels.shape[1] // 200_000]:
        extremes = (band.min(), band.max()) if band.size else ()
        rest = band[~np.isin(band, extremes)]
        low, high = np.percentile(rest, [1, 99]) if rest.size > 100 else (0, 0)
        for value in map(float, extremes):
            far = max(low - value, value - high) > 5 * (high - low) > 0
            if value and far and np.mean(band == value) > 0.001 and value not in found:
                found.append(value)
    return found
