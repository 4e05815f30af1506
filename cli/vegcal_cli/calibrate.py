"""vegcal calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from vegcal_cli.assessments import show_assessment
from vegcal_cli.options import Effort, Family, Jobs, Json, Scheduler, SiteSeed


def calibrate(
    site: Annotated[Path, typer.Argument(metavar="SITE.yaml", help="The site's settings.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where results go.")] = Path("results"),
    effort: Effort = None,
    seed: SiteSeed = None,
    family: Family = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Fit the model to a site and report its past, its outlook and its risk of collapse.

    An interrupted run resumes where it stopped: give the same command again.

    \b
    Example:
      vegcal calibrate site.yaml --out results --effort quick
    """
    import vegcal

    assessment = vegcal.calibrate(
        site,
        out=out,
        effort=effort,
        seed=seed,
        family=family,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    show_assessment(assessment.summary, out, as_json=as_json)
