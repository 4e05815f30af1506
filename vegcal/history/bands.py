"""NDVI from red and near-infrared, whose integers need their product's offset first."""

import numpy as np
import pandas as pd

from vegcal.errors import Notice
from vegcal.history.sheet import Sheet
from vegcal.history.times import Times
from vegcal.history.units import Measured

_STATISTIC = r"( (mean|median))?"
_NAMED = (rf"(.* )?red{_STATISTIC}", rf"(.* )?nir(08)?{_STATISTIC}")
_MODIS = (rf".*sur refl b01{_STATISTIC}", rf".*sur refl b02{_STATISTIC}")
_SENTINEL_2 = (rf"b0?4{_STATISTIC}", rf"b0?8{_STATISTIC}")
_LANDSAT = r"(.* )?(sr )?b(and)? ?0?{}" + _STATISTIC

_COLLECTION_2_SCALE, _COLLECTION_2_OFFSET = 2.75e-5, -0.2
_SENTINEL_2_OFFSET, _SENTINEL_2_SINCE = 1000, 20220125  # processing baseline 04.00


def ndvi_from_bands(sheet: Sheet, times: Times, sensors: pd.Series) -> Measured | None:
    """None if the table has no such bands."""
    found = _pair(sheet, *_NAMED) or _pair(sheet, *_MODIS) or _landsat_pair(sheet, sensors)
    found = found or _pair(sheet, *_SENTINEL_2)
    if found is None:
        return None
    bands, names = found
    bands[(bands == 0) | (bands <= -999) | (bands >= 65535)] = np.nan
    notes = [f"NDVI is computed from {names}."]
    warnings = []
    is_collection_2 = np.zeros(len(sensors), bool)
    for sensor in sensors.unique():
        own = (sensors == sensor).to_numpy()
        red = bands[0, own][~np.isnan(bands[0, own])]
        # Zero reflectance is 7,273 there. In any other product that would be as bright as snow.
        is_collection_2[own] = len(red) and np.quantile(red, 0.1) > 7000
    if is_collection_2.any():
        bands[:, is_collection_2] *= _COLLECTION_2_SCALE
        bands[:, is_collection_2] += _COLLECTION_2_OFFSET
        notes.append("Landsat Collection 2's scale and offset are applied first.")

    could_be_sentinel = (sensors.eq("") | sensors.str.match("(?i)s(entinel)?.?2|msi")).to_numpy()
    integers = could_be_sentinel & ~is_collection_2 & (bands > 2).all(axis=0)
    late = 10_000 * times.year + 100 * times.month + times.day >= _SENTINEL_2_SINCE
    before, after = bands[:, integers & ~late], bands[:, integers & late]
    if before.size and after.size:
        rise = np.median(after, axis=1) - np.median(before, axis=1)
        if rise.min() > _SENTINEL_2_OFFSET / 4 and rise.mean() > _SENTINEL_2_OFFSET / 2:
            bands[:, integers & late] -= _SENTINEL_2_OFFSET
            notes.append("The 1,000 that Sentinel-2 adds from 25 January 2022 is taken off first.")
    elif after.size and after.min() > _SENTINEL_2_OFFSET:
        message = (
            "the bands are taken to have no offset, but Sentinel-2 adds 1,000 from 25 January 2022 "
            "unless the collection is harmonised. Include earlier dates, which show whether it did."
        )
        warnings.append(Notice("history-units-assumed", message))

    red, nir = np.where(bands > 0, bands, np.nan)
    return Measured((nir - red) / (nir + red), "NDVI", tuple(warnings), tuple(notes))


def _pair(sheet: Sheet, red: str, nir: str) -> tuple[np.ndarray, str] | None:
    names = [name for name in (sheet.first(red), sheet.first(nir)) if name]
    if len(names) < 2:
        return None
    return np.array([sheet.numbers(name) for name in names]), " and ".join(names)


def _landsat_pair(sheet: Sheet, sensors: pd.Series) -> tuple[np.ndarray, str] | None:
    """Red and near-infrared are bands 3 and 4 up to Landsat 7, and 4 and 5 after it."""
    early, late = (_pair(sheet, _LANDSAT.format(n), _LANDSAT.format(n + 1)) for n in (3, 4))
    if not sensors.str.startswith("Landsat ").all():
        if not (early or late) or _pair(sheet, *_SENTINEL_2):
            return None
        if early and late:
            raise sheet.error(
                "which numbered bands are red and near-infrared depends on the satellite, which "
                "it does not name. Head those columns `red` and `nir`, or add a column `sensor`."
            )
        return early or late  # nobody exports just these two for anything but NDVI
    if not (early or late):
        return None
    bands = np.full((2, len(sensors)), np.nan)
    is_late = (sensors >= "Landsat 8").to_numpy()
    for pair, rows in ((early, ~is_late), (late, is_late)):
        if pair:
            bands[:, rows] = pair[0][:, rows]
        elif rows.any():
            raise sheet.error(
                f"{sensors[rows].iloc[0]} needs bands {'4 and 5' if pair is late else '3 and 4'} "
                "for NDVI. Export them too, or head the right columns `red` and `nir`.",
                at=rows,
            )
    return bands, "each Landsat's own red and near-infrared bands"
