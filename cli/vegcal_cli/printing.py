"""What a command prints: its result on stdout, its warnings on stderr."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any


def show(result: Mapping[str, Any], text: str, *, as_json: bool) -> None:
    """Print `result` as JSON, or `text` for a person. Warnings go to stderr either way."""
    for warning in result.get("warnings", ()):
        print(f"Warning [{warning['code']}]: {warning['message']}", file=sys.stderr)
    print(json.dumps(_plain(result), allow_nan=False) if as_json else text)


def _plain(value: Any) -> Any:
    """Strict JSON has no arrays of numpy's, and no NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
