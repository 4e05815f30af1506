"""`vegcal reproduce`"""

from pathlib import Path
from typing import Annotated

import typer

from vegcal_cli.options import Jobs, Json, Scheduler, Seed
from vegcal_cli.printing import show


def reproduce(
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Write the page and figures here, and keep the runs."),
    ] = Path("reproduction"),
    effort: Annotated[
        str,
        typer.Option(
            metavar="LEVEL", help="quick (minutes), standard, or thorough (the paper's replicates)."
        ),
    ] = "quick",
    mask: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A map of real vegetation to compare with (panel g)."),
    ] = None,
    panels: Annotated[
        str | None,
        typer.Option(
            metavar="LETTERS", help="Only these of a to g, such as bc.", show_default="all"
        ),
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Redo the paper's experiments, and judge its claims.

    \b
    Panels:
      a  always dry against always wet     e  the boundary of survival
      b  clusters under intermittent rain  f  spatial model against mean field
      c  the logistic control              g  a real mask against the model
      d  mean density

    \b
    Example:
      vegcal reproduce --effort quick --out reproduction
    """
    from vegcal import experiments

    result = experiments.reproduce(
        effort=effort,
        out=out,
        mask=mask,
        panels=panels,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    lines = [f"{claim.panel}  {claim.verdict:<14}  {claim.statement}" for claim in result.claims]
    show(result.summary, "\n".join([*lines, f"Open {out / 'index.html'}"]), as_json=as_json)
