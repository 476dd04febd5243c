"""The state that the parts of one node share.

All of it belongs to `core`, a queue whose jobs never block and never run a machine. So a
slow behavior or handler cannot make a node seem dead. Machines run on a pool, each behind
an inbox of its own. On a `FakeClock` there are no threads, and both run on the spot.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from itertools import count
from secrets import token_hex
from typing import TYPE_CHECKING, Any

from ..drivers.actor import Child
from ..drivers.clock import FakeClock, SystemClock, nanoseconds
from ..drivers.hosting import HostOptions
from ..drivers.kinds import AnyMachine, kind_of
from ..drivers.mail import CAPACITY
from ..drivers.remote import Remote
from .errors import Moved, UnknownActorError, UnknownMachineError
from .refs import ActorRef
from .serial import Recent, Serial
from .transport import Handler, Transport
from .values import Values

if TYPE_CHECKING:
    from .calls import Call
    from .links import LinkEnd
    from .residents import Resident
    from .roll import RollCall

BEATS = 5
"""A request is sent so many times within the timeout."""

_THREADS = 32
_log = logging.getLogger("crucible")


def node_address(name: str) -> str:
    return f"n-{name}"


def key_address(key: str) -> str:
    """What has moved is served under its own key too, so it outlives its old node."""
    return f"k-{key}"


def new_key() -> str:
    return token_hex(12)


class Station:
    handler: Handler
    roll: RollCall

    def __init__(
        self,
        name: str,
        transport: Transport | None,
        timeout: timedelta,
        limit: int,
        types: Iterable[type],
        options: HostOptions,
    ) -> None:
        self.name, self.transport, self.life = name, transport, new_key()
        self.timeout, self.seconds = timeout, timeout.total_seconds()
        self.beat = nanoseconds(timeout) // BEATS
        self.size_limit = (
            limit if transport is None else min(limit, transport.size_limit)
        )
        self.capacity = options.get("capacity", CAPACITY)
        self.values = Values([ActorRef, *types])
        self.machines: dict[str, AnyMachine | Child | Remote] = {}
        self.options: HostOptions = {**options, "actors": self.machines}
        # A real one is its own, as a handler that blocks holds up the hosts' clock.
        clock = options.get("clock")
        self.clock = clock if isinstance(clock, FakeClock) else SystemClock()
        self._own = self._pool = None
        if not isinstance(self.clock, FakeClock):
            self._own = ThreadPoolExecutor(1, "crucible node")
            self._pool = ThreadPoolExecutor(_THREADS, "crucible actors")
        self.core = Serial(self._own, self.report)
        self.closed = False
        self.numbers = count(1)
        self.calls: set[Call] = set()
        self.residents: dict[str, Resident] = {}
        self.ids: dict[str, Resident] = {}
        self.ends: dict[str, LinkEnd] = {}
        self.lives: Recent[str] = Recent()
        """Of other nodes, as last heard."""
        self.left: Recent[str] = Recent()
        """By key: the node that it went to from here, or "" if it ended here."""
        self.found: Recent[str] = Recent()
        """By key: the node where it last answered."""
        self._announced: set[str] = set()

    def inbox(self) -> Serial:
        return Serial(self._pool, self.report)

    def later(self, delay: int, job: Callable[[], object]) -> Any:
        deadline = self.clock.now() + delay
        return self.clock.call_at(deadline, partial(self.core.do, job))

    def then(self, future: Future[Any], job: Callable[[Future[Any]], object]) -> None:
        future.add_done_callback(partial(self.core.do, job))

    def report(self, error: BaseException) -> None:
        try:
            if (on_error := self.options.get("on_error")) is None:
                _log.error("node %r: %s", self.name, error, exc_info=error)
            else:
                on_error(error)
        except Exception:  # noqa: BLE001
            _log.exception("node %r: on_error raised", self.name)

    def kind(self, src: str) -> Child:
        if not isinstance(kind := kind_of(src, None, self.machines), Child):
            raise UnknownMachineError(f"node {self.name!r} has no machine {src!r:.80}")
        return kind

    def absent(self, key: str) -> Exception:
        """The answer about a key that is not here."""
        if node := self.left.get(key):
            return Moved(node)
        return UnknownActorError(f"node {self.name!r} has no such actor")

    def announce(self, key: str) -> None:
        self.left.pop(key, None)
        self.found.pop(key, None)
        if self.transport is not None and key not in self._announced:
            self._announced.add(key)
            self.transport.serve(key_address(key), self.handler)

    def forget(self, key: str, gone_to: str) -> None:
        self.left[key] = gone_to
        if self.transport is not None and key in self._announced:
            self._announced.remove(key)
            self.transport.withdraw(key_address(key), self.handler)

    def end_threads(self) -> None:
        for executor in (self._own, self._pool):
            if executor is not None:
                executor.shutdown(wait=False)
        if isinstance(self.clock, SystemClock):
            self.clock._rest()
