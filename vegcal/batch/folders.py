"""A folder name for each site that is safe, and distinct, on every file system."""

import itertools
import re
import sys
import unicodedata
from collections.abc import Iterable

_MOST_BYTES = 80
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)  # on Windows


def folder_names(names: Iterable[str], *, reserved: Iterable[str]) -> list[str]:
    """The names as they are where possible. macOS and Windows take no notice of case.

    >>> folder_names(["Plot 1", "plot/1", "../Ñu", "CON", "runs"], reserved=["runs"])
    ['Plot_1', 'plot_1-2', 'Ñu', 'CON_', 'runs-2']
    """
    taken, folders = set(map(_folded, reserved)), []
    for stem in map(_safe, names):
        candidates = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
        folders.append(next(name for name in candidates if _folded(name) not in taken))
        taken.add(_folded(folders[-1]))
    return folders


def _safe(name: str) -> str:
    encoding = sys.getfilesystemencoding()
    text = unicodedata.normalize("NFKC", name).encode(encoding, "replace").decode(encoding)
    text = "".join(c if unicodedata.category(c)[0] in "LMN" or c in ".-" else "_" for c in text)
    text = re.sub("_+", "_", text).strip("._-").encode()[:_MOST_BYTES].decode(errors="ignore")
    text = text.rstrip("._-") or "site"
    return (
        f"{text[: found.end()]}_{text[found.end() :]}" if (found := _DEVICES.match(text)) else text
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name.casefold())
