"""The two ways in which vegcal tells a user that something is wrong."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NotRequired, TypedDict, cast


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the fix."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable code for programs, a message for people."""

    code: str
    message: str
    scenario: str | None = None  # the one that it belongs to, if any


class NoticeRecord(TypedDict):
    code: str
    message: str
    scenario: NotRequired[str]


def as_records(notices: Iterable[Notice]) -> list[NoticeRecord]:
    """Warnings as they appear in JSON."""
    return [cast(NoticeRecord, {k: v for k, v in vars(n).items() if v}) for n in notices]
