"""Where entities are kept. A store's module is imported when a URL names it."""

from __future__ import annotations

import os
import re
from typing import Any

from ...durable.errors import StoreError
from ...durable.stores import _NO_PATH, _SCHEME, _literal_path
from .base import Definition, Event, Feed, Query, Record, Store

__all__ = ["Definition", "Event", "Feed", "Query", "Record", "Store", "open_store"]

NATS_SCHEMES = ("nats", "tls", "ws", "wss")

# No message here quotes a URL: one that is mistyped can have its password anywhere.
_FORMS = "a path, sqlite:///file, nats://host:port or memory:"
_LOGIN = re.compile(r"[^/\\]*:[^/\\].*@")


def is_sqlite(url: str) -> bool:
    """Whether it is written as a path or a SQLite URL."""
    return not (parts := _SCHEME.match(url)) or parts[1].lower() == "sqlite"


def open_store(
    url: str | os.PathLike[str], *, create: bool = True, **options: Any
) -> Store:
    """The store at a URL. With `create=False` it must exist, and nothing is made."""
    from .sqlite import SqliteStore, TemporaryStore

    if not isinstance(url, str):
        return SqliteStore(url, create=create, **options)
    if not (parts := _SCHEME.match(url)):
        if _NO_PATH.search(url) or _LOGIN.match(url):
            raise StoreError(f"that is neither a path nor a URL: give {_FORMS}")
        return SqliteStore(url, create=create, **options)
    scheme, rest = parts[1].lower(), parts[2]
    if scheme == "sqlite":
        return SqliteStore(_literal_path(scheme, rest), create=create, **options)
    if scheme in NATS_SCHEMES:
        from ...nats_link import require

        require()
        from .nats_store import NatsStore

        return NatsStore(url, create=create, **options)
    if scheme == "memory" and not rest.strip("/") and create:
        return TemporaryStore(**options)
    raise StoreError(f"entities cannot be kept at that URL: give {_FORMS}")
