"""An instance and its child machines as a function of recorded inputs.

It is an `ActorSystem` with no clock, thread or handler. One input is applied, and all
that it causes is done; what is left for the outside comes back as data. The live run and
a replay both go through `apply`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..drivers import saving
from ..drivers.actor import Actor
from ..drivers.actors import ActorSystem
from ..drivers.driver import Message, routed
from ..drivers.errors import read_error
from ..drivers.kinds import Actors, AnyMachine
from ..drivers.services import Run
from ..drivers.supervisor import Supervisor
from ..errors import SnapshotError
from ..event import START, Event, Name
from ..instance import Instance
from ..saving.tape import Tape, tape
from ..step import Step
from .errors import DurableError, EncodingError
from .frames import Frame, Frames
from .journal import Json, fingerprint
from .states import check_typed, snapshot_of, state_of
from .values import Values
from .wording import UNDELIVERED, retold, undelivered_retold

MESSAGES = 100_000
"""Machines that are still sending each other events after so many would never stop."""


class Setup(NamedTuple):
    machine: AnyMachine
    actors: Actors | None
    supervisor: Supervisor | None
    rehearser: Supervisor | None
    """The same for a replay, whose failures have been listed as handled before."""
    values: Values
    frames: Frames
    is_sensitive: bool
    """Whether any of the charts marks a field so."""


@dataclass(slots=True)
class Outcome:
    """What one input did."""

    step: Step[Any] | None = None
    state: Json = field(default_factory=dict)
    effects: list[Json] = field(default_factory=list)
    errors: list[BaseException] = field(default_factory=list)
    """Those that have no caller. They are reported once the step is committed."""
    recorded: list[Any] = field(default_factory=list)
    told: Json = field(default_factory=dict)
    """The wording of the errors that machines got."""
    frame: Frame | None = None
    """That of the state, if the step is plain: the state is all that it has to record."""


class _Time:
    """The time of the step. A timer's handle is its callback; the world looks for those."""

    at = 0

    def now(self) -> int:
        return self.at

    def call_at(self, deadline: int, callback: Callable[[], object]) -> Any:
        return callback

    def cancel(self, handle: Any) -> None:
        """Nothing was armed."""


class _System(ActorSystem):
    def _fire(
        self, actor: Actor, event: Name, data: Any, sender: Actor | None
    ) -> Step[Any] | None:
        if data is not None and actor.instance is not None:
            is_back = sender is actor and event == UNDELIVERED
            retell = undelivered_retold if is_back else retold
            data = retell(actor.instance._machine._chart.name, data)
        return ActorSystem._fire(self, actor, event, data, sender)


class World:
    def __init__(
        self, setup: Setup, instance: Instance[Any, Any, Any], seed: tuple[str, int]
    ) -> None:
        """`seed` is the instance's id and the time of its start."""
        self.setup, self.instance, self.seed = setup, instance, seed
        self.services: dict[str, tuple[Actor, Run]] = {}
        """Those in flight, by their idempotency keys."""
        self._time = _Time()
        self._effects: list[Any] = []
        self._errors: list[BaseException] = []
        self._launched: list[tuple[Actor, Run]] = []
        self._is_alone = False
        """Whether the last step left no timer, service or child, and nothing to do."""
        system = self.system = _System(
            instance,
            setup.actors,
            clock=self._time,
            supervisor=setup.supervisor,
            on_effect=self._effects.append,
            on_error=self._errors.append,
        )
        system._drives_root = True
        system._launch = lambda actor, run: self._launched.append((actor, run))

    @classmethod
    def start(
        cls, setup: Setup, id: str, at: int, cast: Callable[[], Instance[Any, Any, Any]]
    ) -> tuple[World, Outcome]:
        reading = Tape(at)
        token = tape.set(reading)
        try:
            world = cls(setup, cast(), (id, at))
            world._time.at = at
            world.system.absorb(world.instance.start.effects)
            return world, world._settle(0, world.instance.start, reading)
        finally:
            tape.reset(token)

    @classmethod
    def restore(
        cls, setup: Setup, seed: tuple[str, int], state: Json, at: int
    ) -> World:
        """Runs nothing. Raises `SnapshotError` if the state does not fit the machines."""
        snapshot = snapshot_of(state, at)
        world = cls(setup, setup.machine.restore(snapshot), seed)
        if "actors" in state:
            world._time.at = at
            saving.restore(world.system, snapshot, catch_up=True)
            world._drain()
        keys = {(tuple(p), id): key for key, (p, id) in state.get("keys", {}).items()}
        for actor, run in world._launched:
            world.services[keys[actor.path, run.effect.id]] = actor, run
        world.services = {key: world.services[key] for key in state.get("keys", ())}
        world._launched.clear()
        return world

    def begin(
        self, number: int, at: int, starts: Iterable[tuple[tuple[str, ...], object]]
    ) -> Outcome:
        """Carry out effects for actors, by their paths, as a step of its own."""
        reading = Tape(at)
        self._time.at = at
        token = tape.set(reading)
        try:
            for path, effect in starts:
                self.system._apply(
                    self.system.actor(path), [effect], START.name, None, None
                )
            return self._settle(number, None, reading)
        finally:
            tape.reset(token)

    def state(self) -> Json:
        try:
            return state_of(self.system, self.services, self.setup.frames)
        except SnapshotError as error:
            raise EncodingError(str(error)) from error

    def has_contexts_of(self, state: Json) -> bool:
        """Between steps, they are all that anyone could have changed."""
        try:
            if self.system.root._children:
                return self.state() == state
            context = self.instance._machine.codec.encode(self.instance._context)
            return bool(context == state["context"])
        except Exception:  # noqa: BLE001 - it could be encoded when it was recorded
            return False

    def next_timer(self) -> tuple[int, Json] | None:
        """The earliest deadline, and the input that fires it. In a tie, parents go first."""
        root = self.system.root
        if root._timers is None and not root._children:
            return None
        return min(self.timers(), key=lambda timer: timer[0], default=None)

    def timers(self) -> Iterator[tuple[int, Json]]:
        root = self.system.root
        for actor in root.walk() if root._children else (root,):
            to = {"to": list(actor.path)} if actor.parent else {}
            for timer in actor._timers._timers.values() if actor._timers else ():
                input = {"kind": "timer", "timer": timer.id, "event": timer.event, **to}
                yield timer.deadline, input
            if actor._backoff is not None:
                yield actor._backoff[0], {"kind": "timer", **to}

    def apply(self, number: int, at: int, input: Json, replay: bool = False) -> Outcome:
        """If it raises, the world is in no state to be used again."""
        reading = Tape(at, input if replay else None)
        if (supervisor := self.setup.supervisor) is not None:
            self.system._supervisor = self.setup.rehearser if replay else supervisor
        self._time.at = at
        token = tape.set(reading)
        try:
            step = self._deliver(input)
            if not step:
                if input["kind"] == "event" and not self._has_work():
                    self._is_alone = False
                    return Outcome(step)
            elif (
                self._is_alone
                and not (step.effects or reading.values or reading.errors)
                and reading.spoilt is None
            ):
                return self._plain(step)
            return self._settle(number, step, reading)
        finally:
            tape.reset(token)

    def _plain(self, step: Step[Any]) -> Outcome:
        """Only effects reach the system, so there is nothing to settle."""
        if type(self.instance._context) is not dict:
            check_typed(self.instance)
        try:
            state, frame = self.setup.frames.state_of(self.instance)
        except SnapshotError as error:
            raise EncodingError(str(error)) from error
        return Outcome(step, state, [], [], [], {}, frame)

    def _has_work(self) -> bool:
        """A child that fails on an event gives a falsy step, but has changed the tree."""
        return bool(self.system._inner or self.system._jobs or self._errors)

    def _deliver(self, input: Json) -> Step[Any] | None:
        system, kind = self.system, input["kind"]
        if kind == "event":
            actor = system.actor(tuple(input["to"])) if "to" in input else system.root
            data = self._data(actor, input) if "data" in input else None
            return system._fire(actor, input["event"], data, None)
        if kind == "timer":
            actor = system.actor(tuple(input.get("to", ())))
            if "timer" in input:
                return self._take(
                    actor, actor._scheduler()._timers[input["timer"]].message()
                )
            assert actor._backoff is not None
            actor._backoff[1]()
            return None
        actor, run = self.services[input["service"]]
        if kind == "error":
            return self._take(actor, run.raised(read_error(input["data"])))
        data = self._data(actor, input)
        if kind == "result":
            return self._take(actor, run.returned(data))
        return self._take(actor, run.yielded(Event(input["event"], data)))

    def _data(self, actor: Actor, input: Json) -> Any:
        if (data := input.get("data")) is None or actor.instance is None:
            return None
        chart = actor.instance._machine._chart
        return self.setup.values.read_data(chart, input["event"], data)

    def _take(self, actor: Actor, message: Message) -> Step[Any] | None:
        """As a host handles it, except that a failed step of the instance is raised."""
        step = None
        message.claim()
        if (event := routed(message.event)) is not None and actor.is_running:
            step = self.system._fire(actor, event, message.data, None)
        if message.otherwise is not None and not step:
            message.otherwise()
        return step

    def _drain(self) -> None:
        system = self.system
        for _ in range(MESSAGES):
            if not system._work():
                if not system._outer:
                    return
                system._handle(system._outer.popleft())
        raise DurableError(
            f"machine {self.instance.machine.name!r} and its children have sent each "
            f"other {MESSAGES:,} events in one step, and go on"
        )

    def _settle(self, number: int, step: Step[Any] | None, reading: Tape) -> Outcome:
        if self.system._jobs or self.system._inner or self.system._outer:
            self._drain()
        if reading.spoilt is not None:
            raise EncodingError(
                "a call of recorded() failed, and the step went on: it cannot be replayed"
            ) from self.system._hidden(reading.spoilt)
        if self.services or self._launched:
            for index, launched in enumerate(self._launched):
                self.services[self.id_of(number, "service", index)] = launched
            self.services = {k: s for k, s in self.services.items() if s[1]._live}
            self._launched.clear()
        effects = self._written_effects() if self._effects else []
        state, errors = self.state(), [*self._errors]
        outcome = Outcome(step, state, effects, errors, reading.values, reading.errors)
        self._effects.clear()
        self._errors.clear()
        self._is_alone = "actors" not in state
        return outcome

    def _written_effects(self) -> list[Json]:
        try:
            return list(map(self.setup.values.write_effect, self._effects))
        except EncodingError as error:
            self.system._concealed(error, self._effects)
            raise

    def id_of(self, step: int, kind: str, index: int) -> str:
        return fingerprint(self.instance.machine.name, *self.seed, step, kind, index)
