"""What the flags of station networks do to a day's reading."""

import numpy as np
import pandas as pd

from vegcal.errors import Notice

# Daily rain, a total over several days, and the number of those days.
GHCN_ELEMENTS = ("PRCP", "MDPR", "DAPR")

_LONGEST_TOTAL_DAYS = 366


def without_failed(amounts: pd.Series, failed: np.ndarray) -> tuple[pd.Series, list[Notice]]:
    """A day that failed the network's quality checks is missing."""
    count = int((failed & (amounts >= 0)).sum())
    message = f"Days that failed the network's quality checks count as missing: {count:,}."
    return amounts.mask(failed), [Notice("failed-quality-check", message)] if count else []


def without_totals(amounts: pd.Series, days_covered: pd.Series) -> tuple[pd.Series, list[Notice]]:
    """Days under a total that was read after several days are missing: its storms are unknown.

    `days_covered` is indexed by the last day of each total.
    """
    if days_covered.empty:
        return amounts, []
    spans = days_covered.clip(1, _LONGEST_TOTAL_DAYS).astype(int).to_numpy()
    back = np.concatenate([np.arange(span) for span in spans])
    covered = days_covered.index.repeat(spans) - pd.to_timedelta(back, unit="D")
    message = (
        f"Totals over several days are not one-day storms: the days under {len(spans):,} such "
        "totals count as missing."
    )
    return amounts.mask(amounts.index.isin(covered)), [Notice("multi-day-totals", message)]


def ghcn_rain(rows: pd.DataFrame) -> tuple[pd.Series, tuple[Notice, ...]]:
    """Rain from GHCN rows, indexed by date, with `element`, `value`, `measurement`, `quality`."""
    rain = rows[rows["element"] == "PRCP"]
    amounts, failures = without_failed(rain["value"], (rain["quality"] != "").to_numpy())

    totals = rows.index[(rows["element"] == "MDPR") & (rows["value"] > 0)].unique()
    lengths = rows.loc[rows["element"] == "DAPR", "value"].groupby(level=0).max()
    amounts, spread = without_totals(amounts, lengths.reindex(totals).fillna(1))

    presumed = ((rain["measurement"] == "P") & amounts.notna()).sum() / max(amounts.count(), 1)
    notices = [*failures, *spread]
    if presumed:
        message = (
            f"{100 * presumed:.{int(presumed < 0.1)}f}% of the days are marked “missing, presumed "
            "zero”: the observer wrote nothing. They count as dry."
        )
        notices.append(Notice("presumed-zero", message))
    return amounts, tuple(notices)
