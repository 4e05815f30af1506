"""Painting a stand of shrubs as a drone would photograph it."""

import numpy as np
from scipy import ndimage

_FINE = 2  # painted at twice the resolution, so that edge pixels mix plant and soil
_PALE_SAND, _RED_LOAM = np.array([212, 194, 166]), np.array([184, 156, 124])
_LITTER = np.array([150, 132, 108])
_DARK_LEAF, _GREY_LEAF = np.array([72, 82, 54]), np.array([120, 122, 90])
_SKYLIGHT = np.array([0.56, 0.58, 0.65])  # what reaches shaded ground is dimmer and bluer
_TO_SUN = np.array([0.8, 0.6])  # down and right in the picture: the south-south-east
_SHADOW_PER_HEIGHT = 0.9


def photograph(
    centres_m: np.ndarray,
    radii_m: np.ndarray,
    *,
    side_m: float,
    pixel_size_m: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """An RGB image of a periodic square, and the share of its ground under crowns."""
    step = pixel_size_m / _FINE
    side = round(side_m / step)

    def texture(*grain_m: float) -> np.ndarray:
        sigma = np.array(grain_m if len(grain_m) == 2 else grain_m * 2) / step
        spectrum = np.fft.rfft2(rng.standard_normal((side, side)))
        field = np.fft.irfft2(ndimage.fourier_gaussian(spectrum, sigma, n=side), (side, side))
        return field / field.std()

    height, tone = _crowns(centres_m / step, radii_m / step, ragged=texture(0.17), rng=rng)
    crown = height > 0
    height = np.where(crown, height * step + 0.09 * texture(0.14), 0).clip(0)

    loam = 0.5 + 0.14 * texture(12) + 0.1 * texture(2.5) + 0.12 * texture(0.6)
    soil = _mix(_PALE_SAND, _RED_LOAM, loam)
    beneath = ndimage.gaussian_filter(crown.astype(float), 0.7 / step, mode="wrap")
    soil = _mix(soil, _LITTER, beneath * (0.9 + 0.35 * texture(0.3)))
    rills = np.exp(-(((texture(7, 3) + 0.1 * texture(0.8)) / 0.09) ** 2)) * texture(14).clip(0, 1)
    stones = (texture(0.1) + 0.25 * texture(5) - 1.8).clip(0, 1)
    soil *= (1 + 0.035 * texture(0.15) + 0.1 * rills - 0.3 * stones)[..., None]

    leaves = _mix(_DARK_LEAF, _GREY_LEAF, tone + 0.18 * texture(0.2))
    leaves = _mix(leaves, _LITTER, 0.3 * texture(0.12))  # ground seen through the twigs
    leaves *= (1 + 0.13 * texture(0.12))[..., None]
    slope = np.gradient(ndimage.gaussian_filter(height, 1, mode="wrap"), step)
    leaves *= (1 - 0.3 * np.tanh(np.tensordot(_TO_SUN, slope, 1)))[..., None]

    lit = _mix(np.ones(3), _SKYLIGHT, _shade(height, step))
    scene = np.where(crown[..., None], leaves, soil) * lit
    scene = ndimage.gaussian_filter(scene, (0.6, 0.6, 0), mode="wrap")
    image = scene.reshape(side // _FINE, _FINE, side // _FINE, _FINE, 3).mean(axis=(1, 3))
    image += rng.normal(0, 2.5, image.shape)
    return image.round().clip(0, 255).astype(np.uint8), float(crown.mean())


def _mix(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    return first + (second - first) * share.clip(0, 1)[..., None]


def _crowns(
    centres: np.ndarray, radii: np.ndarray, *, ragged: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The canopy's height in pixels, and the tone of the plant on top. Crowns are lobed domes."""
    height, tone = np.zeros_like(ragged), np.zeros_like(ragged)
    for (x, y), radius in zip(centres, radii, strict=True):
        reach = np.arange(-int(1.6 * radius) - 1, int(1.6 * radius) + 3)
        rows, columns = int(y) + reach[:, None], int(x) + reach[None]
        box = rows % len(height), columns % len(height)
        angle = np.arctan2(rows - y, columns - x)
        lobes = sum(rng.normal(0, 0.05) * np.cos(n * angle + rng.uniform(0, 7)) for n in (2, 3, 5))
        outline = radius * (1 + lobes + 0.09 * ragged[box]).clip(0.5, 1.6)
        dome = (
            0.7 * radius * np.sqrt((1 - (np.hypot(rows - y, columns - x) / outline) ** 2).clip(0))
        )
        tone[box] = np.where(dome > height[box], rng.beta(2, 2), tone[box])
        height[box] = np.maximum(height[box], dome)
    return height, tone


def _shade(height: np.ndarray, step: float) -> np.ndarray:
    """From 0 in the sun to 1 where something taller stands in its way."""
    hidden = np.zeros(height.shape, bool)
    for distance in range(1, int(height.max() * _SHADOW_PER_HEIGHT / step) + 1):
        sunward = np.roll(height, -(distance * _TO_SUN).round().astype(int), axis=(0, 1))
        hidden |= sunward > height + distance * step / _SHADOW_PER_HEIGHT
    return ndimage.gaussian_filter(hidden.astype(float), 0.7, mode="wrap")
