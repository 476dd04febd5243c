"""The loop that finds due timers, effects and services of all instances."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import timedelta
from typing import Any, Self

from ..drivers.clock import nanoseconds
from .duties import Duties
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
        self._lock = threading.Lock()
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None

    def run(self) -> None:
        """Work until `stop`. Services that are running then are cancelled, and released."""
        size = sum(self._room.values())
        with ThreadPoolExecutor(size, "crucible-worker") as pool:
            try:
                while not self._stopping.is_set():
                    self._wake.clear()
                    for duties in self._duties:
                        self._look(duties, pool, 4 * size)
                    self._duties = [*self._duties[1:], self._duties[0]]  # take turns
                    self._wake.wait(self._poll.total_seconds())
            finally:
                self._stopping.set()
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
        self._stopping.set()
        self._wake.set()
        is_own = threading.current_thread().name.startswith("crucible-worker")
        if self._thread is not None and not is_own:
            self._thread.join()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def _look(self, duties: Duties, pool: ThreadPoolExecutor, limit: int) -> None:
        settings = duties.settings
        try:
            for ref, task in duties.due(limit):
                is_service = task.name.startswith(SERVICE)
                name = EFFECT if task.name.startswith(EFFECT) else task.name
                with self._lock:
                    is_new = (ref.life, name) not in self._busy
                    if has_room := is_new and self._room[is_service] > 0:
                        self._room[is_service] -= 1
                        self._busy.add((ref.life, name))
                if has_room:
                    pool.submit(copy_context().run, self._do, duties, ref, task, name)
                elif not task.attempts and (is_service if is_new else name == EFFECT):
                    # Out of the way, or enough of these would hide all that is behind them.
                    later = settings.now() + nanoseconds(self._poll)
                    settings.store.swap(ref, task, task._replace(due=later))
        except Exception as error:  # noqa: BLE001 - the store may come back
            settings.report(error)
            self._stopping.wait(self._poll.total_seconds())

    def _do(self, duties: Duties, ref: Ref, task: Task, name: str) -> None:
        try:
            if not self._stopping.is_set():
                duties.do(ref, task)
        except BaseException as error:  # noqa: BLE001
            duties.settings.report(error)
            self._stopping.wait(self._poll.total_seconds())
        finally:
            with self._lock:
                self._room[name.startswith(SERVICE)] += 1
                self._busy.discard((ref.life, name))
            self._wake.set()

    def _cancel_services(self) -> None:
        """One may be just beginning, so this goes on until all have ended."""
        while True:
            self._wake.clear()
            with self._lock:
                names = [name for _, name in self._busy if name.startswith(SERVICE)]
            if not names:
                return
            for duties in self._duties:
                for name in names:
                    duties.services.cancel(name.removeprefix(SERVICE))
            self._wake.wait(self._poll.total_seconds())
