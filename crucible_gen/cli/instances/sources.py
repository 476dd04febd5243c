"""What a URL holds: durable instances, entities, or in a SQLite file both."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from crucible_runtime import durable
from crucible_runtime.durable import StoreError, UnknownInstanceError
from crucible_runtime.durable.errors import shown
from crucible_runtime.durable.stores.layout import NoStoreError
from crucible_runtime.durable.stores.urls import address
from crucible_runtime.lifecycle import EntityNotFoundError
from crucible_runtime.lifecycle.stores import NATS_SCHEMES, open_entities
from crucible_runtime.lifecycle.stores.base import EntityStore

from . import entities, reading
from .printing import Json

_FORMS = (
    "a path, sqlite:///file, files:///folder, postgresql://host/database or "
    "nats://host:port"
)


class Sources(NamedTuple):
    instances: durable.Store | None
    entities: EntityStore | None

    def summaries(
        self,
        machine: str | None,
        state: str | None,
        limit: int | None,
        report: Callable[[str], None],
    ) -> Iterator[Json]:
        parts = []
        if self.instances is not None:
            parts.append(reading.summaries(self.instances, machine, state, report))
        if self.entities is not None:
            parts.append(entities.summaries(self.entities, machine, state, limit))
        return heapq.merge(*parts, key=lambda row: row["id"])

    def details(
        self, id: str, workflow: str | None, step: int | None, reveal: bool
    ) -> Json:
        if self.instances is not None and workflow is None:
            with self._unless_an_entity(id):
                return reading.details(self.instances, id, step, reveal)
        return entities.details(*entities.find(self._entities(), workflow, id), step)

    def steps(
        self, id: str, workflow: str | None, first: int | None, reveal: bool
    ) -> Iterator[Json]:
        if self.instances is not None and workflow is None:
            with self._unless_an_entity(id):
                return reading.steps(self.instances, id, first, reveal)
        _, record = entities.find(self._entities(), workflow, id)
        return entities.steps(self._entities(), record, first)

    def _entities(self) -> EntityStore:
        if self.entities is None:
            raise EntityNotFoundError("this store has no entities, so no --workflow")
        return self.entities

    @contextmanager
    def _unless_an_entity(self, id: str) -> Iterator[None]:
        """Pass over a missing instance, if there is an entity of that id."""
        try:
            yield
        except UnknownInstanceError:
            if self.entities is None:
                raise
            try:
                entities.find(self.entities, None, id)
            except EntityNotFoundError:
                raise UnknownInstanceError(
                    f"there is no instance or entity {shown(id)}"
                ) from None


@contextmanager
def open_sources(url: str) -> Iterator[Sources]:
    """Nothing is made."""
    scheme = address(url, _FORMS, create=False).scheme
    if scheme not in ("sqlite", "files", "postgresql", *NATS_SCHEMES):
        raise StoreError(f"no store has the scheme {scheme!r:.40}: give {_FORMS}")
    with ExitStack() as stack:
        instances, found, absences = None, None, []
        try:
            if scheme not in NATS_SCHEMES:
                instances = stack.enter_context(durable.open_store(url, create=False))
        except NoStoreError as absence:
            absences.append(absence)
        try:
            if scheme in ("sqlite", *NATS_SCHEMES):
                found = stack.enter_context(closing(open_entities(url, create=False)))
        except NoStoreError as absence:
            absences.append(absence)
        if instances is None and found is None:
            raise absences[0]
        yield Sources(instances, found)
