"""Where instances are kept. A store's module is imported when a URL names it."""

from __future__ import annotations

import os
import re

from ..errors import StoreError
from .base import Change, Entry, Loaded, OpenStore, Ref, Store, Task, Transactional

__all__ = [
    "Change",
    "Entry",
    "Loaded",
    "OpenStore",
    "Ref",
    "Store",
    "Task",
    "Transactional",
    "open_store",
]

# No message here quotes a URL: one that is mistyped can have its password anywhere.
_FORMS = (
    "a path, sqlite:///file, files:///folder, postgresql://host/database or memory:"
)
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(.*)", re.DOTALL)  # not a drive letter
_NO_PATH = re.compile(r"://|(^|\s)(host|dbname|password)\s*=|^:memory:$|^$")


def open_store(url: str | os.PathLike[str], *, create: bool = True) -> OpenStore:
    """The store at a URL. A plain path is a SQLite file.

    With `create=False` it must exist, and opening it makes and changes nothing.
    """
    if not isinstance(url, str):
        return _sqlite(os.fspath(url), create)
    if not (parts := _SCHEME.match(url)):
        if _NO_PATH.search(url):
            raise StoreError(f"that is neither a path nor a URL: give {_FORMS}")
        return _sqlite(url, create)
    scheme, rest = parts[1].lower(), parts[2]
    if scheme == "sqlite":
        return _sqlite(_literal_path(scheme, rest), create)
    if scheme == "files":
        return _files(_literal_path(scheme, rest), create)
    if scheme == "file":
        return _files(_file_url_path(rest), create)
    if scheme in ("postgresql", "postgres"):
        if not rest.startswith("//"):
            raise StoreError(f"write {scheme}://user:password@host:port/database")
        from .postgres import PostgresStore

        return PostgresStore(f"{scheme}:{rest}", create=create)
    if scheme == "memory":
        return _memory(rest, create)
    raise StoreError(f"no store has the scheme {scheme!r:.40}: give {_FORMS}")


def _literal_path(scheme: str, rest: str) -> str:
    """All after the third slash, as it stands, so f"sqlite:///{path}" is always right."""
    if not rest.startswith("///") or rest == "///":
        raise StoreError(
            f"write {scheme}:///relative/path or {scheme}:////absolute/path"
        )
    if rest == "///:memory:":
        raise StoreError("for a store in memory, the URL is memory:")
    return rest[3:]


def _file_url_path(rest: str) -> str:
    from urllib.parse import unquote_to_bytes

    path = re.sub(r"^//(localhost)?(?=/)", "", rest, count=1)
    if not path or (path == rest and rest.startswith("//")):
        raise StoreError("write file:///absolute/path or file:relative/path")
    if os.name == "nt":
        path = re.sub(r"^/(?=[A-Za-z]:)", "", path)
    return os.fsdecode(unquote_to_bytes(os.fsencode(path)))


def _sqlite(path: str, create: bool) -> OpenStore:
    from .sqlite import SqliteStore

    return SqliteStore(path, create=create)


def _files(path: str, create: bool) -> OpenStore:
    from .files import FileStore

    return FileStore(path, create=create)


def _memory(rest: str, create: bool) -> OpenStore:
    from .memory import MemoryStore

    if rest.strip("/"):
        raise StoreError("a store in memory has no name: write memory:")
    if not create:
        raise StoreError("memory: is always a new store, so there is none to open")

    return MemoryStore()
