"""A lifecycle manager's entities, as JSON values. It needs none of their classes."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

from crucible_runtime.durable.errors import shown
from crucible_runtime.lifecycle import EntityNotFoundError, LifecycleError
from crucible_runtime.lifecycle.errors import named
from crucible_runtime.lifecycle.shape import COMPUTED_PARENT
from crucible_runtime.lifecycle.stores.base import (
    Definition,
    EntityStore,
    Query,
    StoredEntity,
)

from .printing import Json
from .times import time_text


def summaries(
    store: EntityStore, workflow: str | None, phase: str | None, limit: int | None
) -> Iterator[Json]:
    """By id, with the keys of an instance's row, so that one table can hold both."""

    def rows(definition: Definition) -> Iterator[Json]:
        phases = None if phase is None else [phase]
        for record in store.select(Query(definition.workflow, phases, limit=limit)):
            yield {
                "id": record.id,
                "machine": record.workflow,
                "configuration": [record.phase],
                **_summary(definition, record),
                "setAside": [],
            }

    chosen = [d for d in store.definitions() if workflow in (None, d.workflow)]
    return heapq.merge(*map(rows, chosen), key=lambda row: row["id"])


def find(
    store: EntityStore, workflow: str | None, id: str
) -> tuple[Definition, StoredEntity]:
    """One that has been deleted is found too, unless another workflow has it alive."""
    found = [
        (definition, record)
        for definition in store.definitions()
        if workflow in (None, definition.workflow)
        and (record := store.load(definition.workflow, id))
    ]
    found = [each for each in found if each[1].body is not None] or found
    if not found:
        what = f"entity {shown(id)}" if workflow is None else named(workflow, id)
        raise EntityNotFoundError(f"there is no {what}")
    if found[1:]:
        names = ", ".join(shown(record.workflow) for _, record in found)
        raise LifecycleError(f"{shown(id)} is in {names}: choose with --workflow")
    return found[0]


def details(definition: Definition, record: StoredEntity, step: int | None) -> Json:
    if record.body is None:
        who = named(record.workflow, record.id)
        raise EntityNotFoundError(f"{who} has been deleted; its history is kept")
    if step is not None:
        raise LifecycleError("an entity's earlier fields are not kept: leave out --at")
    fields = record.fields()
    parent = None if definition.parent is None else fields.get(definition.parent)
    fields.pop(COMPUTED_PARENT, None)
    return {
        **_summary(definition, record),
        "next": list(definition.transitions.get(record.phase, ())),
        "parent": parent or None,
        "fields": fields,
    }


def steps(
    store: EntityStore, record: StoredEntity, first: int | None
) -> Iterator[Json]:
    events = store.history(record.workflow, record.id)
    if first is not None and first >= len(events):
        who = named(record.workflow, record.id)
        raise LifecycleError(f"{who} has no step {first}")
    rows = [
        {
            "step": step,
            "time": time_text(event.at),
            "from": event.from_,
            "to": event.to,
            "source": event.source,
            "note": event.note,
        }
        for step, event in enumerate(events)
    ]
    return iter(rows[first:])


def _summary(definition: Definition, record: StoredEntity) -> Json:
    return {
        "id": record.id,
        "workflow": record.workflow,
        "phase": record.phase,
        "step": record.events - 1,
        "changed": time_text(record.at),
        "done": not definition.transitions.get(record.phase),
    }
