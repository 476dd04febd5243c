"""The manager. Each write reads an entity, decides, and swaps; on a conflict, again.

Every check is made on the revision that the swap replaces, so none can be raced.
"""

from __future__ import annotations

import json
import logging
import os
import random
import time
from collections.abc import Callable, Mapping
from enum import Enum
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar

from ..durable.errors import shown
from .errors import (
    EntityExistsError,
    EntityTooLargeError,
    InvalidArgumentError,
    InvalidEntityError,
    UpdateRetriesExhaustedError,
    named,
    text,
)
from .reading import Reader
from .stores import open_entities
from .stores.base import Json, StoredEntity, StoredEvent
from .transitions import DELETED, TransitionSource, phase_name
from .workflow import Mutator, Workflow, leave

T = TypeVar("T")
Decision: TypeAlias = tuple[Json | None, StoredEvent | None]
"""The next fields, or None to delete; and the line of history, if there is one."""

RETRIES = 200
SIZE_LIMIT = 1_000_000  # what fits in NATS's default payload, with room for the rest
FAILED = "failed"

_FRAMEWORK = TransitionSource.FRAMEWORK
_jitter = random.SystemRandom()  # it is not seeded, and differs after a fork


def _back_off(attempt: int) -> None:
    """Every other try follows at once, when the rivals are likeliest to be waiting."""
    if attempt and attempt % 2 == 0:
        time.sleep(_jitter.uniform(0, min(0.001 * attempt, 0.02)))


def _callable(mutator: Mutator) -> Mutator:
    if not callable(mutator):
        kind = type(mutator).__name__
        raise InvalidArgumentError(f"a mutator is a function of the entity, not {kind}")
    return mutator


class Manager(Reader):
    """Entities with declared phases, in a store. Threads can share one.

    `open` makes one. Each write returns the entity as it was stored.
    """

    def __init__(
        self,
        url: str | os.PathLike[str],
        *,
        create: bool = True,
        logger: logging.Logger | None = None,
        retries: int = RETRIES,
        size_limit: int = SIZE_LIMIT,
        **options: Any,
    ) -> None:
        if retries < 0 or size_limit < 1:
            raise InvalidArgumentError("retries is at least 0, size_limit at least 1")
        super().__init__(open_entities(url, create=create, **options), logger)
        self._retries = retries
        self._size_limit = size_limit

    @classmethod
    def open(
        cls,
        url: str | os.PathLike[str],
        *,
        create: bool = True,
        logger: logging.Logger | None = None,
        retries: int = RETRIES,
        size_limit: int = SIZE_LIMIT,
        **options: Any,
    ) -> Self:
        """A path, sqlite:///file, nats://host:port or memory:. `options` are the store's.

        With `create=False` the store must exist.
        """
        limits = {"retries": retries, "size_limit": size_limit}
        return cls(url, create=create, logger=logger, **limits, **options)

    def close(self) -> None:
        """Close the store, and end every watch."""
        self._ended.set()
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def create(self, entity: T, *, workflow: str | None = None) -> T:
        """It may start in any declared phase. Name the workflow if its class has several."""
        flow = self._owner(entity) if workflow is None else self._workflow(workflow)
        fields = flow.shape.encode(entity, {})
        new = flow.record(fields)
        flow.check_declared(new.phase)
        stored: T = flow.decode(fields)
        event = StoredEvent("", new.phase, _FRAMEWORK, "")
        self._check_size(new, event)
        old = None
        while not self._store.save(old, new, event):
            old = self._store.load(flow.name, new.id)
            if old is not None and old.body is not None:
                raise EntityExistsError(f"{named(flow.name, new.id)} exists already")
        return stored

    def _owner(self, entity: object) -> Workflow:
        flows = self._workflows_of(entity)
        if flows[1:]:
            names = ", ".join(shown(flow.name) for flow in flows)
            raise InvalidEntityError(
                f"{flows[0].shape.name} is registered for {names}: pass workflow="
            )
        return flows[0]

    def update(self, workflow: str, entity_id: str, mutator: Mutator) -> Any:
        """The mutator may be called again after a conflict. If it raises, nothing changes.

        If it changes the phase, that is checked and recorded as a transition. From a
        phase that is not declared, it can set any that is.
        """
        flow, mutator = self._workflow(workflow), _callable(mutator)

        def decide(old: StoredEntity) -> Decision:
            fields = flow.mutated(flow.fields(old), mutator)
            if (phase := fields[flow.shape.phase.key]) == old.phase:
                return fields, None
            flow.check_declared(text(phase, "a phase"))
            if old.phase in flow.table:
                flow.checked(old, phase)
            return fields, StoredEvent(old.phase, phase, TransitionSource.COMPONENT, "")

        return self._swap(flow, entity_id, decide)

    def update_from_operator(
        self, workflow: str, entity_id: str, patch: Mapping[str, Any]
    ) -> Any:
        """Set fields that are marked with `OperatorWritable`: all of them, or none."""
        flow = self._workflow(workflow)
        values = flow.patch(patch)

        def decide(old: StoredEntity) -> Decision:
            return flow.patched(old, values), None

        return self._swap(flow, entity_id, decide)

    def transition(
        self,
        workflow: str,
        entity_id: str,
        phase: str | Enum,
        *,
        source: str = TransitionSource.COMPONENT,
        note: str = "",
        patch: Mapping[str, Any] | None = None,
    ) -> Any:
        """Move along an edge. The patch is checked as an operator's, and is in that write."""
        return self.transition_with(
            workflow, entity_id, phase, leave, source=source, note=note, patch=patch
        )

    def transition_with(
        self,
        workflow: str,
        entity_id: str,
        phase: str | Enum,
        mutator: Mutator,
        *,
        source: str = TransitionSource.COMPONENT,
        note: str = "",
        patch: Mapping[str, Any] | None = None,
    ) -> Any:
        """The same, with a mutator in that write. It sees the patch, and the old phase."""
        flow, goal = self._workflow(workflow), phase_name(phase)
        flow.check_declared(goal)
        values = flow.patch({} if patch is None else patch)
        cause = TransitionSource(source), text(note, "a note")
        choose = partial(flow.checked, phase=goal)
        return self._move(flow, entity_id, choose, cause, _callable(mutator), values)

    def complete(self, workflow: str, entity_id: str) -> Any:
        """Move to the first by name of the terminal phases that are one edge away."""
        flow = self._workflow(workflow)
        return self._move(flow, entity_id, flow.ending, (_FRAMEWORK, ""), leave, {})

    def fail(self, workflow: str, entity_id: str, reason: str) -> Any:
        """Move to the phase "failed", with the reason as the note."""
        if not text(reason, "a reason"):
            raise InvalidArgumentError("fail needs a reason, for the history")
        return self.transition(
            workflow, entity_id, FAILED, source=_FRAMEWORK, note=reason
        )

    def delete(
        self,
        workflow: str,
        entity_id: str,
        *,
        source: str = TransitionSource.COMPONENT,
        note: str = "",
    ) -> None:
        """Its history stays, and goes on if the id is created again."""
        cause = TransitionSource(source), text(note, "a note")
        self._swap(
            self._workflow(workflow),
            entity_id,
            lambda old: (None, StoredEvent(old.phase, DELETED, *cause)),
        )

    def _move(
        self,
        flow: Workflow,
        entity_id: str,
        choose: Callable[[StoredEntity], str],
        cause: tuple[str, str],
        mutator: Mutator,
        patch: Json,
    ) -> Any:
        def decide(old: StoredEntity) -> Decision:
            phase = choose(old)
            fields = flow.mutated(flow.fields(old) | patch, mutator)
            fields[flow.shape.phase.key] = phase
            return fields, StoredEvent(old.phase, phase, *cause)

        return self._swap(flow, entity_id, decide)

    def _swap(
        self, flow: Workflow, entity_id: str, decide: Callable[[StoredEntity], Decision]
    ) -> Any:
        for attempt in range(self._retries + 1):
            _back_off(attempt)
            old = self._load(flow, entity_id)
            fields, event = decide(old)
            if fields is None:
                new, entity = StoredEntity(flow.name, old.id, DELETED, None), None
            else:  # what could not be read again is not written
                new, entity = flow.record(fields), flow.decode(fields)
            self._check_size(new, event)
            if self._store.save(old, new, event):
                return entity
        raise UpdateRetriesExhaustedError(
            f"another writer changed {named(flow.name, entity_id)} during each of "
            f"{self._retries + 1} tries"
        )

    def _check_size(self, new: StoredEntity, event: StoredEvent | None) -> None:
        size = len(new.body or "") + len(json.dumps([*new[:3], event]))
        if size > self._size_limit:
            raise EntityTooLargeError(
                f"{named(new.workflow, new.id)} would take {size:,} bytes, and the "
                f"limit is {self._size_limit:,}: keep large data elsewhere"
            )
