"""Vegetation is the vegetation class, or the user is told that it may not be."""

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from tests.imagery.scenes import codes, crowns, iou, paint, save, save_geojson
from vegcal.errors import InputError
from vegcal.imagery import fit_obstacle, pair_correlation, read_mask, segment
from vegcal.imagery import mask as mask_module
from vegcal.imagery.reading import raster
from vegcal.imagery.segmentation import segmenting
from vegcal.imagery.segmentation.kmeans import kmeans


def smooth_field(shape, sigma, seed=1):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
    return field / field.std()


def test_kmeans_is_as_good_as_scikit_learns_best():
    from sklearn.cluster import KMeans

    rng = np.random.default_rng(0)
    values = np.concatenate([rng.normal(0, 1, 900), rng.normal(4, 1, 600), rng.normal(12, 1, 40)])
    for classes, boundaries in kmeans(values, most=4).items():
        label = np.digitize(values, boundaries)
        inertia = sum(values[label == k].var() * np.sum(label == k) for k in range(classes))
        assert (
            inertia
            < 1.001 * KMeans(classes, n_init=5, random_state=0).fit(values[:, None]).inertia_
        )


@pytest.mark.parametrize("cover", [0.02, 0.3, 0.6, 0.9])
@pytest.mark.parametrize(
    "colours",
    [
        {},
        {"shrub": (95, 80, 70)},
        {"soil": (60, 50, 48), "shrub": (95, 140, 70)},
        {"soil": (130, 85, 65), "shrub": (85, 125, 70)},
    ],
    ids=["green on sand", "dry on sand", "pale green on lava", "as bright as its soil"],
)
def test_vegetation_follows_from_colour_not_from_size(tif, cover, colours):
    plants = crowns(cover=cover)
    mask = segment(save(tif, paint(plants, **colours))).mask
    assert iou(mask.vegetation, plants) > 0.9
    dense_and_dry = cover == 0.9 and colours == {"shrub": (95, 80, 70)}
    assert ("unclear-segmentation" in codes(mask)) == dense_and_dry


@pytest.mark.parametrize("near_infrared", [False, True])
@pytest.mark.parametrize("length", [2, 5])
def test_shadows_are_not_vegetation(tif, plants, near_infrared, length):
    shadow = np.roll(plants, (length, length), (0, 1)) & ~plants
    colours = {"soil": (190, 165, 135, 200), "shrub": (70, 95, 55, 190)}
    bands = paint(plants, light=np.where(shadow, 0.35, 1), noise=2, **colours)
    mask = segment(save(tif, bands if near_infrared else bands[:3])).mask
    assert iou(mask.vegetation, plants) > 0.95


def test_a_few_green_trees_do_not_hide_dry_shrubs(tif, plants):
    trees = crowns(cover=0.04, radius=9, seed=3)
    bands = np.where(trees, paint(trees, shrub=(50, 110, 40)), paint(plants, shrub=(95, 80, 70)))
    assert iou(segment(save(tif, bands)).mask.vegetation, plants | trees) > 0.95


def test_uneven_light_is_divided_out(tif, plants):
    light = np.linspace(0.45, 1.25, plants.shape[1])
    found = segment(save(tif, paint(plants, shrub=(115, 100, 85), light=light, noise=3)))
    assert iou(found.mask.vegetation, plants) > 0.95


@pytest.mark.parametrize("mottle_px", [2, 5, 10, 20])
@pytest.mark.parametrize("two_tones", [False, True])
def test_mottled_ground_is_not_vegetation(tif, mottle_px, two_tones):
    plants = crowns((240, 240), cover=0.04, radius=3)
    field = smooth_field(plants.shape, mottle_px)
    light = np.where(plants, 1, 1 + 0.17 * (np.sign(field) if two_tones else field))
    found = segment(save(tif, paint(plants, soil=(140, 130, 120), shrub=(66, 61, 55), light=light)))
    if abs(found.mask.cover - plants.mean()) > 0.05:
        assert "unclear-segmentation" in codes(found.mask)
        assert min(abs(other.cover - plants.mean()) for other in found.alternatives) < 0.05


def test_heavy_noise_is_smoothed_away(tif):
    plants = crowns((240, 240), radius=9)
    assert iou(segment(save(tif, paint(plants, noise=60))).mask.vegetation, plants) > 0.9


def test_plants_of_one_pixel_are_not_taken_for_noise(tif):
    plants = np.random.default_rng(0).random((100, 100)) < 0.2
    assert (segment(save(tif, paint(plants))).mask.vegetation == plants).all()


def test_a_white_roof_does_not_turn_the_soil_into_vegetation(tif, plants):
    bands = paint(plants, soil=(95, 80, 70), shrub=(55, 50, 42), noise=8)
    bands[:, 60:100, 50:100] = 250
    mask = segment(save(tif, bands)).mask
    assert iou(mask.vegetation, plants & (bands[0] != 250)) > 0.9


def test_sparse_pale_plants_warn_and_invert_finds_them(tif):
    plants = crowns(cover=0.15)
    save(tif, paint(plants, soil=(90, 70, 60), shrub=(190, 185, 170)))
    assert "--invert" in segment(tif).mask.warnings[0].message
    assert iou(segment(tif, invert=True).mask.vegetation, plants) > 0.98


def test_classes_choose_among_three_tones(tif):
    grass, shrubs = crowns(cover=0.4, radius=6, seed=1), crowns(cover=0.2, seed=2)
    save(tif, np.where(shrubs, paint(shrubs), paint(grass, shrub=(135, 120, 95))))
    assert iou(segment(tif, classes=3).mask.vegetation, shrubs) > 0.95
    both = segment(tif, feature="brightness", classes=3, vegetation_classes=2)
    assert iou(both.mask.vegetation, shrubs | grass) > 0.95


def test_each_alternative_is_what_its_settings_give(tif):
    nothing = np.zeros((160, 160), bool)
    found = segment(save(tif, paint(nothing, light=0.8 + 0.15 * smooth_field((160, 160), 2))))
    assert "unclear-segmentation" in codes(found.mask)
    assert len(found.alternatives) >= 3
    for other in found.alternatives:
        assert (segment(tif, **vars(other.method)).mask.vegetation == other.mask.vegetation).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"feature": "ndvi"},
        {"feature": "texture"},
        {"classes": 1},
        {"classes": 7},
        {"classes": 3, "vegetation_classes": 3},
        {"smoothing_px": -1},
        {"smoothing_px": float("nan")},
    ],
)
def test_bad_settings_are_refused_by_name(tif, plants, settings):
    with pytest.raises(InputError, match=rf"plot\.tif: --.* \({list(settings)[-1]} in site"):
        segment(save(tif, paint(plants)), **settings)


@pytest.mark.parametrize("noise", [0, 3, 10, 25])
@pytest.mark.parametrize("vegetated", [False, True])
@pytest.mark.parametrize("suffix", ["tif", "jpg"])
def test_bare_ground_and_full_cover_are_too_little_to_fit(tmp_path, noise, vegetated, suffix):
    bands = paint(np.full((160, 160), vegetated), noise=noise)
    mask = segment(save(tmp_path / f"plot.{suffix}", bands)).mask
    assert mask.cover == vegetated
    assert "too-little-to-fit" in codes(mask)


def test_a_handful_of_patches_is_too_little_to_fit(tif, plants):
    few = crowns(cover=0.05, radius=9)
    assert "patches" in fit_obstacle(segment(save(tif, paint(few))).mask)
    assert fit_obstacle(segment(save(tif, paint(plants))).mask) is None


def test_no_data_at_all_is_too_little_to_fit(tif):
    mask = segment(save(tif, np.zeros((4, 50, 50), "uint16"), nodata=0)).mask
    assert "missing data" in fit_obstacle(mask)


@pytest.mark.parametrize(
    "name", ["formats/all_nodata_uint16_4band.tif", "biodesert/images/240_1.jpeg"]
)
def test_real_images_with_too_little_to_fit(images, name):
    assert "too-little-to-fit" in codes(segment(images / name).mask)


def test_jornada_matches_its_outlines(images):
    mask = segment(images / "jornada" / "drone.tif").mask
    outlines = read_mask(images / "jornada" / "shrub_outlines.tif")
    both = mask.valid & outlines.valid
    assert iou(mask.vegetation[both], outlines.vegetation[both]) >= 0.83
    assert not mask.warnings


@pytest.mark.parametrize("plot", ["AZ-P1", "AZ-P3", "AZ-P5"])
def test_arizona_cover_matches_the_published_masks(images, plot):
    folder = images / "arizona_australia"
    published = np.array(Image.open(folder / f"{plot}_otsu.png")).mean()
    assert segment(folder / f"{plot}.jpg").mask.cover == pytest.approx(published, abs=0.06)


def test_real_mottled_ground_matches_the_other_years(images):
    folder = images / "palm_springs"
    *others, mottled = (segment(folder / f"plot57_{year}.tif") for year in (2016, 2018, 2020))
    assert [mottled.mask.cover] * 2 == pytest.approx([o.mask.cover for o in others], abs=0.05)
    assert "unclear-segmentation" in codes(mottled.mask)


@settings(max_examples=12)
@given(seed=st.integers(0, 99), turns=st.integers(0, 3), flip=st.booleans())
def test_flips_and_quarter_turns_leave_the_pcf_unchanged(tmp_path_factory, seed, turns, flip):
    path = tmp_path_factory.mktemp("turned") / "plot.tif"
    bands = paint(crowns((90, 130), seed=seed), noise=30, seed=seed)
    expected = pair_correlation(segment(save(path, bands)).mask)
    turned = np.rot90(bands[:, ::-1] if flip else bands, turns, (1, 2))
    found = pair_correlation(segment(save(path, turned)).mask)
    np.testing.assert_allclose(found.r, expected.r)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@settings(max_examples=12)
@given(seed=st.integers(0, 99), border=st.tuples(*[st.integers(0, 40)] * 4))
def test_a_nodata_border_changes_nothing(tmp_path_factory, seed, border):
    path = tmp_path_factory.mktemp("bordered") / "plot.tif"
    light = np.linspace(0.5 + seed % 2 / 2, 1.1, 130)
    bands = paint(crowns((90, 130), seed=seed), noise=20, light=light, seed=seed)
    plain = segment(save(path, bands, nodata=0)).mask
    framed = segment(save(path, np.pad(bands, [(0, 0), border[:2], border[2:]]), nodata=0)).mask
    assert (framed.trimmed()[0] == plain.vegetation).all()
    assert pair_correlation(framed).equals(pair_correlation(plain))


@pytest.mark.parametrize("feature", ["brightness", "contrast"])
def test_reading_by_windows_matches_reading_whole(tmp_path, tif, monkeypatch, feature):
    plants = crowns((700, 600), radius=8)
    ground = np.add(*np.indices(plants.shape)) > 250
    save(tif, paint(plants, noise=25) * ground, tiled=True)
    corners = [[332_010, 3_609_995], [332_149, 3_609_999], [332_120, 3_609_830]]
    area = save_geojson(tmp_path / "area.geojson", "Polygon", [[corners]])
    expected = segment(tif, feature=feature, area=area).mask

    monkeypatch.setattr(raster, "OVERVIEW_PIXELS", 250**2)
    monkeypatch.setattr(segmenting, "_CLOSE_UP_SIDE", (100, 200))
    monkeypatch.setattr(mask_module, "_STRIP_PIXELS", 30_000)
    read, largest = rasterio.io.DatasetReader.read, []

    def watched(self, *, window):
        largest.append(window.width * window.height)
        return read(self, window=window)

    monkeypatch.setattr(rasterio.io.DatasetReader, "read", watched)
    mask = segment(tif, feature=feature, area=area).mask
    assert max(largest) < plants.size / 5
    assert (mask.valid == expected.valid).all()
    assert iou(mask.vegetation, expected.vegetation) > 0.97  # fitted on other pixels


def test_large_image_gets_a_close_up_of_valid_ground(tif):
    plants = crowns((200, 1500))
    valid = np.indices(plants.shape)[1] >= 900
    picture, part = segment(save(tif, paint(plants), valid=valid)).close_up
    assert part.shape == picture.shape[:2] == (200, 600)
    assert part.valid_fraction > 0.99
    assert iou(part.vegetation, picture[..., 0] < 130) > 0.98


def test_image_past_the_limit_is_refused_before_it_is_read(tif):
    layout = {"width": 50_000, "height": 50_000, "count": 3, "dtype": "uint8", "tiled": True}
    place = {"transform": rasterio.Affine.scale(0.02, -0.02), "crs": "EPSG:32613"}
    rasterio.open(tif, "w", sparse_ok=True, **layout, **place).close()
    with pytest.raises(InputError, match=r"50,000 × 50,000 pixels is past the limit.*--area"):
        segment(tif)
