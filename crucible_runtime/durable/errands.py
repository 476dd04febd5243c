"""What a handle's commits leave to be done. None of it runs under the handle's lock."""

from __future__ import annotations

import threading
from collections import deque
from typing import TYPE_CHECKING, TypeVar

from .ledger import Written
from .services import Owner
from .stores.base import Ref, Task
from .writing import EFFECT, SERVICE

if TYPE_CHECKING:
    from .duties import Duties

T = TypeVar("T")


class Errands:
    def __init__(self, duties: Duties, ref: Ref, is_for_worker: bool) -> None:
        """A worker's handle dispatches effects, and leaves services to other threads."""
        self._duties, self._settings, self._ref = duties, duties.settings, ref
        self._is_for_worker = is_for_worker
        self._written: deque[Written] = deque()
        self._services: deque[Task] = deque()
        self._lock = threading.Lock()
        self._additions = 0
        self.has_backlog = True
        """Whether the store may have effects that come before the handle's next."""

    def lease(self) -> int | None:
        """An effect with none before it is committed as taken, which saves a write."""
        if self.has_backlog or self._settings.defer:
            return None
        return self._duties.leases.until()

    def expect_backlog(self) -> None:
        with self._lock:
            self._additions += 1
            self.has_backlog = True

    def add(self, written: Written) -> None:
        if written.effects:
            self.expect_backlog()
        self._written.append(written)

    def run(self, owner: Owner | None) -> None:
        """Without an owner, services are kept for a later call."""
        while self._written and (written := _next(self._written)) is not None:
            for key in written.ended:
                self._duties.services.cancel(key)
            for error in written.errors:
                self._settings.report(error)
            if self._settings.defer and not self._is_for_worker:
                continue
            if written.effects:
                first = written.effects[0]
                self._dispatch(first if first.attempts else None, take_over=False)
            if not self._is_for_worker:
                self._services += written.services
        if owner is not None and self._services:
            while (task := _next(self._services)) is not None:
                self._duties.serve(self._ref, task, lambda: owner)

    def pick_up(self, take_over: bool) -> None:
        """Work that was left by an earlier writer. Its services wait for `run`."""
        if self._settings.defer:
            return
        additions = self._additions
        try:
            tasks = self._settings.store.tasks(self._ref)
        except Exception as error:  # noqa: BLE001 - the work is still there
            self._settings.report(error)
            return
        now, running = self._settings.now(), self._duties.services
        self._services += [
            task
            for task in tasks
            if task.name.startswith(SERVICE) and task.due is not None
            if task.due <= now or (take_over and not running.has(task))
        ]
        if not any(task.name.startswith(EFFECT) for task in tasks):
            self._clear_backlog(additions)
        elif self._settings.on_effect:
            self._dispatch(None, take_over)

    def _dispatch(self, own: Task | None, take_over: bool) -> None:
        additions = self._additions
        if self._duties.outbox.drain(self._ref, own, take_over):
            self._clear_backlog(additions)

    def _clear_backlog(self, additions: int) -> None:
        """Unless there may be more than when the store was read."""
        with self._lock:
            if additions == self._additions:
                self.has_backlog = False


def _next(queue: deque[T]) -> T | None:
    try:
        return queue.popleft()
    except IndexError:  # another thread may have been quicker
        return None
