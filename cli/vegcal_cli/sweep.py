"""`vegcal sweep`"""

import math
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vegcal.errors import InputError, Notice, as_records
from vegcal_cli import model_options as options
from vegcal_cli.options import Jobs, Json, Scheduler, Seed
from vegcal_cli.printing import show

if TYPE_CHECKING:
    import xarray as xr

_MAX_STEPS = 1000


def sweep(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUES",
            help="An axis of the grid: rate, duration, size, time, rain, model, coupling or any "
            "name of --set. Values are A,B,C or FIRST:LAST:COUNT or FIRST:LAST:COUNT:log. "
            "May be repeated.",
        ),
    ],
    size: options.Size = 50,
    time: options.Time = 1000,
    rain: options.Rain = "periodic",
    rate: options.Rate = 0.1,
    duration: options.Duration = 50,
    model: options.Model = "allee",
    coupling: options.Coupling = "competition",
    assignments: options.Assignments = None,
    replicates: Annotated[int, typer.Option(help="Runs for a cell at the boundary.")] = 16,
    min_replicates: Annotated[
        int | None, typer.Option(help="Runs for a cell whose outcome is plain.", show_default="2")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write sweep.nc and sweep.png here, and keep the runs."),
    ] = None,
    days_per_unit: options.DaysPerUnit = None,
    threshold_mm: options.Threshold = 5,
    units: options.Units = None,
    column: options.Column = None,
    period: options.Period = None,
    at: options.At = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Survival over a grid of settings.

    Runs go where survival is in doubt. For rate against duration, it also fits the boundary's
    power law. Run again with the same --out to resume, or to add cells or replicates.

    \b
    Examples:
      vegcal sweep --vary rate=0.02:1:8:log --vary duration=6,10,25,50 --out boundary
      vegcal sweep --vary sigma_d=0.1:0.6:6 --vary coupling=competition,facilitation
    """
    from vegcal import experiments

    axes = dict(map(_axis, vary))
    if len(axes) < len(vary):
        raise InputError("--vary names one setting twice. Give all of its values at once.")
    parameters = options.parameters_from(model, coupling, assignments)
    schedule = options.rain_from(
        rain,
        duration=duration,
        days_per_unit=days_per_unit,
        threshold_mm=threshold_mm,
        units=units,
        column=column,
        period=period,
        at=at,
    )
    result = experiments.sweep(
        axes,
        parameters=parameters,
        size=size,
        time=time,
        rain=schedule,
        rate=rate,
        duration=duration,
        replicates=replicates,
        min_replicates=min_replicates,
        out=out,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    summary = {
        "axes": {name: result[name].values for name in result.survival.dims},
        **{str(name): variable.values for name, variable in result.data_vars.items()},
        "settings": result.attrs,
        "warnings": as_records([*getattr(schedule, "warnings", ()), *_notices(result)]),
    }
    ending = "" if out is None else f"\nsweep.nc and sweep.png are in {out}"
    show(summary, _as_text(result) + ending, as_json=as_json)


def _axis(assignment: str) -> tuple[str, Any]:
    import numpy as np

    name, text = options.split_assignment(assignment, flag="--vary", example="rate=0.1,0.5,1")
    if ":" not in text:
        return name, [value.strip() for value in text.split(",") if value.strip()]
    parts = text.removesuffix(":log").split(":")
    numbers = [options.number(part, source=f"--vary {assignment}") for part in parts]
    in_logs = text.endswith(":log")
    if not (
        len(numbers) == 3
        and all(map(math.isfinite, numbers))
        and numbers[2] in range(2, _MAX_STEPS + 1)
        and (not in_logs or min(numbers) > 0)
    ):
        raise InputError(
            f"--vary {assignment}: this is no range. Write FIRST:LAST:COUNT, with a count from 2 "
            f"to {_MAX_STEPS}, such as 0.1:1:10. With :log after it, both ends must be above 0."
        )
    values = (np.geomspace if in_logs else np.linspace)(numbers[0], numbers[1], int(numbers[2]))
    return name, [float(f"{value:.10g}") for value in values]  # 0.3, however it was reached


def _notices(result: "xr.Dataset") -> list[Notice]:
    notices = []
    if runaways := int(result.runaways.sum()):
        message = (
            f"{runaways} run(s) were stopped because the stand grew without bound. They count as "
            "survivors; `runaways` in the results says in which cells."
        )
        notices.append(Notice("runaway-growth", message))
    if "exponent" in result and result.exponent.isnull().any():
        message = (
            "A power law needs the boundary at three or more durations. Add durations, or widen "
            "the rates so that each duration has runs that die and runs that survive."
        )
        notices.append(Notice("no-power-law", message))
    return notices


def _as_text(result: "xr.Dataset") -> str:
    cells = result.survivors.astype(str).str.cat(result.replicates.astype(str), sep="/").to_series()
    table = cells.unstack() if cells.index.nlevels > 1 else cells.to_frame("").T
    table = table.rename(columns=lambda value: value if isinstance(value, str) else f"{value:.3g}")
    lines = ["Survivors / runs", table.to_string()]
    name, formula = "exponent", "critical rate ∝ duration^{0:.2f} (90% interval {1:.2f} to {2:.2f})"
    if name not in result:
        name, formula = "critical_rate", "critical rate {0:.3g} (90% interval {1:.3g} to {2:.3g})"
    if name in result:
        found = result[name]
        for index in product(*map(range, found.shape[:-1])):
            one = found[index]
            if one.notnull().all():
                case = "".join(f", {dim} {one[dim].item()}" for dim in found.dims[:-1])
                lines.append(f"Boundary{case}: {formula.format(*one.values)}")
    return "\n".join(lines)
