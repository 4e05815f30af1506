"""The Rangeland Analysis Platform: yearly cover by plant group, from Landsat."""

import json

import pandas as pd

from vegcal.fetching.client import Client, NoData, Request, ServiceError
from vegcal.fetching.place import CONTIGUOUS_US, Place
from vegcal.fetching.service import Download, Service, last_year
from vegcal.history import MIN_YEARS

URL = "https://us-central1-rap-data-365417.cloudfunctions.net/coverV3"
FIRST_YEAR = 1984
_GROUPS = ("AFG", "PFG", "SHR", "TRE", "LTR", "BGR")
_PERENNIALS = ["PFG", "SHR", "TRE"]


def download(client: Client, place: Place) -> Download:
    west, south, east, north = place.square
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    feature = {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "properties": {"mask": True, "year": None},  # no crops, buildings or water; every year
    }
    cover = client.get(Request(URL, body=feature), parse, keep=lambda table: not table.empty)
    if cover.empty:
        raise NoData(
            "has no cover for this place: it leaves out the sea and other water, crops, towns, "
            "and all that lies outside the contiguous United States"
        )
    return Download(cover.add_suffix(" (%)").round(3).to_csv(lineterminator="\n").encode())


def parse(content: bytes) -> pd.DataFrame:
    """The years that have cover. Masked ground gives nulls or -99."""
    heading, *rows = json.loads(content)["properties"]["cover"] or [["year", *_GROUPS]]
    table = pd.DataFrame(rows, columns=heading, dtype=float).astype({"year": int})
    table = table.set_index("year").sort_index().filter(_GROUPS)
    kept = table[(table.index >= FIRST_YEAR) & (table.index <= last_year() + 1)]
    if len(table) and (len(kept) < MIN_YEARS or kept.index.has_duplicates):
        raise ServiceError(
            f"sent other dates ({table.index[0]} to {table.index[-1]}) than the whole record"
        )
    if (kept > 100).any(axis=None):
        raise ServiceError("sent cover in other units than per cent")
    return kept.where(kept >= 0).dropna(subset=_PERENNIALS)


SERVICE = Service(
    "history",
    "rap",
    "The Rangeland Analysis Platform",
    download,
    terms="No restrictions are stated",
    citation="Allred, B.W., et al. (2021). Improving Landsat predictions of rangeland fractional "
    "cover with multitask learning and uncertainty. Methods in Ecology and Evolution 12, 841–849. "
    "https://doi.org/10.1111/2041-210X.13564",
    advice="Perennial herbs, shrubs and trees are added up. For shrubs alone, add `column: SHR`.",
    boxes=(CONTIGUOUS_US,),
    covers="the contiguous United States",
)
