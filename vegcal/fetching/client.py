"""Asking one service politely: within its quota, with bounded retries, and never twice."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

import httpx

from vegcal.errors import InputError
from vegcal.fetching.folder import Folder
from vegcal.version import __version__

Parsed = TypeVar("Parsed")

ATTEMPTS = 4
LONGEST_WAIT_S = 120
LONGEST_REPLY_S = 300
MAX_REPLY_BYTES = 50_000_000
_CONNECT_S = 5
_REDIRECTS = 4
# What a parser raises when a reply is not laid out as it expects.
_MALFORMED = (ValueError, KeyError, IndexError, TypeError, AttributeError, RecursionError)


class ServiceError(OSError):
    """A service failed, through no fault of the user's. `status` is HTTP's, if it gave one."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Unreachable(ServiceError):
    """No connection could be made."""


class NoData(InputError):
    """A service works, and has nothing for this place."""


@dataclass(frozen=True)
class Request:
    """`body` makes it a POST. `span` is the first and last byte wanted."""

    url: str
    parameters: Mapping[str, Any] | None = None
    body: Mapping[str, Any] | None = None
    span: tuple[int, int] | None = None


class _Retry(Exception):
    def __init__(self, error: ServiceError, wait_s: float | None = None) -> None:
        self.error, self.wait_s = error, wait_s


def connect() -> httpx.Client:
    return httpx.Client(
        headers={"User-Agent": f"vegcal/{__version__}"},
        timeout=httpx.Timeout(LONGEST_REPLY_S / 2, connect=_CONNECT_S),
        mounts={"all://127.0.0.1": None, "all://localhost": None},  # never through a proxy
    )


def service_address(name: str, url: str) -> httpx.URL:
    """The scheme and host that the user gives in place of a service's own."""
    with suppress(httpx.InvalidURL):
        if (address := httpx.URL(url)).scheme in ("http", "https") and address.host:
            return address
    raise InputError(f"--service {name}: give an address that starts with http:// or https://.")


class Client:
    """One service's requests. Several threads may share it."""

    def __init__(
        self, http: httpx.Client, folder: Folder, *, address: httpx.URL | None, progress: bool
    ) -> None:
        self.address, self.progress = address, progress
        self._http, self._folder = http, folder
        self._has_answered = False
        self._given_up: ServiceError | None = None
        self._free_at = 0.0

    def get(
        self,
        request: Request,
        parse: Callable[[bytes], Parsed],
        *,
        keep: Callable[[Parsed], bool] = lambda _: True,
        token: Callable[[], str] | None = None,
        rest_s: float = 0,
        final: tuple[int, ...] = (),
    ) -> Parsed:
        """`parse` of the reply. Only a reply that it accepts is stored.

        Parameters
        ----------
        keep
            Whether to store it. An empty reply may be a passing fault, so is worth asking again.
        token
            Gives the query that authorises the request. It is no part of what is stored.
        rest_s
            The time that this request uses up, under the service's quota.
        final
            Statuses that the caller deals with, and that are therefore not retried.
        """
        url = httpx.URL(request.url)
        url = self._located(
            url.copy_merge_params(request.parameters) if request.parameters else url
        )
        key = json.dumps([str(url), request.body, request.span], sort_keys=True)
        if (content := self._folder.recall(key)) is not None:
            with suppress(*_MALFORMED):
                return parse(content)
        if self._given_up:
            raise self._given_up
        self._wait(self._free_at - time.monotonic(), "to keep within the service's quota")
        attempt = 0
        while True:
            try:
                signed = url.copy_with(query=token().encode()) if token else url
                content = self._exchange(signed, request)
                parsed = _parsed(parse, content)
                break
            except _Retry as retry:
                attempt += 1
                self._recover(retry, attempt, final)
        if self.address is None:  # another server has its own quota
            self._free_at = time.monotonic() + rest_s
        if keep(parsed):
            self._folder.remember(key, content)
        return parsed

    def _recover(self, retry: _Retry, attempt: int, final: tuple[int, ...]) -> None:
        """Wait for the next attempt, or raise the error."""
        error = retry.error
        wait_s = 2 ** (attempt - 1) if retry.wait_s is None else retry.wait_s
        offline = isinstance(error, Unreachable) and not self._has_answered
        if wait_s > LONGEST_WAIT_S:
            error = ServiceError(f"{error}, and asks for a wait of {wait_s / 60:.0f} minutes", 429)
        elif not offline and attempt < ATTEMPTS and error.status not in final:
            self._wait(wait_s, f"as the service {error}")
            return
        if isinstance(error, Unreachable) or error.status == 429:
            self._given_up = error  # so that a table's other plots do not each find it out again
        raise error from None

    def _located(self, url: httpx.URL) -> httpx.URL:
        if self.address is None:
            if url.scheme != "https":
                raise ServiceError(f"pointed to an insecure address, on {url.host!r}")
            return url
        if (url.scheme, url.netloc) == (self.address.scheme, self.address.netloc):
            return url
        return self.address.copy_with(raw_path=self.address.raw_path.rstrip(b"/") + url.raw_path)

    def _exchange(self, url: httpx.URL, request: Request) -> bytes:
        headers = {"Accept": "application/json, */*;q=0.5"}
        if request.span:
            headers = {"Range": "bytes={}-{}".format(*request.span), "Accept-Encoding": "identity"}
        method = "GET" if request.body is None else "POST"
        for _ in range(_REDIRECTS + 1):
            # httpx's own messages are not passed on: they may quote the address, with its token.
            try:
                with self._http.stream(method, url, json=request.body, headers=headers) as reply:
                    self._has_answered = True
                    content = _content(reply)
            except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
                why = " (its certificate is not trusted)" * ("CERTIFICATE" in str(error))
                raise _Retry(Unreachable(f"cannot be reached at {url.host}{why}")) from None
            except httpx.TimeoutException:
                raise _Retry(ServiceError("took too long to answer")) from None
            except httpx.HTTPError:
                raise _Retry(ServiceError("sent a reply that was cut off")) from None
            if reply.next_request is None:
                return _accepted(reply, content, request)
            url = self._located(reply.next_request.url)
        raise ServiceError("redirects in a circle")

    def _wait(self, seconds: float, reason: str) -> None:
        if seconds >= 4 and self.progress:
            print(f"Waiting {seconds:.0f} s, {reason}", file=sys.stderr)
        if seconds > 0:
            pause(seconds)


def pause(seconds: float) -> None:
    time.sleep(seconds)


def _content(reply: httpx.Response) -> bytes:
    pieces, size, deadline = [], 0, time.monotonic() + LONGEST_REPLY_S
    for piece in reply.iter_bytes():
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_REPLY_BYTES:
            raise ServiceError(f"sent more than {MAX_REPLY_BYTES / 1e6:g} MB, which is too large")
        if time.monotonic() > deadline:
            raise ServiceError("took too long to answer")
    return b"".join(pieces)


def _accepted(reply: httpx.Response, content: bytes, request: Request) -> bytes:
    status = reply.status_code
    # Open-Meteo names the quota that ran out, and has been seen to do so with status 200.
    quota = content[:200].lower().partition(b"ly api request limit exceeded")
    if reply.is_success and not quota[1]:
        return content if request.span is None else _part(reply, content, request.span)
    if status == 429 or quota[1]:
        error = ServiceError("has had too many requests (HTTP 429)", 429)
        spans = {b"minute": 61, b"hour": 3600, b"dai": 86_400}
        named = next((s for word, s in spans.items() if quota[1] and quota[0].endswith(word)), None)
        raise _Retry(error, _retry_after(reply) or named)
    reason = "" if request.span else _reason(content)
    if status >= 500 or status == 408:
        raise _Retry(ServiceError(f"failed (HTTP {status}{reason})", status), _retry_after(reply))
    raise ServiceError(f"refused the request (HTTP {status}{reason})", status)


def _part(reply: httpx.Response, content: bytes, span: tuple[int, int]) -> bytes:
    """The file's whole length on a line, and then the bytes wanted."""
    if not content:
        return b""
    if reply.status_code != 206:  # a server may ignore the range
        return b"%d\n%s" % (len(content), content[span[0] : span[1] + 1])
    stated, _, length = reply.headers.get("Content-Range", "").partition("/")
    if length.isdecimal():
        last = min(span[1], int(length) - 1)
        if stated == f"bytes {span[0]}-{last}" and len(content) == last - span[0] + 1:
            return b"%d\n%s" % (int(length), content)
    raise _Retry(ServiceError("sent a reply that was cut off"))


def _parsed(parse: Callable[[bytes], Parsed], content: bytes) -> Parsed:
    try:
        return parse(content)
    except InputError:
        raise
    except _MALFORMED:
        what = "cut off, or not laid out as expected" if content.strip() else "empty"
        raise _Retry(ServiceError(f"sent a reply that was {what}")) from None


def _retry_after(reply: httpx.Response) -> float | None:
    """The header holds seconds or a date."""
    text = reply.headers.get("Retry-After", "").strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    with suppress(ValueError):
        return max(parsedate_to_datetime(text).timestamp() - time.time(), 0)
    return None


def _reason(content: bytes) -> str:
    """What a service says of its own error, as one printable line."""
    try:
        said = json.loads(content)
    except _MALFORMED:
        said = "" if b"<" in content else content.decode(errors="replace")
    if isinstance(said, dict):
        keys = ("reason", "message", "messages", "detail", "description", "error")
        said = next((said[key] for key in keys if said.get(key)), "")
    text = " ".join(map(str, said)) if isinstance(said, list) else str(said)
    text = "".join(filter(str.isprintable, " ".join(text.split())[:200]))
    return f": {text}" if text else ""
