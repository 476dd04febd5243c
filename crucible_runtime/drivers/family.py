"""The life of a child machine: its start, its end, and who is told."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from ..effects import SpawnActor, SpawnAll, StopAll
from ..event import START, Name
from .actor import Actor, Child
from .clock import Clock
from .directory import Directory
from .driver import Message, routed
from .errors import ActorError, NotRunningError, RecordedError
from .joins import End, Join
from .kinds import Actors, AnyMachine, kind_of
from .mail import Mail
from .remote import Remote
from .services import Run
from .supervisor import Backoff, Escalate, Restart, Stop, Supervisor

if TYPE_CHECKING:
    from ..observing.redaction import Secrets

DEPTH = 100
"""How deep actors may nest, so that a machine which spawns itself comes to an end."""


class Family(Mail):
    """The half of an `ActorSystem` that changes the tree. The other half fires events."""

    clock: Clock
    root: Actor
    _above: Actor | None = None
    """Stands for the parent of the top instance, if it has one on another node."""
    _actors: Actors
    _directory: Directory
    _launch: Callable[[Actor, Run], None]
    _machines: list[AnyMachine]
    _supervisor: Supervisor | None

    def _handle(self, message: Message) -> None:
        raise NotImplementedError

    def _apply(
        self,
        actor: Actor,
        effects: Iterable[object],
        event: Name,
        data: Any,
        sender: Actor | None,
    ) -> None:
        raise NotImplementedError

    def _secrets(self, *more: object) -> Secrets | None:
        if not any(machine._chart.sensitive for machine in self._machines):
            return None
        from ..observing.redaction import Secrets

        secrets = Secrets().add(more)
        for actor in self.root.walk():
            if instance := actor.instance or actor._last:
                secrets.add_context(
                    instance._machine._chart.sensitive, instance.context
                )
        return secrets

    def _launch_later(self, actor: Actor, run: Run) -> None:
        """After the effects before it, and not at all if the same step stops it."""

        def launch(run: Run) -> None:
            if run._live:
                self._launch(actor, run)

        self._jobs.append((launch, run))

    def _run_in_turns(self, actor: Actor, run: Run) -> None:
        run.run_in_turns(partial(self._enqueue, actor))

    def _spawn(self, parent: Actor, spawn: SpawnActor) -> None:
        self._start(self._adopt(parent, parent._named(spawn)))

    def _absorb_join(self, owner: Actor, effect: SpawnAll | StopAll) -> None:
        joins = owner._joins = owner._joins or {}
        if (earlier := joins.pop(effect.id, None)) is not None:
            earlier._finish()
        if isinstance(effect, SpawnAll):
            joins[effect.id] = Join(owner, effect)
            joins[effect.id].start()

    def _adopt(self, parent: Actor, spawn: SpawnActor) -> Actor:
        if (earlier := parent._children.get(spawn.id)) is not None:
            self._dismiss(earlier)
        actor = parent._children[spawn.id] = Actor(self, parent, spawn)
        self._directory.register(actor)
        return actor

    def _kind(self, parent: Actor | None, src: str) -> Child:
        machine = parent.instance.machine if parent and parent.instance else None
        if (kind := kind_of(src, machine, self._actors)) is None:
            raise LookupError(f"there is no child machine {src!r}: add it to actors=")
        if isinstance(kind, Remote):
            message = f"the child machine {src!r} runs on another node"
            raise LookupError(message)  # noqa: TRY004
        return kind

    def _start(self, actor: Actor) -> None:
        assert actor._spawn is not None
        kind = None
        try:
            if not self._directory.register(actor):
                raise ValueError(f"the system id {actor.system_id!r} is in use")
            if len(actor.path) > DEPTH:
                raise RecursionError(f"actors are nested more than {DEPTH} deep")
            if isinstance(remote := self._actors.get(actor.src), Remote):
                actor._peer = remote._start(actor, actor._given(remote._input))
                self._inspect("actor", actor, phase="spawned")
                return
            kind = self._kind(actor.parent, actor.src)
            actor.instance = kind._cast(actor._given(kind.input))
        except Exception as error:  # noqa: BLE001
            self._fail(actor, kind._hide(error, actor._spawn.input) if kind else error)
            return
        self._inspect("actor", actor, phase="spawned")
        self._apply(actor, actor.instance.start.effects, START.name, None, None)
        self._finish_if_done(actor)

    def _rejoin(self, actor: Actor) -> None:
        """In a snapshot, a child on another node is only a name."""
        actor._error = RecordedError("it ran on another node, and was not saved")

    def _finish_if_done(self, actor: Actor) -> None:
        instance, spawn = actor.instance, actor._spawn
        if (
            instance is None
            or spawn is None
            or actor.parent is None
            or not instance.done
        ):
            return
        end = self._kind(actor.parent, actor.src)._end(instance)
        if end.error is not None:
            actor._last = instance
            self._fail(actor, end.error)
        else:
            self._tell_done(actor, end)

    def _tell_done(self, actor: Actor, end: End) -> None:
        spawn = actor._spawn
        assert actor.parent is not None and spawn is not None
        joined = partial(self._tell_join, actor, end)
        message = Message(
            routed(spawn.on_done), end.result, ticket=actor, otherwise=joined
        )
        self._enqueue(actor.parent, message)

    def _tell_join(self, actor: Actor, end: End) -> None:
        if (join := actor._join()) is not None:
            join.note(join.keys[actor.id], end)
            join.review()

    def _dismiss(self, actor: Actor) -> None:
        """Stop it on request. A join counts that as a failure, or it could wait for ever."""
        self._stop(actor)
        if (join := actor._join()) is not None:
            error = actor._error or NotRunningError(f"actor {actor.id!r} was stopped")
            join.note(join.keys[actor.id], End(None, error, actor._last))
            actor._error = None  # it has been heard
            join.review_later()

    def _drain(self, actor: Actor) -> None:
        """Before it is stopped, it and those beneath it take what machines sent them.

        What it tells its parent in answer is not stale. Actors that would keep each other
        busy for ever are cut off after `capacity` messages.
        """
        if not any(each._waiting for each in actor.walk()):
            return
        earlier, had_failed = set(self._inner), actor._error is not None
        for _ in range(self.capacity):
            family = set(actor.walk())
            due = (m for m in self._inner if m.sender and m.target in family)
            if (message := next(due, None)) is None:
                break
            self._inner.remove(message)
            message.target._waiting -= 1
            self._handle(message)
        for message in self._inner:
            if message.sender is actor and message not in earlier:
                message.ticket = None
        assert actor._spawn is not None
        if not had_failed and routed(actor._spawn.on_error) is not None:
            self._report_unheard(actor)  # its error event is about to be stale

    def _keep_mail_from(self, actor: Actor) -> None:
        """Under `scxml`, what a child has sent stays in the queue when it is cancelled."""
        for message in self._inner:
            if message.ticket is actor and not (message.last and actor._error):
                message.ticket = message.otherwise = None

    def _catch_up(self, actor: Actor) -> None:
        """Under `scxml`, a cancellation joins the child's queue, behind what is there."""
        if not actor._waiting or not actor.is_running:
            return
        for message in [each for each in self._inner if each.target is actor]:
            if actor.is_running:
                self._inner.remove(message)
                actor._waiting -= 1
                self._handle(message)
        self._report_unheard(actor)  # its error event is about to be stale

    def _clear(self, actor: Actor) -> None:
        for child in reversed(list(actor._children.values())):
            self._stop(child)
        actor._release()

    def _stop(self, actor: Actor) -> None:
        if not actor._live or actor.parent is None:
            return
        self._clear(actor)
        actor._live = False
        del actor.parent._children[actor.id]
        self._directory.remove(actor)
        self._inspect("actor", actor, phase="stopped")

    def _fail(self, actor: Actor, error: BaseException) -> None:
        """The top instance goes on, whatever fails beneath it."""
        if actor.parent is None or actor._spawn is None or not actor._live:
            self._report(error)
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
        """A child failed, and was stopped before that was handled."""
        if actor._error is not None and actor.parent and actor._spawn:
            self._report_lost(actor.parent, actor._spawn, actor._error)

    def _report_lost(
        self, parent: Actor, spawn: SpawnActor, cause: BaseException
    ) -> None:
        policy = self._supervisor and self._supervisor.policy_for(spawn.src["name"])
        if not isinstance(policy, Stop):
            self._report(self._actor_error(parent, spawn, cause))

    def _actor_error(
        self, parent: Actor, spawn: SpawnActor, cause: BaseException
    ) -> ActorError:
        owner, path = parent.instance or self.root.instance, (*parent.path, spawn.id)
        assert owner is not None
        error = ActorError(owner.machine.name, path, spawn.src["name"], cause)
        return self._concealed(error)

    def _supervise(self, actor: Actor, cause: BaseException) -> None:
        """No transition took a child's failure. Its place in the tree is empty by now."""
        parent, spawn = actor.parent, actor._spawn
        assert parent is not None and spawn is not None
        error = self._actor_error(parent, spawn, cause)
        if (
            parent.instance is None or not parent._live
        ):  # the parent has failed too, on this very event
            self._report(error)
            return
        join, end = actor._join(), End(None, cause, actor._last)
        if join is not None and routed(join.effect.on_error) is not None:
            self._tell_join(actor, end)
            return
        if join is None and any(
            actor.id in j.keys for j in (parent._joins or {}).values()
        ):
            self._report_lost(parent, spawn, cause)  # its join is decided already
            return
        policy = (
            self._supervisor._decide(error, actor._restarts)
            if self._supervisor
            else Escalate()
        )
        if join is not None and not isinstance(policy, Restart):
            self._tell_join(actor, end)
        elif isinstance(policy, Escalate):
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
