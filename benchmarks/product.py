"""The rows that time what a user runs."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import vegcal
from benchmarks.engine import compile_engine
from benchmarks.timing import Row, UnavailableError, in_turns, seconds
from vegcal.ibm.engine import Simulation
from vegcal.runtime.workers import available_cores


def pcf() -> Iterator[Row]:
    from benchmarks.point_pcf import measure

    result = measure()
    if result["ratio"] is None:
        raise UnavailableError(f"R's spatstat is absent; vegcal took {result['vegcal_s']:.2f} s")
    measured = f"{result['vegcal_s']:.2f} s, {result['spatstat_s']:.2f} s"
    yield Row("PCF of 100,000 points", "spatstat's `Kest`", measured, result["ratio"], at_least=10)


def start_up() -> Iterator[Row]:
    script = shutil.which("vegcal", path=Path(sys.executable).parent)
    if script is None:
        raise UnavailableError("the vegcal command is not installed beside this Python")
    call = partial(subprocess.run, check=True, capture_output=True)
    commands = [script, "--help"], [sys.executable, "-c", "import numpy"]
    ours, numpy = in_turns(
        *(
            partial(seconds, partial(call, command), clock=time.perf_counter)
            for command in commands
        ),
        rounds=9,
    )
    measured = f"{ours * 1e3:.0f} ms, {numpy * 1e3:.0f} ms"
    yield Row("`vegcal --help`", "`import numpy`", measured, ours / numpy, at_most=3)


def calibrate(effort: str = "standard") -> Iterator[Row]:
    """The whole on the wall, against the CPU time in placing and advancing plants, per thread.

    Wall time there would count a wait for Python's lock as simulating.
    """
    spans: list[float] = []

    def timed(method: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            spans.append(seconds(partial(method, *arguments)))

        return call

    compile_engine()
    jobs = available_cores()
    methods: dict[str, Any] = {
        name: timed(getattr(Simulation, name)) for name in ("plant", "advance")
    }
    with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(Simulation, **methods):
        site, out = vegcal.write_example(Path(folder, "site")), Path(folder, "out")
        whole = seconds(
            lambda: vegcal.calibrate(site, out=out, effort=effort, jobs=jobs),
            clock=time.perf_counter,
        )
    simulating = sum(spans) / jobs
    yield Row(
        f"`calibrate`, {effort}, the sample site",
        "its simulations",
        f"{whole:.0f} s, {simulating:.0f} s",
        whole / simulating,
        at_most=1.4 if effort == "standard" else None,
    )
