"""The default store: one SQLite file in WAL mode, which processes of one host can share."""

from __future__ import annotations

import os
import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cache
from threading import get_ident
from typing import Any, TypeVar

from ..errors import StoreError
from . import tables
from .base import Change, Entry
from .sql import ENDED, Arguments, SqlStore, not_next
from .sqlite_file import SqliteFile, query, real_path
from .sqlite_link import Link
from .timeouts import TIMEOUT

T = TypeVar("T")
Statements = list[tuple[str, Any]]

_ENTRY = "INSERT INTO crucible_steps (life, step, text, key) VALUES (?, ?, ?, ?)"
_DROP = "DELETE FROM crucible_tasks WHERE life = ? AND name = ?"
_PUT = f"""INSERT INTO crucible_tasks (life, machine_hash, name, due, attempts, body, error)
    VALUES (?, ?, ?, ?, ?, ?, ?) {tables.REPLACING}"""


@cache
def dialect(statement: str) -> str:
    return statement.format(
        integer="INTEGER", bytes="BLOB", clustered="WITHOUT ROWID", same="IS", locked=""
    )


_LAYOUT = tables.LAYOUT._replace(tables=[*map(dialect, tables.LAYOUT.tables)])
_APPEND = re.sub(r":\w+", "?", dialect(tables.APPEND))  # names are slow to bind


def _append(connection: sqlite3.Connection, life: int, entry: Entry) -> bool:
    step, text, key = entry
    try:
        connection.execute(_APPEND, (life, step - 1, life, step - 1, step, key, text))
    except sqlite3.IntegrityError:
        return False
    return True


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
    """`timeout` is how long to wait for another writer."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        create: bool = True,
        timeout: timedelta = TIMEOUT,
    ) -> None:
        path = real_path(path)
        super().__init__(str(path), path)
        self._check_caller()
        self._file = SqliteFile(path, _LAYOUT, create, timeout)

    def _take(self, writing: bool) -> Link:
        self._check_caller()
        file = self._file
        if file.writer.lock.acquire(False):  # its cache is the warm one
            return file.writer
        return file.take(file.writer if writing else file.reader)

    def _run(self, durable: bool | None, work: Callable[..., T], *given: Any) -> T:
        link = self._take(durable is not None)
        try:
            return self._file.persist(link, durable, work, *given)
        finally:
            link.lock.release()

    def _read(self, statement: str, arguments: Arguments) -> list[Any]:
        return self._run(None, query, statement, arguments)

    def commit(self, change: Change, /) -> None:
        """One entry and nothing else is the commonest, and needs no list of statements."""
        ref, entries, checkpoint, put, drop = change
        step = entries[0].step
        if not step or len(entries) > 1 or checkpoint is not None or put or drop:
            return super().commit(change)
        self._file.check_in_place()
        if not self._run(True, _append, ref.life, entries[0]):
            raise not_next(ref, step)

    def _commit(
        self, first: str, arguments: Arguments, rest: Sequence[Entry], change: Change
    ) -> bool:
        self._file.check_in_place()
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
            connection = self._file.persist(link, True, _begin)
            with self._file.translated():
                found = connection.execute(dialect(tables.FINISH), arguments).rowcount
            with _guarded(connection):
                yield connection if found else None
            if os.getpid() == process:
                with self._file.translated():
                    connection.set_authorizer(None)
                    connection.commit()
        finally:
            if os.getpid() == process:  # in a child, the transaction is the parent's
                self._take_back(link, connection)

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
        self._file.close()
