"""The host for threads. It has none of its own: see `turns.py`."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, Self, TypeVar

from ..event import Event, Name
from ..instance import Instance
from ..snapshot import Snapshot
from ..step import Step
from .actor import Actor
from .clock import SYSTEM_CLOCK, Clock, FakeClock, SystemClock, nanoseconds, seconds
from .directory import Address
from .driver import Message
from .errors import MailboxFullError, WaitTimeoutError
from .hosting import CLOSING, Hosting
from .services import Run
from .turns import Turns, this_thread

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")


class Host(Hosting[S, E, C]):
    """Carries out an instance's effects. Any thread may use it.

    On a `FakeClock` nothing happens in the background: services run as part of the step
    that starts them, and timers when the clock is advanced.
    """

    def send(
        self,
        event: E,
        data: Any = None,
        *,
        to: Address | None = None,
        timeout: timedelta | None = None,
    ) -> Step[S] | None:
        """Fire an event, and return its step once all that it causes is done.

        From inside a handler the event is queued instead, and the result is None. If the
        host is busy for longer than `timeout`, `MailboxFullError` is raised.
        """
        system, turns = self._system, self._turns
        if not turns.take():
            if this_thread.hosts or turns.is_mine:
                self._queue(event, data, to)  # waiting here could be waiting for ever
                return None
            if not turns.wait(seconds(timeout)):
                raise self._no_room(event, data)
        this_thread.hosts += 1
        try:
            target = self._target(to) if to is not None or self._closed else system.root
            return system._fire(target, event, data, None)
        finally:
            this_thread.hosts -= 1
            turns.leave()

    def post(
        self,
        event: E,
        data: Any = None,
        *,
        to: Address | None = None,
        timeout: timedelta | None = None,
    ) -> None:
        """Like `send`, but if the host is busy, wait only for room in its queue."""
        system, turns = self._system, self._turns
        if this_thread.hosts or turns.is_mine or len(system._outer) < system.capacity:
            self._queue(event, data, to)
            return
        if not turns.wait(seconds(timeout)):
            raise self._no_room(event, data)
        try:
            system._send(self._target(to), event, data, None)
        finally:
            turns.leave()

    def advance(self, span: timedelta) -> None:
        """Move a `FakeClock`, handling each timer in full at its own due time."""
        self._not_in_a_handler("advance")
        self._fake_clock().advance(span)

    def settle(self, service: str, result: object = None) -> None:
        """End a service in flight, by its id or its name, with this result."""
        with self._running():
            self._end_service(service, lambda run: run.returned(result))

    def fail(self, service: str, error: BaseException) -> None:
        """End a service in flight with this error."""
        with self._running():
            self._end_service(service, lambda run: run.raised(error))

    def forget(self, address: Address) -> None:
        """Give an actor its whole budget of restarts again. One that is down stays down."""
        with self._running():
            self._system.forget(address)

    def snapshot(self) -> Snapshot:
        """The whole tree, between two steps, with its timers, services and mailboxes."""
        with self._running():
            return self._snapshot()

    def wait_for(
        self,
        goal: S | Callable[[Instance[S, E, C]], object] | None = None,
        *,
        timeout: timedelta | None = None,
    ) -> Snapshot:
        """Wait until a state is active, a predicate holds or, by default, it is done.

        Returns the instance's snapshot at that moment. A `FakeClock` is moved on from
        timer to timer instead of waiting.
        """
        self._not_in_a_handler("wait_for")
        limit, woken, clock = seconds(timeout), threading.Event(), self.clock
        began = time.monotonic()
        if not (self._turns.take() or self._turns.wait(limit)):
            name = self._instance.machine.name
            raise WaitTimeoutError(
                f"the host of machine {name!r} was busy for {timeout}"
            )
        try:
            watch = self._watch(goal, woken.set)
        finally:
            self._turns.leave()
        try:
            if isinstance(clock, FakeClock):
                end = None if timeout is None else clock.now() + nanoseconds(timeout)
                while not watch.over and clock._fire_next(end):
                    pass
            else:
                woken.wait(_left(began, limit))
        finally:
            watch.close()
        return watch.result(timeout)

    def close(self, *, timeout: timedelta | None = CLOSING) -> None:
        """Handle what is waiting, stop all timers, services and children, and wait for them."""
        turns, began, limit = self._turns, time.monotonic(), seconds(timeout)
        if turns.is_mine:  # a service may be waiting for the turn that this is part of
            self._shut()
            return
        if turns.take() or turns.wait(limit):
            self._shut()
            turns.leave()
        else:
            self._closed = True
            self._system.root._post(Message(None, otherwise=self._shut))
            self._system._report(TimeoutError("a handler is still running after close"))
        joined = {threading.current_thread()}
        while thread := next((t for t in turns.threads if t not in joined), None):
            joined.add(thread)
            thread.join(_left(began, limit))
            if thread.is_alive():
                late = TimeoutError(f"{thread.name} is still running after close")
                self._system._report(late)
        if isinstance(self.clock, SystemClock):
            self.clock._rest()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _real_clock(self) -> Clock:
        return SYSTEM_CLOCK

    def _open(self, begin: Callable[[], None]) -> None:
        self._turns = Turns(self._system)
        with self._running():
            begin()

    @contextmanager
    def _running(self) -> Iterator[None]:
        turns = self._turns
        if turns.is_mine:
            yield
            return
        if not turns.take():
            turns.wait(None)
        try:
            yield
        finally:
            turns.leave()

    def _queue(self, event: Name, data: Any, to: Address | None) -> None:
        system, target = self._system, self._target(to)
        if self._turns.is_mine:
            system._send(target, event, data, None)
        elif this_thread.hosts and len(system._outer) >= system.capacity:
            raise self._no_room(event, data)
        else:
            target._post(Message(event, data))

    def _post(self, message: Message) -> None:
        self._turns.post(message)

    def _no_room(self, event: Name, data: Any) -> MailboxFullError:
        name = self._instance.machine.name
        return MailboxFullError(
            f"the host of machine {name!r} is too busy for {event!r}",
            Event(event, data),
        )

    def _not_in_a_handler(self, method: str) -> None:
        if self._turns.is_mine:
            raise RuntimeError(
                f"{method} cannot be called from one of the host's own handlers"
            )

    def _launch(self, actor: Actor, run: Run) -> None:
        if isinstance(self.clock, FakeClock):
            self._system._run_in_turns(actor, run)
            return
        name = f"crucible service {run.effect.id!r}"
        try:
            self._turns.start(name, lambda: self._serve(actor, run))
        except RuntimeError as error:
            self._system._enqueue(actor, run.raised(error))

    def _serve(self, actor: Actor, run: Run) -> None:
        """Each message waits for its turn, so a stream goes no faster than its machine."""
        for message in run.messages():
            with self._running():
                self._system._enqueue(actor, message)


def _left(began: float, limit: float | None) -> float | None:
    return None if limit is None else max(0, began + limit - time.monotonic())
