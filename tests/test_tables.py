import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

from vegcal import tables
from vegcal.errors import InputError

CLEAN = "x,y,espèce\n1.5,2,a\n3,4.25,b\n5,6,c\n7,8,d\n"
DRESSES = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "declared separator": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "aligned": CLEAN.replace(",", "    ").encode(),
    "title": ("Plot 7, surveyed in May\n\n" + CLEAN).encode(),
    "comments": ("# plot 7\n" + CLEAN + "# end\n").encode(),
    "blank rows": CLEAN.replace("\n", "\n,,\n").encode(),
    "row of no units": CLEAN.replace("\n", "\n-,-,-\n", 1).encode(),
    "table above": ("lat,lon,z,zone\n32.6,-106.7,1300,13\n\n" + CLEAN).encode(),
    "markdown": f"```csv\n{CLEAN}```\n".encode(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


def assert_clean(path):
    table = tables.read_table(path)
    assert list(table) == ["x", "y", "espèce"]
    assert tables.numbers(table["x"], path=path).tolist() == [1.5, 3, 5, 7]
    assert tables.numbers(table["y"], path=path).tolist() == [2, 4.25, 6, 8]


@pytest.mark.parametrize("dress", DRESSES)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, dress):
    (tmp_path / "t.csv").write_bytes(DRESSES[dress])
    assert_clean(tmp_path / "t.csv")


def test_a_zip_gives_its_one_data_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("readme.txt", "About these data")
        archive.writestr("t.csv", CLEAN)
    assert_clean(tmp_path / "t.zip")


def test_a_workbook_gives_its_longest_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["x", "y", "espèce"], [1.5, 2, "a"], [3, 4.25, "b"], [5, 6, "c"], [7, 8, "d"]]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert_clean(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (CLEAN.replace(",b", ',"b').encode(), "quotation mark"),
        (CLEAN.replace("5,6,c", "5,6,c,9").encode(), "line 4: 4 values under 3 headings"),
    ],
    ids=["empty", "picture", "cut gzip", "open quote", "extra value"],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, cause):
    (tmp_path / "bad.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.csv.*{cause}"):
        tables.read_table(tmp_path / "bad.csv")


@pytest.mark.parametrize(
    ("limit", "cause"), [("decoding.MAX_BYTES", "MB"), ("layout.MAX_LINES", "lines")]
)
def test_limits_apply_to_the_unpacked_table(tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(f"vegcal.tables.{limit}", 1000)
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"1,2\n" * 2000))
    with pytest.raises(InputError, match=f"{cause}, the limit"):
        tables.read_table(tmp_path / "t.gz")


@pytest.mark.parametrize(
    ("cells", "values"),
    [(["1,200.5", "3"], [1200.5, 3]), (["1 200,5", "−3"], [1200.5, -3]), (["１．５"], [1.5])],
)
def test_spellings_of_numbers(cells, values):
    assert tables.numbers(pd.Series(cells), path="t.csv").tolist() == values


@pytest.mark.parametrize("cell", ["1,200", "about 3", "inf"])
def test_a_doubtful_number_is_refused_by_line(cell):
    with pytest.raises(InputError, match=f"line 8: '{cell}'"):
        tables.numbers(pd.Series(["2", cell], index=[7, 8]), path="t.csv")


@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!", "lost"])
@pytest.mark.parametrize("row", ["{},2,a", "1.5,{},a"])
def test_a_bad_cell_does_not_make_a_heading_of_the_first_row(tmp_path, cell, row):
    (path := tmp_path / "t.csv").write_text(CLEAN.replace("1.5,2,a", row.format(cell)), "utf-8")
    table = tables.read_table(path)
    with pytest.raises(InputError, match=f"line 2: '{cell}'"):
        [tables.numbers(table[name], path=path) for name in "xy"]


def test_a_line_break_in_a_cell_parts_its_words(tmp_path):
    (tmp_path / "t.csv").write_text('day,"rain\nmm"\n1,2\n2,0\n3,0\n')
    assert list(tables.read_table(tmp_path / "t.csv")) == ["day", "rain mm"]


def test_names_stand_over_their_own_values(tmp_path):
    (path := tmp_path / "t.txt").write_text(CLEAN.replace(",", ",,", 1).replace(",", "\t"), "utf-8")
    assert_clean(path)
    path.write_text('"x" "y"\n"1" 5 6\n"2" 7 8\n"3" 9 9\n')  # R's write.table
    assert tables.read_table(path)["x"].tolist() == ["5", "7", "9"]
