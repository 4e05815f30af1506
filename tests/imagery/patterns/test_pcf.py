"""The pair correlation, against counts of every pair and against other programs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.imagery.scenes import crowns, whole
from vegcal.errors import InputError
from vegcal.imagery import Mask, PointMap, pair_correlation
from vegcal.imagery.patterns import pcf, pixel_pairs


def in_bins(distance, weight, step, bins):
    place = np.ceil(distance / step - 1e-9)
    return np.array([weight[place == k].sum() for k in range(1, bins + 1)])


def offsets(places, size, periodic):
    apart = np.abs(places[:, None] - places)
    return np.minimum(apart, size - apart) if periodic else apart


@given(seed=st.integers(0, 999), aspect=st.sampled_from([1, 0.5, 2.25]), periodic=st.booleans())
def test_mask_matches_a_count_of_every_pair(seed, aspect, periodic):
    rng = np.random.default_rng(seed)
    valid = (rng.random((17, 21)) < 0.8) | periodic
    mask = Mask(rng.random(valid.shape) < 0.4, valid, pixel_size_m=0.5, aspect=aspect)
    apart = offsets(np.argwhere(valid), valid.shape, periodic) * mask.spacing
    distance, green = np.linalg.norm(apart, axis=-1), mask.vegetation[valid]
    both = in_bins(distance, np.outer(green, green), 0.8, 3)
    expected = both / in_bins(distance, np.ones_like(distance), 0.8, 3) / green.mean() ** 2
    g = pair_correlation(mask, step=0.8, max_distance=2.4, periodic=periodic)
    np.testing.assert_allclose(g, expected)
    np.testing.assert_allclose(g.r, [0.4, 1.2, 2.0])


@given(seed=st.integers(0, 999), count=st.integers(2, 300), periodic=st.booleans())
def test_points_match_a_count_of_every_pair(seed, count, periodic):
    size, step, bins = np.array([12.0, 7.0]), 0.3, 1 + seed % 10
    xy = np.random.default_rng(seed).random((count, 2)) * size
    apart = offsets(xy, size, periodic)
    distance = np.linalg.norm(apart, axis=-1)
    weight = np.ones_like(distance) if periodic else size.prod() / (size - apart).prod(axis=-1)
    rings = np.diff(np.pi * (step * np.arange(bins + 1)) ** 2)
    expected = in_bins(distance, weight, step, bins) / (count * (count - 1) / size.prod() * rings)
    points = PointMap(xy + np.array([100, -3]), (100, 112, -3, 4))
    g = pair_correlation(points, step=step, max_distance=step * bins, periodic=periodic)
    np.testing.assert_allclose(g, expected, atol=1e-9)


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_tiles_count_the_same_pairs_as_one_transform(monkeypatch, share):
    layer = np.random.default_rng(0).random((230, 310)) < share
    expected = pixel_pairs.pair_counts(layer, reach=(9, 14))
    monkeypatch.setattr(pixel_pairs, "_WHOLE_PIXELS", 0)
    monkeypatch.setattr(pixel_pairs, "_TILE_SIDE", 64)
    assert (pixel_pairs.pair_counts(layer, reach=(9, 14)) == expected).all()


def test_long_distances_on_blocks_of_pixels_stay_close(monkeypatch):
    mask = whole(crowns((500, 500), radius=20))
    expected = pair_correlation(mask, step=20, max_distance=120)
    monkeypatch.setattr(pcf, "EXACT_REACH_PX", 60)
    np.testing.assert_allclose(
        pair_correlation(mask, step=20, max_distance=120), expected, rtol=0.01
    )


@pytest.mark.parametrize(
    ("name", "data", "flags", "tolerance"),
    [
        (
            "paper_simulation",
            "points/paper_simulation.csv",
            "--window -50 50 -50 50 --periodic",
            2e-3,
        ),
        ("gypsophylous", "points/gypsophylous.csv", "--window 0 3 4 7", 1e-3),
        ("jornada_outlines", "imagery/jornada/shrub_outlines.tif", "", 1e-2),
    ],
)
def test_reference_values(cli, shared, name, data, flags, tolerance):
    table = pd.read_csv(shared / "reference" / f"pcf_{name}.csv")
    step = table.r_to[0] if "r_to" in table else 2 * table.r[0]
    bins = ["--step", step, "--max-distance", step * len(table)]
    result = cli("pcf", shared / "data" / data, *bins, *flags.split(), "--json").json
    np.testing.assert_allclose(result["g"], table.g, rtol=tolerance)


@pytest.mark.parametrize(
    "bins",
    [
        {"step": 0},
        {"step": float("nan")},
        {"max_distance": -1},
        {"step": 2, "max_distance": 1},
        {"step": 1e-9, "max_distance": 1},
        {"max_distance": 11},
        {"max_distance": 6, "periodic": True},
    ],
)
def test_impossible_bins_are_refused(bins):
    points = PointMap(np.random.default_rng(0).random((50, 2)) * 10, (0, 10, 0, 10))
    with pytest.raises(InputError, match=r"--step|--max-distance"):
        pair_correlation(points, **bins)


def test_too_many_pairs_are_refused_before_they_are_counted():
    points = PointMap(np.random.default_rng(0).random((500_000, 2)), (0, 1, 0, 1))
    with pytest.raises(InputError, match="past the limit"):
        pair_correlation(points, step=0.1, max_distance=0.5)


def test_the_default_bins_fit_a_narrow_transect():
    xy = np.random.default_rng(0).random((200, 2)) * (5000, 1)
    assert pair_correlation(PointMap(xy, (0, 5000, 0, 1))).r_to[-1] == 0.25


@pytest.mark.parametrize("flag", ["max_distance", "step"])
@pytest.mark.parametrize("distance", [1e12, 1e308])
def test_distance_far_beyond_the_pattern_is_refused(flag, distance):
    points = PointMap(np.random.default_rng(0).random((50, 2)) * 10, (0, 10, 0, 10))
    for pattern in (points, whole(crowns())):
        with pytest.raises(InputError, match=r"far too long.*--max-distance"):
            pair_correlation(pattern, **{flag: distance})
