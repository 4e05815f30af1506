from dataclasses import replace

import numpy as np
import pytest
from rasterio import CRS, Affine, warp
from scipy import ndimage

from tests.imagery.scenes import UTM, codes, crowns, iou, save, whole
from vegcal.errors import InputError
from vegcal.imagery import align, segment

LANDSCAPE = crowns((400, 400), radius=6)


def view(top, left, *, side=200, every=1, error_m=(0, 0), plants=LANDSCAPE):
    """Part of the landscape, with georeferencing that is off by `error_m`."""
    start = every // 2
    grid = UTM["transform"] @ Affine.translation(left, top) @ Affine.scale(every)
    return whole(
        plants[top + start : top + side : every, left + start : left + side : every],
        pixel_size_m=0.25 * every,
        transform=Affine.translation(*error_m) @ grid,
        crs=CRS.from_string(UTM["crs"]),
    )


def agreement(moved, today):
    assert (moved.shape, moved.transform) == (today.shape, today.transform)
    return iou(moved.vegetation, today.vegetation & moved.valid)


@pytest.mark.parametrize("error_m", [(0, 0), (0.25, 0), (2, -1.25), (-6, 5)])
def test_georeferencing_error_is_taken_out(error_m):
    today = view(100, 100)
    moved = align(view(50, 130, error_m=error_m), to=today)
    assert agreement(moved, today) == 1
    assert moved.valid_pixels == 150 * 170
    assert not moved.warnings


def test_shift_is_found_although_half_of_the_plants_changed():
    kept = crowns((400, 400), cover=0.13, radius=6)
    today, before = (kept | crowns((400, 400), cover=0.13, radius=6, seed=n) for n in (1, 2))
    moved = align(
        view(60, 60, side=280, error_m=(3, 2), plants=before), to=view(100, 100, plants=today)
    )
    assert iou(moved.vegetation, before[100:300, 100:300]) > 0.8


@pytest.mark.parametrize(("earlier", "later"), [(3, 1), (1, 3)])
def test_other_resolution(earlier, later):
    today = view(90, 90, side=210, every=later)
    moved = align(view(30, 30, side=330, every=earlier, error_m=(1.5, 0)), to=today)
    assert agreement(moved, today) > 0.8


def test_other_coordinate_system():
    source, today = view(0, 0, side=400), view(100, 100)
    codes_in_degrees, grid = warp.reproject(
        source.codes(),
        src_transform=source.transform,
        src_crs=source.crs,
        dst_crs="EPSG:4326",
    )
    earlier = whole(codes_in_degrees[0] == 1, transform=grid, crs=CRS.from_epsg(4326))
    assert agreement(align(earlier, to=today), today) > 0.85


@pytest.mark.parametrize("size_m", [None, 0.25])
def test_pictures_with_no_georeferencing_are_matched_by_pattern(size_m):
    today = whole(LANDSCAPE[100:300, 100:300], pixel_size_m=size_m)
    moved = align(whole(LANDSCAPE[80:270, 115:320], pixel_size_m=size_m), to=today)
    assert agreement(moved, today) == 1
    assert codes(moved) == {"alignment-assumed"}


@pytest.mark.parametrize("seed", range(1, 6))
def test_unrelated_pattern_is_not_shifted_into_agreement(seed):
    earlier = view(100, 100, plants=crowns((400, 400), radius=6, seed=seed))
    moved = align(earlier, to=view(100, 100))
    assert (moved.vegetation == earlier.vegetation).all()
    assert codes(moved) == {"poor-alignment"}


def test_images_of_different_ground_are_refused():
    with pytest.raises(InputError, match="0% of the ground"):
        align(view(0, 0), to=view(200, 200))
    with pytest.raises(InputError, match="0% of the ground"):
        align(replace(view(0, 0), crs=CRS.from_epsg(32750)), to=view(0, 0))
    with pytest.raises(InputError, match="--pixel-size"):
        align(whole(LANDSCAPE[:100]), to=whole(LANDSCAPE))


def test_real_repeat_imagery(images):
    folder = images / "palm_springs"
    area = folder / "plot53_area.geojson"
    today = segment(folder / "plot53_2020.tif", area=area).mask
    moved = align(segment(folder / "plot53_2016.tif").mask, to=today)
    pairs = [mask.vegetation[today.valid] for mask in (today, moved)]
    assert np.corrcoef(pairs)[0, 1] > 0.7
    assert not codes(moved) & {"poor-alignment", "alignment-assumed"}


@pytest.mark.parametrize("eighths", [(4, 4), (11, -5), (0, 3)])
def test_photographs_are_aligned_to_under_a_pixel(tmp_path, eighths):
    ground = ndimage.gaussian_filter(1.0 * crowns((1000, 1000), radius=24), 4)

    def photograph(name, top, left):
        share = ground[top : top + 960, left : left + 960].reshape(120, 8, 120, 8).mean(axis=(1, 3))
        return segment(save(tmp_path / name, np.tile(200 - 130 * share, (3, 1, 1)).astype("uint8")))

    today = photograph("today.tif", 20, 20).mask
    before = photograph("before.tif", 20 + eighths[0], 20 + eighths[1])
    whole_pixels = agreement(align(before.mask, to=today), today)
    redrawn = agreement(align(before.mask, to=today, margin=before.margin), today)
    assert 1 - redrawn < (1 - whole_pixels) / 3
