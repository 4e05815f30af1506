"""Random bits inside the compiled loop, where a call to numpy's generator would cost too much.

The generator is SFC64, and gives the same words as `numpy.random.SFC64`. Its state is a tuple, so
that it stays in registers.
"""

from typing import Any

import numpy as np

from vegcal.ibm.compiling import inlined

Bits = tuple[Any, Any, Any, Any]


def seeded(rng: np.random.Generator) -> np.ndarray:
    """The four words of a new stream."""
    return np.random.SFC64(rng.integers(2**63, size=3)).state["state"]["state"]


@inlined
def next_word(bits: Bits) -> Any:
    """The stream's next 64 bits. They stay the same until the stream is `advanced`."""
    a, b, _, counter = bits
    return a + b + counter


@inlined
def advanced(bits: Bits) -> Bits:
    _, b, c, counter = bits
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return (
        b ^ (b >> np.uint64(11)),
        c + (c << np.uint64(3)),
        rotated + next_word(bits),
        counter + np.uint64(1),
    )
