"""One HTTP exchange with a server that is not trusted, within limits of time and size.

It runs on the event loop, so its time limit is strict and a stop never waits for it.
"""

import asyncio
import contextlib
import json
import os
import ssl
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, quote_plus, urljoin, urlsplit

import h11

from thermobid import __version__
from thermobid.errors import InputError, PeerError
from thermobid.feeds.feed import MAX_BYTES, Rebuffed
from thermobid.files import edition

MAX_REDIRECTS = 3
SHORTEST_SECRET = 8
"""A shorter one could be part of the data by chance."""

_REDIRECTS = 301, 302, 303, 307, 308
_REASONS = "reason", "detail", "error_description", "message", "title", "error"
_CURES = {
    401: "check the token or secret",
    403: "check the token or secret, and what it may read",
    404: "check the url",
    429: "raise every_s",
}


class Unanswered(PeerError):
    """No usable answer came. `problem` says why, without the host and the cure."""

    def __init__(self, host: str, problem: str, cure: str = "") -> None:
        super().__init__(f"{host} {problem}" + f"; {cure}" * bool(cure))
        self.problem = problem


class Dropped(Unanswered):
    """The connection failed or broke, which may well not happen again."""


@dataclass(frozen=True)
class Request:
    url: str = field(repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    body: bytes | None = field(default=None, repr=False)
    """With one, it is a POST."""
    secrets: Collection[str] = field(default=(), repr=False)
    """Blotted out of the answer, which may repeat them."""
    identity: tuple[Path, Path] | None = None
    """A client certificate and its key."""


def host_of(url: str) -> str:
    """What to call a server in a message. The rest of its URL may hold a key."""
    return urlsplit(url).netloc


async def fetch(request: Request, timeout_s: float, ca_file: Path | None = None) -> bytes:
    """The body of a successful answer. A redirect is followed only within the same server."""
    host = host_of(request.url)
    try:
        async with asyncio.timeout(timeout_s):
            return await _follow(request, ca_file)
    except TimeoutError:
        raise Unanswered(host, f"gave no whole answer in {timeout_s:g} s") from None
    except ssl.SSLCertVerificationError as error:
        cure = "check this machine's date, or give its CA as ca_file"
        raise Unanswered(host, f"is not trusted ({error.verify_message})", cure) from None
    except OSError as error:
        cause = os.strerror(error.errno or 0) if isinstance(error, ConnectionError) else None
        raise Dropped(host, f"cannot be reached ({cause or error.strerror or error})") from None
    except (h11.ProtocolError, ValueError):
        raise Dropped(host, "broke off its answer, or does not speak HTTP") from None


async def _follow(request: Request, ca_file: Path | None) -> bytes:
    url, host = request.url, host_of(request.url)
    for _ in range(MAX_REDIRECTS + 1):
        status, headers, body = await _exchange(url, request, ca_file)
        if status not in _REDIRECTS or request.body is not None:
            break
        url = urljoin(url, headers.get("location", ""))
        if urlsplit(url)[:2] != urlsplit(request.url)[:2]:
            raise Unanswered(host, "has moved it to another server", "put the new address in url")
    is_good = 200 <= status < 300
    for secret in request.secrets:
        if len(secret) >= SHORTEST_SECRET or not is_good:
            for form in (
                secret,
                quote(secret, safe=""),
                quote_plus(secret),
                json.dumps(secret)[1:-1],
            ):
                body = body.replace(form.encode(), b"***")
    if not is_good:
        cause = "; ".join(filter(None, [_reason(body), _CURES.get(status)]))
        problem = f"{host} answers with status {status}" + f" ({cause})" * bool(cause)
        raise Rebuffed(problem, status, _retry_after_s(headers))
    if headers.get("content-encoding", "identity").lower() != "identity":
        raise Unanswered(host, "compresses its answer, although it was asked not to")
    return body


async def _exchange(
    url: str, request: Request, ca_file: Path | None
) -> tuple[int, dict[str, str], bytes]:
    parts = urlsplit(url)
    tls = None
    if parts.scheme == "https":
        editions = tuple(edition(path) for path in (ca_file, *(request.identity or ())) if path)
        tls = await asyncio.to_thread(_tls, ca_file, request.identity, editions)
    sent = {
        "Host": parts.netloc,
        "User-Agent": f"thermobid/{__version__}",
        "Accept-Encoding": "identity",
        "Connection": "close",
        **({} if request.body is None else {"Content-Length": str(len(request.body))}),
        **request.headers,
    }
    method = "GET" if request.body is None else "POST"
    target = (parts.path or "/") + f"?{parts.query}" * bool(parts.query)
    client = h11.Connection(h11.CLIENT)
    head = client.send(h11.Request(method=method, target=target, headers=list(sent.items())))
    port = parts.port or (443 if tls else 80)
    reader, writer = await asyncio.open_connection(parts.hostname, port, ssl=tls)
    try:
        writer.write(head + (request.body or b""))
        status, headers, body, received = 0, {}, bytearray(), 0
        while not isinstance(event := client.next_event(), h11.EndOfMessage):
            if isinstance(event, h11.Response):
                status = event.status_code
                headers = {name.decode(): text.decode("latin-1") for name, text in event.headers}
            elif isinstance(event, h11.Data):
                body += event.data
            elif event is h11.NEED_DATA:
                client.receive_data(chunk := await reader.read(2**12))
                received += len(chunk)
                await asyncio.sleep(0)  # a read from a full buffer gives no other task a turn
            elif not isinstance(event, h11.InformationalResponse):
                raise h11.RemoteProtocolError("no answer")
            if max(received, int(headers.get("content-length", 0))) > MAX_BYTES:
                limit = f"{MAX_BYTES // 10**6} MB"
                raise Unanswered(parts.netloc, f"sends more than {limit}", "ask it for less")
        return status, headers, bytes(body)
    finally:
        writer.transport.abort()


@lru_cache(8)
def _tls(
    ca_file: Path | None, identity: tuple[Path, Path] | None, editions: object
) -> ssl.SSLContext:
    """With the files' `editions` in the cache's key, a renewed certificate needs no restart."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError(f"{ca_file}: not a readable certificate; check ca_file") from None
    try:
        if identity:
            context.load_cert_chain(*identity, password="")  # never ask at the terminal
    except OSError:
        cure = "cert_file and key_file must be a pair in PEM, with no passphrase"
        raise InputError(f"the client certificate cannot be used; {cure}") from None
    return context


def _reason(body: bytes) -> str:
    """A server's own words for an error, if it gives them in JSON."""
    with contextlib.suppress(ValueError, RecursionError, AttributeError, StopIteration):
        said = json.loads(body)
        return next(text for text in map(said.get, _REASONS) if isinstance(text, str))[:120]
    return ""


def _retry_after_s(headers: Mapping[str, str]) -> float:
    """It is seconds, or a date. The date is compared with the server's own clock."""
    asked = headers.get("retry-after", "")
    with contextlib.suppress(ValueError, TypeError, KeyError, OverflowError):
        if asked.isdecimal():
            return float(asked)
        wait = parsedate_to_datetime(asked) - parsedate_to_datetime(headers["date"])
        return wait.total_seconds()
    return 0
