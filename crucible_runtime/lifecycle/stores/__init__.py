"""Where entities are kept. A store's module is imported when a URL names it."""

from __future__ import annotations

import os
from typing import Any

from ...durable.errors import StoreError
from ...durable.stores.urls import address
from .base import EntityStore

NATS_SCHEMES = ("nats", "tls", "ws", "wss")

_FORMS = "a path, sqlite:///file, nats://host:port or memory:"


def open_entities(
    url: str | os.PathLike[str], *, create: bool = True, **options: Any
) -> EntityStore:
    """The store at a URL. With `create=False` it must exist, and nothing is made."""
    scheme, rest = address(url, _FORMS, create)
    if scheme in NATS_SCHEMES:
        from ...nats_link import NatsMissingError, require

        try:
            require()
        except NatsMissingError as missing:
            raise StoreError(str(missing)) from missing
        from .nats_store import NatsEntities

        return NatsEntities(f"{scheme}:{rest}", create=create, **options)
    from .sqlite import SqliteEntities, TemporaryEntities

    if scheme == "sqlite":
        return SqliteEntities(rest, create=create, **options)
    if scheme == "memory":
        return TemporaryEntities(**options)
    raise StoreError(f"entities cannot be kept at that URL: give {_FORMS}")
