import pandas as pd
import pytest
from PIL import Image

from tests.precipitation.weather import SITE, daily_grid, events_in, synthetic_rain

MM = synthetic_rain()


@pytest.fixture
def table(tmp_path):
    MM.to_csv(tmp_path / "rain.csv")
    return tmp_path / "rain.csv"


def test_json(cli, table):
    result = cli("rain", table, "--json").json
    assert result["events_per_year"] == pytest.approx(events_in(MM) / 3)
    assert result["mm_per_year"] == pytest.approx(MM.sum() / 3)
    assert result["years_used"] == 3
    assert [warning["code"] for warning in result["warnings"]] == ["short-record"]


def test_flags_reach_the_reader(cli, tmp_path):
    daily_grid(MM, name="v").to_netcdf(tmp_path / "rain.nc")
    flags = ["--at", *SITE, "--period", 2002, 2002, "--column", "v", "--units", "cm"]
    result = cli("rain", tmp_path / "rain.nc", *flags, "--threshold-mm", 50, "--json").json
    assert result["events_per_year"] == events_in(MM["2002"])
    assert result["mm_per_year"] == pytest.approx(10 * MM["2002"].sum())


@pytest.mark.parametrize("threshold", [5, 99])
def test_out(cli, table, tmp_path, threshold):
    assert cli("rain", table, "--out", tmp_path / "out", "--threshold-mm", threshold).status == 0
    with Image.open(tmp_path / "out/rain.png") as figure:
        assert figure.width > 1000
    assert pd.read_csv(tmp_path / "out/years.csv").rain_mm.sum() == pytest.approx(MM.sum())
    assert (tmp_path / "out/daily.csv").read_text() == table.read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["absent.csv"], "absent.csv: there is no such file"),
        (["--units", "cubits"], "not known"),
        (["--column", "snow"], "no column 'snow'"),
        (["--period", 1950, 1960], "runs from 2001 to 2003"),
        (["--period", 2003, 2001], "reversed"),
        (["--threshold-mm", 0], "above 0"),
        (["--at", -106.7, 32.6], "not on Earth"),
        (["--absent-days", "wet"], "dry or missing"),
        (["--first-date", "soon"], "not a date"),
    ],
)
def test_bad_input(cli, table, flags, cause):
    outcome = cli("rain", table, *flags, "--json")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_out_never_overwrites_the_input(cli, table):
    daily = table.rename(table.with_name("daily.csv"))
    outcome = cli("rain", daily, "--period", 2002, 2002, "--out", daily.parent)
    assert outcome.status == 2
    assert daily.read_text() == MM.to_csv()
