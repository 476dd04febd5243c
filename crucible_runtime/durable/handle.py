"""An instance whose every step is in the store before anyone hears of it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ..batch import Batch, events_of
from ..drivers.actor import Actor
from ..drivers.directory import Address
from ..drivers.services import Run
from ..errors import CrucibleError, StepError
from ..event import Event, Name
from ..instance import Instance
from ..snapshot import Snapshot
from ..step import Step
from .committed import Committed
from .errands import Errands
from .errors import (
    ConflictError,
    DamageError,
    OutcomeUnknownError,
    UnknownInstanceError,
    shown,
)
from .journal import Json, read, stored_key
from .ledger import Ledger
from .states import snapshot_of
from .world import World
from .writing import Draft

if TYPE_CHECKING:
    from .duties import Duties

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")
T = TypeVar("T")


class Repeated(Step[S]):
    """The step of a key that was applied before. Its effects are not given again."""

    __slots__ = ()


class Handle(Generic[S, E, C]):
    """From `Runner.start`, `recover` or `load`. Any thread may use it.

    It holds nothing open. Once another writer has moved the instance on, it gives a
    `ConflictError` until it is refreshed.
    """

    def __init__(
        self, duties: Duties, ledger: Ledger, is_for_worker: bool = False
    ) -> None:
        self._settings = ledger.settings
        self._errands = Errands(duties, ledger.ref, is_for_worker)
        self._lock = threading.RLock()
        self._is_stepping = False
        self._instance: Committed[S, E, C] = Committed()
        self._adopt(ledger)

    def _adopt(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._is_in_doubt = False
        """Whether a commit of its own may have landed without its knowing."""
        self._errands.expect_backlog()
        self._show()

    def _show(self) -> None:
        ledger, shown = self._ledger, self._instance
        live = ledger.world.instance
        shown._machine, shown._start = live._machine, None
        shown._row, shown._config = live._row, live._config
        shown._history = live._history
        shown._cell = [ledger.state.get("context"), live._context]

    @property
    def id(self) -> str:
        return self._ledger.ref.id

    @property
    def instance(self) -> Instance[S, E, C]:
        """As of the last commit. Read it freely, but fire the handle."""
        return self._instance

    @property
    def step_count(self) -> int:
        """How many steps have been recorded since the start."""
        return self._ledger.step

    def snapshot(self) -> Snapshot:
        """With its timers, services and children, as `Host.snapshot` gives it."""
        with self._lock:
            ledger = self._ledger
            return snapshot_of(ledger.state, ledger.at, self._instance.machine.version)

    def fire(
        self,
        event: E,
        data: Any = None,
        *,
        key: str | None = None,
        to: Address | None = None,
    ) -> Step[S]:
        """Handle an event, commit the step, and then see to its effects and services.

        A refused event is not recorded. If it raises, nothing has changed but that timers
        which were due may have fired. `to` is a child machine.
        """
        return self._do(self._fire, event, data, key, to)

    def fire_seq(
        self,
        events: Iterable[E | Event | tuple[E, Any]],
        *,
        key: str | None = None,
        collect_all: bool = False,
    ) -> Batch[S]:
        """Fire events in order, up to the first refusal, with one commit for them all.

        With `collect_all` it goes on past refusals. If a step raises, none is committed.
        """
        pairs = list(events_of(events))
        return Batch(tuple(self._do(self._fire_seq, pairs, key, collect_all)))

    def tick(self) -> None:
        """Fire the timers that are due, and do any other work that is."""
        self._tick(take_over=False)

    def refresh(self) -> None:
        """Read what other writers have done."""
        with self._lock:
            stretch = read(self._settings.store, self.id)
            if stretch.ref != self._ledger.ref:
                raise UnknownInstanceError(f"instance {shown(self.id)} was deleted")
            if stretch.step < self._ledger.step:
                position = f"instance {shown(self.id)}, step {stretch.step + 1}"
                raise DamageError(position, "it was committed, and is missing")
            self._adopt(Ledger(self._settings, stretch))

    def __repr__(self) -> str:
        return (
            f"<Handle {shown(self.id)} at step {self.step_count}: {self._instance!r}>"
        )

    def _insist(self, attempt: Callable[[], T]) -> T:
        """Start over for as long as other writers get in first."""
        while True:
            seen = self.step_count
            try:
                return attempt()
            except ConflictError as error:
                with self._lock:
                    self.refresh()
                    if self.step_count == seen:
                        raise DamageError(
                            f"instance {shown(self.id)}, step {seen + 1}",
                            "the store neither gives it nor lets it be written",
                        ) from error

    # Taking steps, under the lock.

    def _do(self, work: Callable[..., T], *given: Any, runs_services: bool = True) -> T:
        """Handlers and services run after the lock is released, so they may fire."""
        try:
            with self._lock:
                if self._is_stepping:
                    raise RuntimeError(
                        "a behavior cannot use the handle of its own step"
                    )
                self._is_stepping = True
                try:
                    result = work(*given)
                except BaseException:
                    self._ledger.discard()
                    raise
                finally:
                    self._is_stepping = False
        except Exception:
            if not self._is_stepping:  # timers may have been committed
                self._errands.run(self if runs_services else None)
            raise
        self._errands.run(self if runs_services else None)
        return result

    def _fire(
        self, event: Any, data: Any, key: str | None, to: Address | None
    ) -> Step[S]:
        ledger, now = self._ledger, self._settings.now()
        if (
            key is not None
            and (number := self._find(key := stored_key(key))) is not None
        ):
            return self._repeated(event, number)
        if ledger.deadline is not None and (failure := self._catch_up(now)):
            self._settings.report(failure)
        world = ledger.sound_world()
        at = now if now > ledger.at else ledger.at  # noqa: FURB136 - `max` is slower
        if type(event) is str and data is None and to is None:
            input: Json = {"kind": "event", "event": event}
        else:
            input = self._input(world, event, data, to)
        try:
            outcome = world.apply(ledger.step + 1, at, input)
        except StepError:
            ledger.check_current()
            raise
        assert outcome.step is not None
        try:
            if ledger.append(at, input, outcome, key):
                self._show()
                return outcome.step
        except OutcomeUnknownError:
            self._is_in_doubt = True
            raise
        draft = Draft(world, ledger.step, ledger.at, ledger.state)
        ledger.note(outcome)
        if outcome.state:
            draft.add(at, input, outcome, key)
            self._write(draft)
        else:
            ledger.check_current()
        return outcome.step

    def _fire_seq(
        self, events: list[tuple[Any, Any]], key: str | None, collect_all: bool
    ) -> list[Step[S]]:
        ledger, now = self._ledger, self._settings.now()
        if (
            key is not None
            and (number := self._find(key := stored_key(key))) is not None
        ):
            return [self._repeated(event, number) for event, _ in events[:1]]
        if failure := self._catch_up(now):
            self._settings.report(failure)
        draft = ledger.draft()
        steps: list[Step[S]] = []
        try:
            for event, data in events:
                input = self._input(draft.world, event, data, None)
                outcome = draft.apply(now, input, key)
                assert outcome.step is not None
                steps.append(outcome.step)
                key = None if draft.entries else key
                ledger.note(outcome)
                if not (outcome.step or collect_all):
                    break
                if not (outcome.state or draft.world.has_contexts_of(draft.state)):
                    ledger.needs_checkpoint = True
        except StepError:
            ledger.check_current()
            raise
        if draft.entries:
            self._write(draft)
        else:
            ledger.check_current()
        return steps

    def _find(self, key: str) -> int | None:
        """The step that has a key. It comes first, so that a repeat runs no behavior."""
        number = self._settings.store.find_key(self._ledger.ref, key)
        if self._is_in_doubt and number is not None and number > self._ledger.step:
            self.refresh()
        return number

    def _input(
        self, world: World, event: object, data: Any, to: Address | None
    ) -> Json:
        if not isinstance(event, (str, int)):
            raise TypeError(f"an event is a string or an integer, not {event!r:.60}")
        name = str.__str__(event) if isinstance(event, str) else int(event)
        input: Json = {"kind": "event", "event": name}
        instance = world.instance
        if to is not None and (actor := world.system.actor(to)).parent:
            input["to"], instance = list(actor.path), actor.instance or instance
        if data is not None:
            values = self._settings.setup.values
            input["data"] = values.write_data(instance._machine._chart, name, data)
        return input

    def _repeated(self, event: Name, number: int) -> Step[S]:
        chart, config = self._instance._machine._chart, self._instance._bits()
        with suppress(CrucibleError):  # it may have been pruned, or migrated since
            state = read(self._settings.store, self.id, number).state()
            config = chart.encode(state["configuration"])
        step: Step[S] = Repeated()
        step.effects, step._detail = (), (chart, event, config, config, ())
        return step

    def _catch_up(self, now: int) -> Exception | None:
        """Returns the error of a timer's step. That timer is still due."""
        failure = None
        while failure is None and self._ledger.is_due(now):
            draft, failure = self._ledger.fire_timers(now)
            if draft.entries:
                self._write(draft)
        return failure

    def _write(self, draft: Draft, checkpoint: bool = False) -> None:
        lease = self._errands.lease() if draft.effects else None
        try:
            written = self._ledger.write(draft, lease, checkpoint)
        except OutcomeUnknownError:
            self._is_in_doubt = True
            raise
        self._show()
        if written is not None:
            self._errands.add(written)

    def _tick(self, take_over: bool) -> None:
        self._errands.pick_up(take_over)
        now = self._settings.now()
        if failure := self._do(self._catch_up, now, runs_services=False):
            self._settings.report(failure)
        self._errands.run(self)

    # For a service.

    def _service(self, key: str) -> tuple[Actor, Run] | None:
        with self._lock:
            if key not in self._ledger.world.services:
                self.refresh()
            return self._ledger.world.services.get(key)

    def _hear(self, input: Json) -> bool:
        def record() -> bool:
            now = self._settings.now()
            if failure := self._catch_up(now):
                self._settings.report(failure)
            draft = self._ledger.draft()
            if input["service"] not in draft.world.services:
                return False
            draft.apply(now, input)
            self._write(draft)
            return input["service"] in self._ledger.world.services

        return self._insist(lambda: self._do(record, runs_services=False))
