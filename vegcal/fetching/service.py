"""What every service's module provides."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass

from vegcal.errors import Notice
from vegcal.fetching.client import Client
from vegcal.fetching.place import Box, Place


@dataclass(frozen=True)
class Download:
    """A file that vegcal's readers accept. `date` is an image's."""

    content: bytes
    suffix: str = ".csv"
    date: datetime.date | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Service:
    """One kind of data from one provider.

    `name` is the one in flags, and `title` the one in messages. `boxes` enclose all that it covers,
    which `covers` puts in words. With none, it covers the world.
    """

    role: str
    name: str
    title: str
    download: Callable[[Client, Place], Download]
    terms: str
    citation: str
    advice: str = ""
    boxes: tuple[Box, ...] = ()
    covers: str = "the world"

    def reaches(self, place: Place) -> bool:
        return not self.boxes or place.is_in(*self.boxes)


def last_year() -> int:
    """Only whole years are asked for: recent days get revised, and a resumed fetch must match."""
    return datetime.date.today().year - 1
