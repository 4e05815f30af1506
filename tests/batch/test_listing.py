import datetime
import unicodedata

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vegcal import InputError
from vegcal.batch.folders import folder_names
from vegcal.batch.listing import list_sites
from vegcal.batch.plots import read_plots

CLEAN = (
    "name,image,pixel_size_m,lat,lon,date\n"
    "007,img/a.tif,,,,\n"
    "#3,img/b.tif,0.25,32.625,-106.75,2019-03-25\n"
    "Cañada,img/a.tif,1.125,-3.5,20,2020-01-02\n"
)
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "German Excel": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace(",tif", ".tif")
    .replace("2019-03-25", "25.03.2019")
    .replace("2020-01-02", "02.01.2020")
    .encode("cp1252"),
    "American dates": CLEAN.replace("2019-03-25", "3/25/2019")
    .replace("2020-01-02", "1/2/2020")
    .encode(),
    "title and blank rows": f"Survey 2020,,,,,\n,,,,,\n{CLEAN},,,,,\n# the end\n".encode(),
    "other headings": CLEAN.replace(
        "name,image,pixel_size_m,lat,lon,date", "Plot,Image,Pixel size (m),Latitude,Longitude,DATE"
    ).encode(),
    "units": CLEAN.replace("0.25", "0.25 m").replace("-3.5", "−3.5°").encode(),
    "backslashes and NA": CLEAN.replace("/", "\\").replace(",,,,", ",NA,NA,NA,NA").encode(),
}


@pytest.fixture
def listed(tmp_path):
    """List a table's sites. The template lies in another folder, with its own rain."""
    for name in ("img/a.tif", "img/b.tif", "img/p.csv", "own.csv", "settings/rain.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()

    def run(table, template="rain: rain.csv", name="plots.csv"):
        if table is not None:
            (tmp_path / name).write_bytes(table if isinstance(table, bytes) else table.encode())
        (tmp_path / "settings/t.yaml").write_text(template)
        return list_sites([tmp_path / name], template=tmp_path / "settings/t.yaml")

    return run


def assert_the_clean_plots(sites, folder):
    facts = [(s.site.name, s.site.image.pixel_size_m, s.site.location) for s in sites]
    assert facts == [
        ("007", None, None),
        ("#3", 0.25, (32.625, -106.75)),
        ("Cañada", 1.125, (-3.5, 20)),
    ]
    assert [str(s.site.image.date) for s in sites] == ["None", "2019-03-25", "2020-01-02"]
    assert sites[1].site.image.path == folder / "img/b.tif"


@pytest.mark.parametrize("way", SAVED)
def test_a_table_is_read_however_it_was_saved(way, listed, tmp_path):
    sites, notices = listed(SAVED[way])
    assert_the_clean_plots(sites, tmp_path)
    assert [notice.code for notice in notices] == ["encoding-assumed"] * (way == "German Excel")


def test_a_workbook(listed, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(CLEAN.split("\n")[0].split(","))
    book.active.append(["007", "img/a.tif"])
    book.active.append(["#3", "img/b.tif", 0.25, 32.625, -106.75, datetime.date(2019, 3, 25)])
    book.active.append(["Cañada", "img/a.tif", 1.125, -3.5, 20, datetime.date(2020, 1, 2)])
    book.save(tmp_path / "plots.xlsx")
    assert_the_clean_plots(listed(None, name="plots.xlsx")[0], tmp_path)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,img/c.tif", "does not exist"),
        ("x,", "`image` is blank"),
        ("x,img/a.tif,fine", "not a number"),
        ("x,img/a.tif,1,32", "only one of `lat` and `lon`"),
        ("x,img/a.tif,1,-106,32", "not on Earth"),
        ("x,img/a.tif,1,1,1,01/02/2020", "could be 2020-01-02 or 2020-02-01"),
        ("x,img/a.tif,0,25,32,6,-106,7", "more values than headings"),
    ],
)
def test_a_bad_row_fails_alone(row, cause, listed):
    bad, good = listed(f"name,image,pixel_size_m,lat,lon,date\n{row}\ny,img/a.tif\n")[0]
    assert bad.name == "x"
    assert "plots.csv, line 2" in str(bad.error)
    assert cause in str(bad.error)
    assert good.site.name == "y"


@pytest.mark.parametrize(
    ("table", "template", "cause"),
    [
        ("plot name,photo\na,img/a.tif", "rain: rain.csv", "headings `name` and `image`"),
        ("name,image\n", "rain: rain.csv", "no rows"),
        ("name,image,lat\na,img/a.tif,3", "rain: rain.csv", "only one of the columns"),
        (CLEAN, "seed: 2", "no rain record"),
        (CLEAN, "rain: rain.csv\nhorizn: 2080", "Did you mean `horizon`"),
        (CLEAN, "rain: rian.csv", "t.yaml: rain.path"),
        (CLEAN, "rain: rain.csv\nearlier_images: [rain.csv]", "a template cannot"),
    ],
)
def test_a_mistake_that_affects_every_row_is_raised_once(table, template, cause, listed):
    with pytest.raises(InputError, match=cause):
        listed(table, template)


def test_cells_replace_the_templates_values_and_paths_start_from_their_own_file(listed, tmp_path):
    template = (
        "name: unused\nimage: {path: unused.tif, pixel_size_m: 2, classes: 3, window: 0 1 0 1}\n"
        "rain: {path: rain.csv, threshold_mm: 3}\npriors: {sigma_d: [0.2, 0.4], c: 0.06}\n"
        "scenarios: []\nseed: 7"
    )
    table = (
        "name,image,pixel_size_m,rain,window\n"
        "a,img/a.tif\n,img/b.tif,0.5,own.csv\nc,img/p.csv\nd,img/p.csv,,,0 3 4 7\n"
    )
    a, b, c, d = (one.site for one in listed(table, template)[0])
    assert (a.image.pixel_size_m, a.image.classes, a.image.window) == (2, 3, None)
    assert a.rain.path == (tmp_path / "settings/rain.csv",)
    assert (b.name, b.image.pixel_size_m, b.rain.path) == ("b", 0.5, (tmp_path / "own.csv",))
    assert (b.rain.threshold_mm, b.seed, b.scenarios) == (3, 7, ())
    assert b.priors == {"sigma_d": (0.2, 0.4), "c": 0.06}
    assert (c.image.points, c.image.window) == (tmp_path / "img/p.csv", (0, 1, 0, 1))
    assert d.image.window == (0, 3, 4, 7)


def test_a_column_headed_mask_holds_masks(listed, tmp_path):
    (only,), _ = listed("name,mask\na,img/a.tif", "rain: rain.csv\nimage: {classes: 3}")
    assert (only.site.image.mask, only.site.image.path) == (tmp_path / "img/a.tif", None)


def test_unused_columns_and_repeated_names_are_pointed_out(listed):
    _, notices = listed("name,image,pixel_size_cm,area\na,img/a.tif,25,3\na,img/b.tif,25,4")
    assert [notice.code for notice in notices] == ["unused-columns", "repeated-name"]
    assert "pixel_size_cm, area." in notices[0].message


def test_site_files_and_their_folders(tmp_path):
    for name, text in (("good", "image: site.yaml\nrain: site.yaml"), ("bad", "image: [")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "site.yaml").write_text(text)
    sources = [tmp_path / name for name in ("good", "bad/site.yaml", "absent.yaml", "bad/../good")]
    sites, _ = list_sites(sources, template=None)
    assert [(one.name, one.site is not None) for one in sites] == [
        ("good", True),
        ("bad", False),
        ("absent", False),
    ]
    with pytest.raises(InputError, match="a template applies to a table"):
        list_sites(sources, template=sources[1])


AWKWARD = ["a", "A", "a-2", "a/", "..", ".", "Runs", "nul", "NUL.txt", "é", "e\u0301", "雪" * 200]


@given(st.lists(st.sampled_from(AWKWARD) | st.text(), max_size=30))
def test_folder_names_are_safe_and_distinct_on_any_system(names):
    folders = folder_names([*names, *AWKWARD], reserved=["runs"])
    seen = {unicodedata.normalize("NFC", folder).lower() for folder in folders}
    assert len(seen - {"runs"}) == len(names) + len(AWKWARD)
    for folder in folders:
        assert 0 < len(folder.encode()) < 100
        assert not set(folder) & set('/\\:*?"<>|\0\n ')
        assert not folder.startswith((".", "-")) and not folder.endswith(".")
        assert folder.split(".")[0].lower() != "nul"


def test_a_date_that_a_spreadsheet_left_as_its_number(tmp_path):
    (tmp_path / "plots.csv").write_text("name,image,date\nNorth,n.tif,43671\n")
    assert read_plots(tmp_path / "plots.csv")[0][0].cells["date"] == "2019-07-25"
