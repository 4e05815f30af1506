"""Whether numbers can be rain in the units that they claim."""

import numpy as np
import pandas as pd

from vegcal.errors import InputError, Notice
from vegcal.precipitation.record import DAYS_PER_YEAR
from vegcal.precipitation.units import MM, Units

_WORLD_RECORD_MM = 1825  # in 24 hours, on Réunion in 1966
_PLAUSIBLE_MM_A_YEAR = (15, 2000)


def without_codes(amounts: pd.Series) -> pd.Series:
    """Blank the numbers that stand for a missing value, such as -9999, -99.9 and 9999."""
    coded = (amounts <= -9) | (amounts > 1e9) | amounts.isin([999.9, 9999, 9999.9, 99999, 32767])
    # These could be rain, but hardly the record's wettest day several times over.
    highest = amounts.mask(coded).max()
    if highest in (99.9, 99.99, 999, 999.99) and (amounts == highest).sum() >= 3:
        coded |= amounts == highest
    return amounts.mask(coded)


def assume_units(amounts: pd.Series, *, origin: str, monthly: bool) -> tuple[Units, Notice]:
    """Millimetres, unless even the heaviest days would then be drizzle."""
    rainy = amounts[amounts > 0]
    if len(rainy) and (heavy := rainy.quantile(0.99)) < (15 if monthly else 5):
        likely = "in" if heavy > 0.3 else "m" if heavy > 0.005 else "'kg m-2 s-1'"
        raise InputError(
            f"{origin}: the units are not stated, and the largest amounts, about {heavy:.2g}, are "
            f"too light for millimetres. Give --units {likely}, or whichever is right (mm, cm...)."
        )
    message = "The rain's units are not stated, and are taken to be mm. If not, give --units."
    return MM, Notice("units-assumed", message)


def check_amounts(mm: pd.Series) -> tuple[pd.Series, list[Notice]]:
    """Blank days that cannot be rain, and flag totals that point to wrong units."""
    notices = []
    yearly = mm.mask(mm > _WORLD_RECORD_MM).mean() * DAYS_PER_YEAR
    if (impossible := mm > _WORLD_RECORD_MM).any():
        message = (
            f"Days with more rain than was ever measured count as missing: {impossible.sum():,}, "
            f"first {impossible.idxmax().date()}. Check the units."
        )
        notices.append(Notice("impossible-amounts", message))
    rainy = mm[mm > 0]
    like_tenths = len(rainy) > 50 and rainy.mean() > 30 and np.all(rainy == rainy.round())
    low, high = _PLAUSIBLE_MM_A_YEAR
    if mm.count() > 300 and (like_tenths or not low <= yearly <= high):
        fix = "--units in" if yearly < low else "--units 0.1mm"
        message = (
            f"The rain comes to {yearly:,.0f} mm a year, with {mm.max():,.0f} mm on the wettest "
            "day, which is implausible for a vegetated dryland. If the units "
            f"are wrong, give the right ones, such as {fix}."
        )
        notices.append(Notice("implausible-total", message))
    return mm.mask(impossible), notices
