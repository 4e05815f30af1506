"""The statistics of a sweep, on made-up runs whose true boundary is known."""

import numpy as np
import pytest
from scipy import special, stats

from vegcal.experiments.allocation import Budget, fill_grid, locate_crossings
from vegcal.experiments.boundary import Crossing, fit_power_law, transition_factor
from vegcal.experiments.estimates import difference, mean, proportion, proportion_bounds

RATES = np.geomspace(0.02, 1, 8)
DURATIONS = np.array([6.0, 10, 16, 25, 50])


def sweep_of(critical_rates, *, width, seed):
    rng = np.random.default_rng(seed)

    def survives(trials, label):
        rates = np.array([rate or RATES[cell[1]] for cell, _, rate in trials])
        middles = critical_rates[[trial.cell[0] for trial in trials]]
        return rng.random(len(trials)) < special.expit(np.log(rates / middles) / width)

    survivors, runs = fill_grid(
        (len(critical_rates), len(RATES)),
        ordered_axes=[0, 1],
        budget=Budget(1, 4, 12),
        survives=survives,
    )
    crossings = locate_crossings(
        RATES, survivors=survivors, runs=runs, probes=12, survives=survives
    )
    return runs, list(crossings.values())


def test_runs_go_to_the_boundary():
    runs, _ = sweep_of(np.full(3, 0.14), width=0.001, seed=0)
    assert runs.tolist() == [[1, 1, 1, 4, 4, 1, 1, 1]] * 3


def test_intervals_cover_a_known_boundary():
    truth, width, trials = 3 * DURATIONS**-0.9, 0.08, 30
    rates_covered, exponents, factors = [], [], []
    for seed in range(trials):
        _, crossings = sweep_of(truth, width=width, seed=seed)
        found = np.array([crossing.critical_rate() for crossing in crossings])
        rates_covered += [*((found[:, 1] < truth) & (truth < found[:, 2]))]
        exponents.append(fit_power_law(DURATIONS, found).exponent)
        factors.append(transition_factor(crossings))
    assert np.mean(rates_covered) > 0.8
    fewest = stats.binom.ppf(0.005, trials, 0.9)
    assert sum(low < -0.9 < high for _, low, high in exponents) >= fewest
    assert sum(low < 81**width < high for _, low, high in factors) >= fewest
    assert np.median([high - low for _, low, high in exponents]) < 0.25


def test_a_bent_boundary_shows_as_misfit():
    intervals = np.array([1, 0.97, 1.03])
    assert fit_power_law(DURATIONS, np.outer(4 / DURATIONS, intervals)).misfit.high < 0.01
    assert fit_power_law(DURATIONS, np.outer(np.exp(-DURATIONS / 12), intervals)).misfit.low > 0.2


def test_no_critical_rate_is_given_beyond_the_rates_tried():
    crossing = Crossing(0.1, 1)
    crossing.observe(0.1, survivors=0, runs=20)
    crossing.observe(1, survivors=2, runs=20)
    assert np.isnan(crossing.critical_rate()).all()


def test_survival_intervals_cover_nine_times_in_ten():
    counts, chances = np.arange(17), np.linspace(0.02, 0.98, 97)[:, None]
    _, low, high = proportion_bounds(counts, 16).T
    covered = stats.binom.pmf(counts, 16, chances) * ((low <= chances) & (chances <= high))
    assert covered.sum(axis=1).mean() == pytest.approx(0.9, abs=0.02)


def test_means_and_differences():
    values = [1.0, 2.5, 2.0, 4.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert mean([*values, np.nan])[1:] == pytest.approx(tuple(expected))
    error = np.sqrt((0.6 * 0.4 + 0.3 * 0.7) / 1000)
    gap = difference(proportion(600, 1000), proportion(300, 1000))
    assert gap == pytest.approx((0.3, 0.3 - 1.645 * error, 0.3 + 1.645 * error), abs=1e-3)
