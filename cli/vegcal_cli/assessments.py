"""An assessment as the terminal shows it."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vegcal_cli.printing import show


def show_assessment(summary: Mapping[str, Any], out: Path, *, as_json: bool) -> None:
    """The finding, the risk under each scenario, and where the report is."""
    from vegcal.results import findings
    from vegcal.results.wording import chance, p_value

    lines = [summary["name"], textwrap.fill(findings.headline(summary), 88), ""]
    if not findings.is_rejected(summary):
        width = max(len("Chance of collapse"), *(len(one["name"]) for one in summary["scenarios"]))
        lines.append(f"{'Chance of collapse':<{width}}    by {summary['horizon']}   long run")
        for scenario in summary["scenarios"]:
            dated, long_run = (
                chance(scenario[key]) for key in ("collapse_at_horizon", "collapse_long_run")
            )
            lines.append(f"{scenario['name']:<{width}}  {dated:>9}  {long_run:>9}")
        fit = findings.doubts(summary) or "The model is consistent with the site."
        lines += ["", textwrap.fill(f"{fit[:-1]} ({p_value(summary['fit']['p_value'])}).", 88)]
    lines.append(f"Report: {out / 'report.html'}")
    show(summary, "\n".join(lines), as_json=as_json)
