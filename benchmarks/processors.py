"""The engine as numba compiles it for lesser x86 processors, each in a process of its own."""

import hashlib
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from benchmarks.engine import JOBS
from benchmarks.timing import Row, UnavailableError, in_turns

TARGETS = {
    "any AVX2 (x86-64-v3)": {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""},
    "generic x86-64 (SSE2)": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
}


def processors() -> Iterator[Row]:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        raise UnavailableError("this is not an x86 processor")
    with ExitStack() as stack:
        here, *others = (stack.enter_context(_start(target)) for target in [{}, *TARGETS.values()])
        digests = {process: _ask(process, "digest") for process in (here, *others)}
        for target, process in zip(TARGETS, others, strict=True):
            bits = "same bits" if digests[process] == digests[here] else "other bits"
            for name, work in (("wet", "L = 30, wet"), ("fit", "a run of a fit")):
                cost, usual = in_turns(
                    *(partial(_cost, p, name) for p in (process, here)), rounds=3
                )
                measured = f"{cost:.0f} ns, {usual:.0f} ns; {bits}"
                yield Row(f"an event, {work}: {target}", "this processor", measured, cost / usual)


def _start(target: dict[str, str]) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", __name__]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | target)


def _ask(process: subprocess.Popen[str], question: str) -> str:
    assert process.stdin
    assert process.stdout
    print(question, file=process.stdin, flush=True)
    if answer := process.stdout.readline():
        return answer
    raise UnavailableError("this processor cannot run one of the targets")


def _cost(process: subprocess.Popen[str], name: str) -> float:
    return float(_ask(process, name))


def _answer() -> None:
    for question in map(str.strip, sys.stdin):
        if question == "digest":
            print(hashlib.sha256(JOBS["fit"].run().patterns[-1].tobytes()).hexdigest(), flush=True)
        else:
            print(JOBS[question].nanoseconds_per_event(), flush=True)


if __name__ == "__main__":
    _answer()
