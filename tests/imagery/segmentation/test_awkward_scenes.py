"""Light, gaps and bands that would pass for plants."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from tests.imagery.scenes import codes, crowns, iou, paint, save
from vegcal.imagery import segment

PLANTS = crowns((240, 240), cover=0.2)
DOWN, ACROSS = np.indices(PLANTS.shape)
NOISE = np.random.default_rng(0).normal(size=PLANTS.shape)
DULL = (105, 97, 72)


@pytest.mark.parametrize("dimmed", [0.4, 0.55, 0.7])
@pytest.mark.parametrize("edge_px", [2, 12])
@pytest.mark.parametrize(("centre", "radius"), [(120, 35), (100, 70), (0, 130)])
def test_shadow_of_a_cloud_is_divided_out(tif, dimmed, edge_px, centre, radius):
    cloud = ndimage.gaussian_filter(
        1.0 * (np.hypot(DOWN - centre, ACROSS - centre) < radius), edge_px
    )
    mask = segment(save(tif, paint(PLANTS, shrub=DULL, light=1 - (1 - dimmed) * cloud))).mask
    assert iou(mask.vegetation, PLANTS) > 0.9


@pytest.mark.parametrize("shift", [(2, 2), (0, -5), (6, 3)])
def test_shadows_of_dull_plants_are_left_out(tif, shift):
    shadow = np.roll(PLANTS, shift, (0, 1)) & ~PLANTS
    bands = paint(PLANTS, shrub=(95, 95, 68), light=np.where(shadow, 0.45, 1), noise=2)
    assert iou(segment(save(tif, bands)).mask.vegetation, PLANTS) > 0.9


@pytest.mark.parametrize(
    "offset",
    [ACROSS - 80, (DOWN - ACROSS) / 1.4, DOWN - 120 - 30 * np.sin(ACROSS / 45)],
    ids=["upright", "slanting", "winding"],
)
def test_dark_road_warns(tif, offset):
    bands = np.where(
        abs(offset) < 6, paint(PLANTS, soil=[80] * 3, shrub=[80] * 3), paint(PLANTS, shrub=DULL)
    )
    (warning,) = segment(save(tif, bands)).mask.warnings
    assert "road" in warning.message
    assert "--area" in warning.message


HOLES = (np.hypot(DOWN - 70, ACROSS - 90) < 25) | (np.hypot(DOWN - 170, ACROSS - 150) < 14)
CORNERS = abs(DOWN - 120) + abs(ACROSS - 120) > 160


@pytest.mark.parametrize("suffix", ["png", "jpg"])
@pytest.mark.parametrize(
    ("blank", "colour"),
    [(HOLES, 0), (HOLES, 255), (HOLES | CORNERS, 0), (CORNERS, 128), (CORNERS, (40, 60, 200))],
    ids=["black holes", "white holes", "both", "grey margin", "blue margin"],
)
def test_untagged_blanks_are_left_out(tmp_path, blank, colour, suffix):
    pixels = np.moveaxis(paint(PLANTS), 0, -1).copy()
    pixels[blank] = colour
    Image.fromarray(pixels).save(path := tmp_path / f"export.{suffix}", quality=90)
    mask = segment(path).mask
    assert "collar" in codes(mask)
    assert (mask.valid & blank).mean() < 0.002
    assert mask.valid.sum() > 0.9 * (~blank).sum()
    assert mask.cover == pytest.approx(PLANTS[~blank].mean(), abs=0.01)


@pytest.mark.parametrize(("dtype", "fill"), [("float32", -999), ("float32", 99), ("int16", 32767)])
def test_untagged_fill_value_is_left_out(tif, dtype, fill):
    reflectance = paint(PLANTS) * (1e-3 if dtype == "float32" else 10.0)
    save(tif, np.where(HOLES, fill, reflectance).astype(dtype), colours="red green blue")
    mask = segment(tif).mask
    assert (mask.valid == ~HOLES).all()
    assert codes(mask) == {"nodata-assumed"}
    assert not segment(tif, nodata=fill).mask.warnings


@pytest.mark.parametrize("sand", [254, 300])
def test_glaring_sand_is_not_missing_data(tif, sand):
    save(
        tif,
        (np.where(PLANTS, 80, sand) + 6 * NOISE + [[[0]]] * 3).clip(0, 255).astype("uint8"),
        nodata=255,
    )
    mask = segment(tif).mask
    assert (mask.valid_fraction, codes(mask)) == (1, {"nodata-assumed"})
    assert iou(mask.vegetation, PLANTS) > 0.98
    assert segment(tif, nodata=255).mask.valid_fraction < 0.7


@pytest.mark.parametrize("count", [5, 200])
@pytest.mark.parametrize("stated", ["ndvi", None])
def test_wild_pixels_do_not_take_a_class(tif, count, stated):
    rng = np.random.default_rng(1)
    index = np.where(PLANTS, 0.25, -0.1) + 0.03 * NOISE
    index.flat[rng.choice(index.size, count)] = rng.normal(0, 300, count)
    assert iou(segment(save(tif, index), bands=stated).mask.vegetation, PLANTS) > 0.97


def test_rare_plants_are_not_wild_pixels(tif):
    plants = crowns((300, 300), cover=0.004, radius=3)
    assert iou(segment(save(tif, paint(plants, noise=3))).mask.vegetation, plants) > 0.95


@pytest.mark.parametrize("name", ["CHM_2021", "plot"])
def test_low_shrubs_beside_trees_are_vegetation_in_a_height_model(tmp_path, name):
    trees = crowns(PLANTS.shape, cover=0.05, radius=9, seed=3)
    height = np.where(trees, 6, 0.7 * PLANTS) + 0.02 * abs(NOISE)
    mask = segment(save(tmp_path / f"{name}.tif", height)).mask
    assert iou(mask.vegetation, PLANTS | trees) > 0.95


def test_band_that_the_name_calls_red_has_its_plants_dark(tmp_path):
    mask = segment(save(tmp_path / "site_red.tif", paint(PLANTS)[0] / 700)).mask
    assert iou(mask.vegetation, PLANTS) > 0.98


@pytest.mark.parametrize("soil", [(125, 115, 105), (190, 190, 180)])
def test_false_colour(tif, soil):
    mask = segment(save(tif, paint(PLANTS, soil=soil, shrub=(220, 70, 90)))).mask
    assert iou(mask.vegetation, PLANTS) > 0.98
    assert codes(mask) == {"bands-assumed"}


def test_red_soil_is_not_false_colour(tif):
    assert not segment(save(tif, paint(PLANTS, soil=(200, 105, 70)))).mask.warnings
