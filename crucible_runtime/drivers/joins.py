"""Child machines that start together, and the one event for what comes of them."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ..effects import SpawnActor, SpawnAll
from ..errors import GuardError
from ..event import Event, Name
from ..frozen import thaw
from ..instance import Instance
from ..step import Failure, Move, Outcome
from .driver import Message, routed
from .errors import JoinError

if TYPE_CHECKING:
    from .actor import Actor

JOIN = "crucible.join"
"""The name of the event that a join's guard is given."""


class End(NamedTuple):
    """How one child ended."""

    result: Any
    error: BaseException | None
    last: Instance[Any, Any, Any] | None
    """The child, if it reached a final state. A snapshot keeps this, not the result."""
    written: Any = None
    """For a child that was done on another node, its result as it came from there."""


class Join:
    """One visit's run of a `SpawnAll`. It is the ticket of its own messages."""

    def __init__(self, owner: Actor, effect: SpawnAll) -> None:
        self.owner, self.effect = owner, effect
        self.spawns = {
            child["key"]: SpawnActor(
                id=effect._id_of(child["key"]),
                src=child["src"],
                input=child.get("input"),
                system_id=child.get("systemId"),
                state=effect.state,
            )
            for child in effect.children
        }
        self.keys = {spawn.id: key for key, spawn in self.spawns.items()}
        self.ends: dict[str, End] = {}
        """By key, in the order in which they ended."""
        self._live = True
        self.decided = False
        self.due = False
        """Whether a review is waiting in the queue."""
        self._failures = 0

    def start(self) -> None:
        system = self.owner._system
        # All are in the tree first, so that one can address another as it starts.
        actors = [system._adopt(self.owner, spawn) for spawn in self.spawns.values()]
        for actor in actors:
            if actor._live:
                system._start(actor)
        if not (actors and self._has_guard):  # it may need none of them, or too many
            self.review_later()

    def _finish(self) -> None:
        """Its state has been left."""
        self._live = False
        self._cancel()
        if not self.decided:
            self._report_failures()

    def note(self, key: str, end: End) -> None:
        self.ends[key] = end
        self._failures += end.error is not None

    def review_later(self) -> None:
        self.due = True
        message = Message(None, ticket=self, last=False, otherwise=self._review_if_due)
        self.owner._system._enqueue(self.owner, message)

    def _review_if_due(self) -> None:
        if self.due:
            self.review()

    def review(self) -> None:
        """Decide, if that can be done. The event is fired at once, so it is never stale."""
        self.due = False
        if self.decided:
            return
        system, on_error = self.owner._system, routed(self.effect.on_error)
        try:
            fails = bool(self._failures) and on_error is not None
            succeeds = not fails and self._is_met()
        except GuardError as error:
            self._decide(None, None, self._report_failures)
            system._fail(self.owner, error)
            return
        if succeeds:
            self._decide(
                routed(self.effect.on_done), self._data(), self._report_failures
            )
        elif fails or self._is_hopeless():
            name, data = self._instance.machine.name, self._data()
            failure = system._concealed(JoinError(name, self.effect.id, **data))
            self._decide(on_error, failure, partial(system._fail, self.owner, failure))

    def _decide(self, event: Name | None, data: object, otherwise: Any) -> None:
        self.decided = True
        if self.effect.cancel:
            self._cancel()
        message = Message(event, data, ticket=self, last=False, otherwise=otherwise)
        message.target = self.owner
        self.owner._system._handle(message)

    def _cancel(self) -> None:
        for id in reversed(self.keys):
            if (child := self.owner._children.get(id)) is not None:
                self.owner._system._stop(child)

    def _report_failures(self) -> None:
        """No transition has been told of them."""
        for key, end in self.ends.items():
            if end.error is not None:
                self.owner._system._report_lost(self.owner, self.spawns[key], end.error)

    @property
    def _instance(self) -> Instance[Any, Any, Any]:
        assert self.owner.instance is not None
        return self.owner.instance

    @property
    def _has_guard(self) -> bool:
        return not isinstance(self.effect.need, (str, int))

    def _count(self) -> int:
        """How many children have to be done, at the least."""
        need = self.effect.need
        if isinstance(need, str):
            return len(self.spawns) if need == "all" else 1
        return need if isinstance(need, int) else 0

    def _is_hopeless(self) -> bool:
        possible = len(self.spawns) - self._failures
        return len(self.ends) == len(self.spawns) or possible < self._count()

    def _data(self) -> dict[str, dict[str, Any]]:
        ends = self.ends.items()
        return {
            "done": {key: end.result for key, end in ends if end.error is None},
            "failed": {key: end.error for key, end in ends if end.error is not None},
        }

    def _is_met(self) -> bool:
        need = self.effect.need
        if isinstance(need, (str, int)):
            return len(self.ends) - self._failures >= self._count()
        instance, name = self._instance, need["name"]
        machine, config = instance.machine, instance._bits()
        try:
            guard = machine._program.behaviors["guard", name]
            params = thaw(need.get("params") or {})
            return bool(guard(instance.context, Event(JOIN, self._data()), **params))
        except Exception as cause:  # noqa: BLE001
            reason = f"guard {name!r} raised {cause!r}"
            error = GuardError(machine.name, instance.state, JOIN, reason)
            error.behavior, error.__cause__ = name, cause
            detail = (machine._chart, JOIN, config, config, (Move(guards=(name,)),))
            Failure(detail, Outcome.GUARD_PANIC, error)
            raise self.owner._system._concealed(error)  # noqa: B904
