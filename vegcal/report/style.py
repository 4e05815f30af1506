"""One look for every figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.rcsetup import cycler

# The Okabe–Ito colours, which stay distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
SERIES = (BLUE, ORANGE, VERMILION, PURPLE, GREEN, SKY)
INK, GREY, PALE = "#22272b", "#6b7278", "#d9dcdf"
VEGETATION, SOIL, NO_DATA = "#1f4d36", "#efe6d3", "#b8bcc0"

_SETTINGS: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "text.color": INK,
    "text.parse_math": False,  # a user's "$" is text
    "xtick.color": GREY,
    "ytick.color": GREY,
}


@contextmanager
def styled() -> Iterator[None]:
    """Build and save figures inside this block. It also works as a decorator: `@styled()`."""
    with matplotlib.rc_context(_SETTINGS):
        yield
