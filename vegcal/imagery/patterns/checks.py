"""Two things that the model cannot make: a direction, and a trend across the site.

Each must be both beyond chance and large. Chance is judged from the pattern's own spectrum, so
clustering alone sets off neither.
"""

import math

import numpy as np
from scipy import fft, special

from vegcal.errors import Notice
from vegcal.imagery.mask import Mask, valid_box
from vegcal.imagery.patterns.patch_scale import PATCH_PX, local_cover, patch_scale
from vegcal.imagery.point_map import PointMap

_MAX_SIDE = 1024
_MIN_SIDE = 24
_COURSES = ("left to right", "bottom left to top right", "up and down", "top left to bottom right")
_SHORTEST_WAVE_PX, _DIRECTION_P = 6, 1e-4
# Short waves also show crowns that shadows or an oblique view have stretched, so they need more.
_CROWN_WAVE_PX, _SHORT_WAVE_STRENGTH, _DIRECTION_STRENGTH = 23, 0.4, 0.2
_TREND_P, _TREND_STRENGTH = 2e-3, 0.4  # the richest third less the poorest, over the mean


def pattern_checks(pattern: Mask | PointMap) -> list[Notice]:
    """The warnings ``anisotropic`` (bands or rows) and ``inhomogeneous`` (a trend), if they apply.

    Examples
    --------
    >>> bands = np.indices((200, 200))[0] % 20 < 6
    >>> [notice.code for notice in pattern_checks(Mask(bands, np.ones_like(bands)))]
    ['anisotropic']
    """
    amount, valid = _on_a_grid(pattern)
    if min(valid.shape) < _MIN_SIDE or not valid.any() or np.ptp(amount[valid]) < 1e-4:
        return []
    mean = float(amount[valid].mean())
    excess = np.where(valid, amount / mean - 1, 0)
    notices = []
    if (angle := _direction(excess)) is not None:
        course = _COURSES[round(angle / 45) % 4]
        message = (
            f"The vegetation lies in bands or rows, running roughly {course}. Slope, wind or "
            "planting does that, and the model has none of them, so its figures may not hold here."
        )
        notices.append(Notice("anisotropic", message))
    if (ends := _trend(excess, valid)) is not None:
        low, high = (mean * (1 + end) for end in ends)
        change = (
            f"Cover runs from {low:.0%} on one side of the image to {high:.0%} on the other"
            if isinstance(pattern, Mask)
            else f"One side of the plot has {low / high:.0%} of the density of the other"
        )
        message = (
            f"{change}. The model assumes uniform ground, and reads a change of soil or slope as "
            "the clustering of a stressed stand. Crop to a uniform part, with area in site.yaml."
        )
        notices.append(Notice("inhomogeneous", message))
    return notices


def rounding_notices(pattern: Mask | PointMap, *, step: float) -> list[Notice]:
    """The warning ``rounded-coordinates``, if distances are told apart more finely than given."""
    if isinstance(pattern, Mask) or step >= pattern.rounding * (1 - 1e-6):
        return []
    message = (
        f"The coordinates are rounded to {pattern.rounding:.2g} {pattern.units}, and a step of "
        f"{step:.2g} is finer than that rounding, which makes a sawtooth of the pair correlation. "
        f"Export them with more decimals, or give `pcf` a --step of {2 * pattern.rounding:.2g}."
    )
    return [Notice("rounded-coordinates", message)]


def _on_a_grid(pattern: Mask | PointMap) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(pattern, Mask):
        box = valid_box(pattern.valid)
        factor = max(1, patch_scale(pattern) / PATCH_PX, max(pattern.valid[box].shape) / _MAX_SIDE)
        cover, valid = local_cover(pattern, factor=factor, box=box)
        return cover.astype(float), valid
    points = pattern.packed()
    width, height = points.size
    cell = max(points.spacing / 6, max(width, height) / _MAX_SIDE)
    bins = (max(round(height / cell), 1), max(round(width / cell), 1))
    x, y = points.xy.T
    counts = np.histogram2d(y, x, bins, (points.window[2:], points.window[:2]))[0][::-1]
    return counts, points.surveyed(bins, (width / bins[1], height / bins[0]))


def _direction(excess: np.ndarray) -> float | None:
    """The angle of any bands, in degrees anticlockwise from the rows.

    With no direction, the power of the waves of one length is spread evenly round the compass.
    This is Rayleigh's test of that, an octave of wavelengths at a time.
    """
    rows, columns = excess.shape
    taper = np.outer(_taper(rows), _taper(columns))  # or the image's own edges make a cross
    power = np.abs(fft.rfft2(excess * taper)) ** 2
    waves = fft.rfftfreq(columns) - 1j * fft.fftfreq(rows)[:, None]
    distinct = (waves.real > 0) | (waves.imag > 0)  # a wave and its opposite are one
    power, waves = power[distinct], waves[distinct]
    ring = np.rint(np.abs(waves) * min(rows, columns)).astype(int)
    typical = (np.bincount(ring, power) / np.maximum(np.bincount(ring), 1))[ring]
    frequency, turns = np.abs(waves), (waves / np.abs(waves)) ** 2
    best, lowest = 0j, 2.5 / min(rows, columns)
    for highest in 2 ** -np.arange(0, 8, 0.5) / _SHORTEST_WAVE_PX:
        octave = (frequency <= highest) & (frequency > max(highest / 2, lowest))
        total = power[octave].sum()
        if total <= 0.01 * power.sum():
            continue
        pull = np.sum(power[octave] * (turns[octave] - turns[octave].mean())) / total
        independent = total**2 / np.sum(typical[octave] ** 2) / 1.2  # the taper couples neighbours
        beyond_chance = independent * abs(pull) ** 2 > -math.log(_DIRECTION_P)
        enough = _SHORT_WAVE_STRENGTH if 1 / highest < _CROWN_WAVE_PX else _DIRECTION_STRENGTH
        if beyond_chance and abs(pull) > max(abs(best), enough):
            best = pull
    return (math.degrees(np.angle(best)) / 2 + 90) % 180 if best else None


def _taper(length: int) -> np.ndarray:
    inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(inward / (0.1 * length), 1)) ** 2


def _trend(excess: np.ndarray, valid: np.ndarray) -> tuple[float, float] | None:
    """The mean excess in the poorest and the richest third of the ground, if there is a trend.

    An F test: the two longest cosine waves, one along each side, against the next few dozen.
    """
    waves = fft.dctn(excess, norm="ortho")[:7, :7]
    order = np.hypot(*np.indices(waves.shape))
    others = waves[(order > 1) & (order < 6)]
    ratio = np.mean(waves[order == 1] ** 2) / max(np.mean(others**2), 1e-12)
    if special.fdtrc(2, others.size, ratio) > _TREND_P:
        return None
    down, across = (np.cos(np.pi * (np.arange(side) + 0.5) / side) for side in excess.shape)
    height = (waves[1, 0] * down[:, None] + waves[0, 1] * across)[valid]
    first, last = np.quantile(height, [1 / 3, 2 / 3])
    low, high = excess[valid][height <= first].mean(), excess[valid][height >= last].mean()
    return (float(low), float(high)) if high - low > _TREND_STRENGTH else None
