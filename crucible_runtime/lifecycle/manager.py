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
from typing import Any, Self, TypeAlias, TypeVar

from ..durable.errors import shown
from .errors import (
    EntityExistsError,
    EntityTooLargeError,
    InvalidEntityError,
    UpdateRetriesExhaustedError,
    WorkflowNotRegisteredError,
    named,
)
from .reading import Reader, text
from .stores import open_store
from .stores.base import Event, Json, Record, Store
from .transitions import DELETED, TransitionSource, phase_name
from .workflow import Mutator, Workflow

T = TypeVar("T")
Decision: TypeAlias = tuple[Json | None, Event | None]
"""The next fields, or None to delete; and the line of history, if there is one."""

RETRIES = 200
MAX_BYTES = 1_000_000  # what fits in NATS's default payload, with room for the rest
FAILED = "failed"

_FRAMEWORK = TransitionSource.FRAMEWORK
_jitter = random.SystemRandom()  # it is not seeded, and differs after a fork


def _back_off(attempt: int) -> None:
    """Every other try follows at once, when the rivals are likeliest to be waiting."""
    if attempt and attempt % 2 == 0:
        time.sleep(_jitter.uniform(0, min(0.001 * attempt, 0.02)))


class Manager(Reader):
    """Entities with declared phases, in a store. Threads can share one.

    Each write returns the entity as it was stored.
    """

    def __init__(
        self,
        store: Store,
        *,
        logger: logging.Logger | None = None,
        retries: int = RETRIES,
        max_bytes: int = MAX_BYTES,
    ) -> None:
        if retries < 0 or max_bytes < 1:
            raise ValueError("retries is at least 0, and max_bytes at least 1")
        super().__init__(store, logger)
        self._retries = retries
        self._max_bytes = max_bytes

    @classmethod
    def open(
        cls,
        url: str | os.PathLike[str],
        *,
        logger: logging.Logger | None = None,
        retries: int = RETRIES,
        max_bytes: int = MAX_BYTES,
        **options: Any,
    ) -> Self:
        """A path, sqlite:///file, nats://host:port or memory:. `options` are the store's."""
        store = open_store(url, **options)
        try:
            return cls(store, logger=logger, retries=retries, max_bytes=max_bytes)
        except BaseException:
            store.close()
            raise

    def close(self) -> None:
        """Close the store, and end every watch."""
        self._ended.set()
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def create(self, initial: T, *, workflow: str | None = None) -> T:
        """It may start in any declared phase. Name the workflow if its class has several."""
        flow = self._owner(initial) if workflow is None else self._workflow(workflow)
        fields = flow.shape.encode(initial, {})
        new = flow.record(fields)
        flow.check_declared(new.phase)
        entity: T = flow.decode(fields)
        event = Event("", new.phase, _FRAMEWORK, "")
        self._check_size(new, event)
        old = None
        while not self.store.save(old, new, event):
            old = self.store.load(flow.name, new.id)
            if old is not None and old.body is not None:
                raise EntityExistsError(f"{named(flow.name, new.id)} exists already")
        return entity

    def _owner(self, entity: object) -> Workflow:
        kind = type(entity)
        flows = [flow for flow in self._workflows.values() if flow.shape.kind is kind]
        if not flows:
            raise WorkflowNotRegisteredError(
                f"no workflow is registered with the class {kind.__name__}"
            )
        if flows[1:]:
            names = ", ".join(shown(flow.name) for flow in flows)
            raise InvalidEntityError(
                f"{kind.__name__} is registered for {names}: pass workflow= to create"
            )
        return flows[0]

    def update(self, workflow: str, entity_id: str, mutator: Mutator) -> Any:
        """The mutator may be called again after a conflict. If it raises, nothing changes.

        If it changes the phase, that is checked and recorded as a transition. From a
        phase that is not declared, it can set any that is.
        """
        flow = self._workflow(workflow)

        def decide(old: Record) -> Decision:
            fields = flow.mutated(flow.fields(old), mutator)
            if (phase := fields[flow.shape.phase.key]) == old.phase:
                return fields, None
            flow.check_declared(text(phase, "a phase"))
            if old.phase in flow.table:
                flow.checked(old, phase)
            return fields, Event(old.phase, phase, TransitionSource.COMPONENT, "")

        return self._swap(flow, entity_id, decide)

    def update_from_operator(
        self, workflow: str, entity_id: str, patch: Mapping[str, Any]
    ) -> Any:
        """Set fields that are marked with `OperatorWritable`: all of them, or none."""
        flow = self._workflow(workflow)
        values = flow.patch(patch)

        def decide(old: Record) -> Decision:
            return flow.patched(old, values), None

        return self._swap(flow, entity_id, decide)

    def transition(
        self,
        workflow: str,
        entity_id: str,
        new_phase: object,
        source: str = TransitionSource.COMPONENT,
        note: str = "",
        mutator: Mutator | None = None,
        *,
        patch: Mapping[str, Any] | None = None,
    ) -> Any:
        """Move along an edge of the table, in one write with the patch and the mutator.

        The patch is checked as an operator's is. The mutator sees the old phase.
        """
        flow, phase = self._workflow(workflow), phase_name(new_phase)
        flow.check_declared(phase)
        values = flow.patch({} if patch is None else patch)
        cause = TransitionSource(source), text(note, "a note")
        return self._move(
            flow,
            entity_id,
            lambda old: flow.checked(old, phase),
            cause,
            mutator,
            values,
        )

    transition_with = transition

    def complete(self, workflow: str, entity_id: str) -> Any:
        """Move to the first by name of the terminal phases that are one edge away."""
        flow = self._workflow(workflow)
        return self._move(flow, entity_id, flow.ending, (_FRAMEWORK, ""), None, {})

    def fail(self, workflow: str, entity_id: str, reason: str) -> Any:
        """Move to the phase "failed", with the reason as the note."""
        if not text(reason, "a reason"):
            raise ValueError("fail needs a reason, for the history")
        return self.transition(workflow, entity_id, FAILED, _FRAMEWORK, reason)

    def delete(
        self,
        workflow: str,
        entity_id: str,
        source: str = TransitionSource.COMPONENT,
        note: str = "",
    ) -> None:
        """Its history stays, and goes on if the id is created again."""
        cause = TransitionSource(source), text(note, "a note")
        self._swap(
            self._workflow(workflow),
            entity_id,
            lambda old: (None, Event(old.phase, DELETED, *cause)),
        )

    def _move(
        self,
        flow: Workflow,
        entity_id: str,
        choose: Callable[[Record], str],
        cause: tuple[str, str],
        mutator: Mutator | None,
        patch: Json,
    ) -> Any:
        def decide(old: Record) -> Decision:
            phase = choose(old)
            fields = flow.mutated(flow.fields(old) | patch, mutator)
            fields[flow.shape.phase.key] = phase
            return fields, Event(old.phase, phase, *cause)

        return self._swap(flow, entity_id, decide)

    def _swap(
        self, flow: Workflow, entity_id: str, decide: Callable[[Record], Decision]
    ) -> Any:
        for attempt in range(self._retries + 1):
            _back_off(attempt)
            old = self._load(flow, entity_id)
            fields, event = decide(old)
            if fields is None:
                new, entity = Record(flow.name, old.id, DELETED, None), None
            else:  # what could not be read again is not written
                new, entity = flow.record(fields), flow.decode(fields)
            self._check_size(new, event)
            if self.store.save(old, new, event):
                return entity
        raise UpdateRetriesExhaustedError(
            f"another writer changed {named(flow.name, entity_id)} during each of "
            f"{self._retries + 1} tries"
        )

    def _check_size(self, new: Record, event: Event | None) -> None:
        size = len(new.body or "") + len(json.dumps([*new[:3], event]))
        if size > self._max_bytes:
            raise EntityTooLargeError(
                f"{named(new.workflow, new.id)} would take {size:,} bytes, and the "
                f"limit is {self._max_bytes:,}: keep large data elsewhere"
            )
