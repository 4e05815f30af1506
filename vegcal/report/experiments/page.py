"""The files of `vegcal reproduce`: figures, movies and the page that holds them together."""

import base64
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from vegcal.report.experiments import panels, stand
from vegcal.report.experiments.movie import write_movie
from vegcal.report.experiments.simulation import overview_figure
from vegcal.report.experiments.sweep import sweep_figure
from vegcal.report.rendering import write_page
from vegcal.report.style import styled
from vegcal.runtime.netcdf import write_netcdf
from vegcal.runtime.progress import progress_bar


@styled()
def write_reproduction(
    results: panels.Results, summary: Mapping[str, Any], folder: Path, *, progress: bool
) -> None:
    letters = dict.fromkeys(claim["panel"] for claim in summary["claims"])
    drawings = {name: draw for name, draw in _drawings(results).items() if name[0] in letters}
    figures: dict[str, list[dict[str, Any]]] = {letter: [] for letter in letters}
    with progress_bar("Figures and movies", len(drawings), shown=progress) as advance:
        for name, draw in drawings.items():
            path = folder / f"{name}.png"
            stand.save(draw(), path)
            if "snapshot" in results.get(name[2:], ()):
                write_movie(results[name[2:]], folder / name)
            movies = [f"{name}.{kind}" for kind in ("gif", "mp4")]
            figures[name[0]].append(
                {
                    "file": path.name,
                    "title": name[2:].replace("_", " "),
                    "data": base64.b64encode(path.read_bytes()).decode(),
                    "movies": [movie for movie in movies if (folder / movie).exists()],
                }
            )
            advance()
    numbers = {
        name: result.drop_vars(["snapshot", "last_stand"], errors="ignore")
        for name, result in results.items()
    }
    tree = xr.DataTree.from_dict(numbers)
    tree.attrs = {name: summary[name] for name in ("version", "engine_version", "effort", "seed")}
    write_netcdf(tree, folder / "results.nc")
    write_page(
        "paper.html",
        folder / "index.html",
        summary=summary,
        claims=[claim | _as_table(claim["checks"]) for claim in summary["claims"]],
        figures=figures,
        results=results,
    )


def _drawings(results: panels.Results) -> dict[str, Callable[[], Figure]]:
    """By file name, which starts with the panel's letter."""
    films = {
        f"{'b' if film.attrs['model'] == 'allee' else 'c'}_{name}": partial(overview_figure, film)
        for name, film in results.items()
        if "snapshot" in film
    }
    return {
        "a_dry_and_wet": partial(panels.constant_rain, results),
        "c_two_models": partial(panels.two_models, results),
        **films,
        "d_mean_density": partial(panels.mean_density, results),
        "e_boundary": lambda: sweep_figure(results["boundary"]),
        "f_mean_field": partial(panels.against_mean_field, results),
        "g_mask": partial(panels.against_mask, results),
    }


def _as_table(checks: list[dict[str, Any]]) -> dict[str, Any]:
    """A row for each quantity, and a column for each case."""
    rows: dict[str, dict[str, Any]] = {}
    for check in checks:
        rows.setdefault(check["quantity"], {})[check["case"]] = check | _in_words(check)
    outcomes = [check["outcome"] for check in checks if check["outcome"]]
    tally = [
        f"{outcomes.count(one)} {one}" for one in ("met", "undecided", "missed") if one in outcomes
    ]
    cases = list(dict.fromkeys(check["case"] for check in checks))
    return {"rows": rows, "cases": cases, "tally": ", ".join(tally)}


def _in_words(check: Mapping[str, Any]) -> dict[str, str]:
    if check["value"] is None:
        return {"figure": "not measured", "interval": ""}
    digits = 0 if abs(check["value"]) >= 100 else 1 if abs(check["value"]) >= 10 else 2
    value, low, high = (
        f"{check[name]:z.{digits}f}".replace("-", "−") for name in ("value", "low", "high")
    )
    return {"figure": value, "interval": f"{low} to {high}"}
