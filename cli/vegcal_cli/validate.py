"""vegcal validate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from vegcal_cli.options import Effort, Family, Jobs, Json, Scheduler, SiteSeed
from vegcal_cli.printing import show


def validate(
    site: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SITE.yaml]", help="Gives the rain and priors. Default: the sample."
        ),
    ] = None,
    sites: Annotated[int, typer.Option(min=1, help="Sites made by the model itself.")] = 200,
    wrong_sites: Annotated[
        int | None,
        typer.Option(min=0, help="Sites from each wrong model.", show_default="a fifth of --sites"),
    ] = None,
    years_apart: Annotated[
        float | None, typer.Option(help="Add an image this much older, to test the clock.")
    ] = None,
    history: Annotated[
        bool, typer.Option(help="Give the field model's own sites a history of cover too.")
    ] = True,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where results go.")] = Path(
        "validation"
    ),
    effort: Effort = None,
    seed: SiteSeed = None,
    family: Family = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Test the fit on synthetic sites whose truth is known.

    \b
    Example:
      vegcal validate --sites 50 --effort quick --out validation
    """
    import vegcal

    summary = vegcal.validate(
        site,
        sites=sites,
        wrong_sites=wrong_sites,
        years_apart=years_apart,
        history=history,
        out=out,
        effort=effort,
        seed=seed,
        family=family,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    ).summary
    show(summary, f"{_text(summary)}\nFigure: {out / 'validation.png'}", as_json=as_json)


def _text(summary: dict[str, Any]) -> str:
    from vegcal.report.validation import LABELS
    from vegcal.results.wording import counted, figure, known, percent

    title = counted(summary["sites"], "synthetic site")
    lines = [f"{title:<26} 90% interval covers  width over prior's"]
    for name, one in summary["intervals"].items():
        lines.append(f"{LABELS[name]:<26}{one['coverage']:>20.1%}{one['width_over_prior']:>20.2f}")
    collapse = summary["long_run_collapse"]
    lines += [
        f"Brier score of long-run collapse: {collapse['brier']:.3f} "
        f"(the prior's: {collapse['prior_brier']:.3f})",
        f"The fit test rejects {summary['fit_test']['rejected']:.1%}",
    ]
    for one in summary["wrong_models"]:
        line = f"Wrong model, {one['process']}: {percent(one['flagged'])} flagged"
        if known(one["stated_margin"]):
            line += f"; the rest get a mean margin of {figure(one['stated_margin'])}"
        if known(one["true_margin"]):
            line += f" (true: {figure(one['true_margin'])})"
        lines.append(line)
    return "\n".join(lines)
