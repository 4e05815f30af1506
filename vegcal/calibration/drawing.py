"""Drawing a simulated stand as the camera would see it: each plant a disc on the pixel grid."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from vegcal.calibration.outlines import retraced
from vegcal.calibration.table import STEPS
from vegcal.jit import kernel

# A view says how one date of one stand is drawn. It is a record so that kernels can read it.
VIEW = np.dtype(
    [
        ("side", "f8"),  # of the simulated square, in pixels
        ("x", "f8"),  # where the square's corner falls, in pixels
        ("y", "f8"),
        ("radius", "f8"),  # of the median crown, in pixels
        ("spread", "f8"),  # standard deviation of log radius between plants
        ("outline", "f8"),  # from -1, blurred, through 0, a clean disc, to 1, frayed
        ("crown_seed", "u8"),  # shared by all dates, so that a plant keeps its size
        ("wobble", "f8"),  # standard deviation of log radius between dates
        ("missed", "f8"),  # share of plants that this date's segmentation misses
        ("date_seed", "u8"),
    ]
)

_NORMAL = ndtri((np.arange(256) + 0.5) / 256)
_ONES = np.uint64(2**64 - 1)


def draw(patterns: Sequence[np.ndarray], views: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """A stack of bitmaps: the plants of each pattern, in steps, under its view and within `valid`.

    The periodic square repeats where it is smaller than the bitmap.
    """
    stack = np.zeros((len(patterns), *valid.shape[-2:]), np.uint64)
    bounds = np.cumsum([0, *map(len, patterns)])
    _draw_stands(stack, np.concatenate(patterns), bounds, np.ascontiguousarray(views))
    if views["outline"].any():
        stack = retraced(stack, views["outline"], views["date_seed"])
    stack &= valid
    return stack


@kernel()
def _draw_stands(
    stack: np.ndarray, steps: np.ndarray, bounds: np.ndarray, views: np.ndarray
) -> None:
    width, height, octet = 64 * stack.shape[1], stack.shape[2], np.uint64(255)
    crowns, wobbles = np.empty(256), np.empty(256)
    for n in range(len(stack)):
        view, side, bitmap = views[n], views[n]["side"], stack[n]
        for rank in range(256):
            crowns[rank] = view["radius"] * np.exp(view["spread"] * _NORMAL[rank])
            wobbles[rank] = np.exp(view["wobble"] * _NORMAL[rank]) if view["wobble"] else 1.0
        for at in range(bounds[n], bounds[n + 1]):
            # A plant never moves, so its position identifies it on every date.
            plant = np.uint64(steps[at, 0]) << np.uint64(16) | np.uint64(steps[at, 1])
            today = _scramble(plant + view["date_seed"])
            if (today >> np.uint64(32)) < view["missed"] * 2.0**32:
                continue
            radius = crowns[_scramble(plant + view["crown_seed"]) & octet] * wobbles[today & octet]
            x = _first_copy(view["x"] + steps[at, 0] * (side / STEPS), radius, side)
            top = _first_copy(view["y"] + steps[at, 1] * (side / STEPS), radius, side)
            while x < width - 1 + radius:
                y = top
                while y < height - 1 + radius:
                    _draw_disc(bitmap, x, y, radius)
                    y += side
                x += side


@kernel()
def draw_markers(bitmap: np.ndarray, x: np.ndarray, y: np.ndarray, radius: float) -> None:
    """Equal discs on one bitmap. Pixel (row, column) is centred on (y, x)."""
    for n in range(len(x)):
        _draw_disc(bitmap, x[n], y[n], radius)


@kernel(inline="always")
def _draw_disc(bitmap: np.ndarray, x: float, y: float, radius: float) -> None:
    """Set each pixel whose centre lies in the disc."""
    words, rows = bitmap.shape
    for row in range(max(int(np.ceil(y - radius)), 0), min(int(np.floor(y + radius)) + 1, rows)):
        half = np.sqrt(max(radius * radius - (row - y) * (row - y), 0.0))
        first = max(int(np.ceil(x - half)), 0)
        last = min(int(np.floor(x + half)), 64 * words - 1)
        while first <= last:
            stop = min(last, first | 63)
            span = (_ONES << np.uint64(first & 63)) & (_ONES >> np.uint64(63 - (stop & 63)))
            bitmap[np.uint64(first >> 6), np.uint64(row)] |= span
            first = stop + 1


@kernel()
def _first_copy(position: float, radius: float, side: float) -> float:
    """The lowest of a plant's periodic copies that can reach pixel 0."""
    return position - side * np.floor((position + radius) / side)


@kernel()
def _scramble(key: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser: random-looking bits that depend on `key` alone."""
    key = (key ^ key >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ key >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return key ^ key >> np.uint64(31)
