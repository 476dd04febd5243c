"""How threads take turns at running one actor system.

Whoever finds it idle runs it, and whoever finds it busy joins its queue. When the runner
comes to a thread that is waiting there, it hands the system over, so each sender's event
is handled on its own thread and in its turn. Messages with no thread waiting behind them
are handled by the runner; if they keep coming, it starts a thread to relieve it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from threading import Lock, Thread, get_ident
from time import monotonic
from typing import Any

from .actors import ActorSystem
from .clock import FakeClock
from .driver import Message

_SHIFT = 0.02  # seconds that a runner spends on other people's messages


class _ThisThread(threading.local):
    hosts = 0
    """How many hosts it is running, and so might be calling the user's code for."""


this_thread = _ThisThread()
_listing = Lock()


class _Place:
    """A thread in the queue. Whoever takes `claim` first decides: go, or give up."""

    __slots__ = ("claim", "go")

    def __init__(self) -> None:
        self.claim, self.go = Lock(), Lock()
        self.go.acquire()


class Turns:
    """Follow each `take` or `wait` that succeeds with one `leave`."""

    __slots__ = ("_busy", "_runner", "_system", "_threads")

    def __init__(self, system: ActorSystem) -> None:
        self._system = system
        self._busy = Lock()  # held from one runner to the next across a hand-over
        self._runner = 0
        self._threads: list[Thread] = []

    @property
    def is_mine(self) -> bool:
        return self._runner == get_ident()

    def take(self) -> bool:
        """A turn, if the system is idle and nobody was there first."""
        if not self._busy.acquire(False):
            return False
        system = self._system
        if system._outer or system._jobs or system._inner:
            self.leave()
            return False
        self._runner = get_ident()
        return True

    def wait(self, timeout: float | None) -> bool:
        place = _Place()
        self._system._outer.append(place)
        try:
            if self._busy.acquire(False):
                self.leave()
            came = place.go.acquire(timeout=-1 if timeout is None else timeout)
        except BaseException:
            if not self._give_up(place):
                self.leave()
            raise
        if not came and self._give_up(place):
            return False
        self._runner = get_ident()
        return True

    def _give_up(self, place: _Place) -> bool:
        """False if it is too late: the system has been handed over."""
        if not place.claim.acquire(False):
            return False
        with suppress(ValueError):
            self._system._outer.remove(place)
        return True

    def post(self, message: Message) -> None:
        self._system._outer.append(message)
        if self._busy.acquire(False):
            self.leave()

    def leave(self, shift: float | None = _SHIFT) -> None:
        """Finish the work in hand, then pass the system on or leave it idle."""
        system = self._system
        while True:
            try:
                if (system._jobs or system._inner or system._outer) and self._work(
                    shift
                ):
                    return
            except BaseException:  # an interrupt, which must not strand those who wait
                if not (system._outer and self._relieve()):
                    self._runner = 0
                    self._busy.release()
                raise
            self._runner = 0
            self._busy.release()
            # Someone may have joined the queue after the last look at it.
            if not system._outer or not self._busy.acquire(False):
                return

    def _work(self, shift: float | None) -> bool:
        """True if another thread has the system now; False if there is nothing left."""
        system, me = self._system, get_ident()
        self._runner, since = me, None
        this_thread.hosts += 1
        try:
            while True:
                while done := system._work():
                    if isinstance(done, tuple):
                        self._refuse_awaitable(*done)
                try:
                    item = system._outer.popleft()
                except IndexError:
                    return False
                if isinstance(item, _Place):
                    self._runner = (
                        0  # first, as the claim alone may set the other going
                    )
                    if item.claim.acquire(False):
                        item.go.release()
                        return True
                    self._runner = me
                    continue
                if shift is not None and not isinstance(system.clock, FakeClock):
                    since = since or monotonic()
                    if monotonic() - since > shift:
                        system._outer.appendleft(item)
                        if self._relieve():
                            return True
                        self._runner, shift = me, None
                        continue
                system._handle(item)
        finally:
            this_thread.hosts -= 1

    def _relieve(self) -> bool:
        self._runner = 0
        try:
            self.start("crucible host", lambda: self.leave(None))
        except RuntimeError:
            return False
        return True

    def start(self, name: str, job: Callable[[], None]) -> None:
        """A thread that `close` will wait for. Raises if the process can have no more."""
        thread = Thread(target=job, name=name, daemon=True)
        with _listing:
            thread.start()
            self._threads = [*filter(Thread.is_alive, self._threads), thread]

    @property
    def threads(self) -> list[Thread]:
        with _listing:
            return self._threads

    def _refuse_awaitable(self, job: object, argument: object, result: Any) -> None:
        if hasattr(result, "cr_code"):  # a coroutine, which would never run
            result.close()
            error = TypeError("Host cannot await a handler: use AsyncHost")
            self._system._job_raised(job, argument, error)
