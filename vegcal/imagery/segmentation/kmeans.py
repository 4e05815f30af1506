"""k-means in one dimension, where the best clustering can be found exactly.

Lloyd's iteration depends on where it starts, and often misses a class of a few percent. On a
line the classes are intervals, so dynamic programming over a histogram finds the optimum: no
seed, and the same answer for any order of the pixels.
"""

import numpy as np

MAX_CLASSES = 6
_LEVELS = 256


def kmeans(values: np.ndarray, *, most: int = MAX_CLASSES) -> dict[int, tuple[float, ...]]:
    """For each number of classes from 2 to `most`, the rising boundaries of the best clustering.

    >>> kmeans(np.array([0.0, 0, 1, 1, 9, 9, 10, 10]), most=2)
    {2: (5.0,)}
    """
    # A few glints or dead pixels must not win a class of their own.
    low, high = map(float, np.percentile(values, [0.02, 99.98]))
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        flat = float(values.max())
        return {k: (flat,) * (k - 1) for k in range(2, most + 1)}
    unit = (values.clip(low, high) - low) / (high - low)
    level = np.minimum((unit * _LEVELS).astype(np.intp), _LEVELS - 1)
    count, total = (np.bincount(level, weights, _LEVELS) for weights in (None, unit))
    count, total = (np.concatenate([[0], sums.cumsum()]) for sums in (count, total))
    # gain[i, j]: the sum of squares explained by one class of the levels i to j − 1.
    members = count[None, :] - count[:, None]
    sums = total[None, :] - total[:, None]
    gain = np.where(members >= 0, sums**2 / np.maximum(members, 1), -np.inf)
    gain[np.tril_indices(_LEVELS + 1, -1)] = -np.inf

    best, starts, result = gain[0], [], {}
    for classes in range(2, most + 1):
        options = best[:, None] + gain
        starts.append(options.argmax(axis=0))
        best = options.max(axis=0)
        cuts = [_LEVELS]
        for start in reversed(starts):
            cuts.insert(0, int(start[cuts[0]]))
        first, last = np.array([0, *cuts[:-1]]), np.array(cuts)
        means = np.maximum.accumulate(sums[first, last] / np.maximum(members[first, last], 1))
        boundaries = low + (high - low) * (means[1:] + means[:-1]) / 2
        result[classes] = tuple(boundaries.tolist())
    return result
