"""Which sites a batch holds: site files, and the rows of tables of plots."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vegcal.batch.plots import Plot, read_plots
from vegcal.batch.template import Template, load_template
from vegcal.errors import InputError, Notice
from vegcal.imagery.reading.files import is_point_file
from vegcal.site import Site, load_site

Source = Site | str | Path


@dataclass(frozen=True)
class Listed:
    """A site's settings, or else what is wrong with them."""

    name: str
    site: Site | None = None
    error: Exception | None = None


def list_sites(
    sources: Sequence[Source], *, template: str | Path | None
) -> tuple[list[Listed], list[Notice]]:
    """Raises `InputError` only for a mistake that spoils a whole table."""
    if not sources:
        raise InputError("No site is given. Name site files, or a table of plots.")
    if template is not None and not any(map(is_table, sources)):
        raise InputError(
            f"{template}: a template applies to a table of plots, and none is given. Give the "
            "table too (.csv or .xlsx), or list the site files without --site."
        )
    shared = Template() if template is None else load_template(Path(template))
    listed, notices = [], []
    for source in _each_once(sources):
        if isinstance(source, Site):
            listed.append(Listed(source.name, source))
        elif is_table(source):
            plots, found = read_plots(source)
            shared.check_serves(plots, table=source)
            mixed = not all(is_point_file(Path(p.cells.get("image", "none.csv"))) for p in plots)
            listed += [_from_plot(plot, shared, source, mixed) for plot in plots]
            notices += found
        else:
            listed.append(_from_file(source))
    return listed, notices + _repeated_names(listed)


def is_table(source: Source) -> bool:
    """Whether the name is a table's. Anything else is taken for a site file."""
    return not isinstance(source, Site) and is_point_file(Path(source))


def _each_once(sources: Sequence[Source]) -> list[Site | Path]:
    distinct: dict[object, Site | Path] = {}
    for at, source in enumerate(sources):
        if isinstance(source, Site):
            distinct[at] = source
        else:
            distinct.setdefault(os.path.realpath(source), Path(source))
    return list(distinct.values())


def _from_file(path: Path) -> Listed:
    try:
        site = load_site(path)
    except Exception as error:
        unnamed = path.stem.lower() in ("site", "")
        return Listed(path.absolute().parent.name if unnamed else path.stem, error=error)
    return Listed(site.name, site)


def _from_plot(plot: Plot, template: Template, table: Path, mixed: bool) -> Listed:
    try:
        site = template.site_of(plot, table=table, mixed=mixed)
    except Exception as error:
        return Listed(plot.name, error=error)
    return Listed(site.name, site)


def _repeated_names(listed: list[Listed]) -> list[Notice]:
    repeated = [name for name, count in Counter(one.name for one in listed).items() if count > 1]
    if not repeated:
        return []
    message = (
        f"Several sites share a name: {', '.join(repeated)[:200]}. Each has its own row and "
        "folder; rename them to tell them apart."
    )
    return [Notice("repeated-name", message)]
