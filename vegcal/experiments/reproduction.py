"""Everything in the paper, with one call."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from vegcal.errors import InputError, Notice, as_records
from vegcal.experiments import claims, paper
from vegcal.experiments.plan import PLANS, Plan
from vegcal.experiments.runs import Runner, Source, open_runner
from vegcal.experiments.verdicts import Claim
from vegcal.runtime.outputs import staged
from vegcal.version import ENGINE_VERSION, __version__

_JUDGES = {
    "a": claims.constant_rain,
    "b": claims.allee_clusters,
    "c": claims.logistic_clusters,
    "d": claims.mean_density,
    "e": claims.boundary,
    "f": claims.against_mean_field,
    "g": claims.against_mask,
}


@dataclass(frozen=True)
class Reproduction:
    """The paper's claims as vegcal finds them.

    Attributes
    ----------
    claims
        Each has a `panel`, a `statement`, a `verdict` and the `checks` behind it.
    results
        What each experiment measured, by name.
    """

    effort: str
    seed: int
    claims: tuple[Claim, ...]
    results: dict[str, xr.Dataset]
    warnings: tuple[Notice, ...] = ()

    @property
    def summary(self) -> dict[str, Any]:
        """The content of ``claims.json``."""
        return {
            "version": __version__,
            "engine_version": ENGINE_VERSION,
            "effort": self.effort,
            "seed": self.seed,
            "claims": [claim.as_record() for claim in self.claims],
            "warnings": as_records(self.warnings),
        }


def reproduce(
    *,
    effort: str = "quick",
    out: str | Path | None = None,
    mask: str | Path | None = None,
    panels: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Reproduction:
    """Run the paper's experiments, and judge each of its claims by the outcome.

    Parameters
    ----------
    effort
        ``"quick"`` takes a few minutes on two cores. ``"standard"`` narrows the intervals, and
        ``"thorough"`` uses the paper's replicates: 100, and 400 for the mean field.
    out
        A folder for ``index.html``, the figures, the movies, ``claims.json`` and ``results.nc``.
        Finished runs are kept there too, and are not repeated.
    mask
        A map of real vegetation, to compare with a simulated stand in panel g.
    panels
        Letters from a to g, such as ``"bc"``. By default all, and g only with a `mask`.
    seed, jobs, scheduler, progress
        The result depends on `seed` alone, not on the threads or on the Dask cluster.

    Examples
    --------
    >>> [claim.verdict for claim in reproduce(panels="a").claims]  # doctest: +SKIP
    ['reproduced']
    """
    if effort not in PLANS:
        raise InputError(f"There is no effort {effort!r}. Give --effort {', '.join(PLANS)}.")
    letters = _checked_panels(panels, with_mask=mask is not None)
    notices: tuple[Notice, ...] = ()
    if mask is not None:  # before any simulation, because it may be refused
        from vegcal.experiments import mask_comparison
        from vegcal.imagery import read_mask

        vegetation = read_mask(mask)
        observed = mask_comparison.measure_mask(vegetation)
        # The comparison is free of scale.
        notices = tuple(note for note in vegetation.warnings if "scale" not in note.code)

    out = None if out is None else Path(out)
    with open_runner(
        Source(seed), out=out, jobs=jobs, scheduler=scheduler, progress=progress
    ) as runner:
        results = _run(runner, PLANS[effort], letters)
        if mask is not None:
            film = results["allee_competition_periodic"]
            results["mask"] = mask_comparison.compare(vegetation, observed, film)
        judged = tuple(claim for letter in letters for claim in _JUDGES[letter](results))
        reproduction = Reproduction(effort, seed, judged, results, notices)
        if out is not None:
            _write(reproduction, out, progress=progress)
    return reproduction


def _checked_panels(panels: str | None, *, with_mask: bool) -> list[str]:
    letters = set("abcdef" if panels is None else panels.lower()) - set(", ")
    if not letters or not letters <= set(_JUDGES):
        raise InputError(f"--panels is {panels!r}. Give letters from a to g, such as bc.")
    if "g" in letters and not with_mask:
        raise InputError("Panel g compares the model with real vegetation. Give a --mask.")
    return sorted(letters | {"g"} if with_mask else letters)


def _run(runner: Runner, plan: Plan, letters: list[str]) -> paper.Results:
    results: paper.Results = {}
    if "a" in letters:
        results |= paper.constant_rain(runner, plan)
    if {"b", "c", "g"} & set(letters):
        results |= paper.films(runner, plan, model="allee")
    if "c" in letters:
        results |= paper.films(runner, plan, model="logistic")
    if "d" in letters:
        results |= paper.mean_density(runner, plan)
    if "e" in letters:
        results |= paper.boundary(runner, plan)
    if "f" in letters:
        results |= paper.against_mean_field(runner, plan)
    return results


def _write(reproduction: Reproduction, out: Path, *, progress: bool) -> None:
    from vegcal.report.experiments.page import write_reproduction

    summary = reproduction.summary
    with staged(out) as scratch:
        text = json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False)
        (scratch / "claims.json").write_text(text + "\n", encoding="utf-8", errors="replace")
        write_reproduction(reproduction.results, summary, scratch, progress=progress)
