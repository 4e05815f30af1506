"""ERA5 with one reading a day, which can be several things under one name and one unit."""

import pandas as pd

from vegcal.errors import InputError, Notice

# Of an hour's rain averaged over a day: 190 mm in that day. Any dryland's year has a wetter day.
_HIGHEST_MEAN_M = 0.008


def whole_days(
    metres: pd.Series, *, stamped_at_end: bool, origin: str
) -> tuple[pd.Series, list[Notice]]:
    """Each day's total, from `tp` in metres whose stamps keep their time of day."""
    times = metres.index
    at_midnight = (times == times.normalize()).all()
    if not at_midnight and stamped_at_end and (times.minute == 0).all():
        raise InputError(
            f"{origin}: it has only the reading at {times.hour.max():02}:00 UTC, which in ERA5 is "
            "one hour's rain and in ERA5-Land the rain since midnight, not the whole day's. "
            "Download all 24 hours. If they are already summed, give --units m."
        )
    if metres.count() > 300 and metres.max() < _HIGHEST_MEAN_M:
        if at_midnight and stamped_at_end:
            raise InputError(
                f"{origin}: it has only the reading at 00:00 UTC, and at most "
                f"{1000 * metres.max():.1f} mm, so each seems to be one hour's rain. Download all "
                "24 hours. If they are daily means give --units m/h, and if totals --units m."
            )
        message = (
            f"No day of this ERA5 file has over {1000 * metres.max():.1f} mm, so it is taken to "
            "hold daily means of hourly rain, and multiplied by 24. If it holds daily totals, "
            "give --units m."
        )
        return 24 * metres, [Notice("units-inferred", message)]
    # Whoever wants whole months of such totals starts on the 2nd.
    if at_midnight and (stamped_at_end or times.min().day == 2):
        message = (
            "The readings at 00:00 UTC are taken for ERA5-Land's totals of the day before. "
            "If each is the total of its own date, give --units m."
        )
        return metres.set_axis(times - pd.Timedelta(days=1)), [Notice("running-totals", message)]
    return metres, []
