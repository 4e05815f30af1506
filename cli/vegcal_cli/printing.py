"""What a command prints: its result on stdout, its warnings on stderr."""

import json
import sys
from collections.abc import Mapping
from typing import Any

from vegcal.results.records import plain


def show(result: Mapping[str, Any], text: str, *, as_json: bool) -> None:
    """Print `result` as JSON, or `text` for a person. Warnings go to stderr either way."""
    for warning in result.get("warnings", ()):
        print(f"Warning [{warning['code']}]: {warning['message']}", file=sys.stderr)
    print(json.dumps(plain(result), allow_nan=False) if as_json else text)
