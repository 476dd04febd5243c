"""One registered workflow: the rules of its writes and filters. It does no I/O."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from ..durable.awaiting import settled
from ..durable.errors import shown
from .errors import (
    FieldNotOperatorWritableError,
    InvalidArgumentError,
    InvalidEntityError,
    InvalidTransitionPhaseError,
    TerminalPhaseError,
    named,
)
from .shape import UNFIT, Field, Shape, unfit
from .stores.base import ABSENT, Definition, Json, StoredEntity, match_key
from .transitions import Transitions

Mutator: TypeAlias = Callable[[Any], object]
"""It changes the entity that it is given, or returns another in its place."""


def leave(_: object) -> None:
    """The mutator that changes nothing."""


def _listed(phases: Iterable[str]) -> str:
    names = [shown(phase) for phase in phases]
    return ", ".join(names[:12] + ["..."] * (len(names) > 12))


class Workflow:
    def __init__(
        self,
        name: str,
        kind: type,
        transitions: object,
        types: Iterable[type],
        logger: logging.Logger,
    ) -> None:
        self.name = name
        self.table = Transitions.of(transitions)
        self.shape = Shape(kind, list(self.table), types)
        self.active = frozenset(phase for phase, to in self.table.items() if to)
        self._logger = logger

    def definition(self) -> Definition:
        shape = self.shape
        return Definition(self.name, self.table, shape.parent_key, shape.indexed)

    def record(self, fields: Json) -> StoredEntity:
        id, phase = fields[self.shape.id.key], fields[self.shape.phase.key]
        if not (isinstance(id, str) and isinstance(phase, str)):
            raise InvalidEntityError(
                f"the id and the phase of a {self.shape.name} should be strings"
            )
        try:
            body = json.dumps(fields, separators=(",", ":"))
        except UNFIT as error:
            raise unfit(self.shape.name, error) from None
        return StoredEntity(self.name, id, phase, body)

    def fields(self, record: StoredEntity) -> Json:
        """The record has the last word, so the id and phase fields can be renamed."""
        own = {self.shape.id.key: record.id, self.shape.phase.key: record.phase}
        return record.fields() | own

    def entity(self, record: StoredEntity) -> Any:
        """A new object each time, with a warning if its phase is not declared."""
        if record.phase not in self.table:
            self._logger.warning(
                "phase drift: %s is in phase %s, which its table does not declare, so "
                "it counts as terminal",
                named(self.name, record.id),
                shown(record.phase),
            )
        return self.decode(self.fields(record))

    def decode(self, fields: Json) -> Any:
        shape = self.shape
        try:
            return shape.decode(fields, fields[shape.phase.key] in self.table)
        except UNFIT as error:
            who = named(self.name, fields[shape.id.key])
            raise unfit(f"{who}: {shape.name}", error) from error

    def parent(self, record: StoredEntity) -> str:
        key = self.shape.parent_key
        return "" if key is None else record.fields().get(key) or ""

    def mutated(self, fields: Json, mutator: Mutator) -> Json:
        shape, entity = self.shape, self.decode(fields)
        result = settled(mutator(entity))
        is_replaced = isinstance(result, shape.kind)
        changed = shape.encode(result if is_replaced else entity, fields)
        if result is not None and not is_replaced and changed == fields:
            raise InvalidEntityError(
                f"the mutator changed nothing and returned {type(result).__name__}: "
                f"change the {shape.name} that it is given, or return another"
            )
        if changed[shape.id.key] != (id := fields[shape.id.key]):
            raise InvalidEntityError(f"the id of {named(self.name, id)} cannot change")
        return changed

    def patched(self, record: StoredEntity, patch: Json) -> Json:
        """It goes through the class, which may check or derive fields, but for the phase."""
        key = self.shape.phase.key
        phase = record.phase if record.phase in self.table else next(iter(self.table))
        fields = self.mutated(self.fields(record) | patch | {key: phase}, leave)
        return fields | {key: record.phase}

    def writable(self, key: str) -> Field:
        if key not in self.shape.writable:
            raise FieldNotOperatorWritableError(self.name, key, self.shape.writable)
        return self.shape.fields[key]

    def patch(self, values: Mapping[str, Any]) -> Json:
        """What an operator or a rule asks for, as JSON values, if all of it may be."""
        if not isinstance(values, Mapping):
            raise InvalidArgumentError(
                f"a patch is a mapping, not {type(values).__name__}"
            )
        written = {}
        for field in [self.writable(key) for key in values]:
            try:
                written[field.key] = field.converter.write(values[field.key])
            except UNFIT as error:
                raise unfit(f"{self.shape.name}.{field.key}", error) from None
        return written

    def match_keys(self, name: str, value: object) -> set[str]:
        """Those of the stored values that equal this. One of another type equals none."""
        if (field := self.shape.fields.get(name)) is None:
            raise InvalidArgumentError(
                f"{self.shape.name} has no field {name!r:.80} to match; it has "
                f"{', '.join(self.shape.fields)}"
            )
        keys: set[str] = set()
        with suppress(*UNFIT):
            keys.add(match_key(field.converter.write(value)))
            if match_key(field.converter.write(field.default())) in keys:
                keys.add(ABSENT)
        return keys

    def check_declared(self, phase: str) -> None:
        if phase not in self.table:
            raise InvalidTransitionPhaseError(
                f"workflow {shown(self.name)} has no phase {shown(phase)}; it has "
                f"{_listed(self.table)}",
                self.table,
            )

    def _check_active(self, record: StoredEntity) -> None:
        if record.phase not in self.active:
            why = "terminal" if record.phase in self.table else "not in the table"
            raise TerminalPhaseError(
                f"{named(self.name, record.id)} is in phase {shown(record.phase)}, "
                f"which is {why}"
            )

    def _refusal(self, record: StoredEntity, goal: str) -> InvalidTransitionPhaseError:
        return InvalidTransitionPhaseError(
            f"{named(self.name, record.id)} cannot go from {shown(record.phase)} to "
            f"{goal}, only to {_listed(self.table[record.phase])}",
            self.table[record.phase],
        )

    def checked(self, record: StoredEntity, phase: str) -> str:
        """That phase, if the entity may go there."""
        self.check_declared(phase)
        self._check_active(record)
        if phase not in self.table[record.phase]:
            raise self._refusal(record, shown(phase))
        return phase

    def ending(self, record: StoredEntity) -> str:
        """The first by name of the terminal phases that are one edge away."""
        self._check_active(record)
        if ends := set(self.table[record.phase]) - self.active:
            return min(ends)
        raise self._refusal(record, "a terminal phase")
