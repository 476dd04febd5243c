"""A tree of machines and the messages between them: the logic of both hosts.

It has no thread, lock or event loop. A host decides who runs it, and when.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

from ..effects import (
    BuiltinEffect,
    CancelScheduled,
    ScheduleAfter,
    SpawnActor,
    StartService,
    StopActor,
    StopService,
)
from ..errors import StepError
from ..event import START, Event, Name
from ..inspection import Inspector
from ..instance import Instance
from ..machine import Machine
from ..step import Step
from .actor import Actor, Child
from .clock import SYSTEM_CLOCK, Clock
from .directory import Address, Directory
from .driver import Message, routed
from .errors import ActorError, DeliveryError, EffectError, NotRunningError
from .mail import CAPACITY, Mail
from .services import Run
from .supervisor import Backoff, Escalate, Restart, Stop, Supervisor

Actors: TypeAlias = Mapping[str, Machine[Any, Any, Any] | Child]

DEPTH = 100
"""How deep actors may nest, so that a machine which spawns itself comes to an end."""


class ActorSystem(Mail):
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
            if not isinstance(child, (Machine, Child)):
                raise TypeError(
                    f"actors[{name!r}] is a Machine from quench, or a Child, not {child!r}"
                )
        self.clock = clock
        self.root = Actor(self, None, None)
        self.root.instance = instance
        self._actors = actors or {}
        self._supervisor = supervisor
        self._on_effect = on_effect
        self._directory = Directory(self.root)
        # A host changes these.
        self._drives_root = False
        self._listeners: tuple[Callable[[Step[Any]], object], ...] = ()
        self._launch: Callable[[Actor, Run], None] = self._run_in_turns

    def absorb(self, effects: Iterable[object], event: Event = START) -> None:
        """`event` is the one that was fired, which `forward_to` needs."""
        self._apply(self.root, effects, event.name, event.data, None)

    def deliver(self, to: Address, event: Name, data: Any = None) -> list[Step[Any]]:
        """Send an event to an actor, and `tick`."""
        self._send(self.find(to), event, data, None)
        return self.tick()

    def tick(self) -> list[Step[Any]]:
        """Handle all that is waiting. Returns the steps that the top instance took."""
        steps: list[Step[Any]] = []
        self._listeners = (steps.append,)
        while self._work() or self._outer:
            if not (self._jobs or self._inner) and self._outer:
                self._handle(self._outer.popleft())
        return steps

    def find(self, address: Address) -> Actor:
        return self._directory.find(address)

    def stop(self, address: Address) -> None:
        """Stop a child machine and all beneath it. Its parent is not told."""
        self._stop(self._child(address))

    def fail(self, address: Address, error: BaseException) -> None:
        """Treat a child machine as having crashed."""
        self._fail(self._child(address), error)

    def forget(self, address: Address) -> None:
        """Give an actor its whole budget of restarts again. One that is down stays down."""
        actor = self._child(address)
        actor._restarts = 0
        if actor._backoff is not None:
            self._stop(actor)

    def close(self) -> None:
        """Stop every child machine, timer and service."""
        self._clear(self.root)

    def _child(self, address: Address) -> Actor:
        if (actor := self.find(address)) is self.root:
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
        self.report(error)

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
                event = Event(message.event, message.data)
                reason = f"{actor!r} has ended, and did not get {event.name!r}"
                self.report(DeliveryError(reason, event))
                return
            if message.ticket is None or message.sender is not None:
                self._inspect_message("delivered", message)
            try:
                step = self._fire(actor, message.event, message.data, message.sender)
            except Exception as error:  # noqa: BLE001
                self.report(error)
        if message.otherwise is not None and not step:
            message.otherwise()

    def _fire(
        self, actor: Actor, event: Name, data: Any, sender: Actor | None
    ) -> Step[Any]:
        """An error in the top instance's step is raised. One in a child's is its failure."""
        instance = actor.instance
        if instance is None:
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
        elif self._listeners and step:
            self._jobs += [(listener, step) for listener in self._listeners]
        return step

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
        for effect in effects:
            if not isinstance(effect, BuiltinEffect):
                if driven and self._on_effect is not None:
                    self._jobs.append((self._on_effect, effect))
                continue
            if (
                not actor.live or actor.instance is None
            ):  # on_error has ended it just now
                continue
            try:
                if isinstance(effect, (ScheduleAfter, CancelScheduled)):
                    if driven:
                        actor._scheduler().absorb((effect,))
                elif isinstance(effect, (StartService, StopService)):
                    if driven:
                        actor._runner().absorb((effect,))
                elif isinstance(effect, SpawnActor):
                    self._spawn(actor, effect)
                elif isinstance(effect, StopActor):
                    if (child := actor._children.get(effect.id)) is not None:
                        self._stop(child)
                else:
                    current = Event(event, data)
                    target, sent = self._directory.route(actor, effect, current, sender)
                    self._send(target, sent.name, sent.data, actor)
            except Exception as error:  # noqa: BLE001 - the other effects still count
                self.report(error)

    def _launch_later(self, actor: Actor, run: Run) -> None:
        """After the effects before it, and not at all if the same step stops it."""
        self._jobs.append((lambda run: run.live and self._launch(actor, run), run))

    def _run_in_turns(self, actor: Actor, run: Run) -> None:
        run.run_in_turns(partial(self._enqueue, actor))

    # The life of a child machine.

    def _spawn(self, parent: Actor, spawn: SpawnActor) -> None:
        if not spawn.id:
            parent._spawned += 1
            spawn = SpawnActor(
                **{**vars(spawn), "id": f"{spawn.src['name']}#{parent._spawned}"}
            )
        self._start(self._adopt(parent, spawn))

    def _adopt(self, parent: Actor, spawn: SpawnActor) -> Actor:
        if (earlier := parent._children.get(spawn.id)) is not None:
            self._stop(earlier)
        actor = parent._children[spawn.id] = Actor(self, parent, spawn)
        self._directory.register(actor)
        return actor

    def _kind(self, actor: Actor) -> Child:
        if actor.src not in self._actors:
            raise LookupError(
                f"there is no child machine {actor.src!r}: add it to actors="
            )
        kind = self._actors[actor.src]
        return kind if isinstance(kind, Child) else Child(kind)

    def _start(self, actor: Actor) -> None:
        assert actor._spawn is not None
        try:
            if not self._directory.register(actor):
                raise ValueError(f"the system id {actor.system_id!r} is in use")
            if len(actor.path) > DEPTH:
                raise RecursionError(f"actors are nested more than {DEPTH} deep")
            actor.instance = self._kind(actor).cast(actor._spawn)
        except Exception as error:  # noqa: BLE001
            self._fail(actor, error)
            return
        self._inspect("actor", actor, phase="spawned")
        self._apply(actor, actor.instance.start.effects, START.name, None, None)
        self._finish_if_done(actor)

    def _finish_if_done(self, actor: Actor) -> None:
        instance, spawn = actor.instance, actor._spawn
        if (
            instance is None
            or spawn is None
            or actor.parent is None
            or not instance.done
        ):
            return
        try:
            output = self._kind(actor).output
            result = instance.context if output is None else output(instance)
        except Exception as error:  # noqa: BLE001
            self._fail(actor, error)
        else:
            self._enqueue(
                actor.parent, Message(routed(spawn.on_done), result, ticket=actor)
            )

    def _clear(self, actor: Actor) -> None:
        for child in reversed(list(actor._children.values())):
            self._stop(child)
        actor._release()

    def _stop(self, actor: Actor) -> None:
        if not actor.live or actor.parent is None:
            return
        self._clear(actor)
        actor.live = False
        del actor.parent._children[actor.id]
        self._directory.remove(actor)
        self._inspect("actor", actor, phase="stopped")

    def _fail(self, actor: Actor, error: BaseException) -> None:
        """The top instance goes on, whatever fails beneath it."""
        if actor.parent is None or actor._spawn is None or not actor.live:
            self.report(error)
            return
        self._clear(actor)
        self._inspect("actor", actor, phase="failed", error=error)
        actor.instance, actor._error = None, error
        self._tell_parent(actor, error)

    def _tell_parent(self, actor: Actor, error: BaseException) -> None:
        parent, spawn = actor.parent, actor._spawn
        assert parent is not None and spawn is not None
        message = Message(
            routed(spawn.on_error),
            error,
            ticket=actor,
            otherwise=partial(self._supervise, actor, error),
        )
        self._enqueue(parent, message)

    def _report_unheard(self, actor: Actor) -> None:
        """A child with no error event failed, and was stopped before that was handled."""
        policy = self._supervisor and self._supervisor.policy_for(actor.src)
        if actor._error is not None and not isinstance(policy, Stop):
            self.report(self._actor_error(actor, actor._error))

    def _actor_error(self, actor: Actor, cause: BaseException) -> ActorError:
        owner = (actor.parent and actor.parent.instance) or self.root.instance
        assert owner is not None
        return ActorError(owner.machine.name, actor.path, actor.src, cause)

    def _supervise(self, actor: Actor, cause: BaseException) -> None:
        """No transition took a child's failure. Its place in the tree is empty by now."""
        parent, spawn = actor.parent, actor._spawn
        assert parent is not None and spawn is not None
        error = self._actor_error(actor, cause)
        if (
            parent.instance is None or not parent.live
        ):  # the parent has failed too, on this very event
            self.report(error)
            return
        policy = (
            self._supervisor.decide(error, actor._restarts)
            if self._supervisor
            else Escalate()
        )
        if isinstance(policy, Escalate):
            self._inspect("actor", actor, phase="escalated", error=error)
            self._fail(parent, error)
        elif isinstance(policy, Restart):
            successor = self._adopt(parent, spawn)
            successor._restarts = actor._restarts + 1
            if isinstance(policy, Backoff):
                self._start_at(
                    successor, self.clock.now() + policy.delay(actor._restarts)
                )
            else:
                self._start(successor)

    def _start_at(self, actor: Actor, deadline: int) -> None:
        def start() -> None:
            actor._backoff = None
            self._start(actor)

        due = Message(None, ticket=actor, last=False, otherwise=start)
        actor._backoff = deadline, self.clock.call_at(
            deadline, partial(actor._post, due)
        )
