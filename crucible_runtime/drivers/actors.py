"""A tree of machines and the messages between them: the logic of both hosts.

It has no thread, lock or event loop. A host decides who runs it, and when.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ..effects import (
    BuiltinEffect,
    CancelScheduled,
    ScheduleAfter,
    SendEvent,
    SpawnActor,
    SpawnAll,
    StartService,
    StopActor,
    StopAll,
    StopService,
)
from ..errors import StepError
from ..event import START, Event, Name
from ..instance import Instance
from ..machine import Machine
from ..observing.inspection import Inspector
from ..step import Step
from .actor import Actor, Child
from .clock import SYSTEM_CLOCK, Clock, checked
from .directory import Address, Directory
from .driver import Message
from .errors import DeliveryError, EffectError, NotRunningError
from .family import Family
from .kinds import Actors, all_machines, kind_of
from .mail import CAPACITY
from .ordering import in_xstate_order
from .remote import Remote
from .supervisor import Supervisor


class ActorSystem(Family):
    """Runs an instance's child machines, with their own timers, services and children.

    Alone, give it the effects of the instance's steps with `absorb`, and call `tick`. The
    instance's own timers, services and other effects are then left to you.
    """

    def __init__(
        self,
        instance: Instance[Any, Any, Any],
        actors: Actors | None = None,
        *,
        clock: Clock = SYSTEM_CLOCK,
        supervisor: Supervisor | None = None,
        on_effect: Callable[[Any], object] | None = None,
        on_error: Callable[[BaseException], object] | None = None,
        inspector: Inspector | None = None,
        capacity: int = CAPACITY,
    ) -> None:
        super().__init__(capacity, on_error, inspector)
        for name, child in (actors or {}).items():
            if not isinstance(child, (Machine, Child, Remote)):
                raise TypeError(
                    f"actors[{name!r}] is a Machine from quench, or a Child, not {child!r}"
                )
        self.clock = checked(clock)
        self.root = Actor(self, None, None)
        self.root.instance = instance
        self._actors = actors or {}
        self._machines = all_machines(instance.machine, self._actors)
        self._supervisor = supervisor
        self._on_effect = on_effect
        self._directory = Directory(self.root)
        # A host changes these.
        self._drives_root = False
        self._listeners: tuple[Callable[[Step[Any]], object], ...] = ()
        self._launch = self._run_in_turns

    def absorb(self, effects: Iterable[object], event: Event = START) -> None:
        """`event` is the one that was fired, which `forward_to` needs."""
        self._apply(self.root, effects, event.name, event.data, None)
        self._end_session(self.root)

    def deliver(self, to: Address, event: Name, data: Any = None) -> list[Step[Any]]:
        """Send an event to an actor, and `tick`."""
        self._send(self.actor(to), event, data, None)
        return self.tick()

    def tick(self) -> list[Step[Any]]:
        """Handle all that is waiting. Returns the steps that the top instance took."""
        steps: list[Step[Any]] = []
        self._listeners = (steps.append,)
        while self._work() or self._outer:
            if not (self._jobs or self._inner) and self._outer:
                self._handle(self._outer.popleft())
        return steps

    def actor(self, address: Address) -> Actor:
        return self._directory.find(address)

    def stop(self, address: Address) -> None:
        """Stop a child machine and all beneath it. Its parent is not told."""
        self._dismiss(self._child(address))

    def fail(self, address: Address, error: BaseException) -> None:
        """Treat a child machine as having crashed."""
        self._fail(self._child(address), error)

    def forget(self, address: Address) -> None:
        """Give an actor its whole budget of restarts again. One that is down stays down."""
        actor = self._child(address)
        actor._restarts = 0
        if actor._backoff is not None:
            self._dismiss(actor)

    def close(self) -> None:
        """Stop every child machine, timer and service."""
        self._clear(self.root)

    def _child(self, address: Address) -> Actor:
        if (actor := self.actor(address)) is self.root:
            raise NotRunningError("that is the top instance, not a child machine")
        return actor

    # Handling one piece of work.

    def _work(self) -> object:
        """Do the next job or inner message. Falsy if there is none.

        It gives True, or what a job returned if that has to be awaited.
        """
        if self._jobs:
            job, argument = self._jobs.popleft()
            try:
                result = job(argument)
            except Exception as error:  # noqa: BLE001
                self._job_raised(job, argument, error)
                return True
            # A task runs by itself, and may be meant to outlast the step.
            waits = hasattr(result, "__await__") and not hasattr(result, "get_coro")
            return (job, argument, result) if waits else True
        if self._inner:
            message = self._inner.popleft()
            message.target._waiting -= 1
            self._handle(message)
            return True
        return False

    def _job_raised(self, job: object, argument: object, error: BaseException) -> None:
        if job is self._on_effect and self.root.instance is not None:
            error = EffectError(self.root.instance.machine.name, argument, error)
            self._concealed(error, argument)
        self._report(error)

    def _handle(self, message: Message) -> None:
        actor, step = message.target, None
        if not message.claim():
            self._inspect_message("dropped", message)
            if message.event is None and isinstance(message.ticket, Actor):
                self._report_unheard(message.ticket)
            return
        if message.event is not None:
            if not actor.is_running:
                self._inspect_message("dropped", message)
                if message.sender and message.sender._semantics == "scxml":
                    return  # there, a session that ends takes its queue with it
                event = Event(message.event, message.data)
                reason = f"{actor!r} has ended, and did not get {event.name!r}"
                self._report(DeliveryError(reason, event))
                return
            if message.ticket is None or message.sender is not None:
                self._inspect_message("delivered", message)
            try:
                step = self._fire(actor, message.event, message.data, message.sender)
            except Exception as error:  # noqa: BLE001
                self._report(error)
        if message.otherwise is not None and not step:
            message.otherwise()

    def _fire(
        self, actor: Actor, event: Name, data: Any, sender: Actor | None
    ) -> Step[Any] | None:
        """An error in the top instance's step is raised. One in a child's is its failure.

        There is no step here for a child that runs on another node.
        """
        instance = actor.instance
        if instance is None:
            if actor._peer is not None:
                actor._peer.send(event, data, sender)
                return None
            raise DeliveryError(
                f"{actor!r} is down, and did not get {event!r}", Event(event, data)
            )
        if self._inspector is not None:
            self._inspect("event", actor, Event(event, data))
        try:
            step = instance.fire(event, data)
        except StepError as error:
            self._inspect(
                "snapshot", actor, Event(event, data), error.step, error=error
            )
            if actor.parent is None:
                raise
            self._fail(actor, error)
            return error.step
        if self._inspector is not None:
            for kind in ("transition", "snapshot") if step else ("snapshot",):
                self._inspect(kind, actor, Event(event, data), step)
        if step.effects:
            self._apply(actor, step.effects, event, data, sender)
        if actor.parent is not None:
            self._finish_if_done(actor)
            return step
        if actor._timers is not None:
            self._end_session(actor)
        if self._listeners and step:
            self._jobs += [(listener, step) for listener in self._listeners]
        return step

    def _end_session(self, top: Actor) -> None:
        """Under `scxml`, delayed sends are dropped when their sender completes."""
        if (
            top._timers
            and top._semantics == "scxml"
            and top.instance
            and top.instance.done
        ):
            top._timers.close()

    def _apply(
        self,
        actor: Actor,
        effects: Iterable[object],
        event: Name,
        data: Any,
        sender: Actor | None,
    ) -> None:
        """Built-in effects take hold at once. Calls to the user's code become jobs."""
        driven = self._drives_root or actor.parent is not None
        semantics = actor._semantics
        is_xstate = semantics == "xstate"
        for effect in in_xstate_order(actor, effects) if is_xstate else effects:
            if not isinstance(effect, BuiltinEffect):
                if driven and self._on_effect is not None:
                    self._jobs.append((self._on_effect, effect))
                continue
            if (
                not actor._live or actor.instance is None
            ):  # on_error has ended it just now
                continue
            try:
                if isinstance(effect, (ScheduleAfter, CancelScheduled)):
                    if driven:
                        actor._scheduler().absorb((effect,))
                elif isinstance(effect, (StartService, StopService)):
                    is_child = semantics != "crucible" and self._invoke(actor, effect)
                    if driven and not is_child:
                        actor._runner().absorb((effect,))
                elif isinstance(effect, SpawnActor):
                    if not (is_xstate and self._spawn_service(actor, effect)):
                        self._spawn(actor, effect)
                elif isinstance(effect, StopActor):
                    if (child := actor._child(effect.id)) is not None:
                        if is_xstate:
                            self._drain(child)
                        self._dismiss(child)
                    elif is_xstate and actor._services is not None:
                        actor._services.stop(effect.id)
                elif isinstance(effect, (SpawnAll, StopAll)):
                    self._absorb_join(actor, effect)
                elif isinstance(effect, SendEvent):
                    from .sessions import deliver

                    deliver(actor, effect)
                else:
                    self._pass_on(actor, effect, Event(event, data), sender)
            except Exception as error:  # noqa: BLE001 - the other effects still count
                self._report(error)

    def _pass_on(
        self, actor: Actor, effect: BuiltinEffect, current: Event, sender: Actor | None
    ) -> None:
        target, (event, data) = self._directory.route(actor, effect, current, sender)
        if target._reads_stamps:
            from .sessions import stamp

            data = stamp(data, actor, target)
        self._send(target, event, data, actor)

    def _invoke(self, actor: Actor, effect: StartService | StopService) -> bool:
        """Except under `crucible`, what is invoked may be a machine. False if it is not."""
        if isinstance(effect, StopService):
            if (child := actor._children.get(effect.id)) is not None:
                if actor._semantics == "xstate":
                    self._drain(child)
                else:
                    self._keep_mail_from(child)
                    self._catch_up(child)
                if child.instance and child.is_running:
                    last = child.instance._machine._program.wind_up(child.instance)
                    self._apply(child, last, START.name, None, None)
                self._stop(child)
            return False
        machine = actor.instance.machine if actor.instance else None
        if kind_of(effect.src["name"], machine, self._actors) is None:
            return False
        self._spawn(actor, SpawnActor(**vars(effect)))
        return True

    def _spawn_service(self, actor: Actor, effect: SpawnActor) -> bool:
        """Under `xstate`, what is spawned may be a service. False if it is not."""
        assert actor.instance is not None
        machine, src = actor.instance.machine, effect.src["name"]
        is_bound = ("service", src) in machine._program.behaviors
        if not is_bound or kind_of(src, machine, self._actors) is not None:
            return False
        actor._runner().absorb((StartService(**vars(actor._named(effect))),))
        return True
