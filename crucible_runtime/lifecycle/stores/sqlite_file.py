"""Transactions on a SQLite file in WAL mode, for many threads and processes."""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from threading import get_ident
from typing import Any, TypeVar

from ...durable.errors import DamageError, FormatVersionError, StoreError
from ...durable.stores.sql import _finishing
from ...durable.stores.sqlite import _code
from ...durable.stores.sqlite_link import Link
from . import tables
from .base import FORMAT, NoEntitiesError

T = TypeVar("T")
Work = Callable[[sqlite3.Connection], T]


def _use_wal(connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA journal_mode = WAL").fetchall() != [("wal",)]:
        raise sqlite3.NotSupportedError("WAL mode is not available here")


def _create(connection: sqlite3.Connection) -> None:
    if not connection.execute(tables.EXISTS).fetchall():
        for statement in tables.SCHEMA:
            connection.execute(statement)


class File:
    """Work is given a connection, and is done again if the file was busy."""

    def __init__(self, path: str | os.PathLike[str], timeout: float) -> None:
        try:
            self.path = Path(os.path.realpath(path))
        except ValueError as error:
            raise StoreError(f"{os.fspath(path)!r} is not a path") from error
        self._timeout = timeout
        self._is_closed = False
        self._opened: tuple[int, int] | None = None
        self._writer = Link(self.path, timeout)
        self._reader = Link(self.path, timeout)

    def set_up(self, create: bool) -> None:
        """It reads before it writes, so that a file which is refused is not touched."""
        if not os.path.exists(self.path):
            if not create:
                raise NoEntitiesError(f"{self.path}: there is no such store")
            if not os.path.isdir(self.path.parent):
                raise StoreError(f"{self.path}: there is no such folder")
            self._run(self._writer, None, lambda _: None, "rwc")
        elif os.path.getsize(self.path) == 1:  # SQLite would take it for empty
            raise DamageError(str(self.path), "file is not a database")
        self._opened = self._identity()
        if not self.rows(tables.EXISTS):
            if not create:
                raise NoEntitiesError(f"{self.path}: this database holds no entities")
            self._run(self._writer, True, _use_wal)
            self.write(_create)
        versions = self.rows(tables.VERSION)
        if len(versions) != 1:
            raise DamageError(str(self.path), "its entities have no format version")
        if versions[0][0] != FORMAT:
            raise FormatVersionError(str(self.path), versions[0][0], FORMAT)

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = os.stat(self.path)
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def rows(self, statement: str, arguments: Any = ()) -> list[Any]:
        return self.read(lambda c: c.execute(statement, arguments).fetchall())

    def read(self, work: Work[T]) -> T:
        return self._run(self._reader, None, work)

    def write(self, work: Work[T]) -> T:
        """All or nothing, and on the disk before it returns."""
        if (self.path, get_ident()) in _finishing:
            raise StoreError(
                f"{self.path}: this handler is inside the durable store's transaction, "
                "so a write to the same file would wait for ever"
            )

        def transaction(connection: sqlite3.Connection) -> T:
            if self._identity() != self._opened:  # SQLite would write to the old one
                raise StoreError(
                    f"{self.path}: the file has been deleted or replaced since it was "
                    "opened, so a write would be lost. Open it again"
                )
            try:
                connection.execute("BEGIN IMMEDIATE")
                result = work(connection)
                connection.execute("COMMIT")
                return result
            finally:
                connection.rollback()

        return self._run(self._writer, True, transaction)

    def _run(
        self, link: Link, durable: bool | None, work: Work[T], mode: str = "rw"
    ) -> T:
        deadline = time.monotonic() + self._timeout
        if not link.lock.acquire(timeout=self._timeout):
            raise self._timed_out()
        try:
            while not self._is_closed:
                try:
                    return work(link.connect(durable, mode))
                except sqlite3.Error as error:
                    self._raise_unless_busy(error, deadline)
                time.sleep(0.001)
        finally:
            link.lock.release()
        raise StoreError(f"{self.path}: the store is closed")

    def _raise_unless_busy(self, error: sqlite3.Error, deadline: float) -> None:
        if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise DamageError(str(self.path), f"{error!s:.200}") from error
        if _code(error) not in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL):
            raise StoreError(f"{self.path}: {error!s:.200}") from error
        if time.monotonic() >= deadline:
            raise self._timed_out() from error

    def _timed_out(self) -> StoreError:
        return StoreError(
            f"{self.path}: another writer has held it for {self._timeout:g} seconds"
        )

    def close(self) -> None:
        self._is_closed = True
        for link in (self._reader, self._writer):
            with link.lock:
                link.close()
