"""The record that summary.json holds. docs/results.md says what each key means."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict, cast

from vegcal.errors import NoticeRecord
from vegcal.site.provenance import InputFile

Interval = Mapping[str, Any]  # q05, median and q95, and whatever else is known of the quantity


class FitRecord(TypedDict):
    verdict: str
    p_value: float
    worst_summary: str
    simulations: int
    surviving: int
    drawings: int
    projected_runs: int
    effective_runs: float


class Summary(TypedDict):
    name: str
    synthetic: bool
    input_kind: str
    location: list[float] | None
    date: str | None
    start_year: int
    effort: str
    seed: int
    cover: float | None
    plants: int | None
    valid_fraction: float
    pixel_size_m: float | None
    events_per_year: float
    events_per_year_interval: list[float]
    mm_per_year: float
    years_used: int
    fit: FitRecord
    parameters: dict[str, Interval]
    tipping_margin: Interval
    decline_after_30_percent: Interval
    clock: dict[str, Any]
    simulated_area: dict[str, float | None]
    warnings: list[NoticeRecord]
    inputs: list[InputFile]
    settings: dict[str, Any]
    horizon: int
    scenarios: list[dict[str, Any]]
    format_version: NotRequired[int]
    version: NotRequired[str]


def migrated(stored: Summary) -> Summary:
    """A summary of any release, as this one would have written it."""
    warnings = [dict(warning) for warning in stored["warnings"]]
    for warning in warnings:  # at first, only its wording told that a warning was a scenario's
        if (message := str(warning["message"])).startswith("Scenario “"):
            warning.setdefault("scenario", message.partition("“")[2].partition("”")[0])
    return stored | {"warnings": cast(list[NoticeRecord], warnings)}
