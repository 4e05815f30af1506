"""Properties: how a table is dressed changes nothing, and damage never gets past `InputError`."""

import contextlib
import csv
import gzip
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.precipitation.test_station_formats import LAYOUTS
from tests.precipitation.weather import assert_same_rain, daily_grid, synthetic_rain
from vegcal.errors import InputError
from vegcal.precipitation import rain_events, read_rain

DATES = [
    *({"date": spelling} for spelling in ("%F", "%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d %b %Y")),
    *({"DATE": spelling} for spelling in ("%y%j", "%Y%j", "%F 09:00")),
    {"year": "%Y", "month": "%m", "day": "%d"},
    {"YY": "%Y", "MM": "%m", "DD": "%d"},
    {"year": "%Y", "doy": "%j"},
]


@st.composite
def tables(draw):
    """Rain with gaps, and the bytes of a table of it."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    mm = synthetic_rain(1999, 2000, seed=draw(st.integers(0, 99)))
    mm.iloc[draw(st.lists(st.integers(1, len(mm) - 2), max_size=5))] = float("nan")
    units, factor = one_of(("mm", 1), ("cm", 10), ("in", 25.4), ("0.1mm", 0.1))
    separator, blank = one_of(",", ";", "\t", "|"), one_of("", "NA", "-9999", "NULO", "M")
    mark, in_own_row = one_of(".", ","), draw(st.booleans())
    rain = [blank if v != v else f"{v / factor:.7f}".replace(".", mark) for v in mm]
    columns = [(name, "", mm.index.strftime(code)) for name, code in one_of(*DATES).items()]
    others = [("Tmax", "degC", ["25"] * len(mm)), ("Evap", "mm", ["4"] * len(mm))]
    others += [("station", "", ["Ranch"] * len(mm))]
    others = [*others[: draw(st.integers(0, 3))], (one_of("rain", "PRCP", "Lluvia"), units, rain)]
    columns = draw(st.permutations(columns + others))
    if in_own_row:
        heading = [[name for name, *_ in columns], [unit for _, unit, _ in columns]]
    else:
        heading = [[f"{name} ({unit})" if unit else name for name, unit, _ in columns]]
    rows = list(zip(*(cells for *_, cells in columns), strict=True))[:: one_of(1, -1)]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        quoting=one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=one_of("\n", "\r\n", "\r"),
    ).writerows([*one_of([], [["Ranch gauge"], []], [["# read daily"]]), *heading, *rows])
    content = text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16"))
    return mm, gzip.compress(content, mtime=0) if draw(st.booleans()) else content


@settings(max_examples=120)
@given(tables())
def test_any_layout_gives_the_same_rain(tmp_path_factory, table):
    mm, content = table
    (path := tmp_path_factory.getbasetemp() / "dressed").write_bytes(content)
    assert_same_rain(read_rain(path), mm)


SCRAPS = [b"", b"\n", b",", b";", b'"', b"\0", b"\xff", b"-", b"9" * 12, b"1e400", b" ", b"#", b"A"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 40, 10**6]), st.sampled_from(SCRAPS)),
    min_size=1,
    max_size=3,
)


def read_damaged(path, content, edits):
    for place, length, scrap in edits:
        start = int(place**4 * len(content))  # mostly near the heading
        content = content[:start] + scrap + content[start + length :]
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert rain_events(read_rain(path)).mm_per_year >= 0


@settings(max_examples=200)
@given(st.sampled_from(sorted(LAYOUTS)), EDITS)
def test_a_damaged_table_gives_a_result_or_an_input_error(tmp_path_factory, layout, edits):
    read_damaged(tmp_path_factory.getbasetemp() / "damaged", LAYOUTS[layout].encode(), edits)


@given(EDITS)
def test_so_does_a_damaged_netcdf_file(tmp_path_factory, edits):
    path = tmp_path_factory.mktemp("rain") / "rain.nc"
    daily_grid(synthetic_rain()).isel(lat=1, lon=2).to_netcdf(path)
    read_damaged(path, path.read_bytes(), edits)
