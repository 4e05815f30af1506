"""The whole fetch, against a stand-in with synthetic replies."""

import os
import re
import socket
import subprocess
import sys
import threading
from pathlib import Path

import httpx
import pandas as pd
import pytest

import vegcal
from tests.fetching import synthetic
from tests.fetching.stand_in import Reply, StandIn
from vegcal import InputError, load_site
from vegcal.fetching import job, modis, open_meteo
from vegcal.fetching.client import ServiceError
from vegcal.precipitation import Climate
from vegcal.precipitation.model_runs import modelled_change

ROOT = Path(__file__).parents[2]
ALICE_SPRINGS = (-23.8, 133.9)


@pytest.fixture
def command(cli, server, tmp_path):
    flags = "--out", tmp_path / "site", "--service", f"all={server.url}"
    return lambda *words: cli("fetch", *words, *flags)


def codes(fetched):
    return [notice.code for notice in fetched.warnings]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def test_a_place_in_the_united_states(command, server):
    result = command("32.59", "-106.84", "--json").json
    site = load_site(result["site"])
    assert (site.location, result["warnings"]) == ((32.59, -106.84), [])
    assert (site.history.path.name, str(site.image.date)) == ("history_rap.csv", "2022-06-15")
    assert [source.role for source in site.sources] == ["rain", "history", "image"]
    assert all(one.terms and one.citation and "127.0.0.1" in one.name for one in site.sources)
    asked = dict(server.requests)
    assert (asked["power"]["latitude"], asked["power"]["longitude"]) == ("32.59", "-106.84")
    west, south = asked["rap"]["geometry"]["coordinates"][0][0]
    assert (west, south) == pytest.approx((-106.8416, 32.58865), abs=1e-5)  # 150 m each way


def test_a_place_elsewhere_runs_on_its_history(command, server):
    result = command("-23.8", "133.9", "--json").json
    site = load_site(result["site"])
    assert site.image is None
    assert [warning["code"] for warning in result["warnings"]] == ["no-image"]
    assert vegcal.read_history(site.history.path).years.tolist() == list(range(2000, 2026))
    assert set(server.counts) == {"power", "dates", "subset"}


def test_modis_stands_in_where_rap_has_no_cover(fetch, server):
    server.play("rap", Reply(synthetic.rap([])))
    fetched = fetch(30.5, -107, image="none")
    assert (codes(fetched), fetched.files[1].name) == (["no-data-here"], "history_modis.csv")


def test_climate_models_become_an_ensemble(fetch, monkeypatch):
    monkeypatch.setattr(open_meteo, "MODELS", open_meteo.MODELS[:2])
    site = load_site(fetch(climate="open-meteo", image="none").site)
    climate = Climate.from_record(vegcal.read_rain(site.rain.path))
    futures = modelled_change(
        climate, future=site.scenarios[0].future, start_year=2025, horizon=site.horizon
    )
    assert [future.name.split()[0] for future in futures] == list(open_meteo.MODELS)


@pytest.mark.parametrize(
    "words",
    [["32.59,-106.84"], ["32.59,", "−106.84"], ["106.84W", "32.59°N"], ["32,59", "253.16"]],
)
def test_coordinates_as_people_write_them(command, words):
    assert load_site(command(*words, "--image", "none", "--json").json["site"]).location == (
        32.59,
        -106.84,
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-106.84 32.59", "not on Earth.*swapped, give 32.59 -106.84"),
        ("-68.2 -23.5", "polar.*swapped, give -23.5 -68.2"),
        ("-2.4 37.0 --history rap", "outside the range of The Rangeland"),
        ("20 -30", "at sea.*swapped, give -30 20"),
        ("-30 -130", "30°S, 130°W is at sea. South and west"),
        ("32.59 106.84 --rain daymet", "covers North America.*minus sign"),
        ("32.59", "a latitude and a longitude"),
        ("nan 3", "'nan' is not a latitude"),
        ("32.59 -106.84 --rain chirps", "power, daymet, open-meteo or none"),
        ("32.59 -106.84 --rian power", "No such option: --rian"),
        ("32.59 -106.84 --size 1e9", "out of range"),
        ("32.59 -106.84 --service power=nowhere", "starts with http"),
        ("absent.csv", "no such file"),
    ],
)
def test_mistakes_are_named_before_anything_is_sent(command, server, tmp_path, words, message):
    outcome = command(*words.split())
    assert outcome.status == 2
    assert re.search(message, outcome.stderr), outcome.stderr
    assert not server.requests
    assert not (tmp_path / "site").exists()


def test_a_small_island_can_be_insisted_on(fetch):
    assert fetch(-30, -130, on_land=True, alone=True, rain="power").files


def test_one_failure_costs_the_others_nothing(fetch, server, tmp_path):
    server.play("power", Reply(status=500))
    with pytest.raises(ServiceError, match=r"(?s)NASA POWER failed.*--rain daymet.*rest is kept"):
        fetch()
    assert {"history_rap.csv", "image_naip.tif"} < set(contents(tmp_path / "site"))
    server.mend()
    server.requests.clear()
    assert load_site(fetch().site).image is not None
    assert server.counts == {"power": 1}

    server.play("search", Reply(status=500))
    fetched = fetch(out="other")
    assert (codes(fetched), load_site(fetched.site).image) == (["service-failed"], None)


def test_with_no_network_the_error_is_quick_and_plain(cli, allowed_ports, waits, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        allowed_ports.add(port := deaf.getsockname()[1])
        flags = "--out", tmp_path, "--service", f"all=http://127.0.0.1:{port}"
        outcome = cli("fetch", "32.59", "-106.84", *flags)
    assert (outcome.status, waits, contents(tmp_path)) == (1, [], {})
    assert "Check the network connection" in outcome.stderr


def test_a_killed_fetch_resumes_to_the_same_files(fetch, server, tmp_path):
    fetch(*ALICE_SPRINGS, out="whole")
    whole = server.counts["subset"]
    reached, killed = threading.Event(), threading.Event()
    server.play("subset", lambda r, _: reached.set() or (killed.wait(60) and r), after=whole + 50)
    program = f"""
import socket, vegcal
from tests.fetching.stand_in import only
from vegcal.fetching import modis, power
socket.getaddrinfo, socket.socket.connect = only({{{server.server_port}}})
modis.last_year = power.last_year = lambda: 2025
vegcal.fetch(*{ALICE_SPRINGS}, out={str(tmp_path / "site")!r}, services={{"all": {server.url!r}}})
"""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, "-c", program], env=environment) as process:
        assert reached.wait(120)
        process.kill()
    killed.set()
    server.mend()
    server.requests.clear()
    fetch(*ALICE_SPRINGS)
    assert contents(tmp_path / "site") == contents(tmp_path / "whole")
    assert server.counts["subset"] <= whole - 50 + 2 * modis.WORKERS
    assert set(server.counts) == {"subset"}


def test_a_damaged_cache_is_fetched_again(fetch, tmp_path):
    fetch()
    before = contents(tmp_path / "site")
    for path in (tmp_path / "site/.cache").iterdir():
        path.write_bytes(path.read_bytes().replace(b"1", b"2"))
    fetch()
    assert contents(tmp_path / "site") == before


def test_a_users_files_are_never_replaced(fetch):
    site = fetch(image="none").site
    assert fetch(image="none", rain="daymet").site == site
    site.write_bytes(edited := site.read_bytes() + b"seed: 3\n")
    again = fetch(image="none")
    assert (site.read_bytes(), again.site.name) == (edited, "site-2.yaml")
    assert codes(again) == ["file-kept"]


def test_a_table_of_plots_gives_a_table_for_batch(command, tmp_path):
    rows = ["Plot;Latitude;Longitude", "=Créek;32,59;-106,84", "../x;-23,8;133,9", "sea;-30;-130"]
    (tmp_path / "in.csv").write_text("\n".join([*rows, "Total;41;-80"]), encoding="utf-16")
    result = command(tmp_path / "in.csv", "--json").json
    table = pd.read_csv(result["table"], keep_default_na=False)
    assert table["name"].tolist() == ["'=Créek", "../x"]
    assert table["image"].tolist() == ["plot-creek/image_naip.tif", ""]
    assert all((tmp_path / "site" / name).is_file() for name in [*table.history, *table.rain])
    assert [warning["code"] for warning in result["warnings"]] == ["plot-left-out", "no-image"]
    assert load_site(tmp_path / "site/plot-creek").name == "=Créek"


def test_the_providers_addresses_and_quota(monkeypatch, tmp_path, waits):
    """No socket is opened: httpx hands each request to the stand-in's own function."""
    hosts = []

    def answer(request):
        hosts.append(f"{request.url.scheme}://{request.url.host}")
        reply = stand_in.answer(str(request.url), request.content, request.headers)
        return httpx.Response(reply.status, headers=reply.headers, content=reply.body)

    monkeypatch.setattr(job, "connect", lambda: httpx.Client(transport=httpx.MockTransport(answer)))
    monkeypatch.setattr(open_meteo, "MODELS", open_meteo.MODELS[:3])
    with StandIn() as stand_in:
        vegcal.fetch((32.59, -106.84), out=tmp_path, climate="open-meteo")
    assert list(dict.fromkeys(hosts)) == [
        "https://power.larc.nasa.gov",
        "https://us-central1-rap-data-365417.cloudfunctions.net",
        "https://planetarycomputer.microsoft.com",
        "https://naipeuwest.blob.core.windows.net",
        "https://climate-api.open-meteo.com",
    ]
    assert len(waits) == 2
    assert max(waits) <= 30


def test_the_tests_refuse_any_other_server(fetch):
    with StandIn() as other, pytest.raises(AssertionError, match="tried to reach"):
        fetch(services={"all": other.url})


def test_only_fetching_imports_a_network_client():
    clients = re.compile(r"(?m)^\s*(import|from) (httpx|requests|urllib\.request|pystac_client)")
    files = [*ROOT.glob("vegcal/**/*.py"), *ROOT.glob("cli/**/*.py")]
    users = {path.parent.name for path in files if clients.search(path.read_text(encoding="utf-8"))}
    assert users == {"fetching"}


def test_nothing_to_fetch(fetch):
    with pytest.raises(InputError, match="nothing to fetch"):
        fetch(alone=True)
