"""What every NATS adapter needs: a connection, safe names, sizes and a loop to run on.

Importing this module does not import nats-py; `require` and `connect` do.
"""

from __future__ import annotations

import asyncio
import contextlib
import hashlib
import logging
import os
import re
import threading
from collections.abc import Coroutine, Mapping, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import unquote

from .errors import CrucibleError

if TYPE_CHECKING:
    from nats.aio.client import Client

T = TypeVar("T")

TOKEN_LIMIT = 200
"""The most characters that `token` returns."""

_log = logging.getLogger("crucible.nats")
_UNSAFE = re.compile(rb"[^A-Za-z0-9_-]")
_ESCAPE = re.compile(rb"=([0-9A-F]{2})")
_SECRET_OPTIONS = ("password", "token", "nkeys_seed_str", "user_credentials")


class NatsMissingError(CrucibleError, ImportError):
    """The `nats` extra is not installed."""


class NatsConnectError(CrucibleError, ConnectionError):
    """No server accepted the first connection in time."""


class MessageTooLargeError(CrucibleError, ValueError):
    """A message is over the size limit. Nothing was sent."""

    def __init__(self, size: int, limit: int) -> None:
        super().__init__(f"a message of {size:,} bytes is over the limit of {limit:,}")
        self.size = size
        self.limit = limit


def require() -> None:
    """Call before importing an adapter, so that a missing extra says what to do."""
    try:
        import nats  # noqa: F401
    except ImportError:
        raise NatsMissingError(
            "NATS needs the nats-py package: pip install 'crucible-runtime[nats]'"
        ) from None


def addresses(servers: str | Sequence[str]) -> list[str]:
    """A list of URLs, from a list or from one string with commas before each scheme."""
    if isinstance(servers, str):
        return re.split(r",\s*(?=(?:nats|tls|wss?)://)", servers)
    return list(servers)


def shown(servers: str | Sequence[str]) -> str:
    """The addresses without their credentials, for messages and reprs."""
    return ", ".join(
        re.sub(r"(?s)^(\w+://)?.*@", r"\1", url) for url in addresses(servers)
    )


def _secrets(urls: list[str], options: Mapping[str, Any]) -> list[str]:
    found = [str(options[key]) for key in _SECRET_OPTIONS if options.get(key)]
    for url in urls:
        login = re.sub(r"^\w+://", "", url).rpartition("@")[0]
        secret = login.partition(":")[2] or login  # alone, it is a token
        found += [secret, unquote(secret)]
    return sorted(filter(None, found), key=len, reverse=True)


async def connect(
    servers: str | Sequence[str], *, timeout: float = 5.0, **options: Any
) -> Client:
    """Connect within `timeout` seconds, or raise `NatsConnectError`.

    `options` go to `nats.connect` as they are. Unless they say otherwise the client
    reconnects for ever, and its errors are logged to "crucible.nats" without secrets.
    """
    require()
    from nats.aio.client import Client

    urls = addresses(servers)
    secrets, where = _secrets(urls, options), shown(urls)
    theirs = options.pop("error_cb", None)
    client = Client()
    refused = asyncio.Event()
    reason = f"no answer in {timeout:g} s"

    def describe(error: BaseException) -> str:
        text = f"{type(error).__name__}: {error}"
        for secret in secrets:
            text = text.replace(secret, "***")
        return text

    async def on_error(error: Exception) -> None:
        nonlocal reason
        before, reason = reason, describe(error)
        if "authorization violation" in reason.lower():
            refused.set()
        if theirs is not None:
            await theirs(error)
        elif attempt.done() and reason != before:
            _log.warning("NATS at %s: %s", where, reason)

    options = {"max_reconnect_attempts": -1, "reconnect_time_wait": 0.25, **options}
    attempt = asyncio.ensure_future(client.connect(urls, error_cb=on_error, **options))
    refusal = asyncio.ensure_future(refused.wait())
    connected = False
    try:
        await asyncio.wait(
            (attempt, refusal), timeout=timeout, return_when=asyncio.FIRST_COMPLETED
        )
        if attempt.done():
            if (error := attempt.exception()) is None:
                connected = True
                return client
            # The client's own words on a bad URL may quote part of a password.
            bad_url = isinstance(error, ValueError)
            reason = "the address is not a valid URL" if bad_url else describe(error)
    finally:
        refusal.cancel()
        if not connected:
            while not attempt.done():  # the client swallows some cancellations
                attempt.cancel()
                await asyncio.wait((attempt,), timeout=0.05)
            with contextlib.suppress(Exception):
                await asyncio.wait_for(client.close(), 1)
    raise NatsConnectError(f"cannot connect to NATS at {where}: {reason}")


def token(text: str) -> str:
    """Any string as one subject token or KV key, of at most `TOKEN_LIMIT` characters.

    Letters, digits, "_" and "-" stay, and any other byte becomes "=XX". A result that
    is too long ends in "==" and the SHA-256 of the text instead, so different strings
    give different tokens unless SHA-256 collides.
    """
    raw = text.encode("utf-8", "surrogatepass")
    escaped = _UNSAFE.sub(lambda found: b"=%02X" % found[0][0], raw).decode()
    if len(escaped) <= TOKEN_LIMIT:
        return escaped or "="
    return f"{escaped[: TOKEN_LIMIT - 66]}=={hashlib.sha256(raw).hexdigest()}"


def text_of(encoded: str) -> str | None:
    """The string that `token` was given, or None if the token holds only its hash."""
    if "==" in encoded:
        return None
    if encoded == "=":
        return ""
    raw = _ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), encoded.encode())
    return raw.decode("utf-8", "surrogatepass")


def message_size(payload: bytes, headers: Mapping[str, str] | None = None) -> int:
    """The size that a server holds against its limit, which counts headers."""
    if headers is None:
        return len(payload)
    lines = "".join(f"{key}: {value}\r\n" for key, value in headers.items())
    return len(payload) + len(f"NATS/1.0\r\n{lines}\r\n".encode())


def check_size(
    payload: bytes, headers: Mapping[str, str] | None = None, *, limit: int
) -> None:
    """Raise `MessageTooLargeError` over `limit`, such as `client.max_payload`.

    The client does not count headers, and the server answers by hanging up. Leave
    room for the headers that JetStream and KV calls add: 256 bytes is enough.
    """
    if (size := message_size(payload, headers)) > limit:
        raise MessageTooLargeError(size, limit)


_loops: dict[int, asyncio.AbstractEventLoop] = {}  # by process: a fork has no threads


def background_loop() -> asyncio.AbstractEventLoop:
    """This process's one background event loop, on a daemon thread."""
    if (loop := _loops.get(os.getpid())) is None:
        new = asyncio.new_event_loop()
        if (loop := _loops.setdefault(os.getpid(), new)) is new:
            name = "crucible-nats"
            threading.Thread(target=new.run_forever, name=name, daemon=True).start()
        else:
            new.close()
    return loop


def submit(coroutine: Coroutine[Any, Any, T]) -> Future[T]:
    """Start a coroutine on the background loop. `asyncio.wrap_future` awaits it."""
    return asyncio.run_coroutine_threadsafe(coroutine, background_loop())


def run(coroutine: Coroutine[Any, Any, T], timeout: float | None = None) -> T:
    """Run a coroutine on the background loop and wait. Giving up cancels it."""
    try:
        inside = asyncio.get_running_loop() is background_loop()
    except RuntimeError:
        inside = False
    if inside:
        coroutine.close()
        raise RuntimeError("the background loop cannot wait for itself: use await")
    future = submit(coroutine)
    try:
        return future.result(timeout)
    finally:
        future.cancel()
