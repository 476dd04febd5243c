"""The default store: one SQLite file, which the processes of one host can share."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from sqlite3 import Connection
from typing import Any, TypeVar

from ...durable.errors import DamageError, StoreError
from ...durable.stores.layout import NoStoreError, as_bytes, as_name, bounded
from ...durable.stores.sql import is_finishing
from ...durable.stores.sqlite_file import SqliteFile, real_path
from ...durable.stores.sqlite_file import query as rows_of
from ...durable.stores.timeouts import TIMEOUT
from . import tables
from .base import Definition, Feed, Query, StoredEntity, StoredEvent, key_in
from .sqlite_select import statement

T = TypeVar("T")


def _name(stored: bytes) -> str:
    return as_name(stored, "crucible_entities")


def _record(workflow: str, row: Any) -> StoredEntity:
    return StoredEntity(workflow, _name(row[0]), _name(row[1]), *row[2:])


def _indexes(connection: Connection, workflow: str) -> dict[str, int]:
    rows = connection.execute(tables.INDEXES, [as_bytes(workflow)])
    return {_name(field): number for field, number in rows.fetchall()}


def _values(
    record: StoredEntity | None, indexes: dict[str, int]
) -> set[tuple[Any, ...]]:
    """Its rows in the index of fields."""
    if record is None or record.body is None or not indexes:
        return set()
    fields, id = record.fields(), as_bytes(record.id)
    return {(number, key_in(fields, name), id) for name, number in indexes.items()}


def _define(definition: Definition, text: str, connection: Connection) -> None:
    workflow = definition.workflow
    name = as_bytes(workflow)
    connection.execute(tables.DEFINE, (name, text))
    new = set(definition.indexed) - _indexes(connection, workflow).keys()
    if not new:
        return
    connection.executemany(tables.ADD_INDEX, [(name, as_bytes(field)) for field in new])
    added = {f: n for f, n in _indexes(connection, workflow).items() if f in new}
    with closing(connection.execute(tables.ALL, [name])) as rows:
        values = (v for row in rows for v in _values(_record(workflow, row), added))
        connection.executemany(tables.ADD_VALUE, values)


def _save(
    old: StoredEntity | None,
    new: StoredEntity,
    event: StoredEvent | None,
    connection: Connection,
) -> bool:
    key = as_bytes(new.workflow), as_bytes(new.id)
    found = connection.execute(tables.REVISION, key).fetchall()
    if found != ([(old.revision,)] if old else []):
        return False
    at = max(time.time_ns(), old.at if old else 0)  # a clock can be set back
    events = (old.events if old else 0) + (event is not None)
    if old:
        number = connection.execute(tables.REMEMBER, key).lastrowid or 0
        connection.execute(tables.FORGET, [number - tables.RECENT])
    connection.execute(tables.SAVE, (*key, as_bytes(new.phase), at, events, new.body))
    if event:
        texts = map(as_bytes, event[:4])
        connection.execute(tables.ADD_EVENT, (*key, events, *texts, at))
    indexes = _indexes(connection, new.workflow)
    before, after = _values(old, indexes), _values(new, indexes)
    connection.executemany(tables.DROP_VALUE, before - after)
    connection.executemany(tables.ADD_VALUE, after - before)
    return True


def _select(query: Query, connection: Connection) -> list[StoredEntity]:
    indexes = _indexes(connection, query.workflow) if query.match else {}
    sql, is_whole = statement(connection, query, indexes)
    with closing(connection.execute(*sql)) as rows:
        records = (_record(query.workflow, row) for row in rows)
        if is_whole:
            return list(records)
        end = None if query.limit is None else bounded(query.offset + query.limit)
        return list(islice(filter(query.accepts, records), bounded(query.offset), end))


def _inside_a_handler(path: Path) -> StoreError:
    return StoreError(
        f"{path}: this handler is inside the durable store's transaction, so a write "
        "to the same file would wait for ever"
    )


def _transaction(connection: Connection, work: Callable[[Connection], T]) -> T:
    try:
        connection.execute("BEGIN IMMEDIATE")
        result = work(connection)
        connection.execute("COMMIT")
        return result
    finally:
        connection.rollback()


class SqliteEntities:
    """`timeout` is how long to wait for another writer."""

    bucket = ""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        create: bool = True,
        timeout: timedelta = TIMEOUT,
    ) -> None:
        path = real_path(path)
        try:
            can_create = create and not is_finishing(path)
            self._file = SqliteFile(path, tables.LAYOUT, can_create, timeout)
        except NoStoreError:
            if create:
                raise _inside_a_handler(path) from None
            raise

    def _rows(self, statement: str, arguments: Any = ()) -> list[Any]:
        """Reads have a connection of their own, so a long list holds up no write."""
        return self._file.run(self._file.reader, None, rows_of, statement, arguments)

    def _write(self, work: Callable[[Connection], T]) -> T:
        """All or nothing, and on the disk before it returns."""
        file = self._file
        if is_finishing(file.path):
            raise _inside_a_handler(file.path)
        file.check_in_place()
        return file.run(file.writer, True, lambda c: _transaction(c, work))

    def define(self, definition: Definition, /) -> None:
        text = json.dumps(definition._asdict())
        stored = self._rows(tables.DEFINITION, [as_bytes(definition.workflow)])
        if stored != [(text,)]:
            self._write(partial(_define, definition, text))

    def definitions(self) -> list[Definition]:
        rows = self._rows(tables.DEFINITIONS)
        try:
            return [Definition(**json.loads(text)) for (text,) in rows]
        except (TypeError, ValueError):
            raise DamageError(self._file.name, "a workflow is unreadable") from None

    def load(self, workflow: str, id: str, /) -> StoredEntity | None:
        rows = self._rows(tables.LOAD, (as_bytes(workflow), as_bytes(id)))
        return _record(workflow, rows[0]) if rows else None

    def save(
        self, old: StoredEntity | None, new: StoredEntity, event: StoredEvent | None, /
    ) -> bool:
        return self._write(partial(_save, old, new, event))

    def select(self, query: Query, /) -> list[StoredEntity]:
        if query.phases is not None and not query.phases:
            return []
        return self._file.run(self._file.reader, None, partial(_select, query))

    def history(self, workflow: str, id: str, /) -> list[StoredEvent]:
        rows = self._rows(tables.HISTORY, (as_bytes(workflow), as_bytes(id)))
        return [StoredEvent._make([*map(_name, texts), at]) for *texts, at in rows]

    def follow(self, workflow: str, /) -> Feed:
        return _Feed(self._rows, workflow)

    def close(self) -> None:
        self._file.close()


class _Feed:
    def __init__(self, rows: Callable[..., list[Any]], workflow: str) -> None:
        self._rows = rows
        self._workflow = workflow
        self._first = rows(tables.SNAPSHOT, [as_bytes(workflow)])
        self._revision = 0

    def read(self) -> list[StoredEntity]:
        place = {"workflow": as_bytes(self._workflow), "revision": self._revision}
        rows, self._first = self._first or self._rows(tables.SINCE, place), []
        records = [_record(self._workflow, row) for row in rows]
        if records:
            self._revision = records[-1].revision
        return records


class TemporaryEntities(SqliteEntities):
    """For `memory:`. It is a file that nobody else has, and that `close` removes."""

    def __init__(self, *, timeout: timedelta = TIMEOUT) -> None:
        from tempfile import TemporaryDirectory

        self._folder = TemporaryDirectory(prefix="crucible-")
        super().__init__(
            os.path.join(self._folder.name, "entities.db"), timeout=timeout
        )

    def close(self) -> None:
        super().close()
        self._folder.cleanup()
