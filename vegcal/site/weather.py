"""A site's rain record and its scenarios, read and checked."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from vegcal.errors import InputError, Notice
from vegcal.precipitation import (
    Climate,
    Pathway,
    RainStatistics,
    Scenario,
    modelled_change,
    rain_events,
    rain_files,
    read_rain,
    stated_change,
)
from vegcal.precipitation.reading import needs_location
from vegcal.site.settings import RainSettings, ScenarioSettings, Site

Location = tuple[float, float] | None
# Part of every cache key here, so that a file edited between two calls is read again.
Stamps = tuple[tuple[Path, int, int], ...]


@dataclass(frozen=True)
class Weather:
    statistics: RainStatistics
    climate: Climate


def read_weather(settings: RainSettings, *, at: Location) -> Weather:
    """The sites of a batch often share a record, which is then read once."""
    return _weather(settings, at if needs_location(settings.path) else None, _stamps(settings.path))


@lru_cache(maxsize=8)
def _weather(settings: RainSettings, at: Location, _: Stamps) -> Weather:
    record = read_rain(settings.path, at=at, **settings.reading_options())
    statistics = rain_events(record, threshold_mm=settings.threshold_mm)
    return Weather(statistics, Climate.from_record(record, threshold_mm=settings.threshold_mm))


def _stamps(paths: tuple[Path, ...]) -> Stamps:
    return tuple((file, file.stat().st_size, file.stat().st_mtime_ns) for file in rain_files(paths))


def read_scenarios(
    site: Site, climate: Climate, *, start_year: int, at: Location
) -> list[Scenario]:
    """The baseline, then one scenario for each name in the site file."""
    if site.horizon <= start_year:
        raise InputError(
            f"{site.source}: horizon is {site.horizon}, but projections start in {start_year}. "
            "Give a later year."
        )
    years = {"start_year": start_year, "horizon": site.horizon}
    pathways = {"baseline": [stated_change(climate, event_rate_change=0.0, name="", **years)]}
    for scenario in site.scenarios:
        pathways.setdefault(scenario.name, []).extend(_pathways(scenario, climate, at, **years))
    return [Scenario(name, tuple(members)) for name, members in pathways.items()]


def _pathways(
    scenario: ScenarioSettings, climate: Climate, at: Location, *, start_year: int, horizon: int
) -> tuple[Pathway, ...]:
    if (change := scenario.event_rate_change) is not None:
        return (
            stated_change(
                climate, event_rate_change=change, start_year=start_year, horizon=horizon
            ),
        )
    given = scenario.model_dump(exclude={"name", "event_rate_change"}, exclude_none=True)
    given.setdefault("historical", None)
    return modelled_change(climate, start_year=start_year, horizon=horizon, at=at, **given)


def scenario_warnings(scenarios: list[Scenario]) -> list[Notice]:
    """Each once, though the members of an ensemble may share it."""
    found = (
        Notice(notice.code, f"Scenario “{scenario.name}”: {notice.message}", scenario.name)
        for scenario in scenarios
        for pathway in scenario.pathways
        for notice in pathway.warnings
    )
    return list(dict.fromkeys(found))
