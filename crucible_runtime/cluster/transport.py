"""How bytes get from one node to another, and the way that needs no network."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from datetime import timedelta
from typing import Protocol, TypeAlias

from ..nats_link import check_size
from .errors import NoListenerError
from .wire import LIMIT

Handler: TypeAlias = Callable[[bytes], Future[bytes]]
"""Takes a request without blocking, on any thread, and promises its reply."""


class Transport(Protocol):
    """Request and reply. It may lose, delay, repeat or reorder either: nodes mend that.

    No method blocks, and any thread may call any. An address is any string.
    """

    @property
    def size_limit(self) -> int:
        """The most bytes in a request or a reply."""

    def serve(self, address: str, handler: Handler) -> Future[None]:
        """The future ends once requests to the address reach the handler."""

    def withdraw(self, address: str, handler: Handler) -> Future[None]:
        """Undo `serve`. Other handlers of the address stay."""

    def request(
        self, address: str, payload: bytes, *, timeout: timedelta
    ) -> Future[bytes]:
        """The reply of one of the address's handlers.

        The future fails with `NoListenerError` only if it is certain that no handler
        got the request. After `timeout` nobody needs it to end.
        """


def finished() -> Future[None]:
    future: Future[None] = Future()
    future.set_result(None)
    return future


class MemoryTransport:
    """For nodes in one process, which all share one. They still exchange only bytes."""

    def __init__(self, *, size_limit: int = LIMIT) -> None:
        self.size_limit = size_limit
        self._handlers: dict[str, list[Handler]] = {}
        self._mutex = threading.Lock()

    def serve(self, address: str, handler: Handler) -> Future[None]:
        with self._mutex:
            self._handlers[address] = [*self._handlers.get(address, ()), handler]
        return finished()

    def withdraw(self, address: str, handler: Handler) -> Future[None]:
        with self._mutex:
            if rest := [h for h in self._handlers.get(address, ()) if h != handler]:
                self._handlers[address] = rest
            else:
                self._handlers.pop(address, None)
        return finished()

    def request(
        self, address: str, payload: bytes, *, timeout: timedelta
    ) -> Future[bytes]:
        check_size(payload, limit=self.size_limit)
        if handlers := self._handlers.get(address):
            return handlers[-1](payload)
        future: Future[bytes] = Future()
        future.set_exception(NoListenerError(f"nobody serves {address!r}"))
        return future
