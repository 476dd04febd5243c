"""Taking a task, keeping it while it is worked on, and giving it up.

A task that is taken is due again when its lease runs out. So the work of a process that
has died is found just as any other is, and nothing has to notice the death.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .errors import SetAsideError, TaskError
from .settings import Settings
from .stores.base import Ref, Task
from .writing import LATEST

_LOOK = 0.25
"""Seconds that the thread may outlast its leases, since a runner need not be closed."""


class Lease:
    __slots__ = ("lock", "on_lost", "ref", "task")

    def __init__(self, ref: Ref, task: Task) -> None:
        self.ref = ref
        self.task = task
        """As the store has it."""
        self.lock = threading.Lock()
        self.on_lost: Callable[[], object] | None = None


class Leases:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = settings.store
        self._lock = threading.Lock()
        self._held: set[Lease] = set()
        self._thread: threading.Thread | None = None
        self._closing = threading.Event()

    def until(self) -> int:
        return min(self._settings.now() + self._settings.lease, LATEST)

    def claim(self, ref: Ref, task: Task) -> Lease | None:
        """None if another has taken it, or if it has died with too many processes."""
        if task.attempts > self._settings.retry.times:
            error = RuntimeError("every process that took it has died or stalled")
            self.fail(Lease(ref, task), error)
            return None
        taken = task._replace(due=self.until(), attempts=task.attempts + 1)
        return Lease(ref, taken) if self._store.swap(ref, task, taken) else None

    def replace(self, lease: Lease, due: int | None, **more: str | int) -> bool:
        with lease.lock:
            new = lease.task._replace(due=due, **more)  # type: ignore[arg-type]
            if is_held := self._store.swap(lease.ref, lease.task, new):
                lease.task = new
            return is_held

    def finish(self, lease: Lease) -> bool:
        with lease.lock:
            return self._store.swap(lease.ref, lease.task, None)

    def fail(self, lease: Lease, cause: BaseException) -> None:
        """Try it again later, or set it aside."""
        settings, task = self._settings, lease.task
        is_last = task.attempts > settings.retry.times
        kind = SetAsideError if is_last else TaskError
        error = kind(
            lease.ref.id, task.name, task.attempts, cause, settings.is_sensitive
        )
        due = min(
            settings.now() + settings.retry.delay(max(task.attempts - 1, 0)), LATEST
        )
        text = error._reason[:1000].encode("unicode_escape").decode()
        try:
            is_held = self.replace(lease, None if is_last else due, error=text)
        except Exception as failure:  # noqa: BLE001 - its lease will run out
            settings.report(failure)
            is_held = False
        if is_last and not is_held:
            error = TaskError(
                lease.ref.id, task.name, task.attempts, cause, settings.is_sensitive
            )
        settings.report(error)

    @contextmanager
    def kept(self, lease: Lease) -> Iterator[None]:
        """Renew it in the background, for as long as the block takes."""
        with self._lock:
            if self._thread is not None and not self._thread.is_alive():
                self._thread = None  # this is a fork, and those leases are the parent's
                self._held.clear()
            self._held.add(lease)
            if self._thread is None:
                self._closing = threading.Event()
                self._thread = threading.Thread(
                    target=self._beat,
                    args=[self._closing],
                    name="crucible-leases",
                    daemon=True,
                )
                self._thread.start()
        try:
            yield
        finally:
            with lease.lock, self._lock:
                self._held.discard(lease)

    def close(self) -> None:
        with self._lock:
            thread = None if self._held else self._thread
            if thread is not None:
                self._thread = None
                self._closing.set()
        if thread is not None and thread is not threading.current_thread():
            thread.join()

    def _beat(self, closing: threading.Event) -> None:
        pause = self._settings.lease / 3e9
        renewal = time.monotonic() + pause
        while not closing.wait(min(_LOOK, renewal - time.monotonic())):
            with self._lock:
                if not (held := list(self._held)):
                    self._thread = None
                    return
            if time.monotonic() >= renewal:
                for lease in held:
                    self._renew(lease)
                renewal = time.monotonic() + pause

    def _renew(self, lease: Lease) -> None:
        try:
            with lease.lock:
                new = lease.task._replace(due=self.until())
                if lease not in self._held:
                    return
                if self._store.swap(lease.ref, lease.task, new):
                    lease.task = new
                    return
            if lease.on_lost is not None:
                lease.on_lost()
        except Exception as error:  # noqa: BLE001 - the next beat may succeed
            self._settings.report(error)
