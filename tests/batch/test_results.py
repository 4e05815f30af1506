import copy
import csv
import gc
import json
import weakref

import numpy as np
import pytest
import yaml

import vegcal
from tests.batch.tiny import TINY, assert_same_batch, assert_same_site
from vegcal.batch import running
from vegcal.batch.overview import Batch, Outcome, write_overview


def table_of(out):
    with (out / "sites.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_site_gets_what_a_lone_calibrate_gives_it(survey, unbroken, tmp_path, computed):
    template = survey / "template.yaml"
    given = yaml.safe_load(template.read_text()) | {"name": "south"}
    given["image"]["path"] = "south.png"
    site = vegcal.site_from_mapping(given, folder=survey, source=template)
    vegcal.calibrate(site, out=tmp_path, jobs=1)
    assert len(computed) > TINY.runs
    assert_same_site(unbroken / "south", tmp_path)
    # Both sites of the batch drew on the files that this one site needs.
    assert sorted(f.name for f in (unbroken / "runs").iterdir()) == sorted(
        f.name for f in (tmp_path / "runs").iterdir()
    )


def test_bad_sites_are_told_early_and_stop_no_other(survey, unbroken, out, cli, tmp_path):
    (tmp_path / "cut.png").write_bytes((survey / "north.png").read_bytes()[:3000])
    (tmp_path / "dry.csv").write_text("date,rain_mm\n2020-01-01,0\n")
    xy = np.random.default_rng(0).uniform(0, 30, (200, 2))
    np.savetxt(tmp_path / "points.csv", xy, delimiter=",", header="x,y", comments="")
    (tmp_path / "plots.csv").write_text(
        f"name,image,rain\ncut,cut.png\nruns,{unbroken}/north/mask.tif\ngone,gone.tif\n"
        f"../map,points.csv\nd1,{survey}/north.png,dry.csv\nd2,{survey}/south.png,dry.csv\n"
    )
    result = cli(
        "batch", tmp_path / "plots.csv", "--site", survey / "template.yaml", "--out", out, "--json"
    )
    assert result.status == 2
    early = result.stderr.partition("Assessing sites")[0]
    assert all(f"Error [{who}]" in early for who in ("cut", "gone", "d1 and 1 more"))
    assert len(result.stderr.splitlines()) < 9

    printed, rows = json.loads(result.stdout), table_of(out)
    assert (printed["assessed"], printed["failed"]) == (2, 4)
    assert [row["name"] for row in printed["sites"]] == [row["name"] for row in rows]
    assert [row["name"] for row in rows if row["error"]] == ["cut", "gone", "d1", "d2"]
    kinds = {
        row["folder"]: vegcal.load_results(out / row["folder"]).summary["input_kind"]
        for row in rows[:2]
    }
    assert kinds == {"runs-2": "mask", "map": "points"}


def test_a_bug_in_one_site_stops_no_other(arguments, out, unbroken, cli, monkeypatch):
    def assess(inputs, store):
        return 1 / 0 if inputs.site.name == "north" else vegcal.pipeline.assess(inputs, store)

    monkeypatch.setattr(running, "assess", assess)
    result = cli(*arguments, "--out", out)
    assert result.status == 1
    assert "ZeroDivisionError" in table_of(out)[-1]["error"]
    assert_same_site(out / "south", unbroken / "south")


def test_inputs_beyond_the_allowance_are_not_held(arguments, out, unbroken, cli, monkeypatch):
    masks, held, read = [], [], running.read_inputs

    def read_inputs(site):
        gc.collect()
        held.append(sum(mask() is not None for mask in masks))
        inputs = read(site)
        masks.append(weakref.ref(inputs.vegetation.pattern))
        return inputs

    monkeypatch.setattr(running, "read_inputs", read_inputs)
    monkeypatch.setattr(running, "MOST_BYTES_WAITING", 0)
    assert cli(*arguments, "--out", out).status == 0
    assert held == [0, 0, 0, 0]
    assert_same_batch(out, unbroken)


def test_results_never_overwrite_inputs(survey, unbroken, out, cli):
    (out / "a").mkdir()
    mask = (unbroken / "north/mask.tif").read_bytes() + b"the user's own"
    (out / "a/mask.tif").write_bytes(mask)
    (out / "sites.csv").write_text("name,image\na,a/mask.tif\n")
    options = ("--site", survey / "template.yaml", "--out", out)
    assert "would overwrite this input" in cli("batch", out / "sites.csv", *options).stderr
    table = (out / "sites.csv").rename(out / "plots.csv")
    assert "would overwrite this input" in cli("batch", table, *options).stderr
    assert (out / "a/mask.tif").read_bytes() == mask


@pytest.fixture
def overview(unbroken, tmp_path):
    """The tables for made-up variations on a real summary."""
    real = json.loads((unbroken / "north/summary.json").read_text())

    def site(name, median, verdict="consistent", scenario="drier", location=None):
        summary = copy.deepcopy(real) | {"name": name, "cover": 0.25}
        summary["fit"]["verdict"] = verdict
        summary["tipping_margin"] |= {"q05": median - 0.1, "median": median, "q95": median + 0.2}
        summary["scenarios"][1] |= {"name": scenario, "collapse_long_run": 1 - median}
        return Outcome(name, "assessed", "folder", summary, location=location)

    sites = (
        Outcome("@broken", "bad-input", "broken", error="two\nlines"),
        site('safe, "ñ"', 0.7, location=(-30.5, 250)),
        site("bands", 0.1, verdict="rejected"),
        site("=1+1", 0.2, scenario="hotter"),
    )
    write_overview(Batch(sites), tmp_path)
    return tmp_path


def test_the_table_ranks_sites_and_keeps_text_as_text(overview):
    first, second, rejected, broken = rows = table_of(overview)
    assert [(row["rank"], row["name"], row["verdict"]) for row in rows] == [
        ("1", "'=1+1", "consistent"),
        ("2", 'safe, "ñ"', "consistent"),
        ("", "bands", "rejected"),
        ("", "'@broken", "error"),
    ]
    assert [first[f"tipping_margin{end}"] for end in ("_q05", "", "_q95")] == ["0.1", "0.2", "0.4"]
    assert (first["collapse_long_run:hotter"], first["collapse_long_run:drier"]) == ("0.8", "")
    assert (second["collapse_long_run:drier"], second["lat"]) == ("0.3", "-30.5")
    assert (rejected["cover"], rejected["tipping_margin"]) == ("0.25", "")
    assert broken["error"] == "two lines"
    page = (overview / "index.html").read_text(encoding="utf-8")
    assert page.index("=1+1") < page.index("safe, ") < page.index(">bands") < page.index("@broken")


def test_the_map_has_longitude_first_and_keeps_sites_without_a_place(overview):
    features = json.loads((overview / "sites.geojson").read_bytes())["features"]
    assert [feature["geometry"] for feature in features[:2]] == [
        None,
        {"type": "Point", "coordinates": [-110, -30.5]},
    ]
    assert features[0]["properties"]["name"] == "=1+1"
    assert features[1]["properties"]["tipping_margin"] == 0.7
    assert len(features) == 4
