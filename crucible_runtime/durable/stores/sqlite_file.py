"""A SQLite file in WAL mode, for many threads and processes: opening it, and its errors."""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

from ..errors import DamageError, StoreError
from .layout import Layout, NoStoreError
from .sqlite_link import Link
from .timeouts import seconds

T = TypeVar("T")

_EXISTS = "SELECT 1 FROM sqlite_master WHERE name = ?"


def _code(error: sqlite3.Error) -> int:
    """The primary result code, or 0 for an error of the Python module's own."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def real_path(path: str | os.PathLike[str]) -> Path:
    """The one name by which this process knows the file."""
    try:
        return Path(os.path.realpath(path))
    except ValueError as error:
        raise StoreError(f"{os.fspath(path)!r} is not a path") from error


def query(connection: sqlite3.Connection, statement: str, given: Any = ()) -> list[Any]:
    return connection.execute(statement, given).fetchall()


def _create(connection: sqlite3.Connection, layout: Layout) -> None:
    if query(connection, "PRAGMA journal_mode = WAL") != [("wal",)]:
        raise sqlite3.NotSupportedError("WAL mode is not available here")
    if not query(connection, _EXISTS, [layout.marker]):
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if not query(connection, _EXISTS, [layout.marker]):
                for statement in layout.schema():
                    connection.execute(statement)


class SqliteFile:
    """Work is given a connection, and is done again if the file was busy."""

    def __init__(
        self, path: Path, layout: Layout, create: bool, timeout: timedelta
    ) -> None:
        self.path = path
        self.name = str(self.path)
        self._timeout = seconds(timeout)
        self._closed = False
        self.writer = Link(self.path, self._timeout)
        self.reader = Link(self.path, self._timeout)
        try:
            self._find(create)
            self._set_up(layout, create)
        except BaseException:
            self.close()
            raise
        self._opened = self._identity()

    def _find(self, create: bool) -> None:
        if not os.path.exists(self.path):
            if not create:
                raise NoStoreError(f"{self.name}: there is no such store")
            if not os.path.isdir(self.path.parent):
                raise StoreError(f"{self.name}: there is no such folder")
            with self.writer.lock, self.translated():
                self.writer.connect(None, "rwc")
        elif os.path.isdir(self.path):
            raise StoreError(
                f"{self.name} is a folder: name a SQLite file in it, or for a file "
                f"store of instances, write files:///{self.name}"
            )
        elif os.path.getsize(self.path) == 1:  # SQLite would take it for empty
            raise DamageError(self.name, "file is not a database")

    def _set_up(self, layout: Layout, create: bool) -> None:
        """It reads before it writes, so that a file which is refused is not touched."""

        def check_version() -> None:
            rows = self.run(self.writer, None, query, layout.version_query)
            layout.check_version(self.name, rows)

        if self.run(self.writer, None, query, _EXISTS, [layout.marker]):
            check_version()
        elif not create:
            raise layout.absence(self.name)
        if create:
            self.run(self.writer, True, _create, layout)
            check_version()

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = os.stat(self.name)
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def check_in_place(self) -> None:
        """SQLite would go on writing to a file that nobody can open again."""
        if self._identity() != self._opened and not self._closed:
            raise StoreError(
                f"{self.name}: the file has been deleted, moved or replaced since it was "
                "opened, so a write would be lost. Open the store again"
            )

    def _failure(self, error: sqlite3.Error) -> StoreError:
        damaged = _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        if damaged or str(error).startswith("Could not decode"):
            return DamageError(self.name, f"{error!s:.200}")
        if _code(error) == sqlite3.SQLITE_BUSY:
            return self._timed_out()
        return StoreError(f"{self.name}: {error}")

    def _timed_out(self) -> StoreError:
        return StoreError(
            f"{self.name}: another writer has held it for {self._timeout:g} seconds"
        )

    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def take(self, link: Link) -> Link:
        """Wait for its lock, which the caller releases."""
        if not link.lock.acquire(timeout=self._timeout):
            raise self._timed_out()
        return link

    def persist(
        self, link: Link, durable: bool | None, work: Callable[..., T], *given: Any
    ) -> T:
        """Try until the file is free. SQLite does not always wait by itself."""
        deadline = None
        while not self._closed:
            try:
                return work(link.connect(durable), *given)
            except sqlite3.Error as error:
                deadline = deadline or time.monotonic() + self._timeout
                busy = _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL)
                if not busy or time.monotonic() >= deadline:
                    raise self._failure(error) from error
            except UnicodeDecodeError as error:  # SQLite's message quotes the damage
                raise DamageError(self.name, "malformed database schema") from error
            time.sleep(0.001)
        raise StoreError(f"{self.name}: the store is closed")

    def run(
        self, link: Link, durable: bool | None, work: Callable[..., T], *given: Any
    ) -> T:
        self.take(link)
        try:
            return self.persist(link, durable, work, *given)
        finally:
            link.lock.release()

    def close(self) -> None:
        self._closed = True
        for link in (self.reader, self.writer):
            self.take(link)
            try:
                with self.translated():
                    link.close()
            finally:
                link.lock.release()
