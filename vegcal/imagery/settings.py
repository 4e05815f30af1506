"""Which settings apply to which kind of pattern, and how messages name them."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from vegcal.errors import InputError

_PLACE = {"pixel_size_m", "crs", "area", "area_layer"}
_FEATURES = {"window", "where", "layer", "columns"}
_CLUSTERING = {"bands", "feature", "classes", "vegetation_classes", "smoothing_px", "keep_collar"}
APPLIES_TO = {
    "a photograph": _PLACE | _CLUSTERING | {"invert", "nodata"},
    "a mask": _PLACE | {"invert", "nodata", "class_values"},
    "crown outlines": _PLACE | _FEATURES | {"invert"},
    "a map of points": _PLACE | _FEATURES | {"centres", "merge_within_m"},
}
_FLAGS = {"pixel_size_m": "pixel-size", "merge_within_m": "merge-within", "class_values": "class"}
_INSTEAD = {
    "window": ", and crop with --area",
    "class_values": ". It chooses the values of a class map, as --where does the rows of a table",
    **dict.fromkeys(_CLUSTERING, ". It is for a photograph, which --bands says that a file is"),
}


def setting(key: str) -> str:
    """A setting under both of its names.

    >>> setting("pixel_size_m")
    '--pixel-size (pixel_size_m in site.yaml)'
    """
    return (
        f"--{_FLAGS.get(key, key.replace('_', '-'))} ({key.removesuffix('_values')} in site.yaml)"
    )


def applicable(options: Mapping[str, object], *, kind: str, path: Path) -> dict[str, Any]:
    """The options that were given. One that cannot apply is an error, and is never ignored."""
    given = {
        key: value
        for key, value in options.items()
        if not (
            value is None or value is False or (isinstance(value, Collection) and not len(value))
        )
    }
    if refused := [key for key in given if key not in APPLIES_TO[kind]]:
        raise InputError(
            f"{path}: {' and '.join(map(setting, refused))} cannot apply to {kind}. "
            f"Leave {'it' if len(refused) == 1 else 'them'} out{_INSTEAD.get(refused[0], '')}."
        )
    return given


def taken(options: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Remove some options, for the step that they belong to."""
    return {key: options.pop(key) for key in keys if key in options}
