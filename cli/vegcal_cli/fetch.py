"""`vegcal fetch`"""

import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from vegcal.errors import InputError, as_records
from vegcal_cli.options import Json
from vegcal_cli.printing import show

PARSING = {"ignore_unknown_options": True}  # or -106.84 would be taken for a flag


def fetch(
    place: Annotated[
        list[str],
        typer.Argument(
            metavar="LAT LON | PLOTS.csv",
            help="Decimal degrees, south and west negative. Or a table of name, lat and lon.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("site"),
    rain: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="power (the default), daymet, open-meteo or none."),
    ] = None,
    history: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="rap (the default in the US), modis (elsewhere) or none."
        ),
    ] = None,
    image: Annotated[
        str | None, typer.Option(metavar="NAME", help="naip (the default; US only) or none.")
    ] = None,
    climate: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Climate models: open-meteo or none (the default)."),
    ] = None,
    size: Annotated[
        float, typer.Option(metavar="METRES", help="The side of the square that is the site.")
    ] = 300,
    on_land: Annotated[
        bool, typer.Option("--on-land", help="Go on although the map puts the place at sea.")
    ] = False,
    service: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=URL", help="Replace a service's scheme and host. May repeat."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Download a place's rain, cover history and aerial image, and write its site.yaml.

    This is the only command that uses the internet. It sends the coordinates to the public services
    chosen below: those of NASA, Oak Ridge National Laboratory, the Rangeland Analysis Platform,
    Microsoft's Planetary Computer and Open-Meteo. If it is interrupted, repeat it to resume.

    \b
    Example:
      vegcal fetch 32.59 -106.84 --out mysite
      vegcal calibrate mysite/site.yaml
    """
    where = _place(place)
    if not all("=" in one for one in service or ()):
        raise InputError("--service needs a name and an address, as power=https://example.org.")

    from vegcal.fetching import fetch

    fetched = fetch(
        *where,
        out=out,
        rain=rain,
        history=history,
        image=image,
        climate=climate,
        size_m=size,
        on_land=on_land,
        services={name.lower(): url for name, url in (one.split("=", 1) for one in service or ())},
        progress=True,
    )
    site = shlex.quote(fetched.site.as_posix())
    if fetched.table is None:
        lines = [f"Wrote {path}" for path in (*fetched.files, fetched.site)]
        lines.append(f"Next: vegcal calibrate {site}")
    else:
        lines = [f"Wrote {len(fetched.files)} files, and {fetched.table}"]
        lines.append(f"Next: vegcal batch {shlex.quote(fetched.table.as_posix())} --site {site}")
    result = {
        "site": str(fetched.site),
        "table": fetched.table and str(fetched.table),
        "files": [str(path) for path in fetched.files],
        "warnings": as_records(fetched.warnings),
    }
    show(result, "\n".join(lines), as_json=as_json)


def _place(words: list[str]) -> list[str]:
    """A table's path, or two coordinates, which a map may give as one word: 32.59,-106.84."""
    if unknown := [word for word in words if re.match(r"--|-[^\W\d]", word)]:
        raise InputError(f"No such option: {unknown[0]}. See `vegcal fetch --help`.")
    if len(words) == 1 and not Path(words[0]).is_file():
        pair = re.fullmatch(r"(\S*\d\.\d\S*?)(?:[,;] *| +)(\S*\d\S*)", words[0])
        words = list(pair.groups()) if pair else words
    if len(words) > 2 or (len(words) == 1 and re.fullmatch(r"[-−+\d.,]+", words[0])):
        raise InputError("Give a latitude and a longitude, as 32.59 -106.84, or a table of plots.")
    return words
