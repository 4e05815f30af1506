"""The rows that time what a user runs."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, UnavailableError, in_turns, seconds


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
