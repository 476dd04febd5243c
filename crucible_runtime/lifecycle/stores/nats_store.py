"""Entities in one NATS KV bucket, which the processes of many hosts can share.

    format                      the version of this layout
    workflow.WORKFLOW           a definition
    entity.WORKFLOW.ID          an entity, with the event of that write if it had one
    event.WORKFLOW.ID.NUMBER    an earlier event

KV has no transaction over two keys. So an event is committed inside its entity's value,
and whoever replaces that value first copies the event to a key of its own, where it is
written once. Wherever a writer dies, each event is in one place or both, under one number.
"""

from __future__ import annotations

import json
import re
import secrets
from datetime import timedelta
from typing import Any, NamedTuple

from ... import nats_link
from ...durable.errors import (
    DamageError,
    FormatVersionError,
    OutcomeUnknownError,
    StoreError,
)
from ...durable.stores.timeouts import seconds
from ...nats_link import run, text_of, token
from ..errors import EntityTooLargeError, named
from ..transitions import DELETED
from .base import FORMAT, Definition, Feed, Json, Query, StoredEntity, StoredEvent
from .nats_bucket import Bucket, Entry, UnavailableError

BUCKET = "crucible_lifecycle"
TIMEOUT = timedelta(seconds=20)  # long enough for a cluster to elect a leader

_NAME = r"[A-Za-z0-9_-]{1,200}"
_PAGE = 64


class _Extra(NamedTuple):
    event: StoredEvent | None = None
    """That of this write, which may be nowhere else yet."""
    writes: int = 0
    writer: str = ""
    """Random, so that a writer who got no answer can tell the write as its own."""


def _value(document: Json, body: str | None = None) -> bytes:
    """Names are not escaped, since JSON's escapes would join two lone surrogates."""
    text = json.dumps({"format": FORMAT, **document}, ensure_ascii=False)
    if body is not None:
        text = f'{text[:-1]}, "fields": {body}}}'
    return text.encode("utf-8", "surrogatepass")


def _key(kind: str, *names: str) -> str:
    return ".".join([kind, *map(token, names)])


class NatsEntities:
    """The URL may end in a bucket's name. Other `options` go to `nats.connect`.

    `replicas` is for a bucket that is yet to be made. `timeout` is how long an
    operation is tried for.
    """

    def __init__(
        self,
        url: str,
        *,
        create: bool = True,
        bucket: str | None = None,
        replicas: int = 1,
        timeout: timedelta = TIMEOUT,
        **options: Any,
    ) -> None:
        parts = re.fullmatch(r"(.*[^/:])/([^/@:]*)", url, re.DOTALL)
        is_websocket = url.startswith("ws")  # whose path is the server's
        servers, path = parts.groups() if parts and not is_websocket else (url, "")
        self.bucket = bucket or path or BUCKET
        if not re.fullmatch(_NAME, self.bucket):
            raise StoreError('a bucket is named with letters, digits, "_" and "-"')
        self._kv = Bucket(servers, self.bucket, seconds(timeout), options)
        try:
            run(self._set_up(create, replicas))
        except BaseException:
            self.close()
            raise

    async def _set_up(self, create: bool, replicas: int) -> None:
        await self._kv.set_up(create, replicas)
        if create and await self._kv.last("format") is None:
            await self._kv.swap("format", _value({}), 0)
        if entry := await self._kv.last("format"):
            self._parsed(entry)

    def _place(self, entry: Entry) -> str:
        return f"{self._kv.where}, key {entry.key}"

    def _parsed(self, entry: Entry, *keys: str) -> list[Any]:
        try:
            document = json.loads(entry.value)
            if document["format"] != FORMAT:
                raise FormatVersionError(self._place(entry), document["format"], FORMAT)
            return [document.get(k) if k == "fields" else document[k] for k in keys]
        except (ValueError, LookupError, TypeError):
            raise DamageError(self._place(entry), "no manager wrote it") from None

    def _record(self, workflow: str, entry: Entry) -> StoredEntity:
        revision, at = entry.revision, entry.at
        if not entry.value:  # deleted with another tool
            id = text_of(entry.key.rpartition(".")[2]) or entry.key
            return StoredEntity(workflow, id, DELETED, None, revision, at, -1, _Extra())
        id, phase, fields, events, event, writes, writer = self._parsed(
            entry, "id", "phase", "fields", "events", "event", "writes", "writer"
        )
        body = None if fields is None else json.dumps(fields)
        extra = _Extra(event and StoredEvent._make([*event, at]), writes, writer)
        return StoredEntity(workflow, id, phase, body, revision, at, events, extra)

    def define(self, definition: Definition, /) -> None:
        async def define(key: str, value: bytes) -> None:
            while not (old := await self._kv.last(key)) or old.value != value:
                if await self._kv.swap(key, value, old.revision if old else 0):
                    return

        run(define(_key("workflow", definition.workflow), _value(definition._asdict())))

    def definitions(self) -> list[Definition]:
        latest = {entry.key: entry for entry in run(self._kv.scan("workflow.*"))}
        found = [
            Definition(*self._parsed(entry, *Definition._fields))
            for entry in latest.values()
            if entry.value
        ]
        return sorted(found, key=lambda definition: definition.workflow)

    def load(self, workflow: str, id: str, /) -> StoredEntity | None:
        if (entry := run(self._kv.last(_key("entity", workflow, id)))) is None:
            return None
        record = self._record(workflow, entry)
        if not entry.value:  # its history goes on from the last event that was copied
            last = run(self._kv.last(f"{_key('event', workflow, id)}.*"))
            events = int(last.key.rpartition(".")[2]) if last else 0
            return record._replace(id=id, events=events)
        return record

    def save(
        self, old: StoredEntity | None, new: StoredEntity, event: StoredEvent | None, /
    ) -> bool:
        try:
            return run(self._save(old, new, event))
        except nats_link.MessageTooLargeError as error:
            raise EntityTooLargeError(
                f"{named(new.workflow, new.id)} does not fit the server: {error}. "
                "Keep large data elsewhere"
            ) from None

    async def _save(
        self, old: StoredEntity | None, new: StoredEntity, event: StoredEvent | None
    ) -> bool:
        before: _Extra = old.extra if old else _Extra()
        revision, events = (old.revision, old.events) if old else (0, 0)
        if before.event:
            copy = f"{_key('event', new.workflow, new.id)}.{events}"
            await self._kv.swap(copy, _value({"event": before.event}), 0)
        ours = _Extra(event, before.writes + 1, secrets.token_hex(12))
        document = {
            "id": new.id,
            "phase": new.phase,
            "events": events + (event is not None),
            **ours._asdict(),
            "event": event and event[:4],
        }
        key = _key("entity", new.workflow, new.id)
        unknown = f"{named(new.workflow, new.id)} may or may not have been written"
        try:
            is_ours = await self._kv.swap(key, _value(document, new.body), revision)
            if is_ours is not None:
                return is_ours
            entry = await self._kv.after(key, revision)
        except UnavailableError as error:
            raise OutcomeUnknownError(f"{unknown}: {error}") from None
        theirs: _Extra = self._record(new.workflow, entry).extra if entry else _Extra()
        if theirs.writes != ours.writes:
            raise OutcomeUnknownError(f"{unknown}: that revision is no longer kept")
        return theirs.writer == ours.writer

    def select(self, query: Query, /) -> list[StoredEntity]:
        entries = run(self._kv.scan(f"{_key('entity', query.workflow)}.*"))
        latest = {entry.key: entry for entry in entries}.values()
        records = (self._record(query.workflow, entry) for entry in latest)
        found = sorted(filter(query.accepts, records), key=lambda record: record.id)
        return found[query.offset :][: query.limit]

    def history(self, workflow: str, id: str, /) -> list[StoredEvent]:
        """The entity is read first: by then each event before its own has been copied."""
        if (record := self.load(workflow, id)) is None:
            return []
        keys = f"{_key('event', workflow, id)}.*"
        events = {
            int(entry.key.rpartition(".")[2]): StoredEvent(
                *self._parsed(entry, "event")[0]
            )
            for entry in run(self._kv.scan(keys))
            if entry.value
        }
        if record.extra.event:
            events[record.events] = record.extra.event
        try:
            return [events[number + 1] for number in range(record.events)]
        except KeyError as error:
            raise DamageError(
                self._kv.where, f"event {error} of {named(workflow, id)} is missing"
            ) from None

    def follow(self, workflow: str, /) -> Feed:
        return _Feed(self, workflow)

    def close(self) -> None:
        run(self._kv.close())


class _Feed:
    def __init__(self, store: NatsEntities, workflow: str) -> None:
        self._store = store
        self._workflow = workflow
        self._keys = f"{_key('entity', workflow)}.*"
        self._first = run(store._kv.scan(self._keys))
        self._revision = 0

    async def _page(self) -> list[Entry]:
        entries: list[Entry] = []
        revision = self._revision
        while len(entries) < _PAGE:
            if (entry := await self._store._kv.after(self._keys, revision)) is None:
                break
            entries.append(entry)
            revision = entry.revision
        return entries

    def read(self) -> list[StoredEntity]:
        entries = self._first or run(self._page())
        records = [self._store._record(self._workflow, entry) for entry in entries]
        if records:
            self._first, self._revision = [], records[-1].revision
        return records
