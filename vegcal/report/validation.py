"""The figure of a validation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from vegcal.report.style import BLUE, GREY, PALE, styled

LABELS = {
    "tipping_margin": "Tipping margin",
    "cover_at_horizon": "Cover after 80 years",
    "cover_after_cut": "The same, with a 40% cut",
    "critical_rise": "Critical rise in deaths",
    "decline": "Decline after a 30% cut",
    "sigma_d": "Dispersal distance",
    "lifespan_years": "Lifespan",
}


@styled()
def write_validation_figure(summary: Mapping[str, Any], path: Path) -> None:
    """Rank histograms, the fit test's p-values, and the reliability of collapse probabilities."""
    figure = Figure((10.5, 9.2), layout="constrained")
    panels = list(figure.subplots(3, 3).flat)
    for name, scores in summary["intervals"].items():
        title = (
            f"{LABELS[name]}\ncovered {scores['coverage']:.0%}, "
            f"width {scores['width_over_prior']:.2f} of the prior's"
        )
        _histogram(
            panels.pop(0), scores["rank_histogram"], title, "Posterior share below the truth"
        )
    test = summary["fit_test"]
    title = f"Fit test\nrejects {test['rejected']:.1%}"
    _histogram(panels.pop(0), test["histogram"], title, "p-value")
    _reliability(panels.pop(0), summary["long_run_collapse"])
    for unused in panels:
        unused.remove()
    figure.suptitle(
        f"{summary['sites']} synthetic sites. Where the fit is calibrated, 19 in 20 bars and "
        "points end in the grey.",
        x=0.005,
        ha="left",
    )
    figure.savefig(path, dpi=100)


def _histogram(axes: Axes, counts: list[int], title: str, label: str) -> None:
    width = 1 / len(counts)
    axes.axhspan(*binom.interval(0.95, sum(counts), width), color=PALE, linewidth=0)
    axes.bar(width * (np.arange(len(counts)) + 0.5), counts, 0.7 * width, color=BLUE)
    axes.set(title=title, xlabel=label, ylabel="Sites", xlim=(0, 1))


def _reliability(axes: Axes, scores: Mapping[str, Any]) -> None:
    forecast, happened, cases = (
        np.array([row[key] for row in scores["reliability"]])
        for key in ("forecast", "happened", "cases")
    )
    low, high = binom.interval(0.95, cases, forecast.clip(0, 1))
    axes.vlines(forecast, low / cases, high / cases, color=PALE, linewidth=7)
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes.plot(forecast, happened, "o", color=BLUE, clip_on=False)
    axes.set(
        title=f"Long-run collapse\nBrier score {scores['brier']:.3f}, "
        f"prior's {scores['prior_brier']:.3f}",
        xlabel="Stated probability",
        ylabel="Share that collapsed",
    )
