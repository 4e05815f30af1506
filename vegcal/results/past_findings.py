"""What a history, its hindcast and the dated forecasts say, in plain words."""

from collections.abc import Mapping
from typing import Any

from vegcal.results.wording import chance, figure, in_words, percent, relative, signed

Record = Mapping[str, Any]

BASELINES = {
    "no_change": "assuming no change",
    "mean": "the mean of the years so far",
    "regression": "a regression on rain",
    "without_plants": "the same fit with no births or deaths",
}
# Skills this close to zero change sign with the seed.
_TIE = 0.02
_TRUSTED_COVERAGE = 0.75


def level(value: float, history: Record) -> str:
    """A value in the history's units."""
    return percent(value, fine=value < 0.1) if history["variable"] == "cover" else figure(value)


def happened(summary: Record) -> str:
    """What the history shows."""
    history = summary["history"]
    name, first, last = history["variable"], history["first_five"], history["last_five"]
    span = f"Between {history['first_year']} and {history['last_year']},"
    if abs(last - first) < 0.05 * first:
        return f"{span} {name} ended about where it began, at {level(last, history)}."
    verb = "rose" if last > first else "fell"
    return f"{span} {name} {verb} from {level(first, history)} to {level(last, history)}."


def unexplained(change: Record) -> str:
    """The change that rain does not explain."""
    interval = f"90% interval {signed(change['q05'])} to {signed(change['q95'])}"
    step = f" It shows a step in {change['step_year']}." if change["step_year"] else ""
    if change["q05"] <= 0 <= change["q95"]:
        size = f"{signed(change['median'])} ({interval})"
        return f"Rain may explain all of it: what is left over is {size}.{step}"
    kind = "gain" if change["median"] > 0 else "loss"
    size = percent(abs(change["median"]))
    return f"Rain does not explain a {kind} of {size} ({interval}).{step}"


def losses(scores: Record) -> list[str]:
    """The simple forecasts that did better than the model."""
    simple = (name for name in BASELINES if name != "without_plants")
    return [BASELINES[name] for name in simple if scores[f"skill_vs_{name}"] < 0]


def is_doubtful(scores: Record) -> bool:
    return bool(losses(scores)) or scores["coverage"] < _TRUSTED_COVERAGE


def tested(scores: Record) -> str:
    """How the hindcast did, losses first."""
    skill, said = scores["skill_vs_no_change"], []
    if beaten_by := losses(scores):
        said.append(f"Such forecasts did worse here than {' and than '.join(beaten_by)}.")
    if skill >= 0:
        subject = "They" if said else "Such forecasts"
        said.append(f"{subject} had {in_words(percent(skill))} less error than assuming no change.")
    held = f"Their 90% intervals held {percent(scores['coverage'])} of what happened"
    said.append(f"{held}{', so they are too narrow' * (scores['coverage'] < _TRUSTED_COVERAGE)}.")
    if (added := scores["skill_vs_without_plants"]) < _TIE:
        said.append("The model’s births and deaths added nothing, so this is no test of collapse.")
    else:
        said.append(f"The model’s births and deaths cut the error by {percent(added)}.")
    return " ".join(said)


def worst_scenario(summary: Record) -> Record | None:
    """The one that leaves least cover, if that is less than the baseline leaves."""
    worst = min(summary["scenarios"], key=lambda one: one["cover_at_horizon"]["median"])
    return None if worst is summary["scenarios"][0] else worst


def halving(summary: Record) -> str:
    """The chance of halving under today's climate, as a clause."""
    halved = chance(summary["scenarios"][0]["halved_by_horizon"])
    return (
        f"the chance that cover falls below half of today’s in some year to {summary['horizon']} "
        f"is {halved}."
    )


def at_worst(summary: Record) -> str:
    """The same under the worst scenario, with the cover that it leaves."""
    if (worst := worst_scenario(summary)) is None:
        return ""
    low, middle, high = (relative(worst["cover_at_horizon"][k]) for k in ("q05", "median", "q95"))
    return (
        f"Under “{worst['name']}” it is {chance(worst['halved_by_horizon'])}, and cover ends at "
        f"{middle} of today’s ({low} to {high})."
    )


def dated_outlook(summary: Record) -> str:
    """All of these together."""
    ahead = f"If today’s climate continues, {halving(summary)} {at_worst(summary)}".strip()
    if not summary["history"]:
        return f"{ahead} With no history of its cover, the site’s response to rain is assumed."
    test = tested(summary["hindcast"]) if summary["hindcast"] else ""
    return (
        f"{happened(summary)} {unexplained(summary['unexplained_change'])} {ahead} {test}".strip()
    )
