"""Steps on their way to the store, and the commit that makes them count."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from ..drivers.actor import Actor
from ..drivers.services import Run
from .errors import (
    ConflictError,
    EncodingError,
    InstanceExistsError,
    OutcomeUnknownError,
    StoreError,
    shown,
)
from .journal import FORMAT, Checkpoint, Json, digest, sealed
from .patches import diff
from .stores.base import Change, Entry, Ref, Store
from .world import Outcome, World

TIMER, EFFECT, SERVICE, EXPIRY = "timer", "effect:", "service:", "expiry"
"""The names of tasks, or how they begin."""

LATEST = 2**63 - 1


class Draft:
    """Steps that a world has taken, and that are not yet in the store."""

    def __init__(self, world: World, step: int, at: int, state: Json) -> None:
        self.world, self.step, self.at, self.state = world, step, at, state
        self.entries: list[Entry] = []
        self.errors: list[BaseException] = []
        self.effects: list[tuple[str, str]] = []
        """The names and bodies of their tasks."""
        self.touches_timers = False
        """Whether the timers' task must be written, even if the next deadline is the same."""
        self.before = state
        self._starts: dict[str, int] = {}
        self._kind = ""
        """That of the last step."""

    def apply(self, at: int, input: Json, key: str | None = None) -> Outcome:
        """An event that changes nothing is not recorded. Time never goes back."""
        at = max(at, self.at)
        outcome = self.world.apply(self.step + 1, at, input)
        if outcome.state:
            self.add(at, input, outcome, key)
        return outcome

    def add(
        self, at: int, input: Json, outcome: Outcome, key: str | None = None
    ) -> None:
        step, state, effects = self.step + 1, outcome.state, outcome.effects
        record = {"v": FORMAT, "at": at, **input}
        if outcome.recorded:
            record["recorded"] = outcome.recorded
        if outcome.told:
            record["errors"] = outcome.told
        if effects:
            record["effects"] = effects
        if self.state and (changes := diff(self.state, state)):
            record["changes"] = changes
        if not self.entries:  # so that a writer knows its own commit from a twin's
            record["by"] = os.urandom(6).hex()
        try:
            record["digest"] = digest(state, effects)
            self.entries.append(Entry(step, sealed(record, step), key))
        except (TypeError, ValueError, RecursionError) as error:
            raise EncodingError(f"the step is not JSON: {error}") from error
        for index, effect in enumerate(effects):
            id = self.world.id_of(step, "effect", index)
            body = sealed({"id": id, "step": step, "effect": effect})
            self.effects.append((f"{EFFECT}{step:019}:{index:09}", body))
        for service in self.world.services:
            self._starts.setdefault(service, step)
        if input["kind"] in ("start", "timer", "migration"):
            self.touches_timers = True
        self._kind = input["kind"]
        self.errors += outcome.errors
        self.step, self.at, self.state = step, at, state

    def started(self) -> Iterator[tuple[str, str]]:
        """The names and bodies of the tasks of services that these steps left in flight.

        After a migration that is all of them, since the context has another shape.
        """
        is_migration = self._kind == "migration"
        for key, (actor, run) in self.world.services.items():
            if is_migration or key not in self.before.get("keys", ()):
                context = _context_of(actor, run)
                body = {"id": key, "step": self._starts[key], "context": context}
                yield SERVICE + key, sealed(body)

    def ended(self) -> list[str]:
        """The keys of the services that were in flight before, and are not now."""
        return [k for k in self.before.get("keys", ()) if k not in self.world.services]

    def checkpoint(self) -> Checkpoint:
        chart, (_, born) = self.world.instance._machine._chart, self.world.seed
        return Checkpoint(
            self.step,
            self.at,
            born,
            self.state,
            chart.version,
            chart.sensitive,
            self.world.setup.is_sensitive,
        )


def _context_of(actor: Actor, run: Run) -> Any:
    """A service is given the context that it was started with, however late it runs."""
    assert actor.instance is not None
    return actor.instance.machine.codec.encode(run.context)


def commit(store: Store, change: Change) -> None:
    """Whatever the store raises, the commit may have landed; so it is read back."""
    try:
        store.commit(change)
    except OutcomeUnknownError:
        raise
    except Exception as error:
        ref, first = change.ref, change.entries[0]
        try:
            found = store.entries(ref, first.step, 1)
        except Exception as failure:
            if isinstance(error, ConflictError):
                raise _conflict(ref, first.step) from None
            raise OutcomeUnknownError(
                f"step {first.step} of instance {shown(ref.id)} may have been recorded "
                f"({error}): refresh, or fire again with the same key"
            ) from failure
        if found and found[0][:2] == first[:2]:
            return
        if isinstance(error, ConflictError):
            raise _conflict(ref, first.step) from None
        if isinstance(error, StoreError):
            raise
        message = (
            f"step {first.step} of instance {shown(ref.id)} was not recorded: {error}"
        )
        raise StoreError(message) from error


def _conflict(ref: Ref, step: int) -> ConflictError:
    if not step:
        return InstanceExistsError(
            f"instance {shown(ref.id)} exists already: recover it"
        )
    return stale(ref, step - 1)


def stale(ref: Ref, step: int) -> ConflictError:
    return ConflictError(
        f"another writer has changed instance {shown(ref.id)} since step {step}: "
        "refresh the handle, and try again"
    )
