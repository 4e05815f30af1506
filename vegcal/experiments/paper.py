"""The runs behind each panel of the paper."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from vegcal.experiments.allocation import Budget
from vegcal.experiments.clusters import filmed
from vegcal.experiments.estimates import BOUNDS, mean
from vegcal.experiments.plan import COUPLINGS, RAINS, Plan
from vegcal.experiments.runs import COUNTS_PER_RUN, Conditions, Outcome, Runner, Task
from vegcal.experiments.survival_grid import survival_grid

Results = dict[str, xr.Dataset]


def constant_rain(runner: Runner, plan: Plan) -> Results:
    cases = {"always dry": plan.small.but(rain="dry")} | {
        f"always wet, {coupling}": plan.small.but(rain="wet", coupling=coupling)
        for coupling in COUPLINGS
    }
    runs = _outcomes(runner, list(cases.values()), plan.replicates, label="Dry and wet")
    each = ("case", "replicate")
    result = xr.Dataset(
        {
            "density": ((*each, "time"), [[one.density for one in row] for row in runs]),
            "late_density": (each, [[one.late_density for one in row] for row in runs]),
            "extinction_time": (each, [[one.extinction_time for one in row] for row in runs]),
        },
        {"case": list(cases), "time": np.linspace(0, plan.small.time, COUNTS_PER_RUN)},
        {"size": plan.small.size, "time": plan.small.time},
    )
    return {"constant_rain": result}


def films(runner: Runner, plan: Plan, *, model: str) -> Results:
    """The logistic model has no facilitation, so rain reaches it only through competition."""
    couplings = COUPLINGS if model == "allee" else COUPLINGS[:1]
    cases = {
        f"{model}_{coupling}_{rain}": plan.large.but(model=model, coupling=coupling, rain=rain)
        for coupling, rain in product(couplings, RAINS)
    }
    results = filmed(runner, list(cases.values()), replicates=plan.replicates)
    return dict(zip(cases, results, strict=True))


def mean_density(runner: Runner, plan: Plan) -> Results:
    results = {}
    for axis, values, fixed in (
        ("duration", plan.density_durations, {"rate": 0.1}),
        ("rate", plan.density_rates, {"duration": 40.0}),
    ):
        cases = [
            plan.small.but(coupling=coupling, **fixed, **{axis: value})
            for coupling, value in product(COUPLINGS, values)
        ]
        runs = _outcomes(runner, cases, plan.density_replicates, label=f"Density by {axis}")
        means = [mean([one.late_density for one in row]) for row in runs]
        density = np.reshape(means, (len(COUPLINGS), len(values), 3)).clip(0)
        meaning = {"long_name": "mean density over the second half of a run"}
        results[f"density_by_{axis}"] = xr.Dataset(
            {"density": (("coupling", axis, "bound"), density, meaning)},
            {"coupling": list(COUPLINGS), axis: np.array(values, float), "bound": list(BOUNDS)},
            fixed | {"size": plan.small.size, "time": plan.small.time},
        )
    return results


def boundary(runner: Runner, plan: Plan) -> Results:
    axes: dict[str, Sequence] = {"coupling": COUPLINGS, "rain": RAINS}
    axes |= {"duration": [*map(float, plan.durations)], "rate": plan.rates}
    grid = survival_grid(runner, plan.small, axes=axes, budget=plan.boundary, label="Boundary")
    return {"boundary": grid}


def against_mean_field(runner: Runner, plan: Plan) -> Results:
    """Under random rain, the only kind in which replicates of the mean field differ."""
    spatial = plan.small.but(rain="random", duration=25)
    field = spatial.but(model="mean-field")
    axes: dict[str, Sequence] = {"coupling": COUPLINGS, "rate": plan.rates}
    every_cell = Budget(plan.mean_field_replicates, plan.mean_field_replicates, probes=0)
    (dry,) = runner.outcomes([Task(field.but(rain="dry"), 0)], label="")
    return {
        "spatial": survival_grid(runner, spatial, axes=axes, budget=plan.spatial, label="Spatial"),
        "mean_field": survival_grid(
            runner, field, axes=axes, budget=every_cell, label="Mean field"
        ).assign(dry_density=float(dry.density[-1])),
    }


def _outcomes(
    runner: Runner, cases: list[Conditions], replicates: int, *, label: str
) -> list[list[Outcome]]:
    tasks = [Task(case, replicate) for case in cases for replicate in range(replicates)]
    runs = runner.outcomes(tasks, label=label)
    return [runs[start : start + replicates] for start in range(0, len(runs), replicates)]
