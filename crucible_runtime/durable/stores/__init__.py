"""Where instances are kept. A store's module is imported when it is first named."""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import StoreError
from .base import Change, Entry, Loaded, OpenStore, Ref, Store, Task, Transactional
from .urls import address

__all__ = [
    "Change",
    "Entry",
    "FileStore",
    "Loaded",
    "MemoryStore",
    "OpenStore",
    "PostgresStore",
    "Ref",
    "SqliteStore",
    "Store",
    "Task",
    "Transactional",
]

_FORMS = (
    "a path, sqlite:///file, files:///folder, postgresql://host/database or memory:"
)
_MODULES = {
    "FileStore": ".files",
    "MemoryStore": ".memory",
    "PostgresStore": ".postgres",
    "SqliteStore": ".sqlite",
}


def _load(name: str) -> Callable[..., OpenStore]:
    """A store whose driver is missing can be imported, and says so when it is opened."""
    try:
        module = import_module(_MODULES[name], __name__)
    except StoreError as error:
        advice, cause = str(error), error.__cause__

        def refuse(*_: object, **__: object) -> None:
            raise StoreError(advice) from cause

        return type(name, (), {"__init__": refuse})
    kind: Callable[..., OpenStore] = getattr(module, name)
    return kind


if TYPE_CHECKING:
    from .files import FileStore
    from .memory import MemoryStore
    from .postgres import PostgresStore
    from .sqlite import SqliteStore
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _load(name)


def open_store(url: str | os.PathLike[str], *, create: bool = True) -> OpenStore:
    """The store at a URL. A plain path is a SQLite file.

    With `create=False` it must exist, and opening it makes and changes nothing.
    """
    scheme, rest = address(url, _FORMS, create)
    if scheme == "sqlite":
        return _load("SqliteStore")(rest, create=create)
    if scheme == "files":
        return _load("FileStore")(rest, create=create)
    if scheme == "postgresql":
        return _load("PostgresStore")(f"{scheme}:{rest}", create=create)
    if scheme == "memory":
        return _load("MemoryStore")()
    raise StoreError(f"no store has the scheme {scheme!r:.40}: give {_FORMS}")
