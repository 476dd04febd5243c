"""A node's answers to requests."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict
from functools import partial
from typing import Any

from ..drivers.errors import NotRunningError
from . import checkpoints, wire
from .errors import ActorExistsError, Moved, NotYet, UnknownActorError
from .links import CHILD, LinkEnd
from .moves import Arrivals, Departure
from .residents import Resident
from .serial import Recent, fulfil, promise
from .station import Station, new_key
from .wire import Json

_ONCE = ("spawn", "restore", "stop", "move", "offer")
"""Their answers are kept for repeats of the request. The rest can be done again."""


class Server:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._answers: Recent[Future[Json]] = Recent()
        arrivals = Arrivals(station)
        self._ops: dict[str, Callable[[Json], Json | Future[Json]]] = {
            "ping": lambda request: {},
            "roll": self._roll,
            "find": self._find,
            "spawn": self._spawn,
            "restore": self._restore,
            "deliver": self._deliver,
            "link": self._link,
            "stop": self._stop,
            "capture": self._capture,
            "move": self._move,
            "offer": arrivals.offer,
            "commit": arrivals.commit,
        }

    def handle(self, payload: bytes) -> Future[bytes]:
        """From the transport, on any thread."""
        reply = promise()
        self._station.core.do(self._handle, payload, reply)
        return reply

    def _handle(self, payload: bytes, reply: Future[bytes]) -> None:
        station = self._station
        if station.closed:
            return
        try:
            request = wire.read_request(payload, station.size_limit)
            if request["op"] == "where":
                raise Moved(station.name)
            # An end that is here vouches for the life: its key is in no other.
            is_linked = request["op"] == "link" and request["key"] in station.ends
            if request["life"] != station.life and not is_linked:
                return self._reply(reply, {"restarted": True})
            answer = self._answer(request)
        except Exception as error:  # noqa: BLE001
            return self._reply(reply, wire.write_refusal(error))
        answer.add_done_callback(partial(self._answered, reply))

    def _answer(self, request: Json) -> Future[Json]:
        if (answer := self._answers.get(request["request"])) is not None:
            if not answer.done():
                raise NotYet
            return answer
        answer = promise()
        try:
            result = self._ops[request["op"]](request)
        except (NotYet, Moved, UnknownActorError):
            raise
        except Exception as error:  # noqa: BLE001
            answer.set_exception(error)
        else:
            if isinstance(result, Future):
                answer = result
            else:
                answer.set_result(result)
        if request["op"] in _ONCE:
            self._answers[request["request"]] = answer
        elif not answer.done():
            self._answers[id := request["request"]] = answer
            self._station.then(answer, lambda _: self._answers.pop(id, None))
        return answer

    def _answered(self, reply: Future[bytes], answer: Future[Json]) -> None:
        if (error := answer.exception()) is None:
            self._reply(reply, {"ok": answer.result()})
        else:
            self._reply(reply, wire.write_refusal(error))

    def _reply(self, reply: Future[bytes], message: Json) -> None:
        life, limit = {"life": self._station.life}, self._station.size_limit
        try:
            payload = wire.encode(message | life, limit)
        except (ValueError, TypeError) as error:
            payload = wire.encode(wire.write_refusal(error) | life, limit)
        reply.set_result(payload)

    def _resident(self, request: Json) -> Resident:
        if (resident := self._station.residents.get(request["key"])) is None:
            raise self._station.absent(request["key"])
        if resident.frozen:
            raise NotYet
        return resident

    def _roll(self, request: Json) -> Json:
        return {
            "present": [key for key in request["keys"] if key in self._station.ends]
        }

    def _find(self, request: Json) -> Json:
        station, id = self._station, request["id"]
        if id not in station.ids:
            raise UnknownActorError(f"node {station.name!r} has no actor {id!r:.80}")
        return asdict(station.ids[id].ref)

    def _spawn(self, request: Json) -> Future[Json]:
        resident = self._admit(request, request["replace"])
        return _then(resident.start(request["input"], {}), asdict(resident.ref))

    def _restore(self, request: Json) -> Future[Json]:
        resident = self._admit(request, False)
        return _then(resident.start_from(request["checkpoint"]), asdict(resident.ref))

    def _admit(self, request: Json, replace: bool) -> Resident:
        station, key, src = self._station, new_key(), request["src"]
        resident = Resident(station, key, request["id"] or f"{src}#{key}", src)
        if (earlier := station.ids.get(resident.id)) is not None:
            if not replace or earlier.uplink is not None:
                text = f"node {station.name!r} has an actor {resident.id!r:.80}"
                raise ActorExistsError(text)
            if earlier.frozen:
                raise NotYet
            earlier.stop()
            resident.key, resident.seen = earlier.key, earlier.seen
            resident.inbox = earlier.inbox
            station.announce(resident.key)
        resident.enter()
        return resident

    def _deliver(self, request: Json) -> Json:
        return self._resident(request).accept(request["sender"], request["items"])

    def _link(self, request: Json) -> Json:
        station, key, items = self._station, request["key"], request["items"]
        if key not in station.ends:
            starts = items and items[0]["kind"] == "start" and key.endswith(CHILD)
            own = key.removesuffix(CHILD)
            if not starts or key in station.left or own in station.residents:
                raise station.absent(key)
            start = items[0]
            resident = Resident(station, own, f"{start['id']}#{own}", start["src"])
            resident.depth = start["depth"]
            resident.uplink = LinkEnd(station, resident, key, request["from"])
            resident.uplink.open()
            resident.enter()
            resident.start(start["input"], start["params"])
        return station.ends[key].receive(request)

    def _stop(self, request: Json) -> Future[Json]:
        resident = self._resident(request)
        if resident.uplink is not None:  # its parent would otherwise wait for ever
            error = NotRunningError(f"actor {resident.id!r} was stopped")
            resident.uplink.send(resident.failure(error, error))
        return _then(resident.stop(), {})

    def _capture(self, request: Json) -> Future[Json]:
        resident = self._resident(request)
        return resident.run(lambda host: checkpoints.capture(host).to_dict())

    def _move(self, request: Json) -> Json | Future[Json]:
        resident = self._resident(request)
        if request["to"] == self._station.name:
            return asdict(resident.ref)
        return Departure(resident, request["to"], request["services"]).future


def _then(future: Future[Any], answer: Json) -> Future[Json]:
    after: Future[Json] = promise()
    future.add_done_callback(lambda _: fulfil(after, lambda: future.result() or answer))
    return after
