"""However a photograph is stored, the same plants are found on the same ground."""

import numpy as np
import pytest
from PIL import Image

from tests.imagery.scenes import SHRUB, SOIL, codes, crowns, iou, paint, save
from vegcal.errors import InputError
from vegcal.imagery import segment


def test_near_infrared_tagged_as_alpha_is_used(tif, plants):
    # Only the fourth band tells these plants from the soil.
    bands = paint(plants, soil=(120, 110, 100, 115), shrub=(120, 110, 100, 245), noise=3)
    bands[3, 0, 0] = 0
    found = segment(save(tif, bands, colours="red green blue alpha"))
    assert found.mask.valid_fraction == 1
    assert found.method.feature == "ndvi"
    assert iou(found.mask.vegetation, plants) > 0.98


@pytest.mark.parametrize("name", ["plot53_2016", "plot53_2018", "plot57_2016", "plot57_2018"])
def test_naip_near_infrared_tagged_as_alpha_is_used(images, name):
    path = images / "palm_springs" / f"{name}.tif"
    mask = segment(path, feature="ndvi").mask
    assert mask.valid_fraction == 1
    assert mask.cover == segment(path, feature="ndvi", bands="red,green,blue,nir").mask.cover


@pytest.mark.parametrize("way", ["alpha", "internal mask", "nodata", "NaN", "-9999", "int16 fill"])
def test_missing_data_is_left_out(tif, plants, way):
    valid = np.add(*np.indices(plants.shape)) > 90
    bands = paint(plants)
    if way == "alpha":
        alpha = np.uint8(255) * valid[None]
        save(tif, np.concatenate([bands, alpha]), colours="red green blue alpha")
    elif way == "internal mask":
        save(tif, bands, valid=valid)
    elif way == "nodata":
        save(tif, bands * valid, nodata=0)
    elif way == "int16 fill":
        save(tif, np.where(valid, bands.astype("int16"), np.int16(-32768)))
    else:
        save(tif, np.where(valid, bands / 255, float(way)).astype("float32"))
    mask = segment(tif).mask
    assert (mask.valid == valid).all()
    assert iou(mask.vegetation, plants & valid) > 0.98
    assert "collar" not in codes(mask)


@pytest.mark.parametrize(
    ("name", "share"),
    [("alpha_pix4d_drone", 0.88), ("internal_mask_rgb", 0.97), ("nodata_border_rgb", 0.67)],
)
def test_missing_data_of_real_files(images, name, share):
    mask = segment(images / "formats" / f"{name}.tif").mask
    assert mask.valid_fraction == pytest.approx(share, abs=0.0051)


def tilted_footprint(shape):
    down, across = np.indices(shape) / np.reshape(shape, (2, 1, 1)) - 0.5
    return np.maximum(abs(0.96 * down + 0.28 * across), abs(0.96 * across - 0.28 * down)) < 0.4


@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize("saved", [("png", 0), ("jpg", 92), ("jpg", 60)])
@pytest.mark.parametrize("outline", ["tilted", "frame", "one side"])
def test_untagged_collar_is_left_out(tmp_path, level, saved, outline):
    plants = crowns((240, 240))
    ground = {
        "tilted": tilted_footprint(plants.shape),
        "frame": np.pad(np.ones((214, 214), bool), 13),
        "one side": np.indices(plants.shape)[1] > 36,
    }[outline]
    path = tmp_path / f"export.{saved[0]}"
    pixels = np.where(ground, paint(plants), np.uint8(level))
    Image.fromarray(np.moveaxis(pixels, 0, -1)).save(path, quality=saved[1])
    mask = segment(path).mask
    assert "collar" in codes(mask)
    assert (mask.valid & ~ground).mean() < 0.001
    assert mask.valid.sum() > 0.92 * ground.sum()
    assert mask.cover == pytest.approx(plants[ground].mean(), abs=0.015)
    assert segment(path, keep_collar=True).mask.valid_fraction == 1


@pytest.mark.parametrize("level", [0, 255])
def test_collar_round_a_real_photograph(images, tmp_path, level):
    path = images / "arizona_australia" / "AZ-P3.jpg"
    pixels = np.array(Image.open(path))[:400, :400]
    ground = tilted_footprint((400, 400))
    Image.fromarray(pixels).save(tmp_path / "plain.png")
    pixels[~ground] = level
    Image.fromarray(pixels).save(tmp_path / "export.jpg", quality=80)
    plain, mask = (segment(tmp_path / name).mask for name in ("plain.png", "export.jpg"))
    assert "collar" in codes(mask) - codes(plain)
    assert mask.cover == pytest.approx(plain.vegetation[ground].mean(), abs=0.015)


def test_nodata_that_jpeg_compression_smeared_is_not_vegetation(tif):
    plants = crowns((256, 256), cover=0.1)
    ground = tilted_footprint(plants.shape)
    save(tif, paint(plants) * ground, nodata=0, compress="jpeg", photometric="ycbcr")
    mask = segment(tif).mask
    assert (mask.vegetation & ~ground).mean() < 0.0005


def test_black_plants_and_white_sand_at_the_edge_are_no_collar(tif):
    plants = crowns(cover=0.4, radius=7)
    bands = paint(plants, soil=(250, 248, 245), shrub=(3, 4, 3), noise=3)
    mask = segment(save(tif, np.where(bands < 6, np.uint8(0), bands))).mask
    assert mask.valid_fraction == 1


@pytest.mark.parametrize(("dtype", "gain"), [("uint16", 40), ("float32", 1 / 255), ("int32", 3)])
def test_number_type_changes_nothing(tif, plants, dtype, gain):
    expected = segment(save(tif, paint(plants))).mask.vegetation
    save(tif, (paint(plants) * float(gain)).astype(dtype), colours="red green blue")
    assert (segment(tif).mask.vegetation == expected).all()


@pytest.mark.parametrize("colours", [2, 64])
@pytest.mark.parametrize("reverse", [False, True])
def test_palette_is_read_by_colour_not_by_index(tif, plants, colours, reverse):
    picture = Image.fromarray(np.moveaxis(paint(plants), 0, -1)).quantize(colours)
    table, index = np.reshape(picture.getpalette(), (-1, 3))[:colours], np.array(picture)
    if reverse:
        table, index = table[::-1], np.uint8(colours - 1) - index
    save(tif, index, palette={n: (*map(int, rgb), 255) for n, rgb in enumerate(table)})
    assert iou(segment(tif).mask.vegetation, plants) > 0.98


@pytest.mark.parametrize(
    ("labels", "stated"),
    [
        ({"names": ("Blue", "Green", "Red", "Red edge", "NIR")}, None),
        ({"names": ("Band 1 (blue, 475 nm)", "g", "R", "RE", "Near-Infrared")}, None),
        ({}, "blue,green,red,rededge,nir"),
        ({}, "nir=5, red=3"),
        ({}, ["b", "g", "r", "skip", "nir"]),
    ],
)
def test_five_bands_named_by_the_file_or_the_user(tif, plants, labels, stated):
    bands = paint(plants, soil=(60, 70, 80, 90, 95), shrub=(60, 70, 80, 90, 220), noise=3)
    mask = segment(save(tif, bands.astype("uint16"), **labels), bands=stated).mask
    assert iou(mask.vegetation, plants) > 0.98
    assert not mask.warnings


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8])
def test_unnamed_bands_are_read_with_a_warning_that_names_the_flag(tif, plants, count):
    bands = paint(plants, soil=np.resize(SOIL, count), shrub=np.resize(SHRUB, count))
    mask = segment(save(tif, bands.astype("uint16"))).mask
    assert iou(mask.vegetation, plants) > 0.98
    assert [n.code for n in mask.warnings if "--bands" in n.message] == ["bands-assumed"]


def test_blue_first_files_show_true_colours(tif, plants):
    expected = segment(save(tif, paint(plants))).preview
    assert (segment(save(tif, paint(plants)[::-1]), bands="bgr").preview == expected).all()
    save(tif, paint(plants)[::-1], colours="blue green red", photometric="minisblack")
    assert (segment(tif).preview == expected).all()


@pytest.mark.parametrize("cover", [0.2, 0.7])
@pytest.mark.parametrize(
    ("dtype", "gain", "stated"),
    [("float32", 1, None), ("int16", 1e4, None), ("uint8", 200, "ndvi")],
)
def test_one_band_of_ndvi_has_its_plants_high(tif, cover, dtype, gain, stated):
    plants = crowns(cover=cover)
    index = np.where(plants, 0.55, 0.1) + np.random.default_rng(0).normal(0, 0.04, plants.shape)
    index = index.clip(0.01, 1) if dtype == "uint8" else index
    mask = segment(save(tif, (index * gain).astype(dtype)), bands=stated).mask
    assert iou(mask.vegetation, plants) > 0.98
    assert "unclear-segmentation" not in codes(mask)


@pytest.mark.parametrize("stated", ["red,green,purple", "red=4", "red,red,blue", "nir", "1,2,3"])
def test_bad_band_names_are_refused(tif, plants, stated):
    with pytest.raises(InputError, match=r"plot\.tif: --bands"):
        segment(save(tif, paint(plants)), bands=stated)


@pytest.mark.parametrize(
    ("name", "assumed"),
    [
        ("uint16_3band_no_colorinterp", True),
        ("uint16_bgra", False),
        ("float32_1band", True),
        ("float64_nan_nodata", True),
        ("palette", False),
    ],
)
def test_real_files_of_other_types_are_read(images, name, assumed):
    mask = segment(images / "formats" / f"{name}.tif").mask
    assert 0.2 < mask.valid_fraction < 0.8  # each is a footprint or a map within a wider frame
    assert ("bands-assumed" in codes(mask)) == assumed


@pytest.mark.parametrize("suffix", ["tif", "png", "jpg"])
@pytest.mark.parametrize("kept", [0, 0.002, 0.6, 0.95])
def test_truncated_file_is_an_error_that_names_it(tmp_path, plants, suffix, kept):
    path = save(tmp_path / f"cut.{suffix}", paint(plants))
    content = path.read_bytes()
    path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match=rf"cut\.{suffix}: cannot be read"):
        segment(path)


@pytest.mark.parametrize("name", ["jornada/drone.tif", "arizona_australia/AZ-P1.jpg"])
def test_truncated_real_file_is_an_error(images, tmp_path, name):
    cut = tmp_path / (images / name).name
    cut.write_bytes((images / name).read_bytes()[:100_000])
    with pytest.raises(InputError, match=cut.name):
        segment(cut)
