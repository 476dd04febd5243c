"""Moving an actor, so that it never runs in two places and none of its steps is repeated.

The source stops the actor and *offers* its checkpoint. The target checks it and holds it,
without running it. The source then *commits*, and the target runs it. Each side may run its
own copy only when it knows that the other never has and never will:

- the source, if the offer was refused or cannot have arrived; or if the target has a new
  life, and no commit can have reached the old one;
- the target, on the commit; or if the source has a new life, for by the first rule the old
  one cannot have resumed while the target held the offer.

Silence proves nothing, so until one of these holds, both keep asking.
"""

from __future__ import annotations

from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from ..drivers.driver import Message
from . import checkpoints
from .calls import Call, Patience
from .checkpoints import Checkpoint
from .errors import (
    ActorBusyError,
    ActorExistsError,
    ClusterError,
    MoveLostError,
    NodeClosedError,
    NodeRestartedError,
    NotYet,
)
from .links import LinkEnd
from .placement import RemoteChild
from .relay import Relay
from .resident_host import ResidentHost
from .residents import Resident
from .serial import fulfil, promise
from .station import Station, new_key
from .wire import Json, Shape, shaped

_ACTOR: Shape = {"key": str, "id": str, "src": str, "depth": int, "seen": dict}
_LINKS: Shape = {"uplink": (dict, type(None)), "children": list}


def _ends(resident: Resident) -> list[LinkEnd]:
    ends = [child.end for child in resident.children.values()]
    return [*ends, resident.uplink] if resident.uplink else ends


class Departure:
    """The source's side, on the core. `future` has the actor's new ref."""

    def __init__(self, resident: Resident, target: str, services: bool) -> None:
        self.future: Future[Json] = promise()
        self._resident, self._station = resident, resident.station
        self._target, self._may_restart_services = target, services
        self._move = new_key()
        # A target that is known to be down is no reason to disturb the actor.
        ping = Call(self._station, target, {"op": "ping"})
        self._station.then(ping.future, self._freeze)

    def _freeze(self, ping: Future[Json]) -> None:
        resident, station = self._resident, self._station
        error = ping.exception()
        if isinstance(error, ClusterError):
            error.maybe_done = False
        if resident.frozen or station.residents.get(resident.key) is not resident:
            error = error or ActorBusyError(f"{resident.ref} is being moved or stopped")
        if error is not None:
            return self.future.set_exception(error)
        resident.frozen = True
        station.then(resident.run(self._capture), self._offer)

    def _capture(self, host: ResidentHost) -> Checkpoint:
        """In the host's turn. If it raises, the actor runs on as it was."""
        system, resident = host._system, self._resident
        running = [id for actor in system.root.walk() for id in actor.services]
        if running and not self._may_restart_services:
            raise ActorBusyError(
                f"{resident.ref} has the service {running[0]!r} in flight: wait for "
                "it, or pass restart_services=True"
            )
        waiting = [each for each in system._outer.copy() if isinstance(each, Message)]
        checkpoint = checkpoints.capture(host)
        checkpoints.rehearse(checkpoint, resident.kind.machine, system._actors)
        for message in waiting:
            if message.event is not None and message.target.instance is not None:
                with suppress(ValueError):
                    system._outer.remove(message)  # it is in the checkpoint
        for actor in system.root.walk():
            if isinstance(peer := actor._peer, Relay):
                assert isinstance(peer.end.holder, RemoteChild)
                resident.children[actor.path], actor._peer = peer.end.holder, None
        host._shut()
        return checkpoint

    def _offer(self, captured: Future[Checkpoint]) -> None:
        resident, station = self._resident, self._station
        if (error := captured.exception()) is not None:
            resident.thaw()
            return self.future.set_exception(error)
        self._checkpoint = captured.result()
        # Whoever finds the target's copy must be able to find this one, if that dies.
        for key in (resident.key, *(end.key for end in _ends(resident))):
            station.announce(key)
        actor = {name: getattr(resident, name) for name in _ACTOR}
        actor["uplink"] = resident.uplink and resident.uplink.save()
        actor["children"] = [
            {"path": list(path), **child.end.save()}
            for path, child in resident.children.items()
        ]
        body = {"op": "offer", "move": self._move, "source": station.life}
        body |= {"actor": actor, "checkpoint": self._checkpoint.to_dict()}  # type: ignore[dict-item]
        patience = Patience.WHILE_UNSURE
        offer = Call(station, self._target, body, once=True, patience=patience)
        station.then(offer.future, partial(self._commit, offer))

    def _commit(self, offer: Call, reply: Future[Json]) -> None:
        if (error := reply.exception()) is not None:
            return self._stay(error)
        body, patience = {"op": "commit", "move": self._move}, Patience.FOR_EVER
        call = Call(self._station, offer.node, body, life=offer.life, patience=patience)
        self._station.then(call.future, self._committed)

    def _committed(self, reply: Future[Json]) -> None:
        resident, error = self._resident, reply.exception()
        if isinstance(error, NodeClosedError) or (
            isinstance(error, NodeRestartedError) and not error.maybe_done
        ):
            return self._stay(error)
        for end in _ends(resident):
            end.drop(self._target)
        resident.leave(self._target)
        if error is None:
            ref = replace(resident.ref, node=self._target)
            return self.future.set_result(asdict(ref))
        lost = MoveLostError(f"{resident.ref} was lost with its target: {error}")
        lost._saved = self._checkpoint.to_dict()
        self._station.report(lost)
        self.future.set_exception(lost)

    def _stay(self, error: BaseException) -> None:
        if not self._station.closed:
            self._resident.resume(self._checkpoint.snapshot)
            if isinstance(error, ClusterError):
                error.maybe_done = False
        self.future.set_exception(error)


class Arrivals:
    """The target's side, on the core."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._held: dict[str, tuple[Resident, Checkpoint]] = {}

    def offer(self, request: Json) -> Future[Json]:
        station = self._station
        actor = shaped(shaped(request["actor"], _ACTOR), _LINKS)
        if (own := station.residents.get(actor["key"])) is not None and own.frozen:
            raise NotYet  # it is coming back, and this node has yet to hear that it arrived
        resident = Resident(station, actor["key"], actor["id"], actor["src"])
        resident.depth, resident.frozen = actor["depth"], True
        resident.seen = shaped(actor["seen"], dict.fromkeys(actor["seen"], int))
        if actor.get("uplink") is not None:
            resident.uplink = LinkEnd.load(station, resident, actor["uplink"])
        for saved in actor["children"]:
            child = RemoteChild(station, resident)
            child.end = LinkEnd.load(station, child, saved)
            resident.children[tuple(shaped(saved, {"path": list})["path"])] = child

        def rehearse() -> Checkpoint:
            checkpoint = Checkpoint.from_dict(request["checkpoint"])
            checkpoints.rehearse(checkpoint, resident.kind.machine, station.machines)
            return checkpoint

        rehearsed, answer = promise(), promise()
        hold = partial(self._hold, request, resident, rehearsed)
        station.then(rehearsed, lambda _: fulfil(answer, hold))
        resident.inbox.do(fulfil, rehearsed, rehearse)
        return answer

    def _hold(self, request: Json, resident: Resident, rehearsed: Future[Any]) -> Json:
        station, checkpoint = self._station, rehearsed.result()
        if station.closed:
            raise NodeClosedError(f"node {station.name!r} is closed")
        if resident.id in station.ids or resident.key in station.residents:
            raise ActorExistsError(
                f"node {station.name!r} has an actor {resident.id!r}"
            )
        self._held[request["move"]] = resident, checkpoint
        resident.enter()
        station.announce(resident.key)
        for end in _ends(resident):
            end.open()
            station.announce(end.key)
        self._watch_later(request)
        return {}

    def commit(self, request: Json) -> Json:
        """An offer is held until it is run, so one that is not here has been."""
        if (held := self._held.pop(request["move"], None)) is not None:
            held[0].resume(held[1].snapshot)
        return {}

    def _watch_later(self, offer: Json) -> None:
        brief = {key: offer[key] for key in ("move", "from", "source")}
        self._station.later(self._station.beat, partial(self._watch, brief))

    def _watch(self, offer: Json) -> None:
        def answered(reply: Future[Json]) -> None:
            if isinstance(reply.exception(), NodeRestartedError):
                self.commit(offer)
            else:
                self._watch_later(offer)

        if offer["move"] in self._held and not self._station.closed:
            ping = {"op": "ping"}
            call = Call(self._station, offer["from"], ping, life=offer["source"])
            self._station.then(call.future, answered)
