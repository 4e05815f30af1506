"""Masks that users bring, and masks at a coarser resolution."""

import numpy as np
import pytest
from PIL import Image

from tests.imagery.scenes import UTM, codes, crowns, iou, paint, save, whole
from vegcal.errors import InputError
from vegcal.imagery import (
    Mask,
    at_patch_scale,
    coarsen,
    patch_scale,
    read_mask,
    segment,
    write_mask,
)


@pytest.mark.parametrize(
    ("high", "dtype"), [(1, "uint8"), (255, "uint8"), (1, "float32"), (1, "int32")]
)
def test_mask_of_either_convention(tif, plants, high, dtype):
    save(tif, (plants * high).astype(dtype))
    for mask in (read_mask(tif), segment(tif).mask):
        assert (mask.vegetation == plants).all()
        assert (mask.valid_fraction, mask.warnings) == (1, ())
    assert (read_mask(tif, invert=True).vegetation == ~plants).all()


@pytest.mark.parametrize("mode", ["1", "L", "LA", "RGB", "RGBA", "P", "adaptive"])
def test_white_is_vegetation_in_any_kind_of_png(tmp_path, plants, mode):
    picture = Image.fromarray(plants)
    picture = picture.convert("RGB").quantize(2) if mode == "adaptive" else picture.convert(mode)
    picture.save(tmp_path / "mask.png")
    for mask in (read_mask(tmp_path / "mask.png"), segment(tmp_path / "mask.png").mask):
        assert (mask.vegetation == plants).all()


def test_mask_saved_as_jpeg(tmp_path, plants):
    Image.fromarray(plants).convert("RGB").save(tmp_path / "mask.jpg")
    for mask in (read_mask(tmp_path / "mask.jpg"), segment(tmp_path / "mask.jpg").mask):
        assert iou(mask.vegetation, plants) > 0.99
        assert "mask-values-assumed" in codes(mask)


@pytest.mark.parametrize(("high", "nodata"), [(1, 0), (255, 0), (255, 255)])
def test_nodata_tag_on_one_of_the_two_classes_is_ignored(tif, plants, high, nodata):
    mask = read_mask(save(tif, plants * np.uint8(high), nodata=nodata))
    assert (mask.cover, codes(mask)) == (plants.mean(), {"mask-values-assumed"})


@pytest.mark.parametrize("value", [0, 1])
def test_mask_of_one_class(tif, value):
    mask = segment(save(tif, np.full((50, 50), value, "uint8"))).mask
    assert (mask.cover, mask.valid_fraction, codes(mask)) == (value, 1, {"too-little-to-fit"})


def test_photograph_is_no_mask(tif, plants):
    with pytest.raises(InputError, match="vegcal segment"):
        read_mask(save(tif, paint(plants)))


def test_real_masks(images):
    assert read_mask(images / "jornada/shrub_outlines.tif").cover == pytest.approx(0.308, abs=5e-4)
    path = images / "horseshoe_bend" / "mask.png"
    assert read_mask(path).cover == np.mean(np.array(Image.open(path)) > 0)


@pytest.mark.parametrize("place", [UTM, {}])
def test_written_mask_reads_back(tif, plants, place):
    valid = ~crowns(cover=0.1, seed=5)
    written = Mask(plants, valid, pixel_size_m=0.25, **place)
    write_mask(written, tif)
    mask = read_mask(tif)
    assert (mask.codes() == written.codes()).all()
    assert (mask.pixel_size_m, mask.transform, mask.warnings) == (0.25, written.transform, ())


def test_patch_scale_of_sparse_discs_is_where_they_half_overlap():
    # Two discs overlap by half at 0.81 radii.
    plants = crowns((900, 900), cover=0.02, radius=10)
    assert patch_scale(whole(plants)) == pytest.approx(8.1, rel=0.05)


@pytest.mark.parametrize("factor", [1, 1.3, 2, 3.7, 5])
def test_coarsening_keeps_cover_and_patch_size(factor):
    mask = whole(crowns((600, 600), cover=0.15, radius=14), pixel_size_m=0.1)
    coarse = coarsen(mask, factor=factor)
    assert coarse.cover == pytest.approx(mask.cover, abs=0.002)
    assert coarse.pixel_size_m == pytest.approx(0.1 * factor)
    assert patch_scale(coarse) * factor == pytest.approx(patch_scale(mask), rel=0.06)


def test_fine_and_coarse_imagery_of_one_site_reach_the_same_grid():
    fine = crowns((1500, 1500), radius=50)
    first, _ = at_patch_scale(whole(fine, pixel_size_m=0.02))
    second, _ = at_patch_scale(whole(fine[5::10, 5::10], pixel_size_m=0.2))
    assert first.pixel_size_m == pytest.approx(second.pixel_size_m, rel=0.02)
    assert first.valid.size == pytest.approx(second.valid.size, rel=0.05)


def test_coarsening_makes_pixels_square():
    plants = crowns((300, 300), radius=10)
    narrow = whole(np.repeat(plants, 4, axis=1), pixel_size_m=0.5, aspect=0.25)
    assert patch_scale(narrow) * 0.5 == pytest.approx(patch_scale(whole(plants)), rel=0.01)
    assert (coarsen(narrow, factor=2).vegetation == plants).all()


def test_dates_with_different_gaps_share_one_grid(plants):
    today, earlier = whole(plants), Mask(plants, np.indices(plants.shape)[1] >= 7)
    first, second = (coarsen(mask, factor=1.6, like=today) for mask in (today, earlier))
    assert iou(first.vegetation & second.valid, second.vegetation) > 0.97


def test_only_the_middle_of_a_huge_mask_is_kept():
    plants = crowns((300, 200), radius=2)
    part, factor = at_patch_scale(whole(plants), max_side=100)
    assert factor == 1
    assert (part.vegetation == plants[100:200, 50:150]).all()
