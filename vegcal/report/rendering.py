"""Filling a template. Everything that goes into one is escaped, so users' text stays text."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from vegcal.report import style
from vegcal.results import wording

_FILTERS = (
    *("area", "chance", "counted", "figure", "lesson", "margin", "margin_span", "p_value"),
    *("percent", "place", "relative", "signed", "span", "unseen_chance"),
)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("vegcal.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {name: getattr(wording, name) for name in _FILTERS}
    environment.filters["count"] = lambda number: f"{number:,.0f}"
    environment.tests["known"] = wording.known
    environment.tests["noticeable"] = lambda learned: (learned or 0) >= wording.NOTICEABLE
    environment.globals["colours"] = style
    return environment


def write_page(template: str, path: str | Path, **context: Any) -> None:
    """Write one of the pages in templates/."""
    text = _environment().get_template(template).render(context)
    Path(path).write_text(text, encoding="utf-8", errors="replace")
