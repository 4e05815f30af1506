"""Drawing a simulated stand as the camera would see it: each plant a disc on the pixel grid."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from vegcal.calibration.outlines import retraced
from vegcal.jit import kernel
from vegcal.models.interface import STEPS

# A view says how one date of one stand is drawn. It is a record so that kernels can read it.
VIEW = np.dtype(
    [
        ("side", "f8"),  # of the simulated square, in pixels
        ("x", "f8"),  # where the square's corner falls, in pixels
        ("y", "f8"),
        ("shuffled", "u8"),  # whether each copy of the square is moved and mirrored at random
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

    Copies of the periodic square fill the bitmap. Where more than one shows they should be
    `shuffled`, or their repetition would pass for evenly spaced plants.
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
    width, height = 64 * stack.shape[1], stack.shape[2]
    crowns, wobbles = np.empty(256), np.empty(256)
    for n in range(len(stack)):
        view, side, plants = views[n], views[n]["side"], steps[bounds[n] : bounds[n + 1]]
        for rank in range(256):
            crowns[rank] = view["radius"] * np.exp(view["spread"] * _NORMAL[rank])
            wobbles[rank] = np.exp(view["wobble"] * _NORMAL[rank]) if view["wobble"] else 1.0
        reach = crowns[-1] * wobbles[-1]
        for across in _copies(view["x"], side, reach, width):
            for down in _copies(view["y"], side, reach, height):
                _draw_copy(stack[n], plants, view, across, down, crowns, wobbles)


@kernel(inline="always")
def _copies(corner: float, side: float, reach: float, pixels: int) -> range:
    """Along one axis, the copies of the square whose crowns can reach the bitmap."""
    return range(int((-reach - corner) // side), int((pixels + reach - corner) // side) + 1)


@kernel(inline="always")
def _draw_copy(
    bitmap: np.ndarray,
    steps: np.ndarray,
    view: np.void,
    across: int,
    down: int,
    crowns: np.ndarray,
    wobbles: np.ndarray,
) -> None:
    side, reach, octet = view["side"], crowns[-1] * wobbles[-1], np.uint64(255)
    key = view["shuffled"] * _scramble(view["crown_seed"] + np.uint64(across * STEPS + down))
    shift_x, shift_y, axis = (
        np.int64(key),
        np.int64(key >> np.uint64(16)),
        np.int64(key >> np.uint64(63)),
    )
    left, top = view["x"] + across * side, view["y"] + down * side
    right, bottom = 64 * len(bitmap) + reach, bitmap.shape[1] + reach
    seen, count = np.empty((len(steps), 3)), 0
    for at in range(len(steps)):  # no branch: which plants are in view cannot be predicted
        x = left + ((steps[at, axis] + shift_x) & (STEPS - 1)) * (side / STEPS)
        y = top + ((steps[at, 1 - axis] + shift_y) & (STEPS - 1)) * (side / STEPS)
        seen[count, 0], seen[count, 1], seen[count, 2] = x, y, at
        count += (x > -reach) & (y > -reach) & (x < right) & (y < bottom)
    for n in range(count):
        x, y, at = seen[n, 0], seen[n, 1], int(seen[n, 2])
        # A plant never moves, so its position identifies it on every date.
        plant = (np.uint64(steps[at, 0]) << np.uint64(16) | np.uint64(steps[at, 1])) + key
        today = _scramble(plant + view["date_seed"])
        if (today >> np.uint64(32)) >= view["missed"] * 2.0**32:
            radius = crowns[_scramble(plant + view["crown_seed"]) & octet] * wobbles[today & octet]
            _draw_disc(bitmap, x, y, radius)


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
def _scramble(key: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser: random-looking bits that depend on `key` alone."""
    key = (key ^ key >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ key >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return key ^ key >> np.uint64(31)
