import json
from html import unescape

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy import ndimage

from vegcal.experiments import claims, paper, reproduce
from vegcal.experiments.clusters import MEASURES, cluster_measures
from vegcal.experiments.estimates import UNMEASURED, Estimate
from vegcal.experiments.frames import periodic_pcf
from vegcal.experiments.mask_comparison import as_crowns, decay, distance_to
from vegcal.experiments.plan import PLANS
from vegcal.experiments.runs import Outcome, Source
from vegcal.experiments.verdicts import Check, Claim


def measured(frames, size=100):
    g = np.array([periodic_pcf(plants, size=size) for plants in frames])
    return dict(zip(MEASURES, cluster_measures(frames, g, size=size), strict=True))


def thomas(rng, *, parents=400, offspring=15, spread=1.5):
    centres = np.repeat(rng.random((parents, 2)) * 100, rng.poisson(offspring, parents), axis=0)
    return (centres + rng.normal(0, spread, centres.shape)) % 100


def test_a_random_pattern_measures_one():
    rng = np.random.default_rng(0)
    found = measured([rng.random((5000, 2)) * 100 for _ in range(9)])
    assert [found[name] for name in ("near", "far", "trough")] == pytest.approx([1] * 3, abs=0.04)
    assert found["dispersion"] == pytest.approx(1, abs=0.2)
    assert abs(found["memory"]) < 0.3


def test_clusters_measure_as_their_formula_says():
    rng = np.random.default_rng(0)
    found = measured([thomas(rng) for _ in range(9)])
    for name, (inner, outer) in {"near": (0, 1), "far": (2, 3)}.items():
        siblings = np.exp(-(inner**2) / 9) - np.exp(-(outer**2) / 9)
        expected = 1 + siblings / (0.04 * np.pi * (outer**2 - inner**2))
        assert found[name] == pytest.approx(expected, rel=0.06)
    assert found["dispersion"] > claims.DISPERSION


def test_evenly_spaced_spots_that_stay_put_fail_the_criteria():
    rng = np.random.default_rng(0)
    spots = np.repeat(np.indices((14, 14)).reshape(2, -1).T * 100 / 14, 20, axis=0)
    found = measured([(spots + rng.normal(0, 0.8, spots.shape)) % 100 for _ in range(3)])
    assert found["trough"] < claims.TROUGH
    assert found["memory"] > claims.MEMORY


def test_the_criteria_lie_halfway_to_the_authors_pattern(shared):
    plants = np.loadtxt(shared / "data/points/paper_simulation.csv", delimiter=",", skiprows=1) + 50
    found = measured([plants, plants])
    halfway = [(1 + found[name]) / 2 for name in ("near", "far", "dispersion")]
    assert halfway == pytest.approx([claims.NEAR, claims.FAR, claims.DISPERSION], rel=0.05)


def test_crowns_give_the_cover_and_a_discs_half_distance():
    """Two discs overlap by half at 0.808 radii apart."""
    plants = np.random.default_rng(0).random((150, 2)) * 100
    mask = as_crowns(plants, size=100, cover=0.04)
    assert mask.cover == pytest.approx(0.04, abs=1e-4)
    radius = np.sqrt(-np.log(0.96) * 100**2 / 150 / np.pi)
    assert distance_to(decay(mask, periodic=True), 0.5) == pytest.approx(0.808 * radius, rel=0.06)


def test_a_verdict_needs_whole_intervals():
    def verdict(*estimates):
        checks = [Check("g", "", estimate, above=1) for estimate in estimates]
        return Claim("a", "", (*checks, Check("for interest", "", UNMEASURED))).verdict

    met, undecided, missed = Estimate(3, 2, 4), Estimate(2, 0.5, 4), Estimate(0, -1, 0.9)
    assert verdict(met, met) == "reproduced"
    assert verdict(met, undecided) == verdict(met, missed) == verdict(met, UNMEASURED) == "partly"
    assert verdict(missed, undecided) == "not reproduced"


class MadeUpRunner:
    """Simulates nothing: a stand survives where `survives` says so."""

    def __init__(self, survives):
        self.survives, self.source = survives, Source(seed=0)

    def outcomes(self, tasks, *, label):
        alive = [float(self.survives(task.conditions)) for task in tasks]
        return [Outcome(np.full(501, one), np.inf if one else 1, 0, False) for one in alive]


@pytest.mark.parametrize(("needs", "verdict"), [(12, "reproduced"), (0, "not reproduced")])
def test_the_mean_field_verdict_follows_the_runs_at_the_papers_replicates(needs, verdict):
    runner = MadeUpRunner(
        lambda at: at.rate * at.duration > (needs if at.parameters.model == "mean-field" else 4)
    )
    results = paper.against_mean_field(runner, PLANS["thorough"])
    assert (results["spatial"].replicates == 100).all()
    assert (results["mean_field"].replicates == 400).all()
    assert [claim.verdict for claim in claims.against_mean_field(results)] == [verdict]


def test_boundaries_that_differ_are_not_called_alike():
    def survives(at):
        exponent = 1 if at.parameters.coupling == "competition" else 0.5
        return at.rate > 0.1 * (at.duration / 50) ** -exponent

    results = paper.boundary(MadeUpRunner(survives), PLANS["quick"])
    exponents = results["boundary"].exponent.sel(bound="estimate", rain="random")
    assert exponents.values == pytest.approx([-1, -0.5], abs=0.03)
    verdicts = [claim.verdict for claim in claims.boundary(results)]
    assert verdicts == ["reproduced", "reproduced", "partly"]


def test_the_page_holds_every_panel_and_its_own_figures(cli, tiny_plans, tmp_path):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(200, 200)), 2)
    mask, out = tmp_path / "synthetic & $odd$.png", tmp_path / "out"
    Image.fromarray(np.uint8(255 * (noise > 0.08))).save(mask)
    arguments = ("--effort", "thorough", "--mask", mask, "--out", out, "--json")
    summary = cli("reproduce", *arguments).json

    assert summary == json.loads((out / "claims.json").read_text(encoding="utf-8"))
    assert {claim["panel"] for claim in summary["claims"]} == set("abcdefg")
    assert {path.name[0] for path in out.glob("*.png")} == set("abcdefg")
    assert len(list(out.glob("*.gif"))) == 6
    page = (out / "index.html").read_text(encoding="utf-8")
    assert "synthetic &amp; $odd$.png" in page
    assert all(claim["claim"] in unescape(page) for claim in summary["claims"])

    wet = xr.load_dataset(out / "results.nc", group="constant_rain").isel(case=1)
    density = float(wet.density.where(wet.time > wet.attrs["time"] / 2).mean())
    (check,) = [
        check
        for check in summary["claims"][0]["checks"]
        if (check["quantity"], check["case"]) == ("Density", wet.case.item())
    ]
    assert check["value"] == pytest.approx(density, rel=1e-5)
    assert f"{density:.2f} ({check['low']:.2f} to {check['high']:.2f})" in page


def test_panels_can_be_chosen(tiny_plans):
    first, second = (reproduce(panels="d", seed=seed) for seed in (0, 1))
    assert set(first.results) == {"density_by_duration", "density_by_rate"}
    assert first.claims[0].checks != second.claims[0].checks


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--effort", "heroic"), "thorough"),
        (("--panels", "xyz"), "a to g"),
        (("--panels", "g"), "--mask"),
        (("--mask", "absent.png"), "absent.png"),
        (("--mask", "bare.png"), "no pattern"),
    ],
)
def test_bad_requests_are_refused_before_any_run(cli, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("L", (100, 100)).save("bare.png")
    outcome = cli("reproduce", *arguments, "--out", "out")
    assert outcome.status == 2
    assert cause in outcome.stderr
    assert not (tmp_path / "out").exists()
