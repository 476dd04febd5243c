"""The default store: one SQLite file in WAL mode, which processes of one host can share."""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import get_ident
from typing import Any, TypeVar

from ..errors import DamageError, StoreError
from . import tables
from .base import Change, Entry
from .sql import ENDED, TIMEOUT, Arguments, SqlStore
from .sqlite_link import Link

T = TypeVar("T")
Statements = list[tuple[str, Any]]

_EXISTS = "SELECT 1 FROM sqlite_master WHERE name = 'crucible_format'"
_ENTRY = "INSERT INTO crucible_steps (life, step, text, key) VALUES (?, ?, ?, ?)"
_DROP = "DELETE FROM crucible_tasks WHERE life = ? AND name = ?"
_PUT = f"""INSERT INTO crucible_tasks (life, machine_hash, name, due, attempts, body, error)
    VALUES (?, ?, ?, ?, ?, ?, ?) {tables.REPLACING}"""


@cache
def dialect(statement: str) -> str:
    return statement.format(
        integer="INTEGER", bytes="BLOB", clustered="WITHOUT ROWID", same="IS", locked=""
    )


def _code(error: sqlite3.Error) -> int:
    """The primary result code, or 0 for an error of the Python module's own."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _query(connection: sqlite3.Connection, statement: str, given: Any) -> list[Any]:
    return connection.execute(statement, given).fetchall()


def _write(connection: sqlite3.Connection, statements: Statements) -> bool:
    """All of them, or none if the first changes no row or any breaks a constraint."""
    try:
        if len(statements) == 1:
            return connection.execute(*statements[0]).rowcount > 0
        connection.execute("BEGIN IMMEDIATE")
        if not connection.execute(*statements[0]).rowcount:
            return False
        for statement, arguments in statements[1:]:
            connection.execute(statement, arguments)
        connection.execute("COMMIT")
        return True
    except sqlite3.IntegrityError:
        return False
    finally:
        connection.rollback()


def _create(connection: sqlite3.Connection) -> None:
    if _query(connection, "PRAGMA journal_mode = WAL", ()) != [("wal",)]:
        raise sqlite3.NotSupportedError("WAL mode is not available here")
    if not _query(connection, _EXISTS, ()):
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if not _query(connection, _EXISTS, ()):
                for statement in tables.SCHEMA:
                    connection.execute(dialect(statement))


def _begin(connection: sqlite3.Connection) -> sqlite3.Connection:
    connection.execute("BEGIN IMMEDIATE")
    return connection


@contextmanager
def _guarded(connection: sqlite3.Connection) -> Iterator[None]:
    """Keep a handler from ending the transaction, or from writing once it has ended."""
    tried = False

    def authorize(action: int, *_: object) -> int:
        nonlocal tried
        if action != sqlite3.SQLITE_TRANSACTION and connection.in_transaction:
            return sqlite3.SQLITE_OK
        tried = True
        return sqlite3.SQLITE_DENY

    # SQLite can roll back by itself (OR ROLLBACK, a full disk), and a statement that is
    # prepared already is not authorized again. This puts a BEGIN before it, which is.
    connection.isolation_level = "DEFERRED"
    connection.set_authorizer(authorize)
    try:
        yield
    except sqlite3.Error as error:
        if tried:
            raise StoreError(ENDED) from error
        raise
    try:
        intact = connection.in_transaction and not tried
    except sqlite3.ProgrammingError:  # closed
        intact = False
    if not intact:
        raise StoreError(ENDED)


class SqliteStore(SqlStore):
    """`timeout` is how many seconds to wait for another writer."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        create: bool = True,
        timeout: float = TIMEOUT,
    ) -> None:
        try:
            self.path = Path(os.path.realpath(path))
        except ValueError as error:
            raise StoreError(f"{os.fspath(path)!r} is not a path") from error
        super().__init__(str(self.path), self.path)
        self._timeout = timeout
        self._closed = False
        self._writer = Link(self.path, timeout)
        self._reader = Link(self.path, timeout)  # for when the writer is busy
        self._open(create)
        self._file = self._identity()

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = os.stat(self.name)
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def _set_up(self, create: bool) -> None:
        if not os.path.exists(self.path):
            if not create:
                raise StoreError(f"{self.name}: there is no such store")
            if not os.path.isdir(self.path.parent):
                raise StoreError(f"{self.name}: there is no such folder")
            with self._writer.lock:
                try:
                    self._writer.connect(None, "rwc")
                except sqlite3.Error as error:
                    raise self._failure(error) from error
        elif os.path.getsize(self.path) == 1:  # SQLite would take it for empty
            raise DamageError(self.name, "file is not a database")
        # Read before writing, so that a file which is refused is not touched.
        if self._read(_EXISTS, {}):
            self._check_format()
        elif not create:
            raise StoreError(f"{self.name}: this database holds no store")
        if create:
            self._run(True, _create)
            self._check_format()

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

    def _take(self, writing: bool) -> Link:
        self._check_caller()
        if self._writer.lock.acquire(False):  # its cache is the warm one
            return self._writer
        link = self._writer if writing else self._reader
        if not link.lock.acquire(timeout=self._timeout):
            raise self._timed_out()
        return link

    def _persist(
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
            time.sleep(0.001)
        raise StoreError(f"{self.name}: the store is closed")

    def _run(self, durable: bool | None, work: Callable[..., T], *given: Any) -> T:
        link = self._take(durable is not None)
        try:
            return self._persist(link, durable, work, *given)
        finally:
            link.lock.release()

    def _read(self, statement: str, arguments: Arguments) -> list[Any]:
        return self._run(None, _query, statement, arguments)

    def _commit(
        self, first: str, arguments: Arguments, rest: Sequence[Entry], change: Change
    ) -> bool:
        if self._identity() != self._file:  # SQLite would go on writing to the old one
            raise StoreError(
                f"{self.name}: the file has been deleted, moved or replaced since it was "
                "opened, so a step would be lost. Open the store again"
            )
        life = change.ref.life
        statements: Statements = [(dialect(first), arguments)]
        for entry in rest:
            statements.append((_ENTRY, (life, *entry)))
        if change.checkpoint is not None:
            statements.append((tables.CHECKPOINT, arguments))
        for name in change.drop:
            statements.append((_DROP, (life, name)))
        for task in change.put:
            statements.append((_PUT, (life, arguments["machine_hash"], *task)))
        return self._run(True, _write, statements)

    def _swap(self, statement: str, arguments: Arguments) -> bool:
        return self._run(False, _write, [(dialect(statement), arguments)])

    def _remove(self, statements: Sequence[str], arguments: Arguments) -> None:
        self._run(True, _write, [(each, arguments) for each in statements])

    @contextmanager
    def _lend(self, arguments: Arguments) -> Iterator[sqlite3.Connection | None]:
        link, process = self._take(True), os.getpid()
        connection = None
        try:
            link.lent_to = get_ident()
            connection = self._persist(link, True, _begin)
            with self._translated():
                found = connection.execute(dialect(tables.FINISH), arguments).rowcount
            with _guarded(connection):
                yield connection if found else None
            if os.getpid() == process:
                with self._translated():
                    connection.set_authorizer(None)
                    connection.commit()
        finally:
            if os.getpid() == process:  # in a child, the transaction is the parent's
                self._take_back(link, connection)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def _take_back(self, link: Link, connection: sqlite3.Connection | None) -> None:
        try:
            if connection is not None:
                connection.set_authorizer(None)
                connection.rollback()
                connection.isolation_level = None
                connection.row_factory, connection.text_factory = None, str
                # A half-read cursor, as in a saved traceback, would pin the connection
                # to this moment. SQLite refuses to remove a collation if there is one.
                connection.create_collation("crucible_probe", lambda *_: 0)
                connection.create_collation("crucible_probe", None)
        except sqlite3.Error:
            with suppress(sqlite3.Error):
                link.close()
        finally:
            link.lent_to = None
            link.lock.release()

    def _close(self) -> None:
        self._closed = True
        for link in (self._reader, self._writer):
            if not link.lock.acquire(timeout=self._timeout):
                raise self._timed_out()
            try:
                with self._translated():
                    link.close()
            finally:
                link.lock.release()
