"""The host for threads.

It has no thread of its own. Whoever finds it idle runs it, and whoever finds it busy joins
one queue. When the one who runs it comes to a thread that is waiting there, it hands the
host over, so each sender's event is handled on its own thread and in its turn.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from threading import Lock, get_ident
from typing import Any, Self, TypeVar

from ..event import Event, Name
from ..instance import Instance
from ..snapshot import Snapshot
from ..step import Step
from .actor import Actor
from .actors import Address
from .clock import SYSTEM_CLOCK, Clock, FakeClock, SystemClock, nanoseconds, seconds
from .driver import Message
from .errors import MailboxFullError
from .hosting import CLOSING, Hosting
from .services import Run

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")


class _Thread(threading.local):
    handlers = 0
    """How many hosts are calling the user's code on this thread."""


_this_thread = _Thread()


class _Turn:
    """A thread's place in the queue. Whoever takes `claim` first decides: go, or give up."""

    __slots__ = ("claim", "go")

    def __init__(self) -> None:
        self.claim, self.go = Lock(), Lock()
        self.go.acquire()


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
        system = self._system
        if not self._try_to_run():
            if self._runner == get_ident() or _this_thread.handlers:
                self._queue(event, data, to)  # waiting here could be waiting for ever
                return None
            if not self._wait_to_run(seconds(timeout)):
                raise self._no_room(event, data)
        try:
            target = self._target(to) if to is not None or self._closed else system.root
            return system._fire(target, event, data, None)
        finally:
            self._hand_on()

    def post(
        self,
        event: E,
        data: Any = None,
        *,
        to: Address | None = None,
        timeout: timedelta | None = None,
    ) -> None:
        """Like `send`, but if the host is busy, wait only for room in its queue."""
        system = self._system
        inside = self._runner == get_ident() or _this_thread.handlers
        if inside or (to is None and len(system._outer) < system.capacity):
            self._queue(event, data, to)
            return
        if not (self._try_to_run() or self._wait_to_run(seconds(timeout))):
            raise self._no_room(event, data)
        try:
            system._send(self._target(to), event, data, None)
        finally:
            self._hand_on()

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

    def actor(self, address: Address = ()) -> Actor:
        """A child machine. With no address, the top of the tree."""
        with self._running():
            return self._system.find(address)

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
        with self._running():
            watch = self._watch(goal, woken.set)
        try:
            if isinstance(clock, FakeClock):
                end = None if timeout is None else clock.now() + nanoseconds(timeout)
                while not watch.over and clock.fire_next(end):
                    pass
            else:
                woken.wait(limit)
        finally:
            watch.close()
        return watch.result(timeout)

    def close(self, timeout: timedelta | None = CLOSING) -> None:
        """Handle what is waiting, stop all timers, services and children, and wait for them."""
        limit, inside = seconds(timeout), self._runner == get_ident()
        with self._running():
            self._shut()
        if inside:  # a service may be waiting for the turn that this handler is part of
            return
        end = None if limit is None else time.monotonic() + limit
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(None if end is None else max(0, end - time.monotonic()))
                if thread.is_alive():
                    self._system.report(
                        TimeoutError(f"{thread.name} is still running after close")
                    )
        if isinstance(self.clock, SystemClock):
            self.clock.rest()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Taking turns. `_busy` is held from one runner to the next across a hand-over.

    def _real_clock(self) -> Clock:
        return SYSTEM_CLOCK

    def _open(self, begin: Callable[[], None]) -> None:
        self._busy = Lock()
        self._runner = 0
        self._threads: list[threading.Thread] = []
        with self._running():
            begin()

    def _try_to_run(self) -> bool:
        if not self._busy.acquire(False):
            return False
        system = self._system
        if system._outer or system._jobs or system._inner:  # these were here first
            self._hand_on()
            return False
        self._runner = get_ident()
        return True

    def _wait_to_run(self, timeout: float | None) -> bool:
        turn = _Turn()
        self._system._outer.append(turn)
        try:
            if self._busy.acquire(False):
                self._hand_on()
            if not turn.go.acquire(
                timeout=-1 if timeout is None else timeout
            ) and self._give_up(turn):
                return False
        except BaseException:
            if not self._give_up(turn):
                self._hand_on()
            raise
        self._runner = get_ident()
        return True

    def _give_up(self, turn: _Turn) -> bool:
        """False if it is too late: the host has been handed over."""
        if not turn.claim.acquire(False):
            return False
        with suppress(ValueError):
            self._system._outer.remove(turn)
        return True

    def _hand_on(self) -> None:
        """Finish the work in hand, then pass the host to the next in line, or leave it idle."""
        system = self._system
        outer = system._outer
        while True:
            turn = None
            try:
                if system._jobs or system._inner or outer:
                    turn = self._work()
            finally:
                self._runner = 0
                (self._busy if turn is None else turn.go).release()
            # Someone may have joined the queue after the last look at it.
            if turn is not None or not outer or not self._busy.acquire(False):
                return

    def _work(self) -> _Turn | None:
        system, self._runner = self._system, get_ident()
        _this_thread.handlers += 1
        try:
            while True:
                while done := system._work():
                    if isinstance(done, tuple):
                        self._refuse_awaitable(*done)
                try:
                    item = system._outer.popleft()
                except IndexError:
                    return None
                if isinstance(item, Message):
                    system._handle(item)
                elif item.claim.acquire(False):
                    turn: _Turn = item
                    return turn
        finally:
            _this_thread.handlers -= 1

    def _refuse_awaitable(self, job: object, argument: object, result: Any) -> None:
        if hasattr(result, "cr_code"):  # a coroutine, which would never run; not a task
            result.close()
            error = TypeError("Host cannot await a handler: use AsyncHost")
            self._system._job_raised(job, argument, error)

    @contextmanager
    def _running(self) -> Iterator[None]:
        if self._runner == get_ident():
            yield
            return
        if not self._try_to_run():
            self._wait_to_run(None)
        try:
            yield
        finally:
            self._hand_on()

    def _queue(self, event: Name, data: Any, to: Address | None) -> None:
        system, target = self._system, self._target(to)
        if self._runner == get_ident():
            system._send(target, event, data, None)
        elif _this_thread.handlers and len(system._outer) >= system.capacity:
            raise self._no_room(event, data)
        else:
            target._post(Message(event, data))

    def _post(self, message: Message) -> None:
        self._system._outer.append(message)
        if self._busy.acquire(False):
            self._hand_on()

    def _no_room(self, event: Name, data: Any) -> MailboxFullError:
        name = self._instance.machine.name
        return MailboxFullError(
            f"the host of machine {name!r} is too busy for {event!r}",
            Event(event, data),
        )

    def _not_in_a_handler(self, method: str) -> None:
        if self._runner == get_ident():
            raise RuntimeError(
                f"{method} cannot be called from one of the host's own handlers"
            )

    # Services.

    def _launch(self, actor: Actor, run: Run) -> None:
        if isinstance(self.clock, FakeClock):
            self._system._run_in_turns(actor, run)
            return
        name = f"crucible service {run.effect.id!r}"
        thread = threading.Thread(
            target=self._serve, args=(actor, run), name=name, daemon=True
        )
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        try:
            thread.start()
        except RuntimeError as error:  # the process has run out of threads
            self._threads.pop()
            self._system._enqueue(actor, run.raised(error))

    def _serve(self, actor: Actor, run: Run) -> None:
        """Each message waits for its turn, so a stream goes no faster than its machine."""
        for message in run.messages():
            with self._running():
                self._system._enqueue(actor, message)
