"""The PCF of 100,000 points, out to 10 mean spacings, against spatstat's `Kest`.

python -m benchmarks.point_pcf
"""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import seconds
from vegcal.imagery import PointMap, pair_correlation

POINTS, SPACINGS, BINS = 100_000, 10, 100
SIDE = POINTS**0.5  # so that the mean spacing is 1
ROUNDS = 3

# Only the call is timed. `nlarge` keeps Kest from giving up the correction on a large pattern.
KEST = f"""
suppressMessages(library(spatstat.explore))
xy <- read.table(commandArgs(TRUE)[1])
plants <- spatstat.geom::ppp(xy[[1]], xy[[2]], c(0, {SIDE}), c(0, {SIDE}))
r <- seq(0, {SPACINGS}, length.out = {BINS + 1})
times <- numeric({ROUNDS})
for (i in seq_along(times)) {{
  took <- system.time(K <- Kest(plants, r = r, correction = "translate", nlarge = Inf))
  times[i] <- took[["user.self"]] + took[["sys.self"]]
}}
cat(format(c(median(times), diff(K$trans) / diff(pi * r^2)), digits = 15))
"""


def by_spatstat(xy: np.ndarray) -> tuple[float, np.ndarray] | None:
    """Its CPU seconds and its g; None where it is not installed."""
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "kest.R"), Path(folder, "points.txt")
        script.write_text(KEST)
        np.savetxt(table, xy)
        done = subprocess.run(["Rscript", script, table], capture_output=True, text=True)
    if "no package called" in done.stderr:
        return None
    done.check_returncode()
    took, *g = map(float, done.stdout.split())
    return took, np.array(g)


def measure() -> dict[str, float | None]:
    xy = np.random.default_rng(0).random((POINTS, 2)) * SIDE
    points = PointMap(xy, (0, SIDE, 0, SIDE))
    work = partial(pair_correlation, points, step=SPACINGS / BINS, max_distance=SPACINGS)
    g = work().values  # this also compiles
    ours = float(np.median([seconds(work) for _ in range(ROUNDS)]))
    if (theirs := by_spatstat(xy)) is None:
        return {"vegcal_s": ours, "spatstat_s": None, "ratio": None, "largest_difference": None}
    return {
        "vegcal_s": ours,
        "spatstat_s": theirs[0],
        "ratio": theirs[0] / ours,
        "largest_difference": float(np.abs(g / theirs[1] - 1).max()),
    }


def main() -> None:
    for name, value in measure().items():
        print(f"{name:<20}{'spatstat is absent' if value is None else f'{value:.3g}'}")


if __name__ == "__main__":
    main()
