"""Synthetic photographs with a known answer, and files to hold them."""

import json
import warnings

import numpy as np
import pyogrio
import rasterio
import shapely
from rasterio import Affine
from scipy import ndimage

from vegcal.imagery import Mask

SOIL, SHRUB = (190, 165, 135), (70, 85, 55)
UTM = {"crs": "EPSG:32613", "transform": Affine(0.25, 0, 332_000, 0, -0.25, 3_610_000)}


def crowns(shape=(160, 160), *, cover=0.25, radius=4, seed=0):
    """Discs at random places."""
    rng = np.random.default_rng(seed)
    centres = rng.random(shape) < -np.log1p(-cover) / (np.pi * radius**2)
    return ndimage.distance_transform_edt(~centres) <= radius


def paint(plants, *, soil=SOIL, shrub=SHRUB, noise=5, light=1.0, seed=0):
    """A uint8 image (band, row, column). `light` may vary from pixel to pixel."""
    colours = np.where(plants, np.reshape(shrub, (-1, 1, 1)), np.reshape(soil, (-1, 1, 1))) * light
    grain = np.random.default_rng(seed).normal(0, noise, colours.shape)
    return (colours + grain).clip(1, 254).round().astype(np.uint8)


def save(path, bands, *, colours=None, names=None, valid=None, palette=None, **profile):
    """Write a raster whose format follows from its suffix. A TIFF lies in UTM by default."""
    bands = bands[None] if bands.ndim == 2 else bands
    count, height, width = bands.shape
    profile = (UTM if path.suffix == ".tif" else {}) | profile
    layout = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", **layout, **profile) as file,
    ):
        if colours:
            file.colorinterp = [rasterio.enums.ColorInterp[name] for name in colours.split()]
        if names:
            file.descriptions = names
        if palette:
            file.write_colormap(1, palette)
        file.write(bands)
        if valid is not None:
            file.write_mask(valid)
    return path


def save_geojson(path, kind, shapes, *, crs=None):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": kind, "coordinates": shape}}
        for shape in shapes
    ]
    member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | member))
    return path


def save_layer(path, shapes, *, crs=UTM["crs"], layer=None, **columns):
    """Write shapely geometries in the GIS format that the suffix names."""
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(np.array(shapes, object)),
            [
                np.array(values, object if isinstance(values[0], str) else None)
                for values in columns.values()
            ],
            list(columns),
            crs=crs,
            layer=layer,
            geometry_type=shapes[0].geom_type,
            driver={".kml": "KML", ".gdb": "OpenFileGDB"}.get(path.suffix),
        )
    return path


def whole(plants, **details):
    return Mask(plants, np.ones(plants.shape, bool), **details)


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


def codes(result):
    return {notice.code for notice in getattr(result, "warnings", result)}
