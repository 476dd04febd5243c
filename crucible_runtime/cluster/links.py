"""The tie between a parent and a child on another node: two ends, which are alike.

An end numbers its items, keeps each until the other end has it, and has one request out
at a time. With nothing to say it takes part in the roll call. An end whose request fails is
lost, whatever the cause, and the other end learns of that from its own next request.
"""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future
from functools import partial
from typing import Protocol

from . import wire
from .calls import Call
from .errors import NotYet
from .station import Station
from .wire import Json

PARENT, CHILD = "-p", "-c"
"""An end's key is that of the child, and then one of these."""

_LAST = ("stop", "done", "failed")
_SAVED: wire.Shape = {"key": str, "node": str, "sent": int, "seen": int, "items": list}


class Holder(Protocol):
    """Whoever an end belongs to. It is called on the core."""

    @property
    def frozen(self) -> bool:
        """Whether it is being moved. Its ends then neither send, take nor give up."""

    @property
    def full(self) -> bool: ...

    def take(self, item: Json) -> None: ...

    def lose(self, error: BaseException) -> None: ...

    def undelivered(self, items: list[Json]) -> None: ...


class LinkEnd:
    """Use it on the core, after `open`."""

    def __init__(self, station: Station, holder: Holder, key: str, node: str) -> None:
        self._station, self.holder = station, holder
        self.key, self.node = key, node  # the node of the other end
        self.items: deque[Json] = deque()
        self._sent = self._seen = 0
        self._closing = self._is_open = False
        self._call: Call | None = None

    @property
    def child_key(self) -> str:
        return self.key[: -len(CHILD)]

    @property
    def frozen(self) -> bool:
        return self.holder.frozen and not self._closing

    @property
    def other_key(self) -> str:
        return self.child_key + (PARENT if self.key.endswith(CHILD) else CHILD)

    @property
    def is_idle(self) -> bool:
        return self._call is None and not self.frozen

    def open(self) -> None:
        self._station.ends[self.key], self._is_open = self, True
        self._station.roll.ends_changed()
        if self._station.closed:
            self.flush(True)

    def send(self, item: Json) -> None:
        if self._is_open and not self._closing:
            self._sent += 1
            self.items.append({**item, "n": self._sent})
            self._closing = item["kind"] in _LAST
            self.flush()
        elif item["kind"] == "event" or (
            item["kind"] == "failed" and not self._closing
        ):
            self.holder.undelivered([item])

    def flush(self, even_empty: bool = False, missed: int = 0) -> None:
        if not (self.is_idle and self._is_open):
            return
        if self.items or even_empty:
            items = wire.batch(self.items, self._station.size_limit)
            starts = bool(items) and items[0]["kind"] == "start"
            self._call = Call(
                self._station, self.node, self.body(items), once=starts, missed=missed
            )
            last = items[-1]["n"] if items else 0
            self._station.then(self._call.future, partial(self._answered, last))

    def body(self, items: list[Json]) -> Json:
        return {"op": "link", "key": self.other_key, "ack": self._seen, "items": items}

    def receive(self, request: Json) -> Json:
        if self.frozen or (request["items"] and self.holder.full):
            raise NotYet
        self._acknowledge(request["ack"])
        for item in request["items"]:
            if item["n"] > self._seen and self._is_open:
                if not self._closing:
                    self._seen = item["n"]
                    self.holder.take(item)
                if item["kind"] in _LAST:
                    self._give_up()
        return {"ack": self._seen}

    def drop(self, gone_to: str = "") -> None:
        if self._is_open:
            self._is_open = False
            del self._station.ends[self.key]
            self._station.forget(self.key, gone_to)
            self._station.roll.ends_changed()
            if self._call is not None:
                self._call.abandon()

    def save(self) -> Json:
        numbers = {"sent": self._sent, "seen": self._seen}
        return {"key": self.key, "node": self.node, "items": [*self.items], **numbers}

    @classmethod
    def load(cls, station: Station, holder: Holder, saved: Json) -> LinkEnd:
        wire.check_items(wire.shaped(saved, _SAVED)["items"])
        end = cls(station, holder, saved["key"], saved["node"])
        end._sent, end._seen = saved["sent"], saved["seen"]
        end.items += saved["items"]
        return end

    def _acknowledge(self, number: int) -> None:
        while self.items and self.items[0]["n"] <= number:
            self.items.popleft()

    def _answered(self, last: int, reply: Future[Json]) -> None:
        call, self._call = self._call, None
        if self.frozen or not self._is_open or call is None:
            return
        if (error := reply.exception()) is not None:
            if not self._closing:
                self.holder.lose(error)
            return self._give_up()
        self.node = call.node
        ack = wire.shaped(reply.result(), {"ack": int})["ack"]
        self._acknowledge(ack)
        if self._closing and not self.items:
            self.drop()
        elif ack >= last:  # or else the other end is closing, and is about to say so
            self.flush()

    def _give_up(self) -> None:
        missed = "failed" if self._closing else "event"
        self.holder.undelivered([i for i in self.items if i["kind"] == missed])
        self.drop()
