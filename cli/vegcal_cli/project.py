"""vegcal project"""

from pathlib import Path
from typing import Annotated

import typer

from vegcal_cli.assessments import show_assessment
from vegcal_cli.options import Jobs, Json, Scheduler


def project(
    results: Annotated[
        Path, typer.Argument(help="The folder that `calibrate` wrote, or its results.nc.")
    ],
    site: Annotated[
        Path, typer.Option(metavar="SITE.yaml", help="Holds the scenarios and horizon.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go.", show_default="RESULTS/projected"),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Try new scenarios or a new horizon on a saved fit.

    \b
    Example:
      vegcal project results --site drier.yaml --out results_drier
    """
    import vegcal

    out = out or (results if results.is_dir() else results.parent) / "projected"
    assessment = vegcal.project(
        results, site=site, out=out, jobs=jobs, scheduler=scheduler, progress=True
    )
    show_assessment(assessment.summary, out, as_json=as_json)
