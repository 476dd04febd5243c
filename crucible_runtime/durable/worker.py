"""The loop that finds due timers, effects and services of all instances."""

from __future__ import annotations

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from datetime import timedelta
from queue import Empty, SimpleQueue
from typing import Any, Self

from ..drivers.clock import nanoseconds
from .duties import Duties
from .errors import DurableError
from .runner import Runner
from .stores.base import Ref, Task
from .writing import EFFECT, SERVICE

POLL = timedelta(milliseconds=250)


class Worker:
    """Any number of them, in any number of processes, can share a store.

    `threads` fire timers and dispatch effects. `services` more run services, so that slow
    ones hold nothing else up.
    """

    def __init__(
        self,
        *runners: Runner[Any, Any, Any],
        poll: timedelta = POLL,
        threads: int = 4,
        services: int = 16,
    ) -> None:
        if not runners or not all(isinstance(each, Runner) for each in runners):
            raise TypeError("a worker takes one or more runners")
        if not (nanoseconds(poll) and threads > 0 and services > 0):
            raise ValueError("poll, threads and services must be above zero")
        self._duties = [runner._duties for runner in runners]
        self._poll = poll
        self._room = {False: threads, True: services}
        """By whether it is for services."""
        self._busy: set[tuple[int, str]] = set()
        self._tried: set[tuple[int, str, int | None, int]] = set()
        """Since the last poll. One that is still as it was, on a full disk say, must wait."""
        self._last_place: dict[tuple[Duties, bool], int] = {}
        self._lock = threading.Lock()
        self._wake = SimpleQueue[None]()  # unlike an event, safe in a signal handler
        self._is_stopping = False
        self._thread: threading.Thread | None = None

    def run(self) -> None:
        """Work until `stop`. Services that are running then are cancelled, and released."""
        size, next_poll = sum(self._room.values()), 0.0
        with ThreadPoolExecutor(size, "crucible-worker") as pool:
            try:
                while not self._is_stopping:
                    if (now := time.monotonic()) >= next_poll:
                        self._tried.clear()
                        next_poll = now + self._poll.total_seconds()
                    for duties in self._duties:
                        self._look(duties, pool, 4 * size)
                    self._duties = [*self._duties[1:], self._duties[0]]  # take turns
                    self._sleep()
            finally:
                self._is_stopping = True
                self._cancel_services()

    def start(self) -> Self:
        """`run`, on a thread of its own."""
        if self._thread is not None:
            raise RuntimeError("a worker is started once")
        self._thread = threading.Thread(
            target=self.run, name="crucible-worker", daemon=True
        )
        self._thread.start()
        return self

    def stop(self) -> None:
        """From any thread or a signal handler. After `start`, it waits for the end."""
        self._is_stopping = True
        self._wake.put(None)
        is_own = threading.current_thread().name.startswith("crucible-worker")
        if self._thread is not None and not is_own:
            self._thread.join()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def _sleep(self) -> None:
        """For one poll, or until there is news."""
        with suppress(Empty):
            self._wake.get(timeout=self._poll.total_seconds())
            while True:
                self._wake.get_nowait()

    def _look(self, duties: Duties, pool: ThreadPoolExecutor, limit: int) -> None:
        try:
            page = duties.due(limit)
            waiting = [row for row in page if self._offer(duties, pool, *row)]
            if len(page) == limit:
                self._move_aside(duties, waiting, limit)
        except Exception as error:  # noqa: BLE001 - the store may come back
            duties.settings.report(error)

    def _offer(
        self, duties: Duties, pool: ThreadPoolExecutor, ref: Ref, task: Task
    ) -> bool:
        """Start a task if there is room. Returns whether it may have long to wait."""
        is_service = task.name.startswith(SERVICE)
        name = EFFECT if task.name.startswith(EFFECT) else task.name
        attempt = ref.life, task.name, task.due, task.attempts
        with self._lock:
            if (ref.life, name) in self._busy:
                return name == EFFECT and not task.attempts
            if not self._room[is_service]:
                return is_service
            if attempt in self._tried:
                return False
            self._tried.add(attempt)
            self._room[is_service] -= 1
            self._busy.add((ref.life, name))
        try:
            pool.submit(copy_context().run, self._do, duties, ref, task, name)
        except RuntimeError:  # the interpreter is exiting, or has no thread to give
            self._is_stopping = True
            self._free(ref, name)
            raise
        return False

    def _move_aside(
        self, duties: Duties, waiting: list[tuple[Ref, Task]], limit: int
    ) -> None:
        """A page of these would hide all that is behind them.

        They come due again in order, a page in each poll, however many there are.
        """
        settings, poll = duties.settings, nanoseconds(self._poll)
        for ref, task in waiting:
            queue = duties, task.name.startswith(SERVICE)
            place = self._last_place.get(queue, 0) + poll // limit
            place = max(place, settings.now() + poll)
            if settings.store.swap(ref, task, task._replace(due=place)):
                self._last_place[queue] = place
                self._wake.put(None)

    def _do(self, duties: Duties, ref: Ref, task: Task, name: str) -> None:
        try:
            if not self._is_stopping:
                duties.do(ref, task)
        except BaseException as error:  # noqa: BLE001
            if duties.settings.is_sensitive and not isinstance(error, DurableError):
                error = DurableError(f"a task ended with {type(error).__name__}")
            duties.settings.report(error)
        finally:
            self._free(ref, name)

    def _free(self, ref: Ref, name: str) -> None:
        with self._lock:
            self._room[name.startswith(SERVICE)] += 1
            self._busy.discard((ref.life, name))
        self._wake.put(None)

    def _cancel_services(self) -> None:
        """One may be just beginning, so this goes on until all have ended."""
        while True:
            with self._lock:
                names = [name for _, name in self._busy if name.startswith(SERVICE)]
            if not names:
                return
            for duties in self._duties:
                for name in names:
                    duties.services.cancel(name.removeprefix(SERVICE))
            self._sleep()
