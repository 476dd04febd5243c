"""A connection to a SQLite file that threads take turns with, and that survives `fork`.

SQLite records a file's locks once for each process. A child inherits the record but not
the locks, so even a new connection there would run unprotected, and the parent would
delete the log under it. Every connection is therefore closed before a fork, and opened
again when it is next needed.
"""

from __future__ import annotations

import os
import sqlite3
import threading
from pathlib import Path
from weakref import WeakSet

from ..errors import StoreError

_POLL = 0.05  # SQLite's own wait is deaf to Ctrl-C and backs off, so keep it short


class Link:
    """Hold `lock` to use any of it."""

    def __init__(self, path: Path, timeout: float) -> None:
        self.path = path
        self.timeout = timeout
        self.lock = threading.Lock()
        self.lent_to: int | None = None
        """The thread whose handler has the connection."""
        self._connection: sqlite3.Connection | None = None
        self._durable: bool | None = None
        with _registry:
            _links.add(self)

    def connect(self, durable: bool | None, mode: str = "rw") -> sqlite3.Connection:
        """`durable` is whether commits wait for the disk, or None for a reader."""
        if (connection := self._connection) is None:
            if self.path in _inherited:
                raise StoreError(
                    f"{self.path}: this process was forked during a transaction, so "
                    "SQLite cannot lock the file. Fork outside of handlers, or spawn"
                )
            connection = self._connection = sqlite3.connect(
                f"{self.path.as_uri()}?mode={mode}",
                timeout=_POLL,
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
            self._durable = None
        if durable is not None and durable is not self._durable:
            if self._durable is None:
                connection.execute("PRAGMA fullfsync = ON")  # macOS's fsync is not one
            self._durable = None
            connection.execute(
                f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}"
            )
            self._durable = durable
        return connection

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()


_registry = threading.RLock()
_links: WeakSet[Link] = WeakSet()
_paused: list[Link] = []
_inherited: dict[Path, list[sqlite3.Connection]] = {}  # never to be used or closed


def _before_fork() -> None:
    _registry.acquire()
    me = threading.get_ident()
    for link in list(_links):
        if link.lent_to != me and link.lock.acquire(timeout=link.timeout):
            _paused.append(link)
            link.close()


def _after_fork() -> None:
    while _paused:
        _paused.pop().lock.release()
    _registry.release()


def _in_child() -> None:
    for link in _links:
        if link._connection is not None:
            _inherited.setdefault(link.path, []).append(link._connection)
        link._connection, link.lent_to, link.lock = None, None, threading.Lock()
    _paused.clear()
    _registry.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child
    )
