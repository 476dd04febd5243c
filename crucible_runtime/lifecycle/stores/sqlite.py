"""The default store: one SQLite file, which the processes of one host can share."""

from __future__ import annotations

import json
import os
import time
from contextlib import closing
from functools import partial
from itertools import islice
from sqlite3 import Connection
from typing import Any

from ...durable.errors import DamageError
from ...durable.stores.sql import TIMEOUT, _bounded, _bytes
from . import tables
from .base import Definition, Event, Feed, Query, Record, key_in
from .sqlite_file import File
from .sqlite_select import statement


def _name(stored: bytes) -> str:
    try:
        return str(stored, "utf-8", "surrogatepass")
    except (TypeError, UnicodeError) as error:
        raise DamageError("crucible_entities", "a name is unreadable") from error


def _record(workflow: str, row: Any) -> Record:
    return Record(workflow, _name(row[0]), _name(row[1]), *row[2:])


def _indexes(connection: Connection, workflow: str) -> dict[str, int]:
    rows = connection.execute(tables.INDEXES, [_bytes(workflow)])
    return {_name(field): number for field, number in rows.fetchall()}


def _values(record: Record | None, indexes: dict[str, int]) -> set[tuple[Any, ...]]:
    """Its rows in the index of fields."""
    if record is None or record.body is None or not indexes:
        return set()
    fields, id = record.fields(), _bytes(record.id)
    return {(number, key_in(fields, name), id) for name, number in indexes.items()}


def _define(definition: Definition, text: str, connection: Connection) -> None:
    workflow = definition.workflow
    name = _bytes(workflow)
    connection.execute(tables.DEFINE, (name, text))
    new = set(definition.indexed) - _indexes(connection, workflow).keys()
    if not new:
        return
    connection.executemany(tables.ADD_INDEX, [(name, _bytes(field)) for field in new])
    added = {f: n for f, n in _indexes(connection, workflow).items() if f in new}
    with closing(connection.execute(tables.ALL, [name])) as rows:
        values = (v for row in rows for v in _values(_record(workflow, row), added))
        connection.executemany(tables.ADD_VALUE, values)


def _save(
    old: Record | None, new: Record, event: Event | None, connection: Connection
) -> bool:
    key = _bytes(new.workflow), _bytes(new.id)
    found = connection.execute(tables.REVISION, key).fetchall()
    if found != ([(old.revision,)] if old else []):
        return False
    at = max(time.time_ns(), old.at if old else 0)  # a clock can be set back
    events = (old.events if old else 0) + (event is not None)
    if old:
        number = connection.execute(tables.REMEMBER, key).lastrowid or 0
        connection.execute(tables.FORGET, [number - tables.RECENT])
    connection.execute(tables.SAVE, (*key, _bytes(new.phase), at, events, new.body))
    if event:
        texts = map(_bytes, event[:4])
        connection.execute(tables.ADD_EVENT, (*key, events, *texts, at))
    indexes = _indexes(connection, new.workflow)
    before, after = _values(old, indexes), _values(new, indexes)
    connection.executemany(tables.DROP_VALUE, before - after)
    connection.executemany(tables.ADD_VALUE, after - before)
    return True


def _select(query: Query, connection: Connection) -> list[Record]:
    indexes = _indexes(connection, query.workflow) if query.match else {}
    sql, is_whole = statement(connection, query, indexes)
    with closing(connection.execute(*sql)) as rows:
        records = (_record(query.workflow, row) for row in rows)
        if is_whole:
            return list(records)
        end = None if query.limit is None else _bounded(query.offset + query.limit)
        return list(islice(filter(query.accepts, records), _bounded(query.offset), end))


class SqliteStore:
    """`timeout` is how many seconds to wait for another writer."""

    bucket = ""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        create: bool = True,
        timeout: float = TIMEOUT,
    ) -> None:
        self._file = File(path, timeout)
        try:
            self._file.set_up(create)
        except BaseException:
            self._file.close()
            raise

    def define(self, definition: Definition, /) -> None:
        text = json.dumps(definition._asdict())
        stored = self._file.rows(tables.DEFINITION, [_bytes(definition.workflow)])
        if stored != [(text,)]:
            self._file.write(partial(_define, definition, text))

    def definitions(self) -> list[Definition]:
        rows = self._file.rows(tables.DEFINITIONS)
        return [Definition(**json.loads(text)) for (text,) in rows]

    def load(self, workflow: str, id: str, /) -> Record | None:
        rows = self._file.rows(tables.LOAD, (_bytes(workflow), _bytes(id)))
        return _record(workflow, rows[0]) if rows else None

    def save(self, old: Record | None, new: Record, event: Event | None, /) -> bool:
        return self._file.write(partial(_save, old, new, event))

    def select(self, query: Query, /) -> list[Record]:
        if query.phases is not None and not query.phases:
            return []
        return self._file.read(partial(_select, query))

    def history(self, workflow: str, id: str, /) -> list[Event]:
        rows = self._file.rows(tables.HISTORY, (_bytes(workflow), _bytes(id)))
        return [Event._make([*map(_name, texts), at]) for *texts, at in rows]

    def follow(self, workflow: str, /) -> Feed:
        return _Feed(self._file, workflow)

    def close(self) -> None:
        self._file.close()


class _Feed:
    def __init__(self, file: File, workflow: str) -> None:
        self._file = file
        self._workflow = workflow
        self._first = file.rows(tables.SNAPSHOT, [_bytes(workflow)])
        self._revision = 0

    def read(self) -> list[Record]:
        place = {"workflow": _bytes(self._workflow), "revision": self._revision}
        rows, self._first = self._first or self._file.rows(tables.SINCE, place), []
        records = [_record(self._workflow, row) for row in rows]
        if records:
            self._revision = records[-1].revision
        return records


class TemporaryStore(SqliteStore):
    """For `memory:`. It is a file that nobody else has, and that `close` removes."""

    def __init__(self, *, timeout: float = TIMEOUT) -> None:
        from tempfile import TemporaryDirectory

        self._folder = TemporaryDirectory(prefix="crucible-")
        super().__init__(
            os.path.join(self._folder.name, "entities.db"), timeout=timeout
        )

    def close(self) -> None:
        super().close()
        self._folder.cleanup()
