"""An assessment as the terminal shows it."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vegcal_cli.printing import show


def show_assessment(summary: Mapping[str, Any], out: Path, *, as_json: bool) -> None:
    """The finding, the risk under each scenario, and where the report is."""
    from vegcal.results import findings
    from vegcal.results.wording import chance, p_value, relative

    lines = [summary["name"], textwrap.fill(findings.headline(summary), 88), ""]
    rejected = findings.is_rejected(summary)
    if summary["history"] or not rejected:
        horizon, scenarios = summary["horizon"], summary["scenarios"]
        rows: list[tuple[str, ...]] = [
            ("", f"Cover in {horizon}", "Halving", "Collapse", "In the long run")
        ]
        rows += [
            (
                one["name"],
                relative(one["cover_at_horizon"]["median"]),
                *(chance(one[key]) for key in ("halved_by_horizon", "collapse_at_horizon")),
                chance(None if rejected else one["collapse_long_run"]),
            )
            for one in scenarios
        ]
        width = max(len(row[0]) for row in rows)
        lines += ["{:<{}}  {:>13}  {:>9}  {:>9}  {:>15}".format(n, width, *r) for n, *r in rows]
        lines.append("")
    if summary["fit"]["verdict"] == "consistent":
        fit = findings.doubts(summary) or "The model is consistent with the site."
        lines.append(textwrap.fill(f"{fit[:-1]} ({p_value(summary['fit']['p_value'])}).", 88))
    lines.append(f"Report: {out / 'report.html'}")
    show(summary, "\n".join(lines), as_json=as_json)
