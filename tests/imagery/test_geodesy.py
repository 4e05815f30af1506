"""Distances are metres on the ground, and an area picks the right ground."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine, warp

from tests.imagery.scenes import UTM, codes, paint, save, save_geojson
from vegcal.errors import InputError
from vegcal.imagery import fit_obstacle, read_mask, segment

LATITUDE_60_IN_WEB_MERCATOR = 8_399_737.89


@pytest.mark.parametrize(
    ("crs", "transform", "width", "height"),
    [
        ("EPSG:3857", Affine(0.6, 0, 0, 0, -0.6, LATITUDE_60_IN_WEB_MERCATOR), 0.3008, 0.3003),
        ("EPSG:2229", Affine(2, 0, 6_500_000, 0, -2, 1_850_000), 0.6096, 0.6096),
        # At 30° a degree is 96,486 m eastward and 110,852 m northward.
        ("EPSG:4326", Affine(1e-5, 0, 20, 0, -1e-5, 30), 0.96486, 1.10852),
        ("EPSG:32613", Affine(0.2, 0, 332_000, 0, -0.5, 3_610_000), 0.2, 0.5),
        ("EPSG:32613", Affine(0.25, 0, 332_000, 0, 0.25, 3_610_000), 0.25, 0.25),
        ("EPSG:32613", UTM["transform"] @ Affine.rotation(35) @ Affine.scale(1, 2), 0.25, 0.5),
    ],
    ids=["web mercator", "feet", "degrees", "not square", "south up", "rotated"],
)
def test_pixel_is_measured_on_the_ground(tif, plants, crs, transform, width, height):
    mask = segment(save(tif, paint(plants), crs=crs, transform=transform)).mask
    assert (mask.pixel_width_m, mask.pixel_height_m) == pytest.approx((width, height), rel=1e-3)
    assert not mask.warnings


@pytest.mark.parametrize(
    ("name", "size_m"), [("jpeg_ycbcr_webmercator_mask", 0.472), ("feet_rgb", 1.524)]
)
def test_pixel_size_of_real_files(images, name, size_m):
    mask = segment(images / "formats" / f"{name}.tif").mask
    assert mask.pixel_size_m == pytest.approx(size_m, abs=5e-4)


@pytest.mark.parametrize(
    "name",
    [
        "degrees_nonsquare_uint16.tif",
        "rotated_degrees_uint16.tif",
        "south_up_float32.tif",
        "worldfile.png",
    ],
)
def test_real_pixels_agree_with_an_equidistant_projection(images, name):
    mask = segment(images / "formats" / name).mask
    row, column = np.divide(mask.shape, 2)
    x, y = mask.transform @ (column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
    local = "+proj=aeqd +lat_0={} +lon_0={} +datum=WGS84".format(*mask.centre)
    east, north = warp.transform(mask.crs, local, x, y)
    expected = np.hypot(east, north)[1:]
    assert (mask.pixel_width_m, mask.pixel_height_m) == pytest.approx(expected, rel=3e-3)


def test_real_rotated_pixels_without_a_system_are_taken_as_metres(images):
    mask = segment(images / "formats" / "rotated_nonsquare_nocrs.tif").mask
    assert (mask.pixel_width_m, mask.pixel_height_m) == pytest.approx((20, 10))
    assert "scale-assumed" in codes(mask)


def test_world_file_and_its_projection_are_read(tmp_path, plants):
    path = save(tmp_path / "plot.png", paint(plants))
    (tmp_path / "plot.pgw").write_text("2\n0\n0\n-2\n6500000\n1850000\n")
    assert "scale-assumed" in codes(segment(path).mask)
    (tmp_path / "plot.prj").write_text(rasterio.CRS.from_epsg(2229).to_wkt())
    mask = segment(path).mask
    assert mask.pixel_size_m == pytest.approx(0.6096, rel=1e-4)
    assert not mask.warnings


@pytest.mark.parametrize("suffix", ["jpg", "png"])
def test_picture_with_no_scale_works_in_pixels(tmp_path, plants, suffix):
    path = save(tmp_path / f"plot.{suffix}", paint(plants))
    mask = segment(path).mask
    assert (mask.pixel_size_m, mask.units, codes(mask)) == (None, "pixels", {"no-scale"})
    scaled = segment(path, pixel_size_m=0.3).mask
    assert (scaled.pixel_size_m, scaled.warnings) == (0.3, ())


def test_real_picture_with_no_scale(images):
    assert codes(segment(images / "biodesert" / "images" / "100_1.jpeg").mask) == {"no-scale"}


def test_stated_size_overrides_the_file_with_a_warning(tif, plants):
    mask = segment(save(tif, paint(plants)), pixel_size_m=1).mask
    assert (mask.pixel_size_m, codes(mask)) == (1, {"scale-overridden"})


@pytest.mark.parametrize("size", [0, -1, float("nan"), float("inf")])
def test_impossible_size_is_refused(tif, plants, size):
    with pytest.raises(InputError, match="--pixel-size"):
        segment(save(tif, paint(plants)), pixel_size_m=size)


def test_pixels_far_larger_than_plants_warn_and_cannot_be_fitted(tif, plants):
    mask = segment(save(tif, paint(plants), transform=UTM["transform"] @ Affine.scale(120))).mask
    assert codes(mask) == {"coarse-pixels"}
    assert "30.0 m" in fit_obstacle(mask)


def test_real_satellite_pixels_cannot_be_fitted(images):
    mask = segment(images / "formats" / "nodata_border_rgb.tif").mask
    assert "coarse-pixels" in codes(mask)
    assert "300.0 m" in fit_obstacle(mask)


def ring(left, top, right, bottom, *, degrees=False):
    """A rectangle of pixels, in the coordinates of the ground."""
    columns, rows = np.array([[left, right, right, left, left], [top, top, bottom, bottom, top]])
    x, y = UTM["transform"] @ (columns, rows)
    return np.transpose(
        warp.transform(UTM["crs"], "EPSG:4326", x, y) if degrees else (x, y)
    ).tolist()


@pytest.mark.parametrize(
    ("degrees", "crs"),
    [
        (True, None),
        (True, "urn:ogc:def:crs:OGC:1.3:CRS84"),
        (True, "EPSG:4326"),
        (False, "urn:ogc:def:crs:EPSG::32613"),
        (False, None),
    ],
)
def test_area_crops_to_the_polygons_that_overlap(tmp_path, tif, plants, degrees, crs):
    polygons = [
        [ring(40, 20, 300, 120, degrees=degrees), ring(60, 40, 80, 60, degrees=degrees)],
        [ring(5000, 5000, 5100, 5100, degrees=degrees)],
    ]
    area = save_geojson(tmp_path / "area.geojson", "Polygon", polygons, crs=crs)
    mask = segment(save(tif, paint(plants)), area=area).mask
    assert mask.valid_pixels == 120 * 100 - 20 * 20
    assert mask.transform @ (0, 0) == UTM["transform"] @ (40, 20)
    assert iou_on_valid(mask, plants[20:120, 40:]) > 0.98


def iou_on_valid(mask, plants):
    return (mask.vegetation & plants).sum() / (mask.vegetation | (plants & mask.valid)).sum()


def test_area_that_misses_the_image_is_an_error(tmp_path, tif, plants):
    area = save_geojson(
        tmp_path / "far.geojson", "Polygon", [[ring(900, 0, 990, 90, degrees=True)]]
    )
    with pytest.raises(InputError, match=r"far\.geojson: the area does not overlap"):
        segment(save(tif, paint(plants)), area=area)
    with pytest.raises(InputError, match="not georeferenced"):
        segment(save(tmp_path / "plot.png", paint(plants)), area=area)


@pytest.mark.parametrize(
    "text", ["", "{", "[1]", '{"type": "Point", "coordinates": [1, 2]}', "[" * 100_000]
)
def test_area_that_is_no_polygon_is_an_error(tmp_path, tif, plants, text):
    (tmp_path / "area.geojson").write_text(text)
    with pytest.raises(InputError, match=r"area\.geojson"):
        segment(save(tif, paint(plants)), area=tmp_path / "area.geojson")


def test_real_areas(images):
    sites = images / "jornada" / "site_boundaries.geojson"
    outlines = images / "jornada" / "shrub_outlines.tif"
    part = read_mask(outlines, area=sites)
    assert part.valid_pixels == read_mask(outlines).valid_pixels  # one of the sites holds it all
    assert segment(images / "jornada" / "drone.tif", area=sites).mask.shape == part.shape

    lot = images / "palm_springs" / "plot53_2020.tif"
    assert segment(lot, area=lot.with_name("plot53_area.geojson")).mask.shape[1] < 230
    with pytest.raises(InputError, match="does not overlap"):
        segment(lot, area=sites)
