"""The pixels on which k-means is fitted, and the ways in which it can split them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from vegcal.imagery.mask import Mask, valid_box
from vegcal.imagery.patterns.patch_scale import patch_scale
from vegcal.imagery.segmentation import features
from vegcal.imagery.segmentation.features import Colours
from vegcal.imagery.segmentation.kmeans import kmeans
from vegcal.imagery.segmentation.method import Method
from vegcal.imagery.segmentation.photograph import Photograph

_WINDOW_SIDE, _WINDOWS, _GUTTER = 256, 36, 16
_SMOOTHING_PER_PATCH = 0.1  # closes the gaps between leaves, and hardly moves a crown's edge
_SMOOTHING_RANGE_PX = (0.5, 4.0)
_NOISY = 0.15
_MAX_SEPARATION = 99.0


@dataclass(frozen=True)
class Rule:
    """A fitted method: everything needed to classify any window of the photograph."""

    method: Method
    smoothing_px: float
    threshold: float
    dim: float
    limits: tuple[float, float]

    def apply(self, colours: Colours, valid: np.ndarray) -> np.ndarray:
        """Which pixels are vegetation."""
        if math.isinf(self.threshold):
            return valid & (self.threshold < 0)
        return valid & (self.margin(colours, valid) > 0)

    def margin(self, colours: Colours, valid: np.ndarray) -> np.ndarray:
        """By how much each pixel is more like a plant than the threshold."""
        layer = features.score(self.method.feature, colours, dim=self.dim).clip(*self.limits)
        layer = features.smooth(layer, valid, sigma=self.smoothing_px)
        return (-layer if self.method.invert else layer) - self.threshold


@dataclass(frozen=True, eq=False)
class Split:
    """A rule, and what it makes of the sample.

    `separation` is the distance between the means of plants and ground, in standard deviations
    within them. Cutting one bell-shaped class in two gives 2.65 at most, wherever the cut falls.
    `noise` is the share of the feature's variance that is new at every pixel.
    """

    rule: Rule
    mask: Mask
    separation: float
    noise: float

    @property
    def method(self) -> Method:
        return self.rule.method

    @cached_property
    def patch_px(self) -> float:
        return patch_scale(self.mask)

    def overlap(self, other: "Split") -> float:
        """The intersection of the two splits' vegetation over its union."""
        ours, theirs = self.mask.vegetation, other.mask.vegetation
        return float(np.count_nonzero(ours & theirs) / (np.count_nonzero(ours | theirs) or 1))

    def as_one_class(self, *, vegetated: bool) -> "Split":
        rule = replace(self.rule, threshold=-math.inf if vegetated else math.inf)
        return replace(self, rule=rule, mask=Mask(self.mask.valid & vegetated, self.mask.valid))


@dataclass(frozen=True, eq=False)
class _Layer:
    values: np.ndarray
    smoothing_px: float
    noise: float
    limits: tuple[float, float]
    boundaries: dict[int, tuple[float, ...]]


class Sample:
    """A whole photograph or, of a large one, windows at full resolution spread over its ground."""

    def __init__(self, photograph: Photograph, *, smoothing_px: float | None) -> None:
        self.colours, self.valid = _gather(photograph)
        self.features = features.available(self.colours)
        self.dim = 0.0
        if "brightness" in self.features:
            self.dim = 0.1 * float(np.abs(features.brightness(self.colours)[self.valid]).mean())
        self._smoothing_px = smoothing_px
        self._layers: dict[tuple[str, bool], _Layer] = {}

    def split(self, method: Method) -> Split:
        """Fit one method."""
        key = (method.feature, method.invert)
        if key not in self._layers:
            self._layers[key] = self._layer(*key)
        layer = self._layers[key]
        threshold = layer.boundaries[method.classes][-method.vegetation_classes]
        mask = Mask(self.valid & (layer.values > threshold), self.valid)
        rule = Rule(method, layer.smoothing_px, threshold, self.dim, layer.limits)
        return Split(rule, mask, _separation(layer.values[self.valid], threshold), layer.noise)

    def separation_from_next(self, split: Split) -> float:
        """The separation of the most plant-like of three or more classes from the next alone."""
        layer = self._layers[split.method.feature, split.method.invert]
        lower, upper = layer.boundaries[split.method.classes][-2:]
        return _separation(layer.values[self.valid & (layer.values > lower)], upper)

    def mean(self, where: np.ndarray) -> Colours:
        """The mean colour of some pixels, as an image of one pixel."""
        return {
            name: np.atleast_1d(band[where].mean(dtype=float) if where.any() else np.nan)
            for name, band in self.colours.items()
        }

    def _layer(self, feature: str, invert: bool) -> _Layer:
        raw = np.where(self.valid, features.score(feature, self.colours, dim=self.dim), 0)
        limits = _tame_range(raw, self.valid)
        raw = -raw.clip(*limits) if invert else raw.clip(*limits)
        noise, sigma = _noise(raw, self.valid), self._smoothing_px
        if sigma is None:
            sigma = _suitable_smoothing(raw, self.valid, noisy=noise > _NOISY)
        values = features.smooth(raw, self.valid, sigma=sigma)
        return _Layer(values, sigma, noise, limits, kmeans(values[self.valid]))


def _tame_range(raw: np.ndarray, valid: np.ndarray) -> tuple[float, float]:
    """Limits for lone wild pixels, such as a ratio's where its denominator is near 0.

    One of them can outweigh all the plants. Rare plants are extreme too, but wider than a pixel.
    """
    values = raw[valid]
    low, high = map(float, np.percentile(values[:: 1 + values.size // 200_000], [1, 99]))
    if low == high or max(low - values.min(), values.max() - high) <= 2 * (high - low):
        return -math.inf, math.inf
    calm = ndimage.median_filter(np.where(valid, raw, np.median(values)), 3)[valid]
    lowest, highest = map(float, np.percentile(calm, [0.02, 99.98]))
    low, high = min(low, lowest), max(high, highest)
    return low - (high - low), high + (high - low)


def _separation(values: np.ndarray, threshold: float) -> float:
    plants, ground = values[values > threshold], values[values <= threshold]
    if not plants.size or not ground.size:
        return 0.0
    within = sum(part.var(dtype=float) * part.size for part in (plants, ground)) / values.size
    distance = float(plants.mean(dtype=float) - ground.mean(dtype=float))
    return distance / max(math.sqrt(within), distance / _MAX_SEPARATION)


def _suitable_smoothing(raw: np.ndarray, valid: np.ndarray, *, noisy: bool) -> float:
    """Enough to calm pixel noise, and more where a crown is many pixels wide."""

    def halve(sigma: float) -> tuple[Mask, float]:
        layer = features.smooth(raw, valid, sigma=sigma)
        threshold = kmeans(layer[valid], most=2)[2][0]
        return Mask(valid & (layer > threshold), valid), _separation(layer[valid], threshold)

    sigma, (mask, separation) = 0.0, halve(0.0)
    if noisy:
        calmer, calmer_separation = halve(1.0)
        # Clear classes that a blur makes worse are plants of a pixel or so, not noise.
        if calmer_separation > separation or separation < 3:
            sigma, mask = 1.0, calmer
    wanted = _SMOOTHING_PER_PATCH * patch_scale(mask)
    least, most = _SMOOTHING_RANGE_PX
    return sigma if wanted < least else max(sigma, round(min(wanted, most), 1))


def _noise(layer: np.ndarray, valid: np.ndarray) -> float:
    """Real detail differs less between neighbours than between pixels two apart. Noise does not."""
    near, far = (_semivariance(layer, valid, lag) for lag in (1, 2))
    return (2 * near - far) / (float(layer[valid].var(dtype=float)) or 1)


def _semivariance(layer: np.ndarray, valid: np.ndarray, lag: int) -> float:
    total, pairs = 0.0, 0
    for values, known in ((layer, valid), (layer.T, valid.T)):
        steps = (values[lag:] - values[:-lag])[known[lag:] & known[:-lag]]
        total, pairs = total + float(np.square(steps).sum(dtype=float)), pairs + steps.size
    return total / max(2 * pairs, 1)


def _gather(photograph: Photograph) -> tuple[Colours, np.ndarray]:
    """Thinning or averaging a large image would change its colours, so windows are read."""
    seen, step = photograph.overview[1], photograph.raster.overview_step
    if step == 1:
        return photograph.read(*valid_box(seen), ground=True)
    height, width = (min(side, _WINDOW_SIDE) for side in photograph.raster.shape)
    rows, columns = (index * step for index in np.nonzero(seen))
    across = -(-photograph.raster.shape[1] // width)
    cells, counts = np.unique(rows // height * across + columns // width, return_counts=True)
    cells = cells[counts >= counts.max() / 4]
    # Drawn at random, since even steps through a grid can all fall in one column.
    cells = np.sort(np.random.default_rng(0).permutation(cells)[:_WINDOWS])
    shape = (len(cells) * (height + _GUTTER), width)
    colours: Colours = {}
    valid = np.zeros(shape, bool)
    for number, cell in enumerate(cells.tolist()):
        top, left = cell // across * height, cell % across * width
        window = slice(top, top + height), slice(left, left + width)
        bands, known = photograph.read(*window, ground=True)
        start = number * (height + _GUTTER)
        place = slice(start, start + known.shape[0]), slice(known.shape[1])
        valid[place] = known
        for name, band in bands.items():
            colours.setdefault(name, np.zeros(shape, band.dtype))[place] = band
    return colours, valid
