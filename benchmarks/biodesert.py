"""The Biodesert plots as one batch: what a site costs, and what the results say of the model.

    python -m benchmarks.biodesert [--sites N] [--out DIR] [--jobs N]

Every plot gets the Jornada rain record, as a stand-in for its own. The results therefore differ
only through the images, and are no assessment of these places.
"""

import argparse
import json
import tempfile
import time
from collections import Counter
from itertools import combinations
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import vegcal
from vegcal.batch import running
from vegcal.batch.listing import list_sites
from vegcal.runtime.workers import available_cores

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PLOTS = DATA / "imagery" / "biodesert"
RAIN = DATA / "rain" / "gauges" / "USC00294426.csv.gz"
EFFORT = "quick"


def clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def write_inputs(index: pd.DataFrame, folder: Path) -> tuple[Path, Path]:
    table = index.rename(columns={"id": "name", "pixel_m": "pixel_size_m"})
    table["image"] = [PLOTS / "images" / f"{name}.jpeg" for name in table["name"]]
    table[["name", "image", "pixel_size_m", "lat", "lon"]].to_csv(folder / "plots.csv", index=False)
    (folder / "template.yaml").write_text(f"rain: {json.dumps(str(RAIN))}\neffort: {EFFORT}\n")
    return folder / "plots.csv", folder / "template.yaml"


def timed_batch(table: Path, template: Path, out: Path, jobs: int) -> tuple:
    """The batch, its (wall, CPU) seconds, and those of each site's fit and files."""
    each, assess = [], running._assess

    def timed(*arguments):
        start = clocks()
        outcome = assess(*arguments)
        each.append(clocks() - start)
        return outcome

    start = clocks()
    with mock.patch.object(running, "_assess", timed):
        batch = vegcal.calibrate_batch(table, template=template, out=out, jobs=jobs, progress=True)
    return batch, clocks() - start, np.array(each)


def print_costs(lone: np.ndarray, total: np.ndarray, each: np.ndarray) -> None:
    """The further sites are charged with all the checking and with the index."""
    costs = {
        "a lone calibrate": lone,
        "the whole batch": total,
        "its first site": each[0],
        f"each of {len(each) - 1} further sites": (total - each[0]) / (len(each) - 1),
    }
    print(f"{'Cost':<28}{'wall s':>8}{'CPU s':>8}   of a lone calibrate (wall, CPU)")
    for label, cost in costs.items():
        shares = (f"1/{1 / share:.1f}" if share < 1 else f"{share:.2f}" for share in cost / lone)
        print(f"{label:<28}{cost[0]:8.1f}{cost[1]:8.1f}   {', '.join(shares)}")


def print_fits(plots: pd.DataFrame, batch) -> None:
    counts = plots["verdict"].value_counts()
    consistent, rejected = counts.get("consistent", 0), counts.get("rejected", 0)
    print(
        f"Of {len(plots)} plots, {counts.get('error', 0)} were not assessed. The model fits "
        f"{consistent} of the other {consistent + rejected} "
        f"({consistent / max(consistent + rejected, 1):.0%})."
    )
    codes = Counter(code for cell in plots["warnings"].dropna() for code in cell.split())
    print("Warnings:", ", ".join(f"{code} {count}" for code, count in codes.most_common()))
    for site in batch.failed:
        print(f"  {site.name}, {site.status}: {site.error.split(': ', 1)[-1][:110]}")


def print_agreement(fitted: pd.DataFrame) -> None:
    pairs = pd.DataFrame(
        [
            (a.site == b.site, a.tipping_margin, b.tipping_margin)
            for a, b in combinations(fitted.itertuples(), 2)
        ],
        columns=["same", "one", "other"],
    )
    gaps, same = (pairs["one"] - pairs["other"]).abs(), pairs["same"].astype(bool)
    if same.sum() < 2 or same.all():
        print("Too few plots to compare.")
        return
    # Each pair in both orders: Fisher's intraclass correlation.
    one, other = pairs.loc[same, "one"], pairs.loc[same, "other"]
    intraclass = np.corrcoef([*one, *other], [*other, *one])[0, 1]
    widths = fitted["tipping_margin_q95"] - fitted["tipping_margin_q05"]
    print(
        f"Median tipping margins differ by {gaps[same].mean():.2f} on average between plots of "
        f"one site ({same.sum()} pairs), and by {gaps[~same].mean():.2f} between sites. "
        f"Intraclass correlation {intraclass:.2f}. A 90% interval is {widths.mean():.2f} wide."
    )


def print_correlations(fitted: pd.DataFrame) -> None:
    """Plots of one site are not independent, so only the sites' means get a p-value."""
    sites = fitted.groupby("site")[["tipping_margin", "aridity", "cover"]].mean()
    for other in ("aridity", "cover"):
        by_plot, by_site = (stats.spearmanr(t["tipping_margin"], t[other]) for t in (fitted, sites))
        print(
            f"Rank correlation of tipping margin with {other}: {by_plot.statistic:+.2f} over "
            f"{len(fitted)} plots, {by_site.statistic:+.2f} over {len(sites)} sites "
            f"(p = {by_site.pvalue:.2g})."
        )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sites", type=int, help="use only the first so many plots")
    parser.add_argument("--out", type=Path, help="keep the results here; a rerun is not timed")
    parser.add_argument("--jobs", type=int, default=available_cores())
    options = parser.parse_args(arguments)
    if not PLOTS.is_dir():
        parser.exit(message="Skipped: the Biodesert images in ../shared are absent.\n")
    index = pd.read_csv(PLOTS / "index.csv", dtype={"id": str})[: options.sites]

    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch, "batch")
        from_nothing = not (out / "runs").exists()
        table, template = write_inputs(index, Path(scratch))
        batch, total, each = timed_batch(table, template, out, options.jobs)
        print(f"Jornada's rain as a stand-in, {EFFORT} effort, --jobs {options.jobs}")
        plots = pd.DataFrame(batch.rows()).merge(index, left_on="name", right_on="id")
        plots["site"] = plots["id"].str.partition("_")[0]
        print_fits(plots, batch)
        print_agreement(fitted := plots[plots["verdict"] == "consistent"])
        print_correlations(fitted)
        if from_nothing and len(each) > 1:
            # Second, so that no compiling or importing makes it look dear.
            listed, _ = list_sites([table], template=template)
            first = next(a.site for a, b in zip(listed, batch.sites, strict=True) if b.summary)
            start = clocks()
            vegcal.calibrate(first, out=Path(scratch, "lone"), jobs=options.jobs)
            print_costs(clocks() - start, total, each)


if __name__ == "__main__":
    main()
