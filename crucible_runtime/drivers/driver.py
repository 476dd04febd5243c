"""What the drivers have in common: they turn effects into messages for an instance."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol

from ..errors import StepError
from ..event import Name
from ..instance import Instance
from ..step import Step

if TYPE_CHECKING:
    from .actor import Actor


class Ticket(Protocol):
    """One arming of a timer, or one run of a service or a child machine.

    A message names its ticket and not an id. So one from an earlier visit to a state is
    stale even when the state has been entered again.
    """

    _live: bool

    def _finish(self) -> None:
        """Its last message is being handled."""


class Message:
    """An event on its way to an instance."""

    __slots__ = ("data", "event", "last", "otherwise", "sender", "target", "ticket")

    target: Actor

    def __init__(
        self,
        event: Name | None,
        data: Any = None,
        *,
        sender: Actor | None = None,
        ticket: Ticket | None = None,
        last: bool = True,
        otherwise: Callable[[], None] | None = None,
    ) -> None:
        """With no `event` nothing is fired. `otherwise` runs unless a transition takes it."""
        self.event = event
        self.data = data
        self.sender = sender
        self.ticket = ticket
        self.last = last
        self.otherwise = otherwise

    def claim(self) -> bool:
        """Whether it is still wanted. Ask once, just before it is handled."""
        ticket = self.ticket
        if ticket is None:
            return True
        if not ticket._live:
            return False
        if self.last:
            ticket._finish()
        return True


def routed(event: Name | None) -> Name | None:
    """The IR writes "" where an invocation has no event for an outcome."""
    return None if event == "" else event


class Driver:
    """Alone, a driver keeps its messages until `tick`. In a host, `post` takes them."""

    __slots__ = ("_post", "_ready", "instance")

    def __init__(
        self, instance: Instance[Any, Any, Any], post: Callable[[Message], None] | None
    ) -> None:
        self.instance = instance
        self._ready: deque[Message] | None = None
        if post is None:
            self._ready = deque()
            post = self._ready.append
        self._post = post

    def absorb(self, effects: Iterable[object]) -> None:
        """Carry out the effects that are this driver's, and pass over the others."""
        raise NotImplementedError

    def tick(self) -> list[Step[Any]]:
        """Fire what is ready, on this thread. Other drivers need these steps' effects too.

        If it raises a `StepError`, the steps before it are the error's `completed`.
        """
        steps: list[Step[Any]] = []
        while self._ready:
            message = self._ready.popleft()
            if not message.claim():
                continue
            try:
                if message.event is not None:
                    steps.append(self.instance.fire(message.event, message.data))
                    self.absorb(steps[-1].effects)
            except StepError as error:
                error.completed = tuple(steps)
                raise
            if message.otherwise and (message.event is None or not steps[-1]):
                message.otherwise()
        return steps
