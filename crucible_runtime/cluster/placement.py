"""The parent's side of a child machine that runs on another node."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from ..drivers.actor import Actor
from ..drivers.driver import routed
from ..drivers.family import DEPTH
from ..drivers.hosting import Hosting
from ..drivers.joins import End
from ..drivers.remote import Peer, Remote
from ..effects import SpawnActor
from . import wire
from .links import PARENT, LinkEnd
from .relay import Relay, in_turn, report_undelivered
from .station import Station, new_key
from .values import plain
from .wire import Json

if TYPE_CHECKING:
    from .residents import Resident


class Placement(Remote):
    """What `Node.remote` gives."""

    def __init__(
        self,
        station: Station,
        node: str,
        src: str,
        input: Callable[..., Mapping[str, Any]] | None,
    ) -> None:
        self._station, self._node, self._src, self._input = station, node, src, input

    def _start(self, actor: Actor, spawn: SpawnActor) -> Peer:
        station, system = self._station, actor._system
        if not isinstance(getattr(system._post, "__self__", None), Hosting):
            raise TypeError("only a Host or an AsyncHost has children on other nodes")
        resident: Resident | None = getattr(system, "resident", None)
        if (depth := len(actor.path) + (resident.depth if resident else 0)) > DEPTH:
            raise RecursionError(f"actors are nested more than {DEPTH} deep")
        item = {"kind": "start", "id": actor.id, "src": self._src, "depth": depth}
        item["input"] = plain(spawn.input or {}, "the input")
        item["params"] = plain(spawn.src.get("params") or {}, "the params")
        wire.fitted(item, station.size_limit)
        child = RemoteChild(station, resident)
        child.end = LinkEnd(station, child, new_key() + PARENT, self._node)
        peer = child.bind(actor)
        station.core.do(child.end.open)
        station.core.do(child.end.send, item)
        return peer

    def _read_result(self, written: Any) -> Any:
        return self._station.values.read(written)

    def __repr__(self) -> str:
        return f"<machine {self._src!r} on node {self._node!r}>"


class RemoteChild:
    """Holds the parent's end of a link, and makes what comes over it happen to `actor`."""

    end: LinkEnd
    actor: Actor

    def __init__(self, station: Station, resident: Resident | None) -> None:
        self._station, self._resident = station, resident
        self._inbox = resident.inbox if resident else station.inbox()

    def bind(self, actor: Actor) -> Relay:
        assert actor.parent is not None
        self.actor = actor
        self._relay = Relay(self._station, self.end, actor.parent)
        return self._relay

    @property
    def frozen(self) -> bool:
        return self._resident is not None and self._resident.frozen

    @property
    def full(self) -> bool:
        if self._resident is not None:
            return self._resident.full
        system = self.actor._system
        return self._inbox.backlog + len(system._outer) >= system.capacity

    def take(self, item: Json) -> None:
        self._in_turn(partial(self._take, item))

    def lose(self, error: BaseException) -> None:
        def fail() -> None:
            if self._is_running:
                self.actor._system._fail(self.actor, error)

        self._in_turn(fail)

    def undelivered(self, items: list[Json]) -> None:
        if items:
            node = self.end.node
            self._in_turn(lambda: report_undelivered(self.actor._system, node, items))

    def _in_turn(self, job: Callable[[], object]) -> None:
        self._inbox.do(lambda: in_turn(self.actor._system, job))

    @property
    def _is_running(self) -> bool:
        return self.actor._peer is self._relay

    def _take(self, item: Json) -> None:
        actor, values = self.actor, self._station.values
        system, parent, spawn = actor._system, actor.parent, actor._spawn
        assert parent is not None and spawn is not None
        if not self._is_running:
            if item["kind"] == "failed":  # it was stopped before that was handled
                system._report_lost(parent, spawn, values.read_failure(item))
            return
        assert parent.instance is not None
        if item["kind"] == "event":
            return self._relay.receive(item, actor)
        try:
            if item["kind"] != "done":
                raise values.read_failure(item)
            chart, event = parent.instance._machine._chart, routed(spawn.on_done)
            wanted = event is not None or actor._join() is not None
            result = values.read(item["data"], chart, event) if wanted else None
        except Exception as error:  # noqa: BLE001
            system._fail(actor, error)
        else:
            system._tell_done(actor, End(result, None, None, item["data"]))
