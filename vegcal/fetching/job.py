"""The whole fetch: each service in turn, so that one's failure costs the others nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from vegcal.errors import InputError, Notice
from vegcal.fetching.catalogue import NAMES, Plan, alternatives, check_reach, chosen
from vegcal.fetching.client import (
    Client,
    NoData,
    ServiceError,
    Unreachable,
    connect,
    service_address,
)
from vegcal.fetching.folder import Folder
from vegcal.fetching.place import Place, place_at
from vegcal.fetching.plots import Row, batch_table, read_places
from vegcal.fetching.service import Service
from vegcal.fetching.site_file import Part, site_text, template_text
from vegcal.history import read_history, require_long_enough
from vegcal.runtime.outputs import claimed
from vegcal.runtime.progress import progress_bar

SIZES_M = (50, 2000)
_OF_PLANTS = {"history", "image"}


@dataclass(frozen=True)
class Fetched:
    """What a fetch wrote.

    `site` is the site.yaml. For a table of plots it is the template that goes with `table`.
    `files` are the data, in the order fetched.
    """

    site: Path
    files: tuple[Path, ...]
    warnings: tuple[Notice, ...]
    table: Path | None = None


def fetch(
    place: float | str | Path | tuple[float, float],
    longitude: float | str | None = None,
    *,
    out: str | Path,
    rain: str | None = None,
    history: str | None = None,
    image: str | None = None,
    climate: str | None = None,
    size_m: float = 300,
    on_land: bool = False,
    services: Mapping[str, str] | None = None,
    progress: bool = False,
) -> Fetched:
    """Download a place's rain, cover history and aerial image, and write its site.yaml.

    This sends the coordinates to public services, which docs/fetch.md lists. Replies are kept in
    `out`, so the same call resumes an interrupted one.

    Parameters
    ----------
    place, longitude
        A latitude and a longitude in degrees, apart or as a pair. Or the path of a table with the
        columns ``name``, ``lat`` and ``lon``, which gives a table for `calibrate_batch`.
    rain, history, image, climate
        A service's name, or ``"none"``. By default: ``power``; ``rap`` where it has cover and
        ``modis`` elsewhere; ``naip``; and no climate models.
    size_m
        The side of the square that is the site.
    on_land
        Go on although the built-in map puts the place at sea.
    services
        For a service's name, or ``"all"``, the scheme and host to use in place of its own.

    Raises
    ------
    InputError, OSError
        If the place, or a service's failure, leaves no site that can be assessed. What the other
        services sent is kept. A lesser failure is a warning.
    """
    plan = chosen({"rain": rain, "history": history, "image": image, "climate": climate})
    if not SIZES_M[0] <= size_m <= SIZES_M[1]:
        raise InputError(f"--size {size_m:g} is out of range. Give {SIZES_M[0]} to {SIZES_M[1]} m.")
    if unknown := set(services or {}) - {*NAMES, "all"}:
        raise InputError(
            f"--service {min(unknown)!r} is not known. Give {', '.join(NAMES)} or all."
        )
    addresses = {name: service_address(name, url) for name, url in (services or {}).items()}

    def located(latitude: object, longitude: object) -> Place:
        place = place_at(latitude, longitude, size_m=size_m, on_land=on_land)
        check_reach(plan, place)
        return place

    wanted: Place | dict[Row, Place]
    warnings = []
    if longitude is None and isinstance(place, str | Path):
        places = {}
        for row in read_places(Path(place)):
            try:
                places[row] = located(row.latitude, row.longitude)
            except InputError as error:
                warnings.append(Notice("plot-left-out", f"{place}, line {row.line}: {error}"))
        if not (wanted := places):
            raise InputError(warnings[0].message)
    elif longitude is None and isinstance(place, tuple | list) and len(place) == 2:
        wanted = located(*place)
    else:
        wanted = located(place, longitude)

    with claimed(out) as path, connect() as http:
        folder = Folder(path)
        clients = {
            name: Client(
                http, folder, address=addresses.get(name, addresses.get("all")), progress=progress
            )
            for name in NAMES
        }
        job = _Job(plan, folder, clients, progress)
        return job.site(wanted) if isinstance(wanted, Place) else job.table(wanted, warnings)


@dataclass
class _Outcome:
    """One place's files by role, and why the others are missing."""

    parts: dict[str, Part] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    failures: list[tuple[Exception, Notice]] = field(default_factory=list)

    @property
    def can_be_assessed(self) -> bool:
        return "rain" in self.parts and bool(_OF_PLANTS & set(self.parts))


@dataclass(frozen=True)
class _Job:
    plan: Plan
    folder: Folder
    clients: Mapping[str, Client]
    progress: bool

    def site(self, place: Place) -> Fetched:
        outcome = self._gather(place, Path())
        failure = self._failure(outcome)
        if failure and not outcome.parts:
            raise failure
        site = self.folder.write("site.yaml", site_text(place, outcome.parts).encode())
        if failure:
            raise failure
        warnings = outcome.warnings + [notice for _, notice in outcome.failures]
        if not outcome.can_be_assessed:
            lacking = "a history or an image" if "rain" in outcome.parts else "daily rain"
            warnings.append(Notice("site-incomplete", f"{site} still needs {lacking} of your own."))
        files = tuple(part.path for part in outcome.parts.values())
        return Fetched(site, files, (*warnings, *self.folder.warnings))

    def table(self, places: Mapping[Row, Place], warnings: list[Notice]) -> Fetched:
        done, failures = [], []
        with progress_bar("Plots", len(places), shown=self.progress) as advance:
            for row, place in places.items():
                outcome = self._gather(place, Path(row.folder))
                if outcome.parts:
                    text = site_text(place, outcome.parts, name=row.name)
                    self.folder.write(Path(row.folder, "site.yaml"), text.encode())
                notices = outcome.warnings + [notice for _, notice in outcome.failures]
                if failure := self._failure(outcome):
                    failures.append(failure)
                    notices = [Notice("plot-left-out", " ".join(str(failure).split()))]
                else:
                    done.append((row, place, outcome.parts))
                warnings += [Notice(one.code, f"{row.name}: {one.message}") for one in notices]
                advance()
        if not done:
            raise failures[0]
        parts = [part for _, _, parts in done for part in parts.values()]
        if "climate" in self.plan:
            message = (
                "A table has no column for climate models. To use them, give `vegcal batch` the "
                "site.yaml in each plot's folder."
            )
            warnings.append(Notice("site-incomplete", message))
        shared = template_text(part for part in parts if part.service.role != "climate")
        template = self.folder.write("template.yaml", shared.encode())
        table = self.folder.write("plots.csv", batch_table(done))
        files = tuple(part.path for part in parts)
        return Fetched(template, files, (*warnings, *self.folder.warnings), table)

    def _gather(self, place: Place, within: Path) -> _Outcome:
        outcome = _Outcome()
        for role, services in self.plan.items():
            for service in services:
                try:
                    outcome.parts[role] = self._part(service, place, within, outcome.warnings)
                except NoData as error:
                    if service is not services[-1]:
                        if service.reaches(place):
                            message = f"{service.title} {error}. {services[-1].title} stands in."
                            outcome.warnings.append(Notice("no-data-here", message))
                        continue
                    code = "no-image" if role == "image" else "no-data-here"
                    message = f"No {role}: {service.title} {error}."
                    if role == "image" and "history" in outcome.parts:
                        message += " The site runs on its history."
                    outcome.failures.append((error, Notice(code, message)))
                except ServiceError as error:
                    others = alternatives(service, place)
                    message = (
                        f"No {role}: {service.title} {error}. Repeat the command later"
                        f"{f', or try {others}' if others else ''}."
                    )
                    outcome.failures.append((error, Notice("service-failed", message)))
                break
        return outcome

    def _part(self, service: Service, place: Place, within: Path, warnings: list[Notice]) -> Part:
        if not service.reaches(place):
            raise NoData(f"covers only {service.covers}")
        client = self.clients[service.name]
        with progress_bar(f"Fetching the {service.role}", 1, shown=self.progress) as advance:
            download = service.download(client, place)
            advance()
        name = f"{service.role}_{service.name}{download.suffix}"
        path = self.folder.write(within / name, download.content)
        if service.role == "history":
            try:
                require_long_enough(read_history(path))
            except InputError:
                raise NoData(
                    "has too few years with plants here, which may be water, ice or bare ground"
                ) from None
        warnings += [Notice(n.code, f"{service.title} {n.message}.") for n in download.warnings]
        return Part(service, path, download.date, client.address.host if client.address else None)

    def _failure(self, outcome: _Outcome) -> Exception | None:
        """The error to raise, if what was asked for and is missing leaves nothing to assess."""
        no_rain = "rain" in self.plan and "rain" not in outcome.parts
        errors = [error for error, _ in outcome.failures if isinstance(error, ServiceError)]
        no_plants = _OF_PLANTS & set(self.plan) and not _OF_PLANTS & set(outcome.parts)
        if outcome.parts and not (no_rain or no_plants):
            return None
        if errors and not outcome.parts and all(isinstance(one, Unreachable) for one in errors):
            return ServiceError(
                f"No service answers: the first {errors[0]}. Check the network connection, and "
                "any proxy, and repeat the command."
            )
        lines = [notice.message for _, notice in outcome.failures]
        if outcome.parts:
            lines.append(f"The rest is kept in {self.folder.path}, and is not downloaded again.")
        return (ServiceError if errors else InputError)("\n".join(lines))
