"""The awkward files of ../shared, through the commands. Their generated twins are in reading/."""

import numpy as np
import pytest

from tests.imagery.scenes import iou
from vegcal.imagery import read_mask, read_pattern, segment

pytestmark = pytest.mark.usefixtures("cases")
PLOT = "--window 0 50 0 50"
MASKS = {
    "mask_1_2.tif": 0.199,
    "mask_1_and_nan.tif": 0.199,
    "mask_transparent_ground.png": 0.199,
    "crown_ids.tif": 0.199,
    "classes_soil1_grass2_shrub3.tif --class 3": 0.199,
    "mask_ascii.txt": 0.199,
    "mask_envi.dat": 0.199,
    "label_red_on_black_dense.png": 0.360,
    "mask_1_2_int16.tif": 0.360,
    "crowns.geojson": 0.199,
    "zero_is_soil_and_nodata.tif --area footprint.geojson": 0.213,
}


@pytest.fixture
def run(cli):
    return lambda command: cli(*command.split(), "--json").json


@pytest.mark.parametrize(
    ("arguments", "cover", "valid"),
    [
        *((f"plain.tif --area plot{end}", 0.212, 1) for end in (".shp", ".gpkg", "_shapefile.zip")),
        ("chm.tif", 0.199, 1),
        ("site_reflectance_red.tif", 0.213, 0.715),
        ("false_colour_bright_plants.tif", 0.199, 1),
        ("tile_west.tif tile_east.tif", 0.199, 1),
        ("site_reflectance_red.tif site_reflectance_nir.tif", 0.213, 0.715),
        ("cloud_shadow.tif", 0.199, 1),
        ("shadows_olive_plants.tif", 0.199, 1),
        ("holes_black.tif", 0.199, 0.937),
        ("collar_grey.tif", 0.213, 0.715),
        ("reflectance_fill_999.tif", 0.213, 0.715),
        ("saturated_sand_nodata255.tif", 0.199, 1),
        ("nodata_values_black.tif", 0.186, 0.79),
        ("index_i16_scaled.tif", 0.2, 1),
        ("vari_20_spikes.tif --bands ndvi", 0.192, 1),
    ],
)
def test_cover_of_images(run, arguments, cover, valid):
    result = run(f"segment {arguments}")
    assert (result["cover"], result["valid_fraction"]) == pytest.approx((cover, valid), abs=0.01)


@pytest.mark.parametrize(("arguments", "cover"), MASKS.items())
def test_segment_and_pcf_read_a_mask_alike(run, tmp_path, arguments, cover):
    assert run(f"segment {arguments} --out {tmp_path}")["cover"] == pytest.approx(cover, abs=0.015)
    assert run(f"pcf {arguments}")["g"] == run(f"pcf {tmp_path / 'mask.tif'}")["g"]


@pytest.mark.parametrize(
    ("command", "code", "flag"),
    [
        ("segment road_dark.tif", "unclear-segmentation", "--area"),
        ("segment zero_is_soil_and_nodata.tif", "mask-values-assumed", "--area"),
        ("segment odm_pseudo_georeferenced.tif", "no-scale", "--pixel-size"),
        (f"pcf points_round_plot.csv {PLOT}", "window-unfilled", "--area"),
        ("pcf points_turned_plot.csv", "window-unfilled", "--area"),
        ("pcf points_web_mercator.csv", "scale-assumed", "--crs"),
        ("pcf points_imagej.csv", "scale-assumed", "--pixel-size"),
        ("pcf deepforest_boxes.csv", "no-scale", "--pixel-size"),
        ("pcf crowns_detected_twice_on_tile_seams.csv", "near-duplicate-points", "--merge-within"),
        ("pcf random_lonlat_5_decimals.csv --step 0.5", "rounded-coordinates", "--step"),
    ],
)
def test_warning_names_the_flag(run, command, code, flag):
    assert any(one["code"] == code and flag in one["message"] for one in run(command)["warnings"])


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("pcf points_three_years.csv", "--where year="),
        ("pcf points_dead_and_alive.csv", "--where status=alive"),
        ("segment classes_soil1_grass2_shrub3.tif", "--class"),
        ("pcf classes_soil1_grass2_shrub3.tif", "--class"),
    ],
)
def test_ambiguous_file_asks_for_the_flag(cli, command, flag):
    outcome = cli(*command.split())
    assert outcome.status == 2
    assert flag in outcome.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "plants.shp",
        "points_turned_plot.csv --area points_turned_plot_outline.geojson",
        "points_quadrat_and_utm.csv",
        f"points_r_row_numbers.csv {PLOT}",
        "points_spanish.csv",
        "points_wkt.csv",
        f"points_inches.csv {PLOT}",
        "points_imagej.csv --pixel-size 0.05",
    ],
)
def test_one_random_plot_in_any_guise(run, cases, arguments):
    expected = run(f"pcf points_r_row_numbers.csv --columns x,y {PLOT} --step 1 --max-distance 10")
    g = run(f"pcf {arguments} --step 1 --max-distance 10")["g"]
    np.testing.assert_allclose(g, 1, atol=0.1)
    np.testing.assert_allclose(g, expected["g"], atol=0.02)


def test_round_plot_with_its_outline(run, tmp_path):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    corners = 25 + 25.02 * np.column_stack([np.cos(angles), np.sin(angles)])
    np.savetxt(tmp_path / "plot.csv", corners, delimiter=",", header="x,y", comments="")
    result = run(f"pcf points_round_plot.csv --area {tmp_path / 'plot.csv'} --step 1")
    np.testing.assert_allclose(result["g"], 1, atol=0.1)


@pytest.mark.parametrize(
    ("pooled", "alone", "within"),
    [
        ("points_three_years.csv --where year=2015", "points_one_year.csv", 0.15),  # it is jittered
        ("points_dead_and_alive.csv --where status=alive", "points_alive_only.csv", 0),
    ],
)
def test_where_gives_the_table_without_the_other_rows(run, pooled, alone, within):
    found, expected = (run(f"pcf {file} {PLOT} --step 1")["g"] for file in (pooled, alone))
    np.testing.assert_allclose(found, expected, atol=within)


def test_ties_fall_alike_far_from_the_origin(run):
    far = run("pcf lattice_utm.csv --step 0.1 --window 329999.95 330002.95 3609999.95 3610002.95")
    near = run("pcf lattice.csv --step 1 --window -0.5 29.5 -0.5 29.5")
    np.testing.assert_allclose(far["g"], near["g"], rtol=1e-6)
    assert far["g"][1] == pytest.approx(0.850, abs=0.002)


def test_scales_and_centres(run):
    assert run("pcf mask_gdalwarp_0.4m.tif --step 1")["g"][0] == pytest.approx(2.86, abs=0.01)
    assert read_pattern("points_metre_quadrat.geojson").size == pytest.approx((1, 1), abs=0.01)
    assert read_pattern("points_web_mercator.csv", crs=3857).size == pytest.approx(
        read_pattern("deepforest_boxes.csv", pixel_size_m=0.1).size, rel=0.01
    )
    assert len(read_pattern("crowns.geojson", centres=True).xy) == 170


def test_photograph_is_upright_and_a_screenshot_is_cropped_in_pixels(tmp_path):
    assert segment("exif_rotated.jpg").mask.shape == (200, 120)
    (tmp_path / "area.csv").write_text("x,y\n0,40\n200,180\n")
    mask = segment("screenshot_with_status_bar.png", area=tmp_path / "area.csv").mask
    assert iou(mask.vegetation, read_mask("truth.tif").vegetation[40:180]) > 0.95
