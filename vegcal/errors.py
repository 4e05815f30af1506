"""The two ways in which vegcal tells a user that something is wrong."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the fix."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable code for programs, a message for people."""

    code: str
    message: str


def as_records(notices: Iterable[Notice]) -> list[dict[str, str]]:
    """Warnings as they appear in JSON."""
    return [asdict(notice) for notice in notices]
