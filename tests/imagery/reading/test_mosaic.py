"""Several files as one image, and what GDAL knows of each."""

import numpy as np
import pytest
import rasterio
from PIL import Image, ImageOps
from rasterio import Affine

from tests.imagery.scenes import UTM, codes, crowns, iou, paint, save, save_geojson
from vegcal.errors import InputError
from vegcal.imagery import mask as mask_module
from vegcal.imagery import read_mask, segment
from vegcal.imagery.reading import raster


def tile(folder, name, bands, top, left, **profile):
    grid = UTM["transform"] @ Affine.translation(left, top)
    return save(folder / f"{name}.tif", bands, transform=grid, **profile)


@pytest.mark.parametrize("by_strips", [False, True])
def test_tiles_that_overlap_and_leave_a_corner(tmp_path, plants, monkeypatch, by_strips):
    if by_strips:
        monkeypatch.setattr(raster, "OVERVIEW_PIXELS", 60**2)
        monkeypatch.setattr(mask_module, "_STRIP_PIXELS", 5000)
    bands = paint(plants)
    east = bands[:, :100, 70:].copy()
    east[:, :, :10] = 0  # its margin lies over the west's picture
    paths = [
        tile(tmp_path, "east", east, 0, 70),
        tile(tmp_path, "west", bands[:, :100, :90], 0, 0),
        tile(tmp_path, "south", bands[:, 100:, :90], 100, 0),
    ]
    shown = np.ones(plants.shape, bool)
    shown[100:, 90:] = False
    mask = segment(paths).mask
    assert (mask.transform, mask.warnings) == (UTM["transform"], ())
    assert (mask.valid == shown).all()
    assert iou(mask.vegetation, plants & shown) > 0.98


def test_tiles_of_a_mask_whose_ground_is_blank(tmp_path, plants):
    values = np.where(plants, 1, np.nan)
    paths = [tile(tmp_path, "a", values[:70], 0, 0), tile(tmp_path, "b", values[90:], 90, 0)]
    mask = read_mask(paths)
    assert mask.valid_fraction == 140 / 160
    assert (mask.vegetation == plants)[mask.valid].all()


def test_a_file_for_each_band_of_each_tile(tmp_path, plants):
    # Only near-infrared shows these plants.
    red, nir = paint(plants, soil=(110, 115), shrub=(110, 245), noise=3)
    paths = [
        tile(tmp_path, "n_nir", nir[:80], 0, 0),
        tile(tmp_path, "n_red", red[:80], 0, 0),
        tile(tmp_path, "s_red", red[80:], 80, 0),
        tile(tmp_path, "s_nir", nir[80:], 80, 0),
    ]
    mask = segment(paths).mask
    assert iou(mask.vegetation, plants) > 0.98
    assert not mask.warnings


@pytest.mark.parametrize(
    ("profile", "count", "cause"),
    [
        ({}, 3, "same ground"),
        ({"crs": "EPSG:32612"}, 3, "one coordinate system"),
        ({"transform": UTM["transform"] @ Affine.translation(160, 0)}, 1, "not tiles of one"),
    ],
)
def test_files_that_are_not_one_image(tmp_path, tif, plants, profile, count, cause):
    other = save(tmp_path / "other.tif", paint(plants)[:count], **profile)
    with pytest.raises(InputError, match=rf"other\.tif.*{cause}"):
        segment([save(tif, paint(plants)), other])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_photograph_is_read_as_a_viewer_shows_it(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    picture = Image.fromarray(np.moveaxis(paint(crowns((90, 140))), 0, -1))
    picture.save(path := tmp_path / "photo.jpg", exif=exif, quality=95)
    shown = np.array(ImageOps.exif_transpose(Image.open(path)))
    assert iou(segment(path).mask.vegetation, shown[..., 0] < 130) > 0.98


@pytest.mark.parametrize("down", [1, -1])
def test_area_in_pixels(tmp_path, plants, down):
    corners = np.array([(10, 20), (150, 20), (150, 100), (10, 100)]) * (1, down)
    area = save_geojson(tmp_path / "area.geojson", "Polygon", [[corners.tolist()]])
    mask = segment(save(tmp_path / "screen.png", paint(plants)), area=area).mask
    assert iou(mask.vegetation, plants[20:100, 10:150]) > 0.98


def test_nodata_colour_is_taken_from_gdal(tif, plants):
    hole = np.zeros(plants.shape, bool)
    hole[50:90, 30:120] = True
    save(tif, np.where(hole, np.array([1, 2, 3], "uint8")[:, None, None], paint(plants)))
    with rasterio.open(tif, "r+") as file:
        file.update_tags(NODATA_VALUES="1 2 3")
    mask = segment(tif).mask
    assert (mask.valid == ~hole).all()
    assert not mask.warnings


@pytest.mark.parametrize(("dtype", "scale", "offset"), [("int16", 1e-4, 0), ("uint8", 0.008, -1)])
def test_scale_and_offset_show_that_a_band_is_an_index(tif, plants, dtype, scale, offset):
    index = np.where(plants, 0.6, 0.15) + np.random.default_rng(0).normal(0, 0.02, plants.shape)
    stored = ((index - offset) / scale).astype(dtype)
    stored[:8] = 0
    with rasterio.open(save(tif, stored, nodata=0), "r+") as file:
        file.scales, file.offsets = [scale], [offset]
    mask = segment(tif).mask
    assert mask.valid_fraction == 0.95
    assert iou(mask.vegetation[8:], plants[8:]) > 0.98


@pytest.mark.parametrize("corner", [(0, 0), (-8, 8)])
def test_flight_with_no_gps_has_no_scale(tif, plants, corner):
    grid = Affine.translation(*corner) @ Affine.scale(0.1, -0.1)
    mask = segment(save(tif, paint(plants), crs="EPSG:32630", transform=grid)).mask
    assert (mask.pixel_size_m, mask.centre, codes(mask)) == (None, None, {"no-scale"})


def test_stated_system_gives_a_world_file_its_units(tif, plants):
    save(tif, paint(plants), crs=None, transform=Affine(2, 0, 6_500_000, 0, -2, 1_850_000))
    mask = segment(tif, crs="EPSG:2229").mask
    assert (mask.pixel_size_m, mask.warnings) == (pytest.approx(0.6096, rel=1e-4), ())
    assert (segment(tif, crs="local").mask.pixel_size_m) == 2
