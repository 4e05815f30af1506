"""Everything that an assessment reads, gathered before any simulation starts."""

from dataclasses import dataclass

from vegcal.calibration.effort import Effort, effort_named
from vegcal.calibration.observation import Observation, observe_masks, observe_points
from vegcal.calibration.table import Dates, Design
from vegcal.calibration.views import ViewPriors
from vegcal.errors import InputError
from vegcal.imagery import PointMap
from vegcal.models import Priors, model_from
from vegcal.precipitation import Climate, Scenario
from vegcal.precipitation.record import DAYS_PER_YEAR
from vegcal.site import Site
from vegcal.site.vegetation import Vegetation, read_vegetation
from vegcal.site.weather import Location, Weather, read_scenarios, read_weather


@dataclass(frozen=True)
class Inputs:
    site: Site
    vegetation: Vegetation
    observation: Observation
    location: Location
    weather: Weather
    start_year: int
    scenarios: list[Scenario]
    effort: Effort
    design: Design
    dates: Dates | None
    view_priors: ViewPriors


def read_inputs(site: Site) -> Inputs:
    """Raises `InputError` for whatever would stop the assessment later."""
    vegetation = read_vegetation(site)
    if isinstance(pattern := vegetation.pattern, PointMap):
        observation = observe_points(pattern)
    else:
        observation = observe_masks([pattern, *vegetation.earlier])
    location = site.location or pattern.centre
    weather = read_weather(site.rain, at=location)
    dates = _dates(site)
    start_year = dates.year if dates else weather.statistics.last_year + 1
    effort, design = effort_named(site.effort), design_for(site, weather.climate)
    scenarios = read_scenarios(
        site, weather.climate, model=design.model, start_year=start_year, at=location
    )
    try:
        view_priors = ViewPriors.given(site.priors, observation=observation)
    except InputError as error:
        raise InputError(f"{site.source}: {error}") from None
    read = site, vegetation, observation, location, weather, start_year, scenarios
    return Inputs(*read, effort, design, dates, view_priors)


def design_for(site: Site, climate: Climate) -> Design:
    """The runs that a site's settings ask for."""
    model = model_from(site.model.model_dump())
    priors = Priors.of(model.parameters, site.priors)
    return Design(model, priors, climate, effort_named(site.effort).size, site.seed)


def overridden(site: Site, *, effort: str | None, seed: int | None) -> Site:
    """`site`, with whichever of these is given."""
    if effort is not None:
        effort_named(effort)
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"--seed is {seed}. Give a whole number from 0 to 2⁶³ − 1.")
    changes = {"effort": effort, "seed": seed}
    return site.model_copy(update={key: new for key, new in changes.items() if new is not None})


def _dates(site: Site) -> Dates | None:
    if site.image is None or (today := site.image.date) is None:
        return None
    earlier = [image.date for image in site.earlier_images if image.date]
    return Dates(today.year, tuple((today - date).days / DAYS_PER_YEAR for date in earlier))
