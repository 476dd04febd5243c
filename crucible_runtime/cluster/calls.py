"""One request, sent again until it is answered. It follows an actor that has moved."""

from __future__ import annotations

from concurrent.futures import Future
from enum import Enum, auto
from functools import partial
from typing import Any

from . import wire
from .errors import (
    ClusterError,
    NodeClosedError,
    NodeRestartedError,
    NodeUnreachableError,
    NoListenerError,
    NoTransportError,
    UnknownActorError,
    WireError,
)
from .serial import promise
from .station import BEATS, Station, key_address, node_address
from .wire import Json

_FIRST_PAUSE = 2_000_000  # nanoseconds, after the answer "wait"
_HOPS = 16  # followed at once; any more wait for the next beat


class Patience(Enum):
    TIMEOUT = auto()
    WHILE_UNSURE = auto()
    """After the timeout, give up only if no attempt can have arrived."""
    FOR_EVER = auto()


class Call:
    """Use it on the core. `future` has the reply's `ok`.

    A node carries out only what is addressed to its present life. If the life has changed,
    the call goes on with the new one, unless it named a `life`, or it must happen `once`
    and the old life may have got it.
    """

    def __init__(
        self,
        station: Station,
        node: str,
        body: Json,
        *,
        once: bool = False,
        life: str = "",
        patience: Patience = Patience.TIMEOUT,
        missed: int = 0,
    ) -> None:
        self.future: Future[Json] = promise()
        self._station, self._key = station, body.get("key")
        self.node = station.found.get(self._key, node) if self._key else node
        self.life = life or station.lives.get(self.node, "")
        request = f"{station.life}.{next(station.numbers)}"
        self._body = {**body, "request": request, "from": station.name}
        self._once, self._is_pinned, self._patience = once, bool(life), patience
        self._unsure = 0  # attempts that may have been carried out
        self._misses, self._hops = missed, 0
        self._pause = _FIRST_PAUSE
        self._timer: Any = None
        self._unknown: ClusterError | None = None  # unless its key is served elsewhere
        station.calls.add(self)
        self._attempt()

    def abandon(self) -> None:
        self._end(NodeClosedError(f"node {self._station.name!r} is closed"))

    def _end(self, outcome: Json | Exception) -> None:
        if self.future.done():
            return
        self._station.calls.discard(self)
        if self._timer is not None:
            self._station.clock.cancel(self._timer)
        if isinstance(outcome, ClusterError) and self._unsure:
            outcome.maybe_done = True
        if isinstance(outcome, Exception):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)

    def _after(self, delay: int, job: Any) -> None:
        def due() -> None:
            if self._timer is timer and not self.future.done():
                job()

        if self._timer is not None:
            self._station.clock.cancel(self._timer)
        timer = self._timer = self._station.later(delay, due)

    def _attempt(self) -> None:
        station, node = self._station, self.node
        if station.closed:
            return self.abandon()
        try:
            payload = wire.encode({**self._body, "life": self.life}, station.size_limit)
            if node == station.name:
                reply = station.handler(payload)
            elif station.transport is None:
                raise NoTransportError(
                    f"node {station.name!r} has no transport to reach {node!r} with"
                )
            else:
                address = node_address(node)
                reply = station.transport.request(
                    address, payload, timeout=station.timeout
                )
        except (NoTransportError, ValueError) as error:
            return self._end(error)
        except Exception as error:  # noqa: BLE001 - whether it was sent is not known
            station.report(error)
            reply = promise()
        self._unsure += bool(self.life)
        self._after(station.beat, self._missed)
        station.then(reply, partial(self._answered, node, self.life))

    def _missed(self) -> None:
        """Beats are counted, not time, so a pause of this process blames nobody."""
        self._misses += 1
        holds_on = self._patience is Patience.FOR_EVER or (
            self._patience is Patience.WHILE_UNSURE and self._unsure
        )
        if self._misses >= BEATS and not holds_on:
            silence = f"did not answer in {self._station.seconds:g} s"
            error = NodeUnreachableError(f"node {self.node!r} {silence}")
            return self._end(self._unknown or error)
        self._hops = 0
        self._attempt()
        self._search()

    def _answered(self, node: str, life: str, future: Future[bytes]) -> None:
        if self.future.done() or future.cancelled():
            return
        if (failure := future.exception()) is not None:
            if isinstance(failure, NoListenerError):
                self._unsure -= bool(life)
                self._search()
            return
        try:
            reply = wire.decode(future.result(), len(future.result()))
        except WireError as error:
            if self._patience is Patience.TIMEOUT:
                self._end(error)
            return
        self._unsure -= bool(life)
        if isinstance(reply.get("ok"), dict):
            self.node, self.life = node, reply["life"]
            self._end(reply["ok"])
        elif (node, life) == (self.node, self.life):  # else it has been overtaken
            self._refused(reply)

    def _refused(self, reply: Json) -> None:
        if "restarted" in reply:
            self._station.lives[self.node] = reply["life"]
            if self._is_pinned or (self._once and self._unsure):
                text = f"node {self.node!r} has been restarted"
                return self._end(NodeRestartedError(text))
            self._turn_to(self.node)
        elif "wait" in reply:
            if self._once:  # it may be under way, from a copy that the transport made
                self._unsure = max(self._unsure, 1)
            self._misses = self._hops = 0
            self._unknown = None
            self._after(min(self._pause, self._station.beat), self._attempt)
            self._pause = min(2 * self._pause, self._station.beat)
        elif isinstance(reply.get("moved"), str):
            self._follow(reply["moved"])
        elif isinstance(error := wire.read_error(reply), UnknownActorError):
            self._unknown = error
            if not self._search():
                self._end(error)
        else:
            self._unsure = 0  # an earlier attempt would have had the same answer
            self._end(error)

    def _follow(self, node: str) -> None:
        if self._key:
            self._station.found[self._key] = node
        self._unknown = None
        self._turn_to(node)

    def _turn_to(self, node: str) -> None:
        self.node, self.life = node, self._station.lives.get(node, "")
        self._hops += 1
        if self._hops <= _HOPS:
            self._attempt()

    def _search(self) -> bool:
        """Ask whoever serves the key. False if there is no way to."""
        station = self._station
        if not self._key or station.transport is None or self.future.done():
            return False
        body = {"op": "where", "request": "", "from": station.name, "life": ""}
        payload = wire.encode(body, station.size_limit)
        reply = station.transport.request(
            key_address(self._key), payload, timeout=station.timeout
        )
        station.then(reply, partial(self._searched, self.node))
        return True

    def _searched(self, before: str, future: Future[bytes]) -> None:
        if self.future.done() or future.cancelled() or self.node != before:
            return
        if (failure := future.exception()) is None:
            node = wire.decode(future.result(), self._station.size_limit).get("moved")
            if isinstance(node, str) and node != self.node:
                self._follow(node)
        elif isinstance(failure, NoListenerError) and self._unknown is not None:
            self._end(self._unknown)
