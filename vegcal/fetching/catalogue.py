"""The services, and which of them a place gets."""

from collections.abc import Mapping

from vegcal.errors import InputError
from vegcal.fetching import daymet, modis, naip, open_meteo, power, rap
from vegcal.fetching.place import Place
from vegcal.fetching.service import Service

SERVICES = (
    power.SERVICE,
    daymet.SERVICE,
    open_meteo.RAIN,
    rap.SERVICE,
    modis.SERVICE,
    naip.SERVICE,
    open_meteo.CLIMATE,
)
NAMES = tuple(dict.fromkeys(service.name for service in SERVICES))
# A later one is asked only where those before it have no data.
_DEFAULTS = {"rain": ("power",), "history": ("rap", "modis"), "image": ("naip",), "climate": ()}

Plan = dict[str, list[Service]]


def chosen(names: Mapping[str, str | None]) -> Plan:
    """For each role that is wanted, the services to try. None stands for the default."""
    plan = {}
    for role, given in names.items():
        offered = {service.name: service for service in SERVICES if service.role == role}
        name = given.strip().lower() if given is not None else None
        if name not in (None, "none", *offered):
            raise InputError(
                f"--{role} {given!r} is not a service for that. Give {', '.join(offered)} or none."
            )
        wanted = _DEFAULTS[role] if name is None else () if name == "none" else (name,)
        if wanted:
            plan[role] = [offered[name] for name in wanted]
    if not plan:
        raise InputError("There is nothing to fetch. Leave out one of the flags that say none.")
    return plan


def check_reach(plan: Plan, place: Place) -> None:
    """Refuse, before any download, a place outside the service that the user named."""
    for role, services in plan.items():
        if role != "image" and not any(service.reaches(place) for service in services):
            mirrored = Place(place.latitude, -place.longitude, place.size_m)
            hint = " A longitude in the west takes a minus sign." * services[0].reaches(mirrored)
            raise InputError(
                f"{place} is outside the range of {services[0].title}, which covers "
                f"{services[0].covers}.{hint} Leave out --{role} for one that covers the world."
            )


def alternatives(service: Service, place: Place) -> str:
    """The flags that would fetch the same kind of data from elsewhere."""
    others = [one for one in SERVICES if one.role == service.role and one is not service]
    return " or ".join(f"--{one.role} {one.name}" for one in others if one.reaches(place))
