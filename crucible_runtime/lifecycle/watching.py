"""Following a workflow's writes. A watch holds nothing on the store: it asks for more."""

from __future__ import annotations

import time
from collections import deque
from datetime import timedelta
from threading import Event, Lock
from typing import Any, Self

from ..durable.errors import StoreError
from ..durable.stores.timeouts import seconds
from .stores.base import Feed, StoredEntity
from .workflow import Workflow

NO_WAIT = timedelta()
POLL = 0.025  # seconds between looks at a store that had nothing new


class Watch:
    """Each entity as it is, and then each write. Any thread can close it."""

    def __init__(
        self, workflow: Workflow, feed: Feed, ended: Event, timeout: timedelta | None
    ) -> None:
        self._workflow = workflow
        self._feed = feed
        self._ended = ended  # the manager has been closed
        self._timeout = timeout
        self._closed = Event()
        self._lock = Lock()
        self._held: deque[StoredEntity] = deque()

    @property
    def closed(self) -> bool:
        return self._closed.is_set() or self._ended.is_set()

    def poll(self, *, timeout: timedelta | None = NO_WAIT) -> Any | None:
        """The next entity; or None after `timeout`, or once it is closed."""
        deadline = None if timeout is None else time.monotonic() + seconds(timeout)
        while not self.closed:
            if self._fill() and (entity := self._take()) is not None:
                return entity
            left = POLL if deadline is None else deadline - time.monotonic()
            if left <= 0:
                break
            self._closed.wait(min(POLL, left))
        return None

    def _fill(self) -> bool:
        with self._lock:
            try:
                while not self._held and (records := self._feed.read()):
                    self._held.extend(r for r in records if r.body is not None)
            except StoreError:
                if not self.closed:
                    raise
            return bool(self._held)

    def _take(self) -> Any | None:
        try:
            record = self._held.popleft()
        except IndexError:
            return None
        return self._workflow.entity(record)

    def close(self) -> None:
        self._closed.set()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        if (entity := self.poll(timeout=self._timeout)) is None:
            raise StopIteration
        return entity

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
