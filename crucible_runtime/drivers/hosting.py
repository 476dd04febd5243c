"""What `Host` and `AsyncHost` share: everything but how they take turns."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Sequence
from datetime import timedelta
from typing import Any, Generic, Self, TypedDict, TypeVar, Unpack

from ..effects import ScheduleAfter, SpawnActor, SpawnAll, StartService
from ..event import Name
from ..instance import Instance
from ..machine import Machine
from ..observing.inspection import Inspector
from ..observing.observe import ObservedInstance
from ..options import refuse_unknown
from ..snapshot import Snapshot
from ..step import Step
from . import saving
from .actor import Actor
from .actors import ActorSystem
from .clock import Clock, FakeClock
from .directory import Address
from .driver import Message
from .errors import HostClosedError, WaitTimeoutError
from .kinds import Actors, check_invoked
from .mail import CAPACITY
from .services import Run, one_of
from .supervisor import Supervisor

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")

CLOSING = timedelta(seconds=10)
"""How long `close` waits for services to end, by default."""

_listening = threading.Lock()


class HostOptions(TypedDict, total=False):
    """The keywords of `Host`, `AsyncHost` and their `restore`."""

    clock: Clock | None
    """Real time by default."""
    on_effect: Callable[[Any], object] | None
    """Gets every effect that is not built in, of every machine in the tree, in order."""
    actors: Actors | None
    """The child machines, by the names that charts know them by."""
    supervisor: Supervisor | None
    on_error: Callable[[BaseException], object] | None
    """Gets every error that has no caller. By default they go to the logger `crucible`."""
    inspector: Inspector | None
    capacity: int
    """How many events may wait for one machine."""
    hold: bool | Collection[str]
    """Services, by name or all, that are not called: a test ends them with `settle`."""


class Hosting(Generic[S, E, C]):
    _system_type = ActorSystem

    def __init__(
        self, instance: Instance[S, E, C], **options: Unpack[HostOptions]
    ) -> None:
        self._set_up(instance, options)
        self._open(lambda: self._system.absorb(_opening_effects(instance)))

    @classmethod
    def restore(
        cls,
        machine: Machine[S, E, C],
        snapshot: Snapshot,
        *,
        catch_up: bool = False,
        **options: Unpack[HostOptions],
    ) -> Self:
        """Continue from `snapshot()`. Services that were in flight are called again.

        A timer has as long left as it had. With `catch_up` it keeps its deadline instead,
        so that the time since the snapshot counts.
        """
        host = cls.__new__(cls)
        host._set_up(machine.restore(snapshot), options)
        host._open(lambda: saving.restore(host._system, snapshot, catch_up))
        return host

    def _set_up(self, instance: Instance[S, E, C], options: HostOptions) -> None:
        if not isinstance(instance, Instance):
            raise TypeError(
                f"a host takes an instance, from machine.cast(), not {instance!r}"
            )
        refuse_unknown("a host", options, HostOptions.__annotations__)
        for name in ("on_effect", "on_error", "inspector"):
            if (given := options.get(name)) is not None and not callable(given):
                raise TypeError(f"{name} is a function, not {given!r}")
        hold = options.get("hold", False)
        self._hold = {hold} if isinstance(hold, str) else hold
        self._instance = instance
        self._closed = False
        self._wakers: tuple[Callable[[], object], ...] = ()
        system = self._system = self._system_type(
            instance,
            options.get("actors"),
            clock=options.get("clock") or self._real_clock(),
            supervisor=options.get("supervisor"),
            on_effect=options.get("on_effect"),
            on_error=options.get("on_error"),
            inspector=options.get("inspector"),
            capacity=options.get("capacity", CAPACITY),
        )
        check_invoked(system._machines, system._actors)
        system._drives_root = True
        system._post = self._post
        system._launch = self._launch_unless_held
        if isinstance(instance, ObservedInstance):
            instance._report = system._report

    def _real_clock(self) -> Clock:
        raise NotImplementedError

    def _open(self, begin: Callable[[], None]) -> None:
        """Call `begin` as the one who runs the system, and do the work that it leaves."""
        raise NotImplementedError

    def _post(self, message: Message) -> None:
        """Take a message from a clock, without waiting."""
        raise NotImplementedError

    def _launch(self, actor: Actor, run: Run) -> None:
        raise NotImplementedError

    def _launch_unless_held(self, actor: Actor, run: Run) -> None:
        hold = self._hold
        if not (hold if isinstance(hold, bool) else run.src in hold):
            self._launch(actor, run)

    @property
    def instance(self) -> Instance[S, E, C]:
        """Read it freely, but fire it only through the host."""
        return self._instance

    @property
    def clock(self) -> Clock:
        return self._system.clock

    @property
    def closed(self) -> bool:
        return self._closed

    def actor(self, address: Address = ()) -> Actor:
        """A child machine. With no address, the top of the tree."""
        return self._system.actor(address)

    def subscribe(self, listener: Callable[[Step[S]], object]) -> Callable[[], None]:
        """Call `listener` after each step that the instance takes. Returns what ends that."""
        system, active = self._system, True

        def listen(step: Step[S]) -> object:
            return listener(step) if active else None

        def unsubscribe() -> None:
            nonlocal active
            active = False
            with _listening:
                system._listeners = tuple(
                    f for f in system._listeners if f is not listen
                )

        with _listening:
            system._listeners += (listen,)
        return unsubscribe

    def _fake_clock(self) -> FakeClock:
        if not isinstance(self.clock, FakeClock):
            raise TypeError("only a host on a FakeClock can be advanced")
        return self.clock

    def _check_open(self) -> None:
        if self._closed:
            raise HostClosedError(
                f"the host of machine {self._instance.machine.name!r} is closed"
            )

    def _target(self, to: Address | None) -> Actor:
        self._check_open()
        return self._system.root if to is None else self._system.actor(to)

    def _end_service(self, service: str, outcome: Callable[[Run], Message]) -> None:
        self._check_open()
        owners = {
            run: actor
            for actor in self._system.root.walk()
            for run in (actor._services._find(service) if actor._services else ())
        }
        run = one_of(list(owners), service)
        self._system._enqueue(owners[run], outcome(run))

    def _snapshot(self) -> Snapshot:
        self._check_open()
        return saving.capture(self._system)

    def _watch(
        self,
        goal: S | Callable[[Instance[S, E, C]], object] | None,
        wake: Callable[[], object],
    ) -> Watch:
        self._check_open()
        return Watch(self, goal, wake)

    def _shut(self) -> None:
        """Stop everything. Events that are still waiting will be reported as undelivered."""
        self._closed, self._system.root._live = True, False
        self._system.close()
        for wake in self._wakers:
            wake()


def _opening_effects(instance: Instance[Any, Any, Any]) -> Sequence[object]:
    """Those of the cast; but if it was restored or has moved on, its active states' work."""
    start = instance.start
    if instance._start is not None and start.configuration == instance.configuration:
        return start.effects
    work = (ScheduleAfter, StartService, SpawnActor, SpawnAll)
    rest = [
        e for e in start.effects if not (isinstance(e, work) and e.state is not None)
    ]
    return [*rest, *instance.resume_effects()]


class Watch:
    """One call of `wait_for`. It looks after every step, so it misses no state."""

    def __init__(
        self, host: Hosting[Any, Any, Any], goal: Any, wake: Callable[[], object]
    ) -> None:
        self._host, self._goal, self._wake = host, goal, wake
        self._outcome: Snapshot | Exception | None = None
        self._look(None)
        self._unsubscribe = host.subscribe(self._look)
        with _listening:
            host._wakers += (wake,)

    @property
    def over(self) -> bool:
        return self._outcome is not None or self._host._closed

    def _look(self, step: Step[Any] | None) -> None:
        instance, goal = self._host._instance, self._goal
        if self._outcome is not None:
            return
        try:
            if callable(goal):
                reached = goal(instance)
            else:
                reached = instance.done if goal is None else instance.matches(goal)
            self._outcome = instance.snapshot() if reached else None
        except Exception as error:  # noqa: BLE001 - it is raised to the one who waits
            self._outcome = error
        if self._outcome is not None:
            self._wake()

    def close(self) -> None:
        self._unsubscribe()
        with _listening:
            self._host._wakers = tuple(
                f for f in self._host._wakers if f is not self._wake
            )

    def result(self, timeout: timedelta | None) -> Snapshot:
        if isinstance(self._outcome, Exception):
            raise self._outcome
        if self._outcome is not None:
            return self._outcome
        self._host._check_open()
        instance, goal = self._host._instance, self._goal
        wanted = (
            "done"
            if goal is None
            else "as wanted" if callable(goal) else f"in {goal!r}"
        )
        when = "and has no timer left" if timeout is None else f"after {timeout}"
        raise WaitTimeoutError(
            f"machine {instance.machine.name!r} is in {list(instance.configuration)!r}, "
            f"not {wanted}, {when}"
        )
