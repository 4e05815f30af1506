"""Maps of plants, as field crews and GIS programs save them."""

import numpy as np
import pytest
from rasterio import warp
from scipy.spatial.distance import pdist

from tests.imagery.scenes import codes, save_geojson
from vegcal.errors import InputError
from vegcal.imagery import read_points
from vegcal.imagery.reading import points as points_module

XY = (np.random.default_rng(0).random((40, 2)) * 50).round(2)
CORNER = np.array([500_000, 3_610_000])
LON_LAT = np.transpose(warp.transform("EPSG:32613", "EPSG:4326", *(XY + CORNER).T))


def table(folder, heading, rows, *, encoding="utf-8", comma=".", delimiter=","):
    lines = [delimiter.join(str(value).replace(".", comma) for value in row) for row in rows]
    path = folder / "plants.csv"
    path.write_text("\n".join([heading, *lines]).lstrip(), encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("x,y", XY),
        ("Y (m),X (m)", XY[:, ::-1]),
        ("x_cm,y_cm", XY * 100),
        ("id,POINT_X,POINT_Y", np.column_stack([np.arange(40), XY])),
        ("Easting,Northing", XY + CORNER),
        ("UTM_N,UTM_E", (XY + CORNER)[:, ::-1]),
        ("lon,lat", LON_LAT),
        ("decimalLatitude,decimalLongitude", LON_LAT[:, ::-1]),
        ("X,Y", LON_LAT),
        ("", XY),
    ],
)
def test_tables_give_ground_distances(tmp_path, heading, rows):
    points = read_points(table(tmp_path, heading, rows))
    np.testing.assert_allclose(pdist(points.xy), pdist(XY), rtol=1e-3)


def test_european_spreadsheet(tmp_path):
    path = table(tmp_path, "Parcela 3\nx;y", XY, encoding="utf-16", comma=",", delimiter=";")
    assert (read_points(path).xy == XY).all()


@pytest.mark.parametrize(
    ("rows", "crs"), [(LON_LAT, None), (XY + CORNER, "EPSG:32613"), (XY + CORNER, None)]
)
@pytest.mark.parametrize("kind", ["Point", "MultiPoint"])
def test_geojson_gives_ground_distances(tmp_path, rows, crs, kind):
    shapes = rows.tolist() if kind == "Point" else [rows.tolist()]
    points = read_points(save_geojson(tmp_path / "plants.geojson", kind, shapes, crs=crs))
    np.testing.assert_allclose(pdist(points.xy), pdist(XY), rtol=1e-3)


def test_window_in_degrees_becomes_metres(tmp_path):
    west, south = LON_LAT.min(axis=0) - 1e-5
    window = (west, west + 0.001, south, south + 0.001)
    points = read_points(table(tmp_path, "lon,lat", LON_LAT), window=window)
    assert points.size == pytest.approx((93.85, 110.90), abs=0.02)
    assert points.centre == pytest.approx((south + 0.0005, west + 0.0005))


def test_bounding_box_comes_with_a_warning(tmp_path):
    path = table(tmp_path, "x,y", XY)
    assert codes(read_points(path)) == {"window-assumed"}
    assert not read_points(path, window=(0, 50, 0, 50)).warnings


def test_points_outside_the_window_are_dropped_with_a_warning(tmp_path):
    points = read_points(table(tmp_path, "x,y", XY), window=(0, 25, 0, 50))
    assert (len(points.xy), codes(points)) == (np.sum(XY[:, 0] <= 25), {"points-outside-window"})


def test_duplicates_are_kept_and_blanks_dropped_with_warnings(tmp_path):
    path = table(tmp_path, "x,y", [*XY, *XY[:2], (3, "NA")])
    points = read_points(path, window=(0, 50, 0, 50))
    assert (len(points.xy), codes(points)) == (42, {"duplicate-points", "missing-coordinates"})


def test_row_of_totals_is_no_plant(tmp_path):
    points = read_points(table(tmp_path, "x,y", [*XY, XY.sum(axis=0).round(2)]))
    assert (points.xy == XY).all()
    assert "total-row" in codes(points)


def test_real_maps(shared):
    points = read_points(shared / "data/points/gypsophylous.csv", window=(0, 3, 4, 7))
    assert len(points.xy) == 468
    assert [notice.message[:10] for notice in points.warnings] == ["3 point(s)"]
    mesquite = read_points(shared / "data/points/jornada_mesquite_centroids.csv")
    assert codes(mesquite) == {"window-assumed"}
    assert mesquite.size == pytest.approx((169.25, 130.89))


@pytest.mark.parametrize(
    ("heading", "rows", "window", "cause"),
    [
        ("height,width", XY, None, "no coordinates"),
        ("x,y", XY[:1], None, "1 point"),
        ("x,y", XY * (1, 0), None, "one line"),
        ("x,y", XY, (50, 0, 0, 50), "no rectangle"),
        ("x,y", XY, (100, 150, 0, 50), "no rectangle"),
        ("x,y", [*XY, (-9999, -9999)], None, "far from the rest"),
        ("lat,lon", LON_LAT, None, "swapped"),
        ("lon,lat", XY, None, "no single plot"),
    ],
)
def test_bad_maps_are_refused(tmp_path, heading, rows, window, cause):
    with pytest.raises(InputError, match=rf"plants\.csv.*{cause}"):
        read_points(table(tmp_path, heading, rows), window=window)


def test_too_many_points_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(points_module, "MAX_POINTS", 39)
    with pytest.raises(InputError, match="2 to 39"):
        read_points(table(tmp_path, "x,y", XY))
