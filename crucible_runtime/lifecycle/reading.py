"""The half of a manager that changes no entity: workflows, look-ups and lists."""

from __future__ import annotations

import builtins
import logging
from collections.abc import Iterable, Mapping
from datetime import timedelta
from enum import Enum
from threading import Event, Lock
from typing import Any

from ..durable.errors import shown
from ..durable.journal import time_of
from .errors import (
    EntityNotFoundError,
    InvalidArgumentError,
    WorkflowAlreadyRegisteredError,
    WorkflowNotRegisteredError,
    named,
    text,
)
from .stores.base import EntityStore, Query, StoredEntity, match_key
from .transitions import (
    TransitionEvent,
    Transitions,
    TransitionSource,
    WorkflowDef,
    phase_name,
)
from .watching import Watch
from .workflow import Workflow


class Reader:
    def __init__(self, store: EntityStore, logger: logging.Logger | None) -> None:
        self._store = store
        self._logger = logger or logging.getLogger("crucible.lifecycle")
        self._workflows: Mapping[str, Workflow] = {}  # replaced whole, and sorted
        self._registering = Lock()
        self._ended = Event()

    def register(
        self,
        workflow: str,
        entity_type: type,
        transitions: object,
        *,
        types: Iterable[type] = (),
    ) -> None:
        """`transitions` is a table of phases, a generated module, a machine or a chart.

        `types` are classes that the annotations name but their module does not have.
        """
        with self._registering:
            if text(workflow, "a workflow's name") in self._workflows:
                raise WorkflowAlreadyRegisteredError(
                    f"workflow {shown(workflow)} is registered already"
                )
            flow = Workflow(workflow, entity_type, transitions, types, self._logger)
            self._store.define(flow.definition())
            self._workflows = dict(sorted({**self._workflows, workflow: flow}.items()))

    def _workflow(self, name: str) -> Workflow:
        if (flow := self._workflows.get(text(name, "a workflow's name"))) is None:
            known = ", ".join(map(shown, self._workflows)) or "none"
            raise WorkflowNotRegisteredError(
                f"workflow {shown(name)} is not registered; this manager has {known}"
            )
        return flow

    def get_workflow_definition(self, workflow: str) -> WorkflowDef:
        flow = self._workflow(workflow)
        table, writable = Transitions.of(flow.table), [*flow.shape.writable]
        return WorkflowDef(flow.name, table, self._store.bucket, writable)

    def list_workflows(self) -> builtins.list[WorkflowDef]:
        """In the order of their names."""
        return [self.get_workflow_definition(name) for name in self._workflows]

    def assert_rule_writable(self, workflow: str, field: str) -> None:
        """A rule may set just what an operator may."""
        self._workflow(workflow).writable(field)

    def field_type(self, workflow: str, field: str) -> Any:
        """The annotation, without its markers, of a field that a rule may set."""
        return self._workflow(workflow).writable(field).type

    def _find(self, flow: Workflow, entity_id: str) -> StoredEntity | None:
        record = self._store.load(flow.name, text(entity_id, "an id"))
        return None if record is None or record.body is None else record

    def _load(self, flow: Workflow, entity_id: str) -> StoredEntity:
        if (record := self._find(flow, entity_id)) is None:
            raise EntityNotFoundError(f"there is no {named(flow.name, entity_id)}")
        return record

    def get(self, workflow: str, entity_id: str) -> Any:
        """A copy: to change the entity, call `update`."""
        flow = self._workflow(workflow)
        return flow.entity(self._load(flow, entity_id))

    def history(self, workflow: str, entity_id: str) -> builtins.list[TransitionEvent]:
        """Its creation and every transition, the oldest first. It outlives `delete`."""
        name = self._workflow(workflow).name
        if not (events := self._store.history(name, text(entity_id, "an id"))):
            raise EntityNotFoundError(f"there is no {named(name, entity_id)}")
        return [
            TransitionEvent(from_, to, time_of(at), TransitionSource(source), note)
            for from_, to, source, note, at in events
        ]

    def list(
        self,
        workflow: str,
        *,
        phase: str | Enum | None = None,
        active: bool = False,
        match: Mapping[str, Any] | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> builtins.list[Any]:
        """The entities that pass every filter, by id. A `limit` of 0 is none."""
        flow = self._workflow(workflow)
        if not isinstance(match := {} if match is None else match, Mapping):
            kind = type(match).__name__
            raise InvalidArgumentError(f"match is a mapping of fields, not {kind}")
        if not all(isinstance(n, int) and n >= 0 for n in (limit or 0, offset)):
            raise InvalidArgumentError("limit and offset are whole and not negative")
        query = _query(flow, phase, active, match)
        query = query._replace(limit=limit or None, offset=offset)
        if not all(query.match.values()):
            return []
        if isinstance(id := match.get(flow.shape.id.key), str):
            record = None if query.offset else self._find(flow, id)
            records = [record] if record and query.accepts(record) else []
        else:
            records = self._store.select(query)
        return [flow.entity(record) for record in records]

    def watch(self, workflow: str, *, timeout: timedelta | None = None) -> Watch:
        """Iteration ends when it is closed, or after `timeout` with no write."""
        flow = self._workflow(workflow)
        return Watch(flow, self._store.follow(flow.name), self._ended, timeout)

    def _search(
        self, entity_id: str, child: StoredEntity | None = None
    ) -> StoredEntity | None:
        """Ids can repeat across workflows, so an entity is not taken for its parent."""
        itself = child if child and child.id == entity_id else None
        for flow in self._workflows.values():
            if itself and flow.name == itself.workflow:
                continue
            if record := self._find(flow, entity_id):
                return record
        return itself

    def _look_up(self, entity_id: str) -> StoredEntity:
        if (record := self._search(text(entity_id, "an id"))) is None:
            raise EntityNotFoundError(
                f"no registered workflow has an entity {shown(entity_id)}"
            )
        return record

    def lookup_by_entity_id(self, entity_id: str) -> Any:
        """From the first workflow, by name, that has this id."""
        record = self._look_up(entity_id)
        return self._workflows[record.workflow].entity(record)

    def _workflows_of(self, entity: object) -> builtins.list[Workflow]:
        kind = type(entity)
        flows = [flow for flow in self._workflows.values() if flow.shape.kind is kind]
        if not flows:
            raise WorkflowNotRegisteredError(
                f"no workflow is registered with the class {kind.__name__}"
            )
        return flows

    def workflow_of(self, entity: object) -> str:
        """That of its class. If there are several, the first by name that has its id."""
        first, *others = flows = self._workflows_of(entity)
        id = getattr(entity, first.shape.id.declared.name)
        for flow in flows:
            if not others or self._find(flow, id):
                return flow.name
        raise EntityNotFoundError(
            f"no workflow of {first.shape.name} has an entity {shown(id)}"
        )

    def children(self, entity_id: str) -> builtins.list[Any]:
        """In all registered workflows, ordered by workflow and then by id."""
        keys = {match_key(text(entity_id, "an id"))}
        return [
            flow.entity(record)
            for flow in self._workflows.values()
            if entity_id and (key := flow.shape.parent_key) is not None
            for record in self._store.select(Query(flow.name, match={key: keys}))
        ]

    def ancestors(self, entity_id: str) -> builtins.list[Any]:
        """Its parent first and the root last. A gap or a cycle ends it, with a warning."""
        record, found = self._look_up(entity_id), []
        seen = {(record.workflow, record.id)}
        while id := self._workflows[record.workflow].parent(record):
            parent = self._search(id, record)
            if parent is None or (parent.workflow, parent.id) in seen:
                self._logger.warning(
                    "the ancestors of %s stop at %s, whose parent %s %s",
                    shown(entity_id),
                    named(record.workflow, record.id),
                    shown(id),
                    "closes a cycle" if parent else "is in no registered workflow",
                )
                break
            record = parent
            seen.add((record.workflow, record.id))
            found.append(self._workflows[record.workflow].entity(record))
        return found


def _query(
    flow: Workflow, phase: str | Enum | None, active: bool, match: Mapping[str, Any]
) -> Query:
    """A match on the phase's field becomes a filter of phases. One on the id is left out."""
    wanted = [flow.active] if active else []
    if phase is not None and ((only := phase_name(phase)) or only in flow.table):
        wanted.append(frozenset([only]))
    keys = {}
    for name, value in match.items():
        if name == flow.shape.phase.key and isinstance(value, str):
            wanted.append(frozenset([phase_name(value)]))
        elif name != flow.shape.id.key or not isinstance(value, str):
            keys[name] = flow.match_keys(name, value)
    phases = frozenset.intersection(*wanted) if wanted else None
    return Query(flow.name, phases, keys)
