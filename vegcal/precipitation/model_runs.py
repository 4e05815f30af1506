"""Scenarios from climate models: which runs belong together, and which years are compared."""

import re
from dataclasses import dataclass, replace

import numpy as np

from vegcal.errors import InputError, Notice
from vegcal.precipitation.climate import Climate
from vegcal.precipitation.comparison import Comparison, credible_changes
from vegcal.precipitation.files import Paths
from vegcal.precipitation.formats.source import Options, listed
from vegcal.precipitation.pathway import Pathway
from vegcal.precipitation.reading import read_members
from vegcal.precipitation.record import RainRecord, by_year
from vegcal.precipitation.units import given_units

WINDOW_YEARS = 40
_FIRST_DECADES_YEARS = 30
_FEWEST_YEARS = 10
_Z_90 = 1.645
_EXPERIMENT = re.compile(r"hist(orical)?|future|rcp ?\d\.?\d|ssp ?\d[\d.-]+|[\W_]", re.IGNORECASE)
_REALISATION = re.compile(r"r\d+i\d+p\d+(f\d+)?")


@dataclass(frozen=True)
class _Member:
    comparison: Comparison
    periods: str
    notices: list[Notice]


def modelled_change(
    climate: Climate,
    *,
    historical: Paths | None = None,
    future: Paths,
    start_year: float,
    horizon: float,
    at: tuple[float, float] | None = None,
    units: str | None = None,
    column: str | None = None,
    name: str = "",
) -> tuple[Pathway, ...]:
    """Futures in which the site's rain changes as a climate model's does, one for each model.

    The model's rain is never used as it stands. Its wet-day threshold is matched to the site,
    and its change from its own past to its own future (in the number of events, their season,
    the dry spells between them, and the yearly total) is applied to `climate`, as far as it
    exceeds sampling noise.

    Parameters
    ----------
    climate
        Today's, from the site's record.
    historical, future
        The models' daily rain. Without `historical`, the past is taken from the `future` files:
        their years up to `start_year` or, failing those, their first decades.
    start_year, horizon
        The change is reached linearly between them, and then held.
    at, units, column
        As for `read_rain`.
    name
        For a model that its file does not name.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> days = pd.date_range("1981-01-01", "2100-12-31", name="date")
    >>> site = RainRecord(pd.Series(8.0 * (days.day % 15 == 1), index=days)[:"2020"])
    >>> run = pd.Series(40.0 * (days.day % np.where(days.year > 2020, 30, 15) == 10), index=days)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run.to_csv(path := pathlib.Path(folder, "model.csv"), header=["rain_mm"])
    ...     (drier,) = modelled_change(
    ...         Climate.from_record(site), future=path, start_year=2020, horizon=2100
    ...     )
    >>> round(drier.event_rate_change, 2)
    -0.5
    """
    options = Options(units=None if units is None else given_units(units), column=column, at=at)
    futures = read_members(future, options)
    pasts = None if historical is None else read_members(historical, options)
    members = [
        _member(
            climate,
            None if pasts is None else _own_past(model, futures, pasts),
            run,
            start_year=start_year,
            horizon=horizon,
        )
        for model, run in futures.items()
    ]
    changes = credible_changes([member.comparison.rate_change() for member in members])
    totals = credible_changes([member.comparison.total_change() for member in members])
    shared = set.intersection(*(set(one.notices) for one in members)) if len(members) > 1 else None
    return tuple(
        replace(
            _pathway(climate, member, change=float(change), name=model or name, shared=shared),
            ramp_years=float(max(horizon - start_year, 0)),
            amount_change=float((1 + total) / (1 + change) - 1) if change > -1 else 0.0,
        )
        for model, member, change, total in zip(futures, members, changes, totals, strict=True)
    )


def _own_past(
    model: str, futures: dict[str, RainRecord], pasts: dict[str, RainRecord]
) -> RainRecord:
    """Against another model's past, the difference between two biases would pass for change."""

    def run_of(name: str) -> str:
        return _EXPERIMENT.sub("", name).lower()

    for key in (run_of, lambda name: _REALISATION.sub("", run_of(name))):
        if same := [record for name, record in pasts.items() if key(name) == key(model)]:
            return same[0]
    if len(futures) == len(pasts) == 1 and (not model or "" in pasts):
        return next(iter(pasts.values()))
    raise InputError(
        f"{futures[model].origin}: the model {model!r} has no historical run among "
        f"{listed(pasts)}. Give each model's own historical run, or leave historical out."
    )


def _member(
    climate: Climate, past: RainRecord | None, run: RainRecord, *, start_year: float, horizon: float
) -> _Member:
    run_years, run_mm = _usable(run)
    past_years, past_mm = (run_years, run_mm) if past is None else _usable(past)
    if past_mm.shape[1] != run_mm.shape[1]:
        raise InputError(
            f"{run.origin}: its calendar is not that of the historical run, so they are not of "
            "one model. Give the model's own historical run."
        )
    if past_years[0] > run_years[0] and past_years[-1] > run_years[-1]:
        raise InputError(f"{run.origin}: it is earlier than the historical run. Swap the two.")
    if past is None and run_years[-1] <= start_year:
        raise InputError(
            f"{run.origin}: it ends in {run_years[-1]}, so it holds no future. Give a scenario's "
            "run under future, and this one under historical."
        )
    reference, notices = _reference_years(climate, past_years, start_year, own=past is None)
    if past is None or run_years[-1] > max(start_year, reference[-1]):
        target = _nearest(run_years[run_years > reference[-1]], horizon, horizon)
    else:  # the future bears the past's dates
        target = _nearest(run_years, reference[0], reference[-1])
    if min(len(reference), len(target)) < _FEWEST_YEARS:
        raise InputError(
            f"{run.origin}: there are {len(reference)} usable years of the model's past and "
            f"{len(target)} of its future, and at least {_FEWEST_YEARS} of each are needed to "
            "tell change from chance. Give longer runs, under historical and future."
        )
    comparison = Comparison.matched_to(
        climate,
        past_mm=past_mm[np.isin(past_years, reference)],
        future_mm=run_mm[np.isin(run_years, target)],
    )
    if not comparison.before.any():
        raise InputError(f"{(past or run).origin}: it never rains in this run. Check the column.")
    if past is not None:
        _check_join(past_mm, run_mm, origin=run.origin)

    periods = f"from {reference[0]}–{reference[-1]} to {target[0]}–{target[-1]}"
    if not target[0] - 10 <= horizon <= target[-1] + 10:
        message = f"The run does not cover {horizon:.0f}. Its change {periods} stands in."
        notices.append(Notice("horizon-outside-run", message))
    # The matched threshold makes a model's wetness irrelevant, and so the units of a lone run.
    irrelevant = {"implausible-total"} | (set() if past else {"units-assumed"})
    read = dict.fromkeys((*(past.warnings if past else ()), *run.warnings))
    return _Member(comparison, periods, [*notices, *(n for n in read if n.code not in irrelevant)])


def _pathway(
    climate: Climate, member: _Member, *, change: float, name: str, shared: set[Notice] | None
) -> Pathway:
    """`shared` holds the notices that every model of an ensemble has; None for a lone model."""
    pathway, complete = member.comparison.carry_over(climate, event_rate_change=change)
    own_change, error = member.comparison.rate_change()
    notices = list(member.notices)
    if abs(own_change) < _Z_90 * error or abs(own_change - change) > 0.05:
        applied = "the part that stands out from chance"
        if shared is not None:
            applied = "having weighed it against chance and the other models"
        message = (
            f"Its rain events change by {own_change:+.0%} {member.periods}, give or take "
            f"{_Z_90 * error:.0%} by chance alone. The scenario applies {change:+.0%}, "
            f"{applied}; the real change may lie anywhere in that range."
        )
        notices.append(Notice("uncertain-change", message))
    if not complete:
        message = "Its dry spells change by more than can be carried over to the site's record."
        notices.append(Notice("dry-spells-limited", message))
    who = f"Climate model {name}".strip()
    warnings = tuple(
        Notice(one.code, f"{'Every model' if one in (shared or ()) else who}: {one.message}")
        for one in notices
    )
    return replace(pathway, name=name, warnings=warnings)


def _usable(record: RainRecord) -> tuple[np.ndarray, np.ndarray]:
    years = by_year(record)
    return years.numbers[years.usable], years.filled()[years.usable]


def _reference_years(
    climate: Climate, years: np.ndarray, start_year: float, *, own: bool
) -> tuple[np.ndarray, list[Notice]]:
    """The model's years that stand for the site's record. `own`: they come from the future run."""
    past = years[years <= start_year]
    if own and len(past) < 2 * _FEWEST_YEARS:
        first = years[: max(min(_FIRST_DECADES_YEARS, len(years) // 2), 1)]
        message = (
            f"With no historical run, its first years ({first[0]}–{first[-1]}) stand for today. "
            "Change before the middle of those years is left out."
        )
        return first, [Notice("no-historical-run", message)]
    observed = climate.years[: climate.usable]
    return _nearest(past if len(past) >= 2 * _FEWEST_YEARS else years, *observed[[0, -1]]), []


def _nearest(years: np.ndarray, first: float, last: float) -> np.ndarray:
    """Those of `years` from `first` to `last`, and the nearest others up to `WINDOW_YEARS`."""
    distance = np.maximum(np.maximum(first - years, years - last), 0)
    count = max(WINDOW_YEARS, int((distance == 0).sum()))
    return np.sort(years[np.argsort(distance, kind="stable")[:count]])


def _check_join(past_mm: np.ndarray, run_mm: np.ndarray, *, origin: str) -> None:
    ratio = run_mm[:_FIRST_DECADES_YEARS].mean() / past_mm.mean()
    if ratio > 4 or 0 < ratio < 1 / 8:
        raise InputError(
            f"{origin}: it starts with {ratio:.2g} times the rain of the historical run, so the "
            "two differ in units or are not of one model. Give the model's own historical run."
        )
