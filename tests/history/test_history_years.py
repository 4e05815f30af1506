"""From rows to years, on synthetic series whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from vegcal import InputError, load_site, read_history
from vegcal.history import History, require_long_enough

YEARS = np.arange(1990, 2020)
TRUTH = np.random.default_rng(1).uniform(0.15, 0.3, len(YEARS))
DAYS = pd.date_range("1990-01-01", "2019-12-31", freq="MS") + pd.Timedelta(days=14)
MONTHLY = TRUTH.repeat(12) + 0.05 * np.sin(2 * np.pi * DAYS.month.to_numpy() / 12)


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        pd.DataFrame(table).to_csv(tmp_path / "history.csv", index=False)
        return read_history(tmp_path / "history.csv", **options)

    return read


def codes(history):
    return [notice.code for notice in history.warnings]


def sensors(*spans, column="ndvi"):
    return pd.concat(
        pd.DataFrame({"date": DAYS, "sensor": name, column: values})[
            (first <= DAYS) & (last > DAYS)
        ]
        for name, first, last, values in spans
    )


def plots(seen, levels, noise=0.0):
    cover = np.outer(levels, TRUTH) * np.random.default_rng(2).lognormal(0, noise, seen.shape)
    plot, year = seen.nonzero()
    return pd.DataFrame({"plot": plot, "year": YEARS[year], "cover": cover[seen]})


def test_a_year_is_the_mean_of_its_monthly_medians(read):
    days = ["2000-01-05", "2000-01-15", "2000-01-25", "2000-07-15"]
    history = read({"date": days, "cover": [0.1, 0.2, 0.9, 0.4]})
    assert history.values == pytest.approx([0.3])
    assert history.months.nonzero()[1].tolist() == [0, 6]


def test_a_year_needs_half_the_usual_months(read):
    kept = ~((DAYS.year == 1995) & (DAYS.month > 5)) & ~((DAYS.year == 1996) & (DAYS.month > 6))
    history = read({"date": DAYS[kept], "ndvi": MONTHLY[kept]})
    assert set(YEARS) - set(history.years) == {1995}


def test_a_change_of_sensor_is_no_change_of_cover(read):
    table = sensors(
        ("Landsat 5", "1990", "2005-04", MONTHLY),
        ("Landsat 7", "2003-09", "2015", MONTHLY + 0.02),
        ("Landsat 8", "2014-03", "2020", MONTHLY + 0.07),
    )
    assert read(table).values == pytest.approx(TRUTH)
    assert read(table, sensor="none").values[-1] == pytest.approx(TRUTH[-1] + 0.07)


def test_sensors_of_cover_differ_by_a_ratio(read):
    spans = ("a", "1990", "2008", MONTHLY), ("b", "2005", "2020", 1.4 * MONTHLY)
    assert read(sensors(*spans, column="cover")).values == pytest.approx(TRUTH)


def test_a_sensor_that_disagrees_only_fills_gaps(read):
    coarse = MONTHLY + np.random.default_rng(3).normal(0.1, 0.1, len(DAYS))
    history = read(sensors(("Landsat 5", "1995", "2020", MONTHLY), ("x", "1990", "2010", coarse)))
    assert history.years[0] == 1990
    assert history.values[5:] == pytest.approx(TRUTH[5:])


def test_sensors_that_never_overlap_are_joined_with_a_warning(read):
    history = read(sensors(("a", "1990", "2005", MONTHLY), ("b", "2005", "2020", MONTHLY + 0.2)))
    assert codes(history) == ["history-not-linked"]
    assert history.values[15:18].mean() == pytest.approx(TRUTH[12:15].mean())


def test_a_change_of_plots_is_no_change_of_cover(read):
    levels = np.array([0, 0.2, 0.5, 1, 2, 3])
    starts = np.array([0, 0, 4, 9, 14, 19])[:, None] + 1990
    history = read(plots((starts <= YEARS) & (starts + 11 > YEARS), levels))
    assert history.values == pytest.approx(levels.mean() * TRUTH, rel=1e-5)
    assert not history.warnings


def test_plots_with_no_year_in_common_are_joined_with_a_warning(read):
    history = read(plots(np.array([YEARS < 2005, YEARS >= 2005]), [1, 3]))
    assert codes(history) == ["history-not-linked"]
    assert history.values[15:18].mean() == pytest.approx(history.values[12:15].mean())


def test_new_plots_each_year_give_the_plain_mean(read):
    table = {"plot": np.arange(60).repeat(2), "year": YEARS.repeat(4), "cover": TRUTH.repeat(4)}
    history = read(table)
    assert history.values == pytest.approx(TRUTH)
    assert codes(history) == ["history-not-linked"]


def test_cover_may_fall_to_zero(read):
    table = plots(np.random.default_rng(4).random((5, 30)) < 0.8, np.ones(5))
    table.loc[table["year"] >= 2015, "cover"] = 0
    assert read(table).values == pytest.approx(np.where(YEARS < 2015, TRUTH, 0), abs=1e-6)


@pytest.mark.parametrize("kind", ["plots", "sensors", "months"])
@pytest.mark.parametrize("year", [1993, 2004, 2012])
def test_until_is_what_a_shorter_file_gives(read, kind, year):
    random = np.random.default_rng(5)
    if kind == "plots":
        table = plots(random.random((8, 30)) < 0.6, np.arange(1, 9) / 4, noise=0.2)
    elif kind == "sensors":
        later = MONTHLY + random.normal(0.05, 0.02, len(DAYS))
        table = sensors(("a", "1990", "2010", MONTHLY), ("b", "2002", "2020", later))
    else:  # the usual number of months rises from 4 to 12
        table = pd.DataFrame({"date": DAYS, "ndvi": MONTHLY})[(DAYS.year > 1999) | (DAYS.month < 5)]
    years = table["year"] if "year" in table else table["date"].dt.year
    cut, shorter = read(table).until(year), read(table[years <= year])
    assert cut.years.tolist() == shorter.years.tolist()
    assert cut.values == pytest.approx(shorter.values, rel=1e-9)
    assert (cut.months == shorter.months).all()
    assert cut.warnings == shorter.warnings


def test_a_series_made_in_code():
    history = History.of(YEARS[::-1], TRUTH[::-1], variable="NDVI")
    assert history.until(1999).values.tolist() == TRUTH[:10].tolist()
    assert history.months.all()
    require_long_enough(history.until(1999))
    with pytest.raises(InputError, match="9 usable years are too short to fit"):
        require_long_enough(history.until(1998))
    for years, values in (([1, 1], [1, 2]), ([1, 2], [1]), ([1, 2], [1, -1])):
        with pytest.raises(InputError):
            History.of(years, values)


def test_the_command_writes_a_figure_and_a_table_that_reads_back(cli, read, tmp_path):
    path = read({"year": YEARS[:6], "cover (%)": 100 * TRUTH[:6]}).path
    result = cli("history", path, "--out", tmp_path / "out", "--json").json
    assert (result["years"], result["variable"]) == (YEARS[:6].tolist(), "cover")
    assert result["values"] == pytest.approx(TRUTH[:6])
    assert [warning["code"] for warning in result["warnings"]] == ["short-history"]
    assert (tmp_path / "out/history.png").read_bytes().startswith(b"\x89PNG")
    again = tmp_path / "out/yearly.csv"
    assert read_history(again).values == pytest.approx(TRUTH[:6], rel=1e-5)
    assert "overwrite" in cli("history", again, "--out", again.parent).stderr


def test_a_site_file_has_a_key_for_every_option(read, tmp_path):
    table = plots(np.ones((3, 30), bool), [1, 2, 3]).rename(columns={"cover": "grass"})
    name = read(table).path.name
    options = "column: grass, where: {plot: [0, 2]}, units: Fraction, plot: plot, sensor: none"
    files = f"image: {name}\nrain: {name}\nhistory: "
    (tmp_path / "site.yaml").write_text(f"{files}{{path: {name}, {options}, date_order: dmy}}")
    settings = load_site(tmp_path).history
    assert read_history(settings.path, **settings.reading_options()).values == pytest.approx(
        2 * TRUTH
    )
    (tmp_path / "site.yaml").write_text(files + "{where: north}")
    with pytest.raises(InputError, match=r"(?s)history\.path: missing.*history\.where: give"):
        load_site(tmp_path)
