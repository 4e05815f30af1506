"""A YAML file as nested dicts and lists of text, with the line of every entry.

No value is given a type here. YAML would read `007` as 7, `no` as false and `1e-3` as text;
the setting that a value belongs to knows better.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from vegcal.errors import InputError
from vegcal.tables import read_text

MAX_BYTES = 500_000
MAX_DEPTH = 20
MAX_VALUES = 50_000  # counted after aliases are expanded

Place = tuple[str | int, ...]

_QUOTED = re.compile(r'"[^"\n]*\\[^"\n]*"')
_MEANT_ESCAPE = re.compile(r"\\(?:[\\/ ]|\"$|x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})")
_GARBLED = re.compile(r"\ufffd|[^\x00-\x7f\xa0]{3}|[ÂÃ][\xa0-\xbf]")
_EMPTY = ("", "~", "null", "Null", "NULL")
# TIFF and BigTIFF in both byte orders, JPEG, PNG, and the two kinds of NetCDF.
_SIGNATURES = (b"II*", b"II+", b"MM\0*", b"MM\0+", b"\xff\xd8", b"\x89PNG", b"\x89HDF", b"CDF")


@dataclass
class Document:
    """What a YAML file holds. `repeats` has the place and first line of each repeated key."""

    content: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    repeats: list[tuple[Place, int]] = field(default_factory=list)


def read_document(path: Path) -> Document:
    """Parse `path`, however an editor saved it."""
    if path.is_file() and _is_image_or_grid(path):
        raise InputError(
            f"{path}: not a site file. Give a site.yaml with the lines `image: FILE` and "
            "`rain: FILE`; `vegcal example DIR` writes a sample."
        )
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path}: larger than {MAX_BYTES // 1000} kB, the limit for a site file. Give the "
            "site.yaml itself, and name long lists of rain files with a pattern such as rain/*.nc."
        )
    text = read_text(path)
    _check_encoding(text, path)
    text = _QUOTED.sub(_keep_backslashes, _as_seen(text))
    try:
        _check_depth(text, path)
        roots = list(yaml.compose_all(text, Loader=yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise InputError(_syntax_message(error, text, path)) from None
    roots = [root for root in roots if root.value != ""]
    if len(roots) > 1:
        raise InputError(
            f"{path}, line {roots[1].start_mark.line + 1}: a second document starts after '---'. "
            "Keep one site in each file."
        )
    document = Document()
    if roots:
        document.content = _Unpacker(path, document).unpack(roots[0], ())
    return document


def _is_image_or_grid(path: Path) -> bool:
    """A new user may well give the image itself."""
    with suppress(OSError), path.open("rb") as stream:  # `read_text` reports an unreadable file
        return stream.read(4).startswith(_SIGNATURES)
    return False


def _check_encoding(text: str, path: Path) -> None:
    """A file that is not Unicode is read as Windows-1252, which garbles any other code page."""
    content = path.read_bytes()
    if b"\0" in content or content.decode(errors="replace").encode() == content:
        return
    for number, line in enumerate(text.split("\n"), start=1):
        if _GARBLED.search(line.partition("#")[0]):
            raise InputError(
                f"{path}, line {number}: the file is not in UTF-8, so its letters cannot be read "
                "with certainty. Save it again with the encoding UTF-8."
            )


def _as_seen(text: str) -> str:
    """Tabs and no-break spaces as the indentation they look like, and no pasted code fence."""
    text = re.sub(r"(?m)^```\w* *$", "", text.replace("\u00a0", " "))
    indents = re.findall(r"(?m)^( +)[^ #\n]", text)
    return text.expandtabs(min(map(len, indents), default=4))


def _keep_backslashes(quoted: re.Match[str]) -> str:
    r"""In "data\new.tif" the user means a folder, where YAML sees a line break."""
    text = quoted.group()
    return text.replace("\\", "\\\\") if "\\" in _MEANT_ESCAPE.sub("", text) else text


def _check_depth(text: str, path: Path) -> None:
    """Composing recurses, so depth is measured first on the flat stream of events."""
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _too_deep(path, getattr(event.start_mark, "line", 0) + 1)


def _too_deep(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: nested more than {MAX_DEPTH} levels deep, the limit. A site file "
        "needs four at most: check the brackets, and that no alias refers to itself."
    )


def _syntax_message(error: yaml.YAMLError, text: str, path: Path) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{path}: not a text file. Give a site.yaml; `vegcal example DIR` writes one."
    opened = getattr(error, "context_mark", None)
    at = opened.line if opened and mark.index >= len(text.rstrip()) else mark.line
    line = "".join(text.split("\n")[at : at + 1]).strip()[:80]
    return (
        f"{path}, line {at + 1}: not valid YAML ({getattr(error, 'problem', '')}): {line!r}. "
        "Check the indentation and brackets here and just above, put a space after each colon, "
        "and put quotes around text that holds a colon or starts with a symbol."
    )


class _Unpacker:
    def __init__(self, path: Path, document: Document) -> None:
        self.path = path
        self.document = document
        self.values = 0

    def unpack(self, node: yaml.Node, place: Place, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_VALUES:
            raise InputError(
                f"{self.path}: more than {MAX_VALUES:,} values once aliases are expanded, the "
                "limit. Remove aliases that repeat one another."
            )
        if depth > MAX_DEPTH:
            raise _too_deep(self.path, node.start_mark.line + 1)
        self.document.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.unpack(item, (*place, i), depth + 1) for i, item in enumerate(node.value)]
        plain = getattr(node, "style", None) is None
        return None if plain and node.value in _EMPTY else node.value

    def _mapping(self, node: yaml.Node, place: Place, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = key_node.value.strip() if isinstance(key_node, yaml.ScalarNode) else "{...}"
            if key == "<<":
                merged = self.unpack(value_node, place, depth)
                for parent in merged if isinstance(merged, list) else [merged]:
                    inherited = (parent if isinstance(parent, dict) else {key: parent}) | inherited
                continue
            if key in own:
                self.document.repeats.append(((*place, key), self.document.lines[(*place, key)]))
            self.document.lines[(*place, key)] = key_node.start_mark.line + 1
            own[key] = self.unpack(value_node, (*place, key), depth)
        return inherited | own
