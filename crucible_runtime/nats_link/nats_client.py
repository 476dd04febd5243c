"""Connecting to NATS, with no secret in a log or an error."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import re
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from ..errors import CrucibleError

if TYPE_CHECKING:
    from nats.aio.client import Client

_log = logging.getLogger("crucible.nats")
_SECRET_OPTIONS = ("password", "token", "nkeys_seed_str", "user_credentials")
_KEY_OPTIONS = ("nkeys_seed", "nkeys_seed_str", "user_credentials")


class NatsMissingError(CrucibleError, ImportError):
    """The `nats` extra is not installed, or a package that an option needs."""


class NatsConnectError(CrucibleError, ConnectionError):
    """No server accepted the first connection in time."""


def require() -> None:
    """Call before importing an adapter, so that a missing extra says what to do."""
    try:
        import nats  # noqa: F401
    except ImportError:
        raise NatsMissingError(
            'NATS needs the nats-py package: pip install "nats-py>=2.17"'
        ) from None


def addresses(servers: str | Sequence[str]) -> list[str]:
    """A list of URLs, from a list or from one string with commas before each scheme."""
    if isinstance(servers, str):
        servers = re.split(r",\s*(?=(?:nats|tls|wss?)://)", servers)
    if not isinstance(servers, Sequence) or not all(
        isinstance(s, str) for s in servers
    ):
        raise TypeError(f"give a URL or a list of them, not a {type(servers).__name__}")
    if not servers or not all(servers):  # the client would spin for ever, or guess
        raise NatsConnectError("cannot connect to NATS: no address was given")
    return list(servers)


def shown(servers: str | Sequence[str]) -> str:
    """The addresses without their credentials, for messages and reprs."""
    return ", ".join(
        re.sub(r"(?s)^(\w+://)?.*@", r"\1", url) for url in addresses(servers)
    )


def _login(url: str) -> str:
    return re.sub(r"^\w+://", "", url).rpartition("@")[0]


def _decoded_login(urls: list[str], options: Mapping[str, Any]) -> dict[str, str]:
    """The client would send the `%40` of a URL as it stands, so it is given options."""
    logins = set(map(_login, urls))
    if len(logins) > 1 or options.keys() & {"user", "password", "token"}:
        return {}
    if "%" not in (login := logins.pop()):
        return {}
    user, colon, password = map(unquote, login.partition(":"))
    return {"user": user, "password": password} if colon else {"token": user}


def _secrets(urls: list[str], options: Mapping[str, Any]) -> list[str]:
    found = [str(options[key]) for key in _SECRET_OPTIONS if options.get(key)]
    for login in map(_login, urls):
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
    if any(map(options.get, _KEY_OPTIONS)) and find_spec("nkeys") is None:
        raise NatsMissingError(
            'these credentials need the nkeys package: pip install "nats-py[nkeys]"'
        )
    secrets, where = _secrets(urls, options), shown(urls)
    options |= _decoded_login(urls, options)
    theirs = options.pop("error_cb", None)
    client = Client()
    refused = asyncio.Event()
    reason, denial = f"no answer in {timeout:g} s", ""

    def describe(error: BaseException) -> str:
        text = f"{type(error).__name__}: {error}"
        for secret in secrets:
            text = text.replace(secret, "***")
        return text

    async def on_error(error: Exception) -> None:
        nonlocal reason, denial
        before, reason = reason, describe(error)
        if "authorization violation" in reason.lower():
            denial = reason  # the server hangs up next, which is no reason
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
    raise NatsConnectError(f"cannot connect to NATS at {where}: {denial or reason}")
