"""The main job: from a site's image and rain to its risk."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from vegcal.assessment.files import Assessment, assemble, load_results, write_assessment
from vegcal.assessment.fit_arrays import fit_arrays
from vegcal.assessment.fit_summary import summarise_fit
from vegcal.assessment.inputs import Inputs, check_inputs_are_spared, read_inputs
from vegcal.assessment.outlook import OUTLOOK_DIMENSIONS, outlook_arrays, summarise_outlook
from vegcal.assessment.provenance import scenario_files
from vegcal.assessment.revision import overridden, revise
from vegcal.assessment.saved_stands import saved_stands, stand_arrays
from vegcal.assessment.weather import read_scenarios, scenario_warnings
from vegcal.calibration.fit import check_table, fit_pattern
from vegcal.calibration.marginals import marginals
from vegcal.calibration.table import Stream, bring_to_date, fingerprint, grow_table
from vegcal.errors import as_records
from vegcal.imagery import write_pattern
from vegcal.outputs import claimed, staged
from vegcal.precipitation import Climate
from vegcal.report.segmentation import write_preview
from vegcal.risk.fitted import FittedStands
from vegcal.risk.projection import Scenario, project_scenario, reported_years
from vegcal.risk.tipping import tipping_margins
from vegcal.site import Site, load_site
from vegcal.store import Store
from vegcal.workers import Workers


def calibrate(
    site: Site | str | Path,
    *,
    out: str | Path | None = None,
    effort: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Assessment:
    """Fit the model to a site, and project it under each scenario.

    Parameters
    ----------
    site
        A site.yaml, or its settings.
    out
        The folder for the report and results. Finished runs are kept in it too, so that a
        repeated or interrupted call does no work twice. With None, nothing is written.
    effort, seed
        In place of the site's own. Effort is "quick", "standard" or "thorough".
    jobs, scheduler
        How many threads simulate (by default one for each core), or the address of a Dask
        scheduler whose workers do. Neither affects the result.
    progress
        Show progress on stderr.

    Raises
    ------
    InputError
        For bad input, before any simulation starts.

    Examples
    --------
    >>> assessment = calibrate("sample/site.yaml", out="results")  # doctest: +SKIP
    >>> assessment.summary["tipping_margin"]["median"]  # doctest: +SKIP
    """
    site = site if isinstance(site, Site) else load_site(site)
    inputs = read_inputs(overridden(site, effort=effort, seed=seed))
    if out is not None:
        check_inputs_are_spared(site, Path(out))
    with open_store(out, Workers(jobs=jobs, scheduler=scheduler, progress=progress)) as store:
        assessment = assess(inputs, store)
        if out is not None:
            save(assessment, inputs, Path(out))
    return assessment


def assess(inputs: Inputs, store: Store) -> Assessment:
    """The fit and its projections. Sites that share a `store` share whatever runs they can."""
    design, dates, observation = inputs.design, inputs.dates, inputs.ground.observation
    table = grow_table(design, range(inputs.effort.runs), store)
    if dates:
        table = bring_to_date(table, design, dates, store)
    check_table(table, inputs.effort, where=f"{inputs.site.source}: priors")
    fit = fit_pattern(
        observation,
        table=table,
        view_priors=inputs.view_priors,
        effort=inputs.effort,
        rng=Stream.DRAWING.generator(design.seed),
        workers=store.workers,
    )
    fitted = FittedStands.of(fit, seed=design.seed, origin=fingerprint(design, dates))
    margins = tipping_margins(fitted, design.climate, store)
    parameters = marginals(fit, design)
    return _with_outlook(
        summarise_fit(inputs, fit, parameters, margins),
        [
            fit_arrays(inputs, fit, parameters, margins),
            stand_arrays(fitted),
            design.climate.to_dataset(),
        ],
        inputs.site,
        inputs.scenarios,
        fitted,
        store,
    )


def save(assessment: Assessment, inputs: Inputs, out: Path) -> None:
    """Write all of a site's files, or none."""
    with staged(out) as folder:
        write_pattern(inputs.ground.pattern, folder)
        write_preview(inputs.ground.segmentation or inputs.ground.pattern, folder)
        write_assessment(assessment, folder)


def project(
    results: Assessment | str | Path,
    *,
    site: Site | str | Path,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Assessment:
    """Project a saved fit under other scenarios, or to another horizon, with no refit.

    Parameters
    ----------
    results
        What `calibrate` returned, or the folder or results.nc that it wrote.
    site
        Its `scenarios` and `horizon` are used. It need hold nothing else, and a file that holds
        only one of them keeps the saved fit's other.
    out, jobs, scheduler, progress
        As for `calibrate`.
    """
    saved = results if isinstance(results, Assessment) else load_results(results)
    site, summary = revise(saved.summary, site)
    scenarios = read_scenarios(
        site,
        Climate.from_dataset(saved.results),
        start_year=summary["start_year"],
        at=site.location or summary["location"],
    )
    arrays = saved.results.drop_dims(OUTLOOK_DIMENSIONS)
    with open_store(out, Workers(jobs=jobs, scheduler=scheduler, progress=progress)) as store:
        assessment = _with_outlook(summary, [arrays], site, scenarios, saved_stands(arrays), store)
        if out is not None:
            with staged(out) as folder:
                write_assessment(assessment, folder)
    return assessment


def _with_outlook(
    summary: dict[str, Any],
    arrays: list[xr.Dataset],
    site: Site,
    scenarios: list[Scenario],
    fitted: FittedStands,
    store: Store,
) -> Assessment:
    years = reported_years(summary["start_year"], site.horizon)
    projections = [project_scenario(one, fitted, years=years, store=store) for one in scenarios]
    outlook = {
        "horizon": site.horizon,
        "scenarios": summarise_outlook(projections, fitted),
        "warnings": summary["warnings"] + as_records(scenario_warnings(scenarios)),
        "inputs": summary["inputs"] + scenario_files(site),
    }
    return assemble(summary | outlook, *arrays, outlook_arrays(projections, fitted, years))


@contextmanager
def open_store(out: str | Path | None, workers: Workers) -> Iterator[Store]:
    """The runs kept in `out`, which no other command may write to meanwhile."""
    with workers, nullcontext() if out is None else claimed(out) as folder:
        yield Store(folder and folder / "runs", workers)
