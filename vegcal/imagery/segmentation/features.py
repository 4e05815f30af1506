"""What sets a plant apart from the ground, as one number a pixel: higher is more like a plant."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from vegcal.imagery.mask import valid_box
from vegcal.imagery.reading.bands import VISIBLE

Colours = dict[str, np.ndarray]
FEATURES = ("brightness", "contrast", "greenness", "ndvi", "height")
KERNEL_SIGMAS = 3.0
_ROUGHNESS_M = 0.1  # of bare ground, in a model of canopy height


def available(colours: Colours) -> list[str]:
    """The features that these bands allow."""
    visible = any(name in colours for name in VISIBLE)
    allowed = {
        "brightness": visible,
        "contrast": visible,
        "greenness": {"red", "green"} <= colours.keys(),
        "ndvi": "ndvi" in colours or (visible and "nir" in colours),
        "height": "height" in colours,
    }
    return [name for name in FEATURES if allowed[name]]


def brightness(colours: Colours) -> np.ndarray:
    bands = [colours[name] for name in VISIBLE if name in colours]
    total = bands[0].astype(np.float32)
    for band in bands[1:]:
        total += band
    return total / len(bands)


def ground_brightness(colours: Colours, valid: np.ndarray) -> np.ndarray:
    """What the brightness would be without the plants: dark things are closed over."""
    box = valid_box(valid)
    known, light = valid[box], smooth(brightness(colours), valid, sigma=1.0)[box]
    half = min(known.shape) // 16 + 1
    light = ndimage.maximum_filter(np.where(known, light, -np.inf), 2 * half + 1)
    # A window that overhangs the edge could lie wholly on one plant there.
    inner = tuple(slice(half, -half) if side > 2 * half else slice(None) for side in known.shape)
    brightest = np.full_like(light, np.inf)
    brightest[inner] = np.where(np.isfinite(light), light, np.inf)[inner]
    ground = np.full(valid.shape, np.inf, np.float32)
    ground[box] = ndimage.minimum_filter(brightest, 2 * half + 1)
    return np.where(np.isfinite(ground), ground, ground[valid].mean())


def score(name: str, colours: Colours, *, dim: float) -> np.ndarray:
    """One feature of every pixel. `contrast` needs `ground_brightness` as colours["ground"].

    Ratios of bands are the same in sun and in shade. `dim`, a low brightness added to each
    denominator, keeps the noise of nearly black pixels from deciding them.
    """
    with np.errstate(all="ignore"):  # pixels with no data may hold anything
        if name == "brightness":
            return -brightness(colours)
        if name == "contrast":
            return 1 - (brightness(colours) + dim) / (np.abs(colours["ground"]) + dim)
        if name == "height":  # on this scale a low shrub is nearer to a tree than to the ground
            return np.log1p(np.maximum(colours["height"], 0) / _ROUGHNESS_M)
        if name == "ndvi" and "ndvi" in colours:
            return colours["ndvi"].astype(np.float32)
        if name == "ndvi":
            high, low = colours["nir"], colours["red"] if "red" in colours else brightness(colours)
        else:
            high = colours["green"]
            low = (colours["red"].astype(np.float32) + colours.get("blue", colours["red"])) / 2
        high, low = high.astype(np.float32), low.astype(np.float32)
        return (high - low) / (np.abs(high) + np.abs(low) + dim)


def smooth(layer: np.ndarray, valid: np.ndarray, *, sigma: float) -> np.ndarray:
    """A Gaussian mean of the valid pixels alone, so that holes and edges leave no halo."""
    if not sigma:
        return layer
    if valid.all():
        total, weight = layer, _full_weight(valid.shape, sigma)
    else:
        total, weight = np.where(valid, layer, 0), np.maximum(_blur(valid, sigma), 1e-6)
    return _blur(total, sigma) / weight


@lru_cache(maxsize=2)
def _full_weight(shape: tuple[int, ...], sigma: float) -> np.ndarray:
    return _blur(np.ones(shape, bool), sigma)


def _blur(layer: np.ndarray, sigma: float) -> np.ndarray:
    layer = layer.astype(np.float32, copy=False)
    return ndimage.gaussian_filter(layer, sigma, mode="constant", truncate=KERNEL_SIGMAS)
