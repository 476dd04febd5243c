"""Reading a store's URL, for instances and for entities alike.

No message here quotes a URL: one that is mistyped can have its password anywhere.
"""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from ..errors import StoreError

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(.*)", re.DOTALL)  # not a drive letter
_NO_PATH = re.compile(
    r"://|(^|\s)(host|dbname|password)\s*=|^:memory:$|^$|^[^/\\]*:[^/\\].*@"
)


class Address(NamedTuple):
    scheme: str
    """In lower case, and in one spelling. That of a plain path is "sqlite"."""
    rest: str
    """For "sqlite" and "files" a path, and else what follows the colon."""


def address(url: str | os.PathLike[str], forms: str, create: bool) -> Address:
    """`forms` lists what the caller takes, for a message."""
    if not isinstance(url, str):
        return Address("sqlite", os.fspath(url))
    if not (parts := _SCHEME.match(url)):
        if _NO_PATH.search(url):
            raise StoreError(f"that is neither a path nor a URL: give {forms}")
        return Address("sqlite", url)
    scheme, rest = parts[1].lower(), parts[2]
    if scheme in ("sqlite", "files"):
        return Address(scheme, _literal_path(scheme, rest))
    if scheme == "file":
        return Address("files", _file_url_path(rest))
    if scheme in ("postgresql", "postgres"):
        if not rest.startswith("//"):
            raise StoreError(f"write {scheme}://user:password@host:port/database")
        return Address("postgresql", rest)
    if scheme == "memory" and rest.strip("/"):
        raise StoreError("a store in memory has no name: write memory:")
    if scheme == "memory" and not create:
        raise StoreError("memory: is always a new store, so there is none to open")
    return Address(scheme, rest)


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
