"""Warnings about the pattern, and the model-free indicators."""

import numpy as np
import pytest
from scipy import ndimage, stats

from tests.imagery.scenes import codes, crowns, whole
from vegcal.imagery import Mask, PointMap, indicators, pattern_checks, segment


def clustered(seed, *, parents=60, side=50.0):
    """A Thomas process: clustered, with no direction and no trend."""
    rng = np.random.default_rng(seed)
    centres = np.repeat(rng.random((parents, 2)) * side, 15, axis=0)
    return (centres + rng.normal(0, 1.2, centres.shape)) % side


def as_mask(xy):
    free = np.ones((250, 250), bool)
    free[tuple((xy[:, ::-1] * 5).astype(int).T)] = False
    return whole(ndimage.distance_transform_edt(free)[::-1] <= 2.5)


def as_points(xy):
    return PointMap(xy, (0, 50, 0, 50))


@pytest.mark.parametrize("seen", [as_mask, as_points])
def test_clustering_alone_rarely_warns(seen):
    assert sum(bool(pattern_checks(seen(clustered(seed)))) for seed in range(60)) <= 2


@pytest.mark.parametrize("seen", [as_mask, as_points])
@pytest.mark.parametrize(
    ("across", "course"),
    [((0, 1), "left to right"), ((1, 0), "up and down"), ((0.7, -0.7), "bottom left to top right")],
)
def test_bands_are_flagged_with_their_course(seen, across, course):
    xy = np.random.default_rng(0).random((2500, 2)) * 50
    (notice,) = pattern_checks(seen(xy[xy @ across % 7 < 3]))
    assert notice.code == "anisotropic"
    assert course in notice.message


@pytest.mark.parametrize("seen", [as_mask, as_points])
def test_trend_is_flagged(seen):
    rng = np.random.default_rng(0)
    xy = rng.random((1500, 2)) * 50
    assert codes(pattern_checks(seen(xy[rng.random(1500) > xy[:, 0] / 65]))) == {"inhomogeneous"}


def test_shape_of_the_valid_ground_sets_off_nothing():
    plants = crowns((300, 300))
    down, across = np.indices(plants.shape)
    for valid in (down > across, abs(down - across) < 50, down % 60 < 40, down < 40):
        assert not pattern_checks(Mask(plants, valid))


@pytest.mark.parametrize("plot", ["AU-P1", "AU-P3", "AZ-P1", "AZ-P3", "AZ-P5"])
def test_australian_bands_are_flagged_and_arizona_shrubs_are_not(images, plot):
    mask = segment(images / "arizona_australia" / f"{plot}.jpg").mask
    assert ("anisotropic" in codes(pattern_checks(mask))) == plot.startswith("AU")


def test_indicators_follow_their_definitions():
    plants = crowns((100, 100), radius=2)
    blocks = plants.reshape(20, 5, 20, 5).mean(axis=(1, 3)).ravel()
    places = np.indices((20, 20)).reshape(2, -1).T
    neighbours = np.abs(places[:, None] - places).sum(axis=-1) == 1
    z = blocks - blocks.mean()
    moran = len(z) / neighbours.sum() * (z @ neighbours @ z) / (z @ z)
    labels, count = ndimage.label(plants)
    areas = np.array([np.sum(labels == n) for n in range(1, count + 1)]) * 0.25

    found = indicators(whole(plants, pixel_size_m=0.5))
    expected = [moran, blocks.var(), stats.skew(blocks), areas.max() / 2500]
    np.testing.assert_allclose(found.indicator_value, expected)
    shares = [np.mean(areas >= area) for area in found.indicator_patch_area.values]
    np.testing.assert_allclose(found.indicator_patch_share, shares, atol=1e-12)
    assert all(name.startswith("indicator_") for name in [*found.variables, *found.dims])
    assert found.identical(indicators(whole(plants, pixel_size_m=0.5)))


def test_null_is_that_of_independent_pixels():
    plants = crowns((150, 150), radius=3)
    found = indicators(whole(plants))
    null = found.indicator_null.sel(indicator_quantile=0.5).values
    assert null[0] == pytest.approx(0, abs=0.01)
    assert null[1] == pytest.approx(plants.mean() * (1 - plants.mean()) / 25, rel=0.03)
    assert (found.indicator_p_value[:2] == 0.02).all()


def test_random_pixels_seldom_stand_out_from_the_null():
    rng = np.random.default_rng(0)
    p = [indicators(whole(rng.random((40, 40)) < 0.3)).indicator_p_value for _ in range(25)]
    assert np.mean(np.array(p) <= 0.1) < 0.2
