"""ORNL's MODIS subsets: NDVI every 16 days since 2000, anywhere on land."""

import datetime
import json
from functools import partial
from multiprocessing.pool import ThreadPool

import numpy as np

from vegcal.errors import Notice
from vegcal.fetching.client import Client, NoData, Request, ServiceError
from vegcal.fetching.place import Place
from vegcal.fetching.service import Download, Service, last_year
from vegcal.runtime.progress import progress_bar

URL = "https://modis.ornl.gov/rst/api/v1/MOD13Q1"
NDVI, RELIABILITY = "250m_16_days_NDVI", "250m_16_days_pixel_reliability"
FIRST_YEAR = 2000
DATES_A_CALL = 10
WORKERS = 3
_SCALE, _LOWEST = 0.0001, -2000  # below that is fill
_GOOD_OR_MARGINAL = (0, 1)
_NOTHING = "has no vegetation for this place, which seems to be at sea, or other water or ice"

Pixels = dict[datetime.date, np.ndarray]


def download(client: Client, place: Place) -> Download:
    position = {"latitude": place.latitude, "longitude": place.longitude}
    try:
        days = client.get(Request(f"{URL}/dates", position), parse_dates)
    except ServiceError as error:
        if error.status == 400:
            raise NoData(f"{error}, as it does at sea") from None
        raise
    half_width = round(place.size_m / 2000)
    fetch = partial(
        _subset, client, position | {"kmAboveBelow": half_width, "kmLeftRight": half_width}
    )
    spans = [days[at : at + DATES_A_CALL] for at in range(0, len(days), DATES_A_CALL)]
    # A look at a few spans saves a hundred slow calls over water.
    sample = (fetch(NDVI, span) for span in spans[:: max(len(spans) // 4, 1)])
    if not any(map(_has_values, sample)):
        raise NoData(_NOTHING)

    bands: dict[str, Pixels] = {NDVI: {}, RELIABILITY: {}}
    calls = [(band, span) for span in spans for band in bands]
    # Unlike an executor's, this pool's threads do not hold up Ctrl-C until their replies come.
    with (
        progress_bar("MODIS", len(calls), shown=client.progress) as advance,
        ThreadPool(WORKERS) as pool,
    ):
        for band, found in pool.imap_unordered(lambda call: (call[0], fetch(*call)), calls):
            bands[band] |= found
            advance()
    return _table(days, bands[NDVI], bands[RELIABILITY])


def parse_dates(content: bytes) -> list[datetime.date]:
    listed = sorted({_day(entry) for entry in json.loads(content)["dates"]})
    if not listed:
        raise NoData(_NOTHING)
    if not (days := [day for day in listed if FIRST_YEAR <= day.year <= last_year()]):
        raise ServiceError(f"sent other dates ({listed[0]} to {listed[-1]}) than its record's")
    return days


def parse_subset(content: bytes, *, band: str, days: list[datetime.date]) -> Pixels:
    reply = json.loads(content)
    if band == NDVI and float(reply.get("scale", _SCALE)) != _SCALE:
        raise ServiceError("sent NDVI in other units than ten-thousandths")
    sent = {_day(entry): entry["data"] for entry in reply["subset"] if entry["band"] == band}
    if reply["subset"] and not sent:
        raise ServiceError(f"sent another band than {band}")
    if sent and not set(sent) & set(days):
        raise ServiceError(
            f"sent other dates ({min(sent)} to {max(sent)}) than the {days[0]} to {days[-1]} "
            "asked for"
        )
    return {day: np.array(sent[day], dtype=float).ravel() for day in days if day in sent}


def _subset(client: Client, area: dict[str, float], band: str, days: list[datetime.date]) -> Pixels:
    """The service's gateway gives up on a slow call, and half of it is quicker."""
    span = {"band": band, "startDate": f"A{days[0]:%Y%j}", "endDate": f"A{days[-1]:%Y%j}"}
    too_slow = (502,) if len(days) > 1 else ()
    try:
        return client.get(
            Request(f"{URL}/subset", area | span),
            partial(parse_subset, band=band, days=days),
            keep=lambda found: len(found) == len(days) and _has_values(found),
            final=too_slow,
        )
    except ServiceError as error:
        if error.status not in too_slow:
            raise
    half = len(days) // 2
    return _subset(client, area, band, days[:half]) | _subset(client, area, band, days[half:])


def _has_values(found: Pixels) -> bool:
    return any((pixels >= _LOWEST).any() for pixels in found.values())


def _day(entry: dict[str, str]) -> datetime.date:
    return datetime.date.fromisoformat(entry["calendar_date"])


def _table(days: list[datetime.date], ndvi: Pixels, reliability: Pixels) -> Download:
    """The mean of the pixels that are clear of snow and cloud, where half of them are."""
    lines, complete = ["date,NDVI"], 0
    for day in days:
        value = ""
        if day in ndvi and day in reliability and ndvi[day].shape == reliability[day].shape:
            complete += 1
            good = (ndvi[day] >= _LOWEST) & np.isin(reliability[day], _GOOD_OR_MARGINAL)
            if good.any() and good.mean() >= 0.5:
                value = f"{_SCALE * ndvi[day][good].mean():.4f}"
        lines.append(f"{day},{value}")
    warnings = []
    if complete < 0.95 * len(days):
        message = f"sent only {complete} of the {len(days)} dates that it lists"
        warnings.append(Notice("incomplete-download", message))
    return Download("\n".join([*lines, ""]).encode(), warnings=tuple(warnings))


SERVICE = Service(
    "history",
    "modis",
    "MODIS from ORNL",
    download,
    terms="NASA open data: no restrictions",
    citation="Didan, K. (2021). MODIS/Terra Vegetation Indices 16-Day L3 Global 250m SIN Grid "
    "V061. https://doi.org/10.5067/MODIS/MOD13Q1.061. Served by ORNL DAAC's subsetting service, "
    "https://doi.org/10.3334/ORNLDAAC/1600",
    advice="NDVI is greenness and not cover: bare soil has some too.",
)
