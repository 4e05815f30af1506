"""What narrows the posterior: each kind of summary, and a second round of runs.

    python -m benchmarks.inference [SITE.yaml] [--sites N] [--out DIR]

Every variant fits the same synthetic sites from the same drawings, and is scored on the decline
after 30% fewer rain events. `--out` reuses the runs in a folder that `vegcal validate` wrote.
"""

import argparse
import copy
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits

import vegcal
from vegcal.calibration.gallery import make_gallery
from vegcal.calibration.observation import observe_masks
from vegcal.calibration.posterior import learned_offsets, nearest, quantiles
from vegcal.calibration.summaries import PATTERN_TOPICS
from vegcal.calibration.table import Stream
from vegcal.calibration.views import ViewPriors
from vegcal.runtime.store import Store
from vegcal.runtime.workers import Workers
from vegcal.validation.campaign import trials_for
from vegcal.validation.sites import as_grown

SAMPLE = Path(__file__).resolve().parents[1] / "sample_imagery" / "site.yaml"
SHARES = np.linspace(0.05, 0.95, 19)
EXTRAS = ("the sizes of bare gaps", "the widths of patches", "how cover varies from place to place")
ROUND, POSTERIOR_RUNS, LEAST_ACCEPTANCE = 500, 80, 0.1


def fit(gallery, table, observation, runs, without=()):
    """Summaries are left out by making them constant."""
    kept = ~np.isin(PATTERN_TOPICS, without)
    seen = copy.copy(observation)
    seen.__dict__["summaries"] = observation.summaries * kept
    gallery = replace(gallery, summaries=gallery.summaries * kept)
    distance = np.linalg.norm(learned_offsets(gallery, table, seen), axis=1)
    return nearest(gallery, table, distance, runs=runs)


def scores(posterior, truth, importance=None):
    index, decline = np.array([(s.index, s.decline) for s in posterior.stands]).T
    weights = posterior.weights
    if importance is not None:
        weights = weights * importance[index.astype(int)][posterior.stand_of_sample]
    found = quantiles(decline[posterior.stand_of_sample], SHARES, weights)
    return {
        "width": found[-1] - found[0],
        "coverage": float(found[0] <= truth <= found[-1]),
        "error": 2 * np.mean((truth - found) * (SHARES - (truth < found))),  # CRPS
    }


def rounds(gallery, table, observation, truth, parameters, rng):
    """One round of 2 × ROUND runs, against ROUND from the prior and ROUND near their posterior.

    The second round is drawn by rejection from the rest of the table, which is a sample of the
    prior. So its density, and the weight that undoes it, are known exactly.
    """
    run_of_drawing = np.array([stand.index for stand in table])[gallery.stand]

    def fit_runs(runs):
        return fit(gallery[np.isin(run_of_drawing, runs)], table, observation, POSTERIOR_RUNS)

    first = np.arange(ROUND)
    accepted = np.isin(first, [stand.index for stand in fit_runs(first).stands])
    chance = KNeighborsRegressor(40).fit(parameters[first], accepted).predict(parameters)
    chance = np.maximum(chance / chance.max(), LEAST_ACCEPTANCE)
    second = ROUND + np.flatnonzero(rng.random(len(chance) - ROUND) < chance[ROUND:])[:ROUND]
    importance = 1 / (ROUND + (second[-1] + 1 - ROUND) * chance)
    return {
        f"{2 * ROUND} runs, in one round": scores(fit_runs(np.arange(ROUND + len(second))), truth),
        f"{2 * ROUND} runs, in two": scores(fit_runs(np.r_[first, second]), truth, importance),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("site", nargs="?", type=Path, default=SAMPLE)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    site = vegcal.load_site(options.site).model_copy(update={"effort": "standard"})
    store = Store(options.out and options.out / "runs", Workers())
    trials = trials_for(site, None, store)
    design, effort, rng = trials.design, trials.effort, np.random.default_rng(0)
    table = trials.stands(range(effort.runs))
    drawn = (Stream.RUN.generator(design.seed, n) for n in range(effort.runs))
    values = pd.DataFrame([design.bare_stand(0, one).values for one in drawn])
    parameters = values[["sigma_d", "sigma_f", "wet_share"]].rank(pct=True).to_numpy()

    rows = []
    for made in islice(as_grown(trials.unseen_stands(sites=options.sites), rng), options.sites):
        seen, truth = observe_masks(made.masks), made.truth.decline
        priors = ViewPriors.given({}, observation=seen)
        gallery = make_gallery(
            table,
            observation=seen,
            priors=priors,
            count=effort.drawings,
            rng=rng,
            workers=store.workers,
        )
        variants = {"all summaries": (), "cover and pair correlation only": EXTRAS}
        variants |= {f"without {topic}": (topic,) for topic in EXTRAS}
        found = {
            name: scores(fit(gallery, table, seen, effort.posterior_runs, without), truth)
            for name, without in variants.items()
        }
        found |= rounds(gallery, table, seen, truth, parameters, rng)
        rows += [{"variant": name, **row} for name, row in found.items()]
    means = pd.DataFrame(rows).groupby("variant", sort=False).mean()
    means["width"] /= np.ptp(np.quantile([stand.decline for stand in table], [0.05, 0.95]))
    print(f"{options.sites} synthetic sites; width is over the prior's\n{means.round(3)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
