"""Events from this node's program to actors, in order.

The sender keeps an event until the actor has it, and the actor keeps the number of the last
one from each sender, also through a move. So no node between them holds any.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from copy import copy
from functools import partial

from ..drivers.errors import MailboxFullError
from ..durable.errors import EncodingError
from ..event import Event
from . import wire
from .calls import Call
from .errors import ClusterError
from .refs import ActorRef
from .station import Station
from .wire import Json


class Lines:
    """Use it on the core. An actor has a line only while events are on their way to it."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._lines: dict[str, deque[tuple[Json, Future[None]]]] = {}

    def post(self, ref: ActorRef, item: Json, event: Event, sent: Future[None]) -> None:
        line = self._lines.setdefault(ref.key, deque())
        if len(line) >= self._station.capacity:
            text = f"{len(line)} events are on their way to {ref}"
            return sent.set_exception(MailboxFullError(text, event))
        line.append(({**item, "n": next(self._station.numbers)}, sent))
        if len(line) == 1:
            self._send(ref)

    def after(self, ref: ActorRef, job: Callable[[], object]) -> None:
        """Once the events that are on their way to the actor now have arrived, or failed."""
        if line := self._lines.get(ref.key):
            self._station.then(line[-1][1], lambda _: job())
        else:
            job()

    def _send(self, ref: ActorRef) -> None:
        station = self._station
        items = wire.batch(
            (item for item, _ in self._lines[ref.key]), station.size_limit
        )
        body = {"op": "deliver", "key": ref.key, "sender": station.life, "items": items}
        call = Call(station, ref.node, body)
        station.then(call.future, partial(self._sent, ref, len(items)))

    def _sent(self, ref: ActorRef, count: int, reply: Future[Json]) -> None:
        line = self._lines[ref.key]
        if (error := reply.exception()) is not None:
            # Those behind fail too, or they would arrive without what came before them.
            for place, (_, sent) in enumerate(self._lines.pop(ref.key)):
                own = copy(error)
                if isinstance(own, ClusterError) and place >= count:
                    own.maybe_done = False
                sent.set_exception(own)
            return
        for _ in range(count):
            item, sent = line.popleft()
            if (reason := reply.result().get(str(item["n"]))) is None:
                sent.set_result(None)
            else:
                sent.set_exception(EncodingError(reason))
        if line:
            self._send(ref)
        else:
            del self._lines[ref.key]
