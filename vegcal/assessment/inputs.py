"""Everything that an assessment reads, gathered before any simulation starts."""

from dataclasses import dataclass
from pathlib import Path

from vegcal.assessment.ground import Ground, read_ground
from vegcal.assessment.weather import Location, Weather, read_scenarios, read_weather
from vegcal.calibration.effort import Effort, effort_named
from vegcal.calibration.priors import RunPriors
from vegcal.calibration.table import Dates, Design
from vegcal.calibration.views import ViewPriors
from vegcal.errors import InputError
from vegcal.ibm import Parameters
from vegcal.precipitation.record import DAYS_PER_YEAR
from vegcal.risk.projection import Scenario
from vegcal.site import Site

_WRITTEN = ("mask.tif", "preview.png", "pcf.csv", "results.nc", "survival.csv")


@dataclass(frozen=True)
class Inputs:
    site: Site
    ground: Ground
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
    ground = read_ground(site)
    location = site.location or ground.pattern.centre
    weather = read_weather(site.rain, at=location)
    dates = _dates(site)
    start_year = dates.year if dates else weather.statistics.last_year + 1
    scenarios = read_scenarios(site, weather.climate, start_year=start_year, at=location)
    effort = effort_named(site.effort)
    try:
        model = Parameters(model=site.model.model, coupling=site.model.coupling)
        priors = RunPriors.given(site.priors, model=model)
        view_priors = ViewPriors.given(site.priors, observation=ground.observation)
    except InputError as error:
        raise InputError(f"{site.source}: {error}") from None
    design = Design(priors, weather.climate, effort.size, site.seed)
    return Inputs(
        site, ground, location, weather, start_year, scenarios, effort, design, dates, view_priors
    )


def _dates(site: Site) -> Dates | None:
    if (today := site.image.date) is None:
        return None
    earlier = [image.date for image in site.earlier_images if image.date]
    return Dates(today.year, tuple((today - date).days / DAYS_PER_YEAR for date in earlier))


def check_inputs_are_spared(site: Site, out: Path) -> None:
    """A user may well give the mask.tif of one assessment to the next."""
    images = (site.image, *site.earlier_images)
    files = [file for image in images for file in (image.path, image.mask, image.points) if file]
    for file in (*files, *site.rain.path):
        if file.name.lower() in _WRITTEN and file.resolve().parent == out.resolve():
            raise InputError(
                f"{file}: the results would overwrite this input. Choose another --out."
            )
