"""`vegcal simulate`"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from vegcal.errors import InputError, as_records
from vegcal_cli import model_options as options
from vegcal_cli.options import Jobs, Json, Seed
from vegcal_cli.printing import show


def simulate(
    size: options.Size = 50,
    time: options.Time = 1000,
    rain: options.Rain = "periodic",
    rate: options.Rate = 0.1,
    duration: options.Duration = 50,
    model: options.Model = "allee",
    coupling: options.Coupling = "competition",
    assignments: options.Assignments = None,
    replicates: Annotated[int, typer.Option(help="How many independent runs.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write figures and simulation.nc here.")
    ] = None,
    movie: Annotated[
        bool, typer.Option("--movie", help="Add movie.gif, and movie.mp4 where ffmpeg exists.")
    ] = False,
    days_per_unit: options.DaysPerUnit = None,
    threshold_mm: options.Threshold = 5,
    units: options.Units = None,
    column: options.Column = None,
    period: options.Period = None,
    at: options.At = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Run the model under one kind of rain.

    \b
    Examples:
      vegcal simulate --rain random --rate 0.2 --duration 25 --replicates 8
      vegcal simulate --size 100 --time 600 --out run --movie
      vegcal simulate --rain gauge.csv --duration 90 --days-per-unit 365 --time 200
    """
    from vegcal import experiments
    from vegcal.runtime.outputs import claimed

    parameters = options.parameters_from(model, coupling, assignments)
    if movie and out is None:
        raise InputError("--movie needs a folder to write to. Add --out DIR.")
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
    if out is not None:
        from vegcal.experiments import frame_times, write_simulation

    with nullcontext() if out is None else claimed(out):
        result = experiments.simulate(
            parameters,
            size=size,
            time=time,
            rain=schedule,
            rate=rate,
            duration=duration,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            snapshot_times=() if out is None else frame_times(size=size, time=time),
            progress=True,
        )
        result.attrs |= getattr(schedule, "attributes", {})
        if out is not None:
            write_simulation(result, out=out, movie=movie)

    density = result.density.mean("replicate").values
    alive = round(float(result.survival[-1]) * replicates)
    wet_share = float((result.wet_end - result.wet_start).sum()) / time
    summary = {
        "time": result.time.values,
        "density": density,
        "survival": result.survival.values,
        "final_density": result.density.values[:, -1],
        "extinction_time": result.extinction_time.values,
        "events": int(result.events.sum()),
        "wet_share": wet_share,
        "settings": result.attrs,
        "warnings": as_records(getattr(schedule, "warnings", ())),
    }
    lines = [
        f"Alive at time {time:g}: {alive} of {replicates}",
        f"Mean density then: {density[-1]:.3f} plants per unit area",
        f"Wet for {wet_share:.0%} of the {'first ' if replicates > 1 else ''}run",
    ]
    if alive < replicates:
        deaths = result.extinction_time.where(result.extinction_time <= time)
        lines.insert(1, f"Median time of the extinctions: {float(deaths.median()):.4g}")
    if out is not None:
        lines.append(f"Figures and simulation.nc are in {out}")
    show(summary, "\n".join(lines), as_json=as_json)
