"""The queues of an actor system, and the order in which work is taken from them."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from ..event import Event, Name
from ..observing.inspection import Inspection, Inspector
from ..step import Step
from .actor import Actor
from .driver import Message
from .errors import DeliveryError, MailboxFullError

if TYPE_CHECKING:
    from ..observing.redaction import Secrets

X = TypeVar("X", bound=BaseException)

CAPACITY = 10_000

_CO_COROUTINE = 0x80

_log = logging.getLogger("crucible")


def mail(target: Actor, event: Name, data: Any, sender: Actor | None) -> Message:
    """What an invoked child tells its parent belongs to one visit to the invoking state."""
    invoked = (
        sender and sender.parent is target and sender._spawn and sender._spawn.state
    )
    return Message(
        event, data, sender=sender, ticket=sender if invoked else None, last=False
    )


class Mail:
    """Only whoever is running the system may use it, except that any thread may `_post`.

    All that one message causes is done before the next: first `_jobs`, which call the
    user's code, then `_inner`, then `_outer`.
    """

    def __init__(
        self,
        capacity: int,
        on_error: Callable[[BaseException], object] | None,
        inspector: Inspector | None,
    ) -> None:
        if type(capacity) is not int or capacity < 1:
            raise ValueError(
                f"capacity is a number of events, 1 or more, not {capacity!r}"
            )
        for name, given in ("on_error", on_error), ("inspector", inspector):
            if getattr(getattr(given, "__code__", None), "co_flags", 0) & _CO_COROUTINE:
                raise TypeError(
                    f"{name} is not awaited, so it cannot be an async function"
                )
        self.capacity = capacity
        self._on_error = on_error or self._log_error
        self._inspector = inspector
        self._jobs: deque[tuple[Callable[[Any], object], Any]] = deque()
        self._inner: deque[Message] = deque()
        """From machines, and from handlers."""
        self._outer: deque[Any] = deque()
        """From clocks and other threads; a host also keeps its waiting senders here."""
        self._post: Callable[[Message], None] = self._outer.append

    def _report(self, error: BaseException) -> None:
        """The one route for errors that have no caller to be raised to."""
        try:
            if hasattr(result := self._on_error(error), "cr_code"):
                result.close()  # type: ignore[attr-defined]
                raise TypeError("on_error returned a coroutine, which is not awaited")
        except Exception as failure:  # noqa: BLE001
            given, raised = self._hidden(error), self._hidden(failure)
            _log.error("on_error raised, when it was given %r", given, exc_info=raised)

    def _log_error(self, error: BaseException) -> None:
        """The default `on_error`."""
        shown = self._hidden(error)
        if isinstance(error, DeliveryError):
            _log.warning("%s", shown)
        else:
            _log.error("%s", shown, exc_info=shown)

    def _secrets(self, *more: object) -> Secrets | None:
        """Those of every machine, and all of `more`. None if no chart marks any."""
        raise NotImplementedError

    def _hidden(self, error: BaseException, *more: object) -> BaseException:
        secrets = self._secrets(*more)
        return error if secrets is None else secrets.hide(error)

    def _concealed(self, error: X, *more: object) -> X:
        secrets = self._secrets(*more)
        return error if secrets is None else secrets.conceal(error)

    def _enqueue(self, target: Actor, message: Message) -> None:
        message.target = target
        target._waiting += 1
        self._inner.append(message)

    def _send(
        self, target: Actor, event: Name, data: Any, sender: Actor | None
    ) -> None:
        """Queue an event from inside, where waiting for room would be waiting for ever."""
        if target._waiting >= self.capacity:
            raise MailboxFullError(
                f"{self.capacity} events are waiting for {target!r}: no room for {event!r}",
                Event(event, data),
            )
        self._enqueue(target, message := mail(target, event, data, sender))
        self._inspect_message("sent", message)

    def _inspect(
        self,
        kind: Literal["event", "transition", "snapshot", "actor", "message"],
        actor: Actor,
        event: Event | None = None,
        step: Step[Any] | None = None,
        **more: Any,
    ) -> None:
        if self._inspector is not None:
            instance = actor.instance
            leaves = () if instance is None else instance.configuration
            try:
                self._inspector(
                    Inspection(
                        kind, instance, event, leaves, step, actor=actor.path, **more
                    )
                )
            except Exception as error:  # noqa: BLE001
                self._report(error)

    def _inspect_message(self, phase: str, message: Message) -> None:
        if self._inspector is not None and message.event is not None:
            sender = None if message.sender is None else message.sender.path
            event = Event(message.event, message.data)
            self._inspect("message", message.target, event, phase=phase, sender=sender)
