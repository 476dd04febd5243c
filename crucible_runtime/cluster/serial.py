"""Small tools for work that must not block: a queue of jobs, promises, a bounded memory."""

from __future__ import annotations

from collections import OrderedDict, deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from threading import Lock
from typing import Any, TypeVar

V = TypeVar("V")

REMEMBERED = 10_000


class Serial:
    """Runs jobs one at a time, in order: on an executor, or else on the caller's thread."""

    def __init__(
        self, executor: Executor | None, report: Callable[[BaseException], None]
    ) -> None:
        self._executor, self._report = executor, report
        self._jobs: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._running = Lock()

    @property
    def backlog(self) -> int:
        return len(self._jobs)

    @property
    def busy(self) -> bool:
        return self._running.locked()

    def do(self, job: Callable[..., object], *arguments: Any) -> None:
        self._jobs.append((job, arguments))
        if not self._running.acquire(False):
            return
        if self._executor is not None:
            try:
                self._executor.submit(self._run)
                return
            except RuntimeError:
                pass  # it has been shut down, and the job must still be done
        self._run()

    def _run(self) -> None:
        while True:
            try:
                while self._jobs:
                    job, arguments = self._jobs.popleft()
                    try:
                        job(*arguments)
                    except Exception as error:  # noqa: BLE001
                        self._report(error)
            finally:
                self._running.release()
            # A job may have come after the last look.
            if not self._jobs or not self._running.acquire(False):
                return


def promise() -> Future[Any]:
    """A future that cannot be cancelled, since the work behind it cannot."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()
    return future


def fulfil(future: Future[V], work: Callable[[], V]) -> None:
    try:
        result = work()
    except Exception as error:  # noqa: BLE001
        future.set_exception(error)
    else:
        future.set_result(result)


class Recent(OrderedDict[str, V]):
    """Forgets the oldest entry when it has too many."""

    def __setitem__(self, key: str, value: V) -> None:
        super().__setitem__(key, value)
        self.move_to_end(key)
        if len(self) > REMEMBERED:
            self.popitem(last=False)
