"""The blank margin or holes that an export leaves in an image, with no tag to say so."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vegcal.imagery.mask import valid_box

_SMALLEST_SIDE = 24  # in a smaller image, a few dark pixels would pass for a margin
_FRINGE_PX = 3  # lossy compression smears the collar's edge this far into the picture
_RINGING, _RIPPLES_PX = 12 / 255, 12  # and leaves ripples this high, this far into the collar
_VOTE_PX = 2
COLLAR_REACH_PX = _VOTE_PX + _FRINGE_PX


@dataclass(frozen=True)
class Collar:
    """`region` is on the overview's grid, and generous: `covers` finds the exact edge."""

    name: str
    level: np.ndarray
    tolerance: float
    region: np.ndarray

    def covers(self, values: np.ndarray, region: np.ndarray) -> np.ndarray:
        """Which pixels of a window (band, row, column) belong to the collar."""
        if not region.any():
            return region
        found = region & _near(values, self.level, self.tolerance)
        if not self.tolerance:
            return found
        # A vote fills the ripples in the collar, and spares the darkest specks of a crown.
        found = ndimage.uniform_filter(found * np.uint8(200), 2 * _VOTE_PX + 1) > 100
        return ndimage.maximum_filter(found, 2 * _FRINGE_PX + 1)


def find_collars(
    values: np.ndarray, valid: np.ndarray, *, step: int, picture: bool
) -> list[Collar]:
    """The collars of an overview (band, row, column) that holds every `step`th pixel.

    Only in a `picture` are holes sought: in an index, bare ground may well be one value.
    """
    if not valid.any() or min(valid.shape) < _SMALLEST_SIDE:
        return []
    if values.dtype.kind in "iu":
        white = float(min(np.iinfo(values.dtype).max, 2**32 - 1))
    else:
        white = 1.0 if values[:, valid].max() <= 1 else 255.0
    collars, reach = [], 2 * -(-_RIPPLES_PX // step) + 1
    levels = {"black": np.zeros(len(values)), "white": np.full(len(values), white)}
    rim = values[:, _edge(valid) & valid]
    colours, counts = np.unique(rim, axis=1, return_counts=True)
    if picture and counts.size and 0.06 * white < colours[:, counts.argmax()].mean() < 0.94 * white:
        levels["plain"] = colours[:, counts.argmax()]
    for colour, level in levels.items():
        pure = close = nearly = valid & _near(values, level, 0)
        if values.dtype == np.uint8:
            close, nearly = (valid & _near(values, level, off) for off in (4, _RINGING * white))
        region, tolerance, name = _margin(pure, valid), 0.0, f"a {colour} margin"
        if colour == "plain" and (region is None or not _stands_apart(values, region, valid)):
            continue
        wider = None if close is pure else _margin(close, valid)
        if wider is not None and (region is None or _rippled(region, pure, nearly, valid)):
            region, tolerance = ndimage.maximum_filter(wider, reach), _RINGING * white
        holes = _holes(close if region is None else close & ~region, valid) if picture else None
        if holes is not None and pure[holes].mean() > 0.3 and _stands_apart(values, holes, valid):
            if _rippled(holes & pure, pure, nearly, valid):
                holes, tolerance = ndimage.maximum_filter(holes, reach), _RINGING * white
            name = f"{colour} holes" if region is None else f"{name} and holes"
            region = holes if region is None else region | holes
        if region is not None:
            region = ndimage.maximum_filter(region, 3) if step > 1 else region
            collars.append(Collar(name, level, tolerance, region))
    return collars


def _near(values: np.ndarray, level: np.ndarray, tolerance: float) -> np.ndarray:
    if not tolerance:
        return (values == level.astype(values.dtype)[:, None, None]).all(axis=0)
    # By the mean, since JPEG keeps colour at half resolution and lets it bleed into the collar.
    total = values.sum(axis=0, dtype=np.int16)
    return np.abs(total - int(level.sum())) <= tolerance * len(values)


def _edge(valid: np.ndarray) -> np.ndarray:
    box, edge = valid_box(valid), np.zeros_like(valid)
    edge[box][[0, -1], :] = edge[box][:, [0, -1]] = True
    return edge


def _holes(flat: np.ndarray, valid: np.ndarray) -> np.ndarray | None:
    """`flat`, if it comes in a few wide pieces. Deep shadows and glints are many and small."""
    smallest = max(0.001 * np.count_nonzero(valid), 50)
    if not smallest <= np.count_nonzero(flat) < 0.6 * np.count_nonzero(valid):
        return None
    labels, _ = ndimage.label(flat)
    sizes = np.bincount(labels[flat])
    wide = sizes >= smallest
    return wide[labels] if wide.sum() <= 12 and sizes[wide].sum() > 0.8 * sizes.sum() else None


def _stands_apart(values: np.ndarray, flat: np.ndarray, valid: np.ndarray) -> bool:
    """Whether a picture with a grain of its own ends abruptly at `flat`."""
    rest = valid & ~flat
    near, far = (ndimage.maximum_filter(flat, 2 * px + 1) for px in (_RIPPLES_PX, _RIPPLES_PX + 4))
    around = rest & far & ~near
    pairs = rest[:, 1:] & rest[:, :-1]
    border = np.count_nonzero(rest & ndimage.maximum_filter(flat, 3))
    if not around.any() or not pairs.any() or border > 6 * sum(flat.shape):  # soil among plants
        return False
    grainy = (values[:, :, 1:] != values[:, :, :-1]).any(axis=0)[pairs].mean() > 0.3
    level = values[:, *np.argwhere(flat)[0]].astype(float)
    step = np.median(np.abs(values[:, around] - level[:, None]).max(axis=0))
    low, high = np.percentile(values[0][rest][:: 1 + rest.size // 100_000], [2, 98])
    return bool(grainy and step > 0.2 * (high - low))


def _rippled(region: np.ndarray, pure: np.ndarray, nearly: np.ndarray, valid: np.ndarray) -> bool:
    """Whether the pixels just past an exact collar are mostly near its colour too."""
    rim = ndimage.maximum_filter(region, 3) & ~pure & valid
    return bool(rim.any() and nearly[rim].mean() > 0.4)


def _margin(flat: np.ndarray, valid: np.ndarray) -> np.ndarray | None:
    """The part of `flat` that is a margin, and not deep shadow or glaring sand at the edge."""
    edge = _edge(valid)
    if np.count_nonzero(flat & edge) < 0.05 * np.count_nonzero(edge):
        return None
    labels, _ = ndimage.label(flat)
    # A margin runs along the edge for long stretches; a plant or a glint only touches it.
    contact = np.bincount(labels[edge], minlength=labels.max() + 1)
    contact[0] = 0
    margin = (contact >= 0.04 * np.count_nonzero(edge))[labels]
    if not margin.any():
        return None
    pieces = np.sort(np.bincount(ndimage.label(valid & ~margin)[0].ravel())[1:])
    if not pieces.size:
        return margin
    in_few_pieces = pieces[-3:].sum() >= 0.9 * pieces.sum()
    rare_inside = np.count_nonzero(flat & ~margin) < 0.15 * pieces.sum()
    return margin if in_few_pieces and rare_inside else None
