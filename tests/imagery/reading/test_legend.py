"""Masks and class maps, however their values are coded."""

import numpy as np
import pytest
import rasterio
from PIL import Image
from scipy import ndimage

from tests.imagery.scenes import UTM, codes, crowns, paint, save, whole
from vegcal.errors import InputError
from vegcal.imagery import read_mask, read_pattern, segment, write_mask

PLANTS = crowns(cover=0.3)
GRASS = crowns(cover=0.4, radius=7, seed=1) & ~PLANTS
NUMBERS = ndimage.label(PLANTS)[0]


def coloured(plant, ground):
    return np.where(PLANTS, *(np.reshape(c, (-1, 1, 1)) for c in (plant, ground))).astype("uint8")


CODINGS = {
    "1 and 2": ("tif", PLANTS + np.uint8(1), {}),
    "1 and 2, signed": ("tif", PLANTS + np.int16(1), {}),
    "0 and 100": ("tif", PLANTS * np.uint8(100), {}),
    "1 and 255": ("tif", np.where(PLANTS, 1, 255).astype("uint8"), {}),
    "resampled": ("tif", ndimage.gaussian_filter(1.0 * PLANTS, 0.4), {}),
    "1 and NaN": ("tif", np.where(PLANTS, 1, np.nan), {}),
    "7 and no data": ("tif", np.where(PLANTS, 7, -128).astype("int16"), {"nodata": -128}),
    "transparent ground": ("png", coloured((0, 128, 0, 255), (0, 0, 0, 0)), {}),
    "black on transparent": ("png", coloured((0, 0, 0, 255), (0, 0, 0, 0)), {}),
    "red on black": ("png", coloured((128, 0, 0), (0, 0, 0)), {}),
    "green on white": ("png", coloured((0, 160, 0), (255, 255, 255)), {}),
    "yellow on purple": ("png", coloured((253, 231, 37), (68, 1, 84)), {}),
    "palette": ("png", PLANTS * np.uint8(1), {"palette": {0: (0, 0, 0, 255), 1: (128, 0, 0, 255)}}),
    "numbered": ("tif", NUMBERS.astype("int32"), {}),
    "numbered on no data": ("tif", NUMBERS.astype("uint16"), {"nodata": 0}),
    "ASCII grid": ("txt", PLANTS.astype("int32"), UTM | {"driver": "AAIGrid"}),
    "ENVI": ("dat", PLANTS.astype("uint8"), UTM | {"driver": "ENVI"}),
}


@pytest.mark.parametrize("coding", CODINGS)
def test_every_reader_finds_the_plants(tmp_path, coding):
    suffix, values, profile = CODINGS[coding]
    path = save(tmp_path / f"mask.{suffix}", values, **profile)
    for mask in (read_mask(path), read_pattern(path), segment(path).mask):
        assert (mask.vegetation == PLANTS).all()
        assert mask.valid_fraction == 1


def test_class_map_needs_its_class(tif):
    values = (1 + GRASS + 2 * PLANTS).astype("uint8")
    values[:10] = 0
    save(tif, values)
    for read in (read_mask, segment):
        with pytest.raises(InputError, match=r"0 \(6%\), 1 .*--class"):
            read(tif)
    mask = segment(tif, class_values=[2, 3], nodata=0).mask
    assert (mask.codes() == np.where(values, values > 1, 255)).all()
    with pytest.raises(InputError, match=r"--class .* does not hold"):
        read_mask(tif, class_values=4)


def test_class_by_its_colour(tmp_path):
    colours = np.array([(0, 0, 0), (0, 200, 0), (200, 0, 0)], "uint8")[GRASS + 2 * PLANTS]
    Image.fromarray(colours).save(path := tmp_path / "labels.png")
    with pytest.raises(InputError, match="#c80000"):
        segment(path)
    assert (read_mask(path, class_values="#C80000").vegetation == PLANTS).all()


def test_margin_round_full_cover_stays_missing(tif):
    mask = read_mask(save(tif, np.pad(np.ones((40, 40)), 5, constant_values=np.nan)))
    assert (mask.cover, mask.valid_fraction) == (1, 0.64)


def test_soil_that_shares_a_value_with_no_data_names_the_flag(tif):
    mask = read_mask(save(tif, PLANTS.astype("uint8"), nodata=0))
    assert "--area" in mask.warnings[0].message


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (PLANTS.astype("uint8"), {"classes": 3}),
        (PLANTS.astype("uint8"), {"keep_collar": True}),
        (PLANTS.astype("uint8"), {"where": "year=2015"}),
        (paint(PLANTS), {"class_values": 3}),
        (paint(PLANTS)[0], {"class_values": 70}),
        (paint(PLANTS), {"window": (0, 1, 0, 1)}),
        (paint(PLANTS), {"area_layer": "plot"}),
    ],
)
def test_setting_that_cannot_apply_is_an_error(tif, values, options):
    flag = next(iter(options)).removesuffix("_values").replace("_", "-")
    with pytest.raises(InputError, match=f"--{flag}"):
        segment(save(tif, values), **options)


@pytest.mark.parametrize("dated", [False, True])
def test_resampled_mask_has_its_new_pixel_size(tmp_path, tif, dated):
    write_mask(whole(PLANTS, pixel_size_m=0.25, **UTM), tif)
    with rasterio.open(tif) as file:
        tags = {key: text for key, text in file.tags().items() if not (dated and "GRID" in key)}
    grid = UTM["transform"] @ rasterio.Affine.scale(2)
    path = save(tmp_path / "warped.tif", PLANTS[::2, ::2].astype("uint8"), transform=grid)
    with rasterio.open(path, "r+") as file:
        file.update_tags(**tags)
    mask = read_mask(path)
    assert (mask.pixel_size_m, codes(mask)) == (0.5, {"scale-assumed"} if dated else set())


def test_stated_pixel_size_survives_in_a_written_mask(tif):
    write_mask(whole(PLANTS, pixel_size_m=0.6, **UTM), tif)
    assert read_mask(tif).pixel_size_m == 0.6
