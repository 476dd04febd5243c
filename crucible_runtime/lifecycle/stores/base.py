"""What a manager needs of a store. A store knows JSON text, and no classes or rules."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from hashlib import sha256
from typing import Any, NamedTuple, Protocol, TypeAlias

from ...durable.errors import DamageError
from ..errors import named

Json: TypeAlias = dict[str, Any]

FORMAT = 1
ABSENT = ""
"""The `match_key` of a field that an entity was stored without."""


class StoredEvent(NamedTuple):
    from_: str
    to: str
    source: str
    note: str
    at: int = 0
    """Nanoseconds since 1970. The store fills it in."""


class StoredEntity(NamedTuple):
    """An entity as it is stored."""

    workflow: str
    id: str
    phase: str
    body: str | None
    """A JSON object in ASCII; or None once it is deleted."""
    revision: int = 0
    """The store's, like all that follows. It grows with each write."""
    at: int = 0
    events: int = 0
    """How long its history is."""
    extra: Any = None
    """Whatever else the store wants back in `save`."""

    def fields(self) -> Json:
        try:
            fields = json.loads(self.body or "{}")
        except ValueError:
            fields = None
        if not isinstance(fields, dict):
            raise DamageError(named(self.workflow, self.id), "it is not a JSON object")
        return fields


class Definition(NamedTuple):
    """What a store keeps of a workflow, for its indexes and for tools."""

    workflow: str
    transitions: Mapping[str, list[str]]
    parent: str | None
    """The field that holds a parent's id."""
    indexed: list[str]


class Query(NamedTuple):
    workflow: str
    phases: Collection[str] | None = None
    match: Mapping[str, Collection[str]] = {}
    """For some fields, each `match_key` that will do."""
    limit: int | None = None
    offset: int = 0

    def accepts(self, record: StoredEntity) -> bool:
        if record.body is None:
            return False
        if self.phases is not None and record.phase not in self.phases:
            return False
        fields = record.fields() if self.match else {}
        return all(key_in(fields, name) in keys for name, keys in self.match.items())


def _plain(value: Any) -> Any:
    """A field of floats may be written with 1 or 1.0."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(value[key]) for key in sorted(value)}
    return value


def match_key(value: Any) -> str:
    """Short ASCII text that is the same for equal JSON values. Indexes store it."""
    text = json.dumps(_plain(value))
    return text if len(text) <= 64 else f"#{sha256(text.encode()).hexdigest()}"


def key_in(fields: Json, name: str) -> str:
    return match_key(fields[name]) if name in fields else ABSENT


class Feed(Protocol):
    def read(self) -> list[StoredEntity]:
        """The next writes in order, deletions too; or none. It does not wait for any."""


class EntityStore(Protocol):
    """Threads can share one. Any string is a workflow, an id or a phase."""

    bucket: str

    def define(self, definition: Definition, /) -> None:
        """Replace the workflow's definition. An index, once made, stays."""

    def definitions(self) -> list[Definition]:
        """In the order of their names."""

    def load(self, workflow: str, id: str, /) -> StoredEntity | None:
        """Its latest write, which may be its deletion."""

    def save(
        self, old: StoredEntity | None, new: StoredEntity, event: StoredEvent | None, /
    ) -> bool:
        """Write the record and the event together, if `load` would still give `old`."""

    def select(self, query: Query, /) -> list[StoredEntity]:
        """In the order of their ids."""

    def history(self, workflow: str, id: str, /) -> list[StoredEvent]:
        """Every event, the oldest first."""

    def follow(self, workflow: str, /) -> Feed:
        """The workflow's records as they are now, and then its later writes."""

    def close(self) -> None:
        """It can be repeated."""
