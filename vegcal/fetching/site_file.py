"""The site.yaml of a fetched place, with comments that say what to change."""

import datetime
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from vegcal.fetching.open_meteo import MODEL_YEARS
from vegcal.fetching.place import Place
from vegcal.fetching.service import Service


@dataclass(frozen=True)
class Part:
    """One file of a site. `host` is the server that the user put in the service's place."""

    service: Service
    path: Path
    date: datetime.date | None = None
    host: str | None = None


_ABSENT = {
    "image": "# No image was fetched. To add one of your own, with pixels of 1 m or less:\n"
    "# image: {path: drone.tif, date: 2024-07-05}",
    "history": "# No history was fetched. To add a series of cover or NDVI:\n# history: cover.csv",
    "rain": "# No rain was fetched, and the site needs a daily record:\n# rain: gauge.csv",
}
_SCENARIOS = """\
# The futures to compare with today's climate. Left out, they are stated cuts in rain events.
# scenarios:
#   - {name: fewer storms, event_rate_change: -0.3}
# horizon: 2100"""
_EFFORT = "# effort: quick   # for a first look; the default is standard"


def site_text(place: Place, parts: Mapping[str, Part], *, name: str | None = None) -> str:
    blocks = [
        "# Written by `vegcal fetch`. Edit it freely: a later fetch keeps your changes.\n"
        f"name: {_quoted(name or str(place))}\n"
        f"location: [{place.latitude:.8g}, {place.longitude:.8g}]"
    ]
    for role, absent in _ABSENT.items():
        if part := parts.get(role):
            dated = f"\n  date: {part.date}" if part.date else ""
            blocks.append(f"{_comment(part)}\n{role}:\n  path: {part.path.name}{dated}")
        else:
            blocks.append(absent)
    if part := parts.get("climate"):
        blocks.append(
            f"{_comment(part)}\nscenarios:\n"
            f"  - {{name: climate models, future: {part.path.name}}}\n"
            "  - {name: 30% fewer rain events, event_rate_change: -0.3}\n"
            f"horizon: {MODEL_YEARS[1] + 1}"
        )
    else:
        blocks.append(_SCENARIOS)
    return "\n\n".join([*blocks, _EFFORT, _sources(parts.values())]) + "\n"


def template_text(parts: Iterable[Part]) -> str:
    heading = "# Written by `vegcal fetch`: the settings that the plots share."
    return "\n\n".join([heading, _SCENARIOS, _EFFORT, _sources(parts)]) + "\n"


def _comment(part: Part) -> str:
    return f"# {part.service.title}.\n# {part.service.advice}"


def _sources(parts: Iterable[Part]) -> str:
    lines = ["# The report shows these. Remove the entry of a file that you replace.", "sources:"]
    for service, host in dict.fromkeys((part.service, part.host) for part in parts):
        name = service.title + (f" (as served by {host}, and not by its provider)" if host else "")
        lines += [f"  - role: {service.role}", f"    name: {_quoted(name)}"]
        lines += [f"    {key}: {_quoted(getattr(service, key))}" for key in ("terms", "citation")]
    return "\n".join(lines)


def _quoted(text: str) -> str:
    """JSON's strings are YAML's too."""
    return json.dumps("".join(filter(str.isprintable, text)), ensure_ascii=False)
