"""What the flags of station networks do to a day's reading."""

import numpy as np
import pandas as pd

from vegcal.errors import Notice

# Daily rain, a total over several days, and the number of those days.
GHCN_ELEMENTS = ("PRCP", "MDPR", "DAPR")

_LONGEST_TOTAL_DAYS = 366


def without_failed(amounts: pd.Series, failed: np.ndarray) -> tuple[pd.Series, list[str]]:
    """A day that failed the network's quality checks is missing."""
    count = int((failed & (amounts >= 0)).sum())
    clause = f"those that failed a quality check ({count:,}) count as missing"
    return amounts.mask(failed), [clause] if count else []


def without_totals(amounts: pd.Series, days_covered: pd.Series) -> tuple[pd.Series, list[str]]:
    """Days under a total that was read after several days are missing: its storms are unknown.

    `days_covered` is indexed by the last day of each total.
    """
    if days_covered.empty:
        return amounts, []
    spans = days_covered.clip(1, _LONGEST_TOTAL_DAYS).astype(int).to_numpy()
    back = np.concatenate([np.arange(span) for span in spans])
    covered = days_covered.index.repeat(spans) - pd.to_timedelta(back, unit="D")
    clause = f"those under a multi-day total ({len(spans):,} totals) count as missing"
    return amounts.mask(amounts.index.isin(covered)), [clause]


def flag_notice(clauses: list[str]) -> tuple[Notice, ...]:
    """One warning for all the flags, since none of them asks anything of the user."""
    return (
        (Notice("flagged-days", f"Of the gauge's days, {'; '.join(clauses)}."),) if clauses else ()
    )


def ghcn_rain(rows: pd.DataFrame) -> tuple[pd.Series, tuple[Notice, ...]]:
    """Rain from GHCN rows, indexed by date, with `element`, `value`, `measurement`, `quality`."""
    rain = rows[rows["element"] == "PRCP"]
    amounts, failures = without_failed(rain["value"], (rain["quality"] != "").to_numpy())

    totals = rows.index[(rows["element"] == "MDPR") & (rows["value"] > 0)].unique()
    lengths = rows.loc[rows["element"] == "DAPR", "value"].groupby(level=0).max()
    amounts, spread = without_totals(amounts, lengths.reindex(totals).fillna(1))

    presumed = ((rain["measurement"] == "P") & amounts.notna()).sum() / max(amounts.count(), 1)
    percent = f"{100 * presumed:.{int(presumed < 0.1)}f}%"
    dry = [f"those marked “presumed zero” ({percent}) count as dry"] if presumed else []
    return amounts, flag_notice([*dry, *failures, *spread])
