"""What the flags of station networks do to a day's reading."""

import numpy as np
import pandas as pd

from vegcal.errors import Notice

# Daily rain, a total over several days, and the number of those days.
GHCN_ELEMENTS = ("PRCP", "MDPR", "DAPR")

_LONGEST_TOTAL_DAYS = 366
# GHCN keeps its totals apart from its daily series, which is what others quote for a gauge. They
# join it only where they hold more than this share of the rain.
_SMALL_SHARE = 0.05


def without_failed(amounts: pd.Series, failed: np.ndarray) -> tuple[pd.Series, list[str]]:
    """A day that failed the network's quality checks is missing."""
    count = int((failed & (amounts >= 0)).sum())
    clause = f"those that failed a quality check ({count:,}) count as missing"
    return amounts.mask(failed), [clause] if count else []


def spread_totals(
    amounts: pd.Series,
    totals: pd.Series,
    days_covered: pd.Series | None = None,
    *,
    blank: bool = False,
) -> tuple[pd.Series, list[str]]:
    """Share out amounts that were read after several days, so that none is lost or made a storm.

    `totals` and `days_covered` are indexed by the day of the reading. Where the number of days is
    not known, a total covers the unreported days just before it. With `blank`, they are missing.
    """
    totals = totals[totals >= 0].groupby(level=0).max()
    if totals.empty:
        return amounts, []
    reported = amounts.index[(amounts >= 0).to_numpy()].union(totals.index).unique()
    since_last = reported.to_series().diff().dt.days.reindex(totals.index).fillna(1)
    stated = since_last * np.nan if days_covered is None else days_covered.groupby(level=0).max()
    spans = stated.reindex(totals.index).fillna(since_last).clip(1, None).astype(int)
    # An old total of unknown length may follow years with no observer.
    shares = [
        pd.Series(
            total * _shares(span) if not blank and span <= _LONGEST_TOTAL_DAYS else np.nan,
            index=pd.date_range(end=day, periods=min(span, _LONGEST_TOTAL_DAYS), unit="s"),
        )
        for day, total, span in zip(totals.index, totals, spans, strict=True)
    ]
    spread = pd.concat(shares).groupby(level=0).sum(min_count=1)
    clause = f"those under a multi-day total ({len(totals):,} totals) share its rain"
    return pd.concat([amounts[~amounts.index.isin(spread.index)], spread]), [clause]


def _shares(days: int) -> np.ndarray:
    """Most on the last day, and geometrically less on each before it.

    An even split would sink storms below the wet-day threshold. In dryland gauges the wettest
    day holds about 0.9 of two days' rain, 0.75 of a week's and 0.6 of a month's.

    >>> _shares(3).round(2).tolist()
    [0.02, 0.14, 0.84]
    """
    shares = (1 - days**-0.16) ** np.arange(days)[::-1]
    return shares / shares.sum()


def flag_notice(clauses: list[str]) -> tuple[Notice, ...]:
    """One warning for all the flags, since none of them asks anything of the user."""
    return (
        (Notice("flagged-days", f"Of the gauge's days, {'; '.join(clauses)}."),) if clauses else ()
    )


def ghcn_rain(rows: pd.DataFrame) -> tuple[pd.Series, tuple[Notice, ...]]:
    """Rain from GHCN rows, indexed by date, with `element`, `value`, `measurement`, `quality`."""
    rain = rows[rows["element"] == "PRCP"]
    amounts, failures = without_failed(rain["value"], (rain["quality"] != "").to_numpy())
    presumed = ((rain["measurement"] == "P") & amounts.notna()).sum() / max(amounts.count(), 1)

    totals = rows.loc[(rows["element"] == "MDPR") & (rows["quality"] == ""), "value"]
    lengths = rows.loc[rows["element"] == "DAPR", "value"]
    share = totals.sum() / max(totals.sum() + amounts.clip(0, None).sum(), 1e-9)
    if share > _SMALL_SHARE:
        amounts, spread = spread_totals(amounts, totals, lengths)
    else:
        totals = totals[totals > 0]
        amounts = spread_totals(amounts, totals, lengths, blank=True)[0]
        clause = f"those under a multi-day total ({share:.1%} of the rain) count as missing"
        spread = [clause] if len(totals) else []

    percent = f"{100 * presumed:.{int(presumed < 0.1)}f}%"
    dry = [f"those marked “presumed zero” ({percent}) count as dry"] if presumed else []
    return amounts, flag_notice([*dry, *failures, *spread])
