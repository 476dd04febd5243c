"""One machine's instances in one store."""

from __future__ import annotations

import random
import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar, Unpack

from ..drivers.directory import Address
from ..event import Name
from ..instance import Instance
from ..machine import _UNSET, Machine
from ..step import Step
from .duties import Duties
from .errors import ConflictError, DamageError, EncodingError
from .handle import Handle
from .journal import (
    Checkpoint,
    Record,
    Stretch,
    body_of,
    check_id,
    find,
    history,
    read,
    stored_key,
)
from .ledger import Ledger
from .migration import Migration, migrated
from .origins import explained, origin
from .replay import check_machine, restored
from .settings import RunnerOptions, Settings
from .stores.base import Ref, Store, Task
from .values import has_fields, hidden, through_text, untyped
from .world import World
from .writing import Draft

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")

TRIES = 200
"""How often `Runner.fire` starts over when other writers get in first."""

_PAGE = 100


@dataclass(frozen=True, slots=True)
class SetAside:
    """Work that failed on every try."""

    instance: str
    kind: str
    """`effect`, `service` or `timer`."""
    id: str | None
    """As `delivery().id` gave it. A timer has none."""
    step: int | None
    effect: Any = field(repr=False)
    """As it was recorded, in JSON values."""
    attempts: int
    error: str
    _ref: Ref = field(repr=False)
    _task: Task = field(repr=False)


class Runner(Generic[S, E, C]):
    """It keeps no instance in memory. Any thread may use it, and any number of processes."""

    def __init__(
        self, machine: Machine[S, E, C], store: Store, **options: Unpack[RunnerOptions]
    ) -> None:
        self.machine, self.store = machine, store
        self._settings = Settings(machine, store, options)
        self._duties = Duties(self._settings)

    def start(self, id: str, context: C = _UNSET) -> Handle[S, E, C]:
        """Cast an instance, as step 0. Raises `InstanceExistsError` if the id is taken."""
        check_id(id)
        settings, machine, now = self._settings, self.machine, self._settings.now()
        given = self._as_recorded(
            machine._first_context() if context is _UNSET else context
        )
        world, outcome = World.start(
            settings.setup, id, now, lambda: machine.cast(given)
        )
        ref = Ref(id, machine.name, secrets.randbits(62))
        draft = Draft(world, -1, now, {})
        draft.add(now, origin("start", machine), outcome)
        ledger = Ledger(settings, Stretch(ref, Checkpoint(-1, now, now, {}), []), world)
        handle: Handle[S, E, C] = Handle(self._duties, ledger)
        handle._errands.has_backlog = False
        handle._do(lambda: handle._write(draft, checkpoint=True))
        return handle

    def _as_recorded(self, context: C) -> C:
        codec, name = self.machine.codec, self.machine.name
        try:
            found = codec.decode(through_text(codec.encode(context)))
        except Exception as error:  # noqa: BLE001
            cause = hidden(self._settings.is_sensitive, error, context)
            message = f"the context of machine {name!r} cannot be recorded: {cause}"
            raise EncodingError(message) from cause
        if has_fields(type(context)) and type(found) is dict:
            raise untyped(name, context)
        return found

    def load(self, id: str) -> Handle[S, E, C]:
        """Replay an instance from its last checkpoint, and do nothing more."""
        return Handle(self._duties, Ledger(self._settings, read(self.store, id)))

    def recover(self, id: str) -> Handle[S, E, C]:
        """Load an instance, and take up its effects, timers and services at once.

        It does not wait for the leases of the process that had them, which it takes to
        have died. Beside running workers, use `load`.
        """
        handle = self.load(id)
        handle._insist(lambda: handle._tick(take_over=True))
        return handle

    def fire(
        self,
        id: str,
        event: E,
        data: Any = None,
        *,
        key: str | None = None,
        to: Address | None = None,
    ) -> Step[S]:
        """Load, fire and record. If another writer gets in first, it starts over."""
        handle, tries = self.load(id), 1
        while True:
            try:
                step = handle.fire(event, data, key=key, to=to)
                break
            except ConflictError:
                if (tries := tries + 1) > TRIES:
                    raise
                time.sleep(random.uniform(0, min(0.05, 0.001 * tries)))
                handle.refresh()
        handle._errands.pick_up(take_over=False)
        handle._errands.run(handle)
        return step

    def state_at(self, id: str, step: int) -> Instance[S, E, C]:
        """A detached instance, as it was after a step. No behavior is run."""
        if step is None:
            raise TypeError("step is a number; for the latest, use load")
        stretch = read(self.store, id, step)
        setup, state = self._settings.setup, stretch.state()
        remedy = (
            "Ask a runner of the chart that recorded that step, or read its history"
        )
        return restored(setup, stretch, state, step, stretch.at, remedy).instance

    def history(self, id: str, *, first: int = 0) -> Iterator[Record]:
        """Its steps from `first` on, as far as retention has kept them."""
        return history(self.store, id, first)

    def ids(self) -> Iterator[str]:
        """Of this machine's instances, in no order."""
        return (ref.id for ref in self.store.refs() if ref.machine == self.machine.name)

    def migrate(
        self, id: str, *migrations: Migration, key: str | None = None
    ) -> Handle[S, E, C]:
        """Move an instance to this runner's machine, as one step. Its past is not replayed.

        With no migration, it is taken as it stands: that is for changed behaviors.
        An instance that has had the `key` is only loaded.
        """
        settings, stretch = self._settings, read(self.store, id)
        check_machine(settings.setup, stretch)
        key = None if key is None else stored_key(key)
        if key is not None and self.store.find_key(stretch.ref, key) is not None:
            return self.load(id)
        before, at = stretch.state(), max(settings.now(), stretch.at)
        with explained(self.store, self.machine, stretch):
            world, outcome = migrated(settings.setup, stretch, before, at, migrations)
        draft = Draft(world, stretch.step, at, before)
        draft.add(at, origin("migration", self.machine), outcome, key)
        handle: Handle[S, E, C] = Handle(self._duties, Ledger(settings, stretch, world))
        handle._do(lambda: handle._write(draft, checkpoint=True))
        return handle

    def delete(self, id: str) -> None:
        """With its history, keys and unfinished work. The id can then be used again."""
        loaded = find(self.store, id)
        check_machine(self._settings.setup, loaded)
        self.store.delete(loaded.ref)

    def work(self) -> None:
        """Do all that is due, of every instance, on this thread. A `Worker` keeps at it."""
        last = None
        while (due := self._duties.due(_PAGE)) and due != last:
            for ref, task in (last := due):
                self._duties.do(ref, task)

    def set_aside(self) -> list[SetAside]:
        """Of this machine's instances."""
        rows = self.store.set_aside()
        return [_listed(*row) for row in rows if row[0].machine == self.machine.name]

    def retry(self, work: SetAside) -> bool:
        """Make it due again, with all its tries. False if it is no longer set aside."""
        again = work._task._replace(due=self._settings.now(), attempts=0)
        return self.store.swap(work._ref, work._task, again)

    def discard(self, work: SetAside) -> bool:
        """Give up on it for good. False if it is no longer set aside."""
        return self.store.swap(work._ref, work._task, None)

    def close(self) -> None:
        """End its one background thread, which renews leases. The store stays open."""
        self._duties.leases.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _listed(ref: Ref, task: Task) -> SetAside:
    try:
        body = body_of(ref, task)
    except DamageError:  # its error says so; and a timer has no body
        body = {}
    facts = [body.get(key) for key in ("id", "step", "effect")]
    kind = task.name.partition(":")[0]
    return SetAside(
        ref.id, kind, facts[0], facts[1], facts[2], task.attempts, task.error, ref, task
    )
