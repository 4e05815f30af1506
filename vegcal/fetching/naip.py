"""NAIP from the Planetary Computer: the newest aerial photograph of a square in the US."""

import datetime
import json
import warnings
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import httpx
import rasterio
from affine import Affine
from pystac_client import ItemSearch
from pystac_client.stac_api_io import StacApiIO
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.warp import transform
from rasterio.windows import Window
from shapely import Point, box
from shapely.errors import ShapelyError
from shapely.geometry import shape

from vegcal.errors import Notice
from vegcal.fetching.client import Client, NoData, Request, ServiceError
from vegcal.fetching.place import CONTIGUOUS_US, Box, Place
from vegcal.fetching.remote_file import RemoteFile
from vegcal.fetching.service import Download, Service, last_year

SEARCH_URL = "https://planetarycomputer.microsoft.com/api/stac/v1/search"
TOKEN_URL = "https://planetarycomputer.microsoft.com/api/sas/v1/token/naipeuwest/naip"
IMAGE_HOST = "naipeuwest.blob.core.windows.net"
FIRST_YEAR = 2003
_MOST_PAGES, _MOST_TRIED = 10, 3
_FINEST_PIXEL_M = 0.1
_BANDS = ("red", "green", "blue", "nir")


@dataclass(frozen=True)
class Scene:
    """One photograph that holds the site's centre, and the `share` of the site that it holds."""

    url: str
    date: datetime.date
    share: float


class _Catalogue(StacApiIO):
    """pystac-client makes the search and follows its pages, through our own client."""

    def __init__(self, client: Client, place: Place) -> None:
        super().__init__()
        self._client, self._place = client, place

    def request(
        self,
        href: str,
        method: str | None = None,
        headers: dict[str, str] | None = None,
        parameters: dict[str, Any] | None = None,
    ) -> str:
        def checked(content: bytes) -> str:
            page = json.loads(content)
            parse_scenes(page, self._place)
            links = [link for link in page.get("links", []) if link["rel"] == "next"]
            if not all(link["href"].startswith(("http://", "https://")) for link in links):
                raise ValueError("pystac-client would take the link for a file's path")
            return content.decode()

        body = parameters if method == "POST" else None
        is_first = href == SEARCH_URL and "token" not in (body or {})
        return self._client.get(
            Request(href, body=body),
            checked,
            keep=lambda text: not is_first or bool(json.loads(text)["features"]),
        )


def download(client: Client, place: Place) -> Download:
    for scene in _search(client, place)[:_MOST_TRIED]:
        if image := _cut(client, scene, place):
            note = Notice("incomplete-download", f"shows only {scene.share:.0%} of the square")
            return Download(image, ".tif", scene.date, (note,) * (scene.share < 0.95))
    raise NoData("has no photograph of this place")


def parse_scenes(page: dict[str, Any], place: Place) -> list[Scene]:
    square, centre = box(*place.square), Point(place.longitude, place.latitude)
    scenes = []
    for item in page["features"]:
        try:
            outline = shape(item["geometry"]).buffer(0)
        except ShapelyError as error:
            raise ValueError from error
        if outline.covers(centre):
            date = datetime.date.fromisoformat(item["properties"]["datetime"][:10])
            share = round(outline.intersection(square).area / square.area, 2)
            scenes.append(Scene(item["assets"]["image"]["href"], date, share))
    dated = [scene for scene in scenes if FIRST_YEAR <= scene.date.year <= last_year() + 1]
    if scenes and not dated:
        raise ServiceError(f"sent other dates ({scenes[0].date}) than NAIP was flown on")
    return dated


def _search(client: Client, place: Place) -> list[Scene]:
    """Newest year first, and in a year the one that shows most."""
    search = ItemSearch(
        SEARCH_URL,
        stac_io=_Catalogue(client, place),
        collections=["naip"],
        bbox=list(place.square),
        limit=100,
    )
    scenes: set[Scene] = set()
    for _, page in zip(range(_MOST_PAGES), search.pages_as_dicts(), strict=False):
        scenes.update(parse_scenes(page, place))
    return sorted(scenes, key=lambda s: (s.date.year, s.share, s.date, s.url), reverse=True)


def _cut(client: Client, scene: Scene, place: Place) -> bytes | None:
    """The site's square as a GeoTIFF, or None where the photograph is blank there."""
    if client.address is None and httpx.URL(scene.url).host != IMAGE_HOST:
        raise ServiceError("keeps its photographs at an address that vegcal does not know")
    token = cache(partial(client.get, Request(TOKEN_URL), _parse_token, keep=lambda _: False))

    def blocks(span: tuple[int, int]) -> tuple[int, bytes]:
        read = partial(
            client.get, Request(scene.url, span=span), partial(_parse_block, span), token=token
        )
        try:
            return read()
        except ServiceError as error:
            if error.status != 403:
                raise
        token.cache_clear()  # it lasts about an hour
        return read()

    remote = RemoteFile("naip.tif", blocks)
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(remote.name, driver="GTiff", opener=remote.open) as source,
        ):
            image = _square(source, place)
    except RasterioError:
        raise remote.error or ServiceError("sent a photograph that cannot be read") from None
    if remote.error:
        raise remote.error
    return image


def _square(source: rasterio.DatasetReader, place: Place) -> bytes | None:
    if not (source.crs and source.crs.is_projected and source.count in (3, 4)):
        raise ServiceError("sent something other than a colour photograph on a map grid")
    (x,), (y,) = transform("EPSG:4326", source.crs, [place.longitude], [place.latitude])
    row, column = source.index(x, y)
    if not (0 <= row < source.height and 0 <= column < source.width):
        return None
    pixel_m = source.res[0] * source.crs.linear_units_factor[1]
    half = round(place.size_m / 2 / max(pixel_m, _FINEST_PIXEL_M))
    window = Window(column - half, row - half, 2 * half, 2 * half).crop(source.height, source.width)
    pixels = source.read(window=window)
    if pixels.any(axis=0).mean() < 0.5:
        return None
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=source.count,
            height=pixels.shape[1],
            width=pixels.shape[2],
            dtype=pixels.dtype,
            crs=source.crs,
            transform=source.transform @ Affine.translation(window.col_off, window.row_off),
            compress="deflate",
            photometric="rgb",
            alpha="unspecified",  # the fourth band is near-infrared
        ) as target:
            target.write(pixels)
            target.descriptions = _BANDS[: source.count]
        return bytes(memory.read())


def _parse_token(content: bytes) -> str:
    token = json.loads(content)["token"]
    if not (token and token.isascii() and token.isprintable()) or "#" in token:
        raise ValueError("not a query")
    return token


def _parse_block(span: tuple[int, int], content: bytes) -> tuple[int, bytes]:
    length, _, block = content.partition(b"\n")
    if not block or (span[0] == 0 and not block.startswith((b"II", b"MM"))):
        raise ValueError("not a TIFF")
    return int(length), block


SERVICE = Service(
    "image",
    "naip",
    "NAIP",
    download,
    terms="Public domain",
    citation="USDA Farm Service Agency, National Agriculture Imagery Program, "
    "served by Microsoft's Planetary Computer.",
    advice="Look at it with `vegcal segment`. To leave out roads or washes, add `area: FILE`.",
    boxes=(CONTIGUOUS_US, Box(-160.5, 18.8, -154.7, 22.4), Box(-67.4, 17.6, -64.5, 18.6)),
    covers="the United States",
)
