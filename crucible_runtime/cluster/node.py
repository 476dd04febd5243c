"""One member of a cluster, as a program uses it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from datetime import timedelta
from typing import Any, Self, TypeVar, Unpack

from ..drivers.actor import Actor, Child
from ..drivers.clock import FakeClock, nanoseconds
from ..drivers.host import Host
from ..drivers.hosting import HostOptions
from ..drivers.kinds import Actors, AnyMachine
from ..drivers.remote import Remote
from ..event import Event, Name
from ..machine import Machine
from ..options import refuse_unknown
from . import closing, wire
from .calls import Call
from .checkpoints import Checkpoint
from .errors import (
    NodeClosedError,
    NodeExistsError,
    PendingError,
    UnknownActorError,
)
from .lines import Lines
from .placement import Placement
from .refs import ActorRef
from .relay import Relay
from .roll import RollCall
from .serial import fulfil, promise
from .serving import Server
from .station import BEATS, Station, node_address
from .transport import Transport
from .values import plain
from .wire import Json

T = TypeVar("T")

TIMEOUT = timedelta(seconds=5)
_SMALLEST_LIMIT = 16_384


class Node:
    """Runs the machines in `actors` for whoever asks, and reaches those of other nodes.

    Any thread may use it. The host options are those of every host that it makes.
    """

    def __init__(
        self,
        name: str,
        transport: Transport | None = None,
        *,
        timeout: timedelta = TIMEOUT,
        size_limit: int = wire.LIMIT,
        types: Iterable[type] = (),
        **options: Unpack[HostOptions],
    ) -> None:
        known = ("timeout", "size_limit", "types", *HostOptions.__annotations__)
        refuse_unknown("a node", options, known)
        if nanoseconds(timeout) < 1_000_000 or size_limit < _SMALLEST_LIMIT:
            raise ValueError(
                f"a node needs a timeout of 1 ms and a size_limit of {_SMALLEST_LIMIT}, or more"
            )
        station = Station(_name(name), transport, timeout, size_limit, types, options)
        self._station, self._lines = station, Lines(station)
        station.handler, station.roll = Server(station).handle, RollCall(station)
        self._is_closed = False
        actors: Actors = options.get("actors") or {}
        for src, kind in actors.items():
            self.register(src, kind)
        if transport is not None:
            self._join(transport)

    def _join(self, transport: Transport) -> None:
        station, address = self._station, node_address(self.name)
        ping = {"op": "ping", "request": "", "from": self.name, "life": ""}
        payload = wire.encode(ping, station.size_limit)
        reply = transport.request(address, payload, timeout=station.timeout)
        if wait([reply], station.seconds).done and reply.exception() is None:
            raise NodeExistsError(f"a node {self.name!r} is running already")
        transport.serve(address, station.handler).result()

    @property
    def name(self) -> str:
        return self._station.name

    @property
    def running(self) -> tuple[ActorRef, ...]:
        """The actors that run here. One that is being moved runs nowhere."""
        residents = list(self._station.residents.values())
        return tuple(resident.ref for resident in residents if not resident.frozen)

    def register(self, src: str, machine: AnyMachine | Child | Remote) -> None:
        """Add to `actors`. A `remote` one can be a child of the others, but no more."""
        if not isinstance(machine, (Machine, Child, Remote)):
            text = f"{src!r} is a Machine, a Child or a Remote, not {machine!r}"
            raise TypeError(text)
        if not isinstance(machine, Remote):
            own = machine.machine if isinstance(machine, Child) else machine
            self._station.values.learn(own)
        self._station.machines[src] = machine

    def remote(
        self,
        node: str,
        src: str,
        *,
        input: Callable[..., Mapping[str, Any]] | None = None,
    ) -> Remote:
        """For a host's `actors=`: the machine that is registered as `src` on that node.

        `input` is as for a `Child`, and is called on the parent's node.
        """
        return Placement(self._station, _name(node), src, input)

    def spawn(
        self,
        src: str,
        *,
        node: str | None = None,
        id: str = "",
        input: Mapping[str, Any] | None = None,
        replace: bool = False,
    ) -> ActorRef:
        """Start an actor with no parent. With `replace`, it takes over an id and its refs."""
        if not isinstance(input, Mapping | None):
            raise TypeError(f"the input is a mapping, not a {type(input).__name__}")
        given = plain(input or {}, "the input")
        body = {"op": "spawn", "src": src, "id": id, "input": given, "replace": replace}
        return self._ask(node or self.name, body, _ref, once=True)

    def restore(
        self, checkpoint: Checkpoint, src: str, *, node: str | None = None, id: str = ""
    ) -> ActorRef:
        """Start a new actor from a checkpoint. Whatever it was taken from is not stopped."""
        body = {"op": "restore", "src": src, "id": id}
        saved = {"checkpoint": checkpoint.to_dict()}
        return self._ask(node or self.name, {**body, **saved}, _ref, once=True)

    def ref(self, actor: str | Actor, *, node: str | None = None) -> ActorRef:
        """By an id on a node, or from `host.actor(...)` for a child on another node."""
        if isinstance(actor, str):
            return self._ask(node or self.name, {"op": "find", "id": actor}, _ref)
        if not isinstance(peer := actor._peer, Relay):
            raise UnknownActorError(f"{actor!r} does not run on another node")
        key, kind = peer.end.child_key, actor._system._actors[actor.src]
        src = kind._src if isinstance(kind, Placement) else actor.src
        return ActorRef(peer.end.node, f"{actor.id}#{key}", src, key)

    def post(self, ref: ActorRef, event: Name, data: Any = None) -> Future[None]:
        """Send an event without waiting. The future ends as `deliver` would."""
        self._check_open()
        station, sent = self._station, promise()
        if not isinstance(ref, ActorRef) or not _is_name(event):
            raise TypeError(f"expected a ref and an event's name: {ref!r}, {event!r}")
        written = station.values.write(data, f"the data of {event!r}")
        item = {"kind": "event", "event": event, "data": written}
        wire.fitted(item, station.size_limit)
        station.core.do(self._lines.post, ref, item, Event(event, data), sent)
        return sent

    def deliver(self, ref: ActorRef, event: Name, data: Any = None) -> None:
        """Send an event, and wait until it is in the actor's mailbox."""
        self._check_may_wait()
        self._wait(self.post(ref, event, data))

    def stop(self, ref: ActorRef) -> None:
        """Stop an actor and all beneath it, after the events that it has accepted."""
        self._ask(ref, {"op": "stop"}, lambda answer: None)

    def capture(self, ref: ActorRef) -> Checkpoint:
        """An actor as it is after the events that it has accepted. It runs on."""
        return self._ask(ref, {"op": "capture"}, Checkpoint.from_dict)

    def move(
        self, ref: ActorRef, to: str, *, restart_services: bool = False
    ) -> ActorRef:
        """Move an actor, with its tree and its deadlines, from wherever it is."""
        body = {"op": "move", "to": _name(to), "services": restart_services}
        return self._ask(ref, body, _ref)

    def host(self, ref: ActorRef) -> Host[Any, Any, Any]:
        """The host of an actor that runs here. A move closes it, even one that fails."""
        self._check_may_wait()
        resident = self._station.residents.get(ref.key)
        if resident is None or resident.frozen:
            raise UnknownActorError(f"{ref} does not run on node {self.name!r}")
        return self._wait(resident.run(lambda host: host))

    def close(self) -> None:
        """Stop its actors, and tell their parents. The transport stays open."""
        if not self._is_closed:
            self._check_may_wait()
            self._is_closed = True
            closing.close(self._station)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Node {self.name!r}>"

    def _ask(
        self,
        to: ActorRef | str,
        body: Json,
        read: Callable[[Json], T],
        once: bool = False,
    ) -> T:
        self._check_may_wait()
        station = self._station
        result: Future[T] = promise()

        def call(node: str, body: Json) -> None:
            Call(station, node, body, once=once).future.add_done_callback(
                lambda reply: fulfil(result, lambda: read(reply.result()))
            )

        wire.dumps(body)  # what is not JSON is the caller's mistake: raise it here
        if "key" not in wire.OPS[body["op"]]:
            station.core.do(call, _name(to), body)
        elif isinstance(to, ActorRef):
            keyed = {**body, "key": to.key}
            station.core.do(self._lines.after, to, lambda: call(to.node, keyed))
        else:
            raise TypeError(f"expected a ref, from spawn or ref, not {to!r}")
        return self._wait(result)

    def _wait(self, future: Future[T]) -> T:
        """Twice the timeout, so that a silent node is reported as that."""
        station = self._station
        if isinstance(clock := station.clock, FakeClock):
            end = clock.now() + 2 * BEATS * station.beat
            while not future.done() and clock._fire_next(end):
                pass
        else:
            wait([future], 2 * station.seconds)
        if not future.done():
            error = PendingError(
                f"no outcome in {2 * station.seconds:g} s, as the actor is busy or its "
                "move is undecided; the request stands"
            )
            error.future = future
            raise error
        return future.result()

    def _check_open(self) -> None:
        if self._is_closed:
            raise NodeClosedError(f"node {self.name!r} is closed")

    def _check_may_wait(self) -> None:
        self._check_open()
        if isinstance(self._station.clock, FakeClock) and self._station.core.busy:
            raise RuntimeError("on a FakeClock, a handler cannot wait: use post")


def _name(name: object) -> str:
    if not isinstance(name, str) or not 0 < len(name) <= wire.NAME_LIMIT:
        raise ValueError(
            f"a node's name has 1 to {wire.NAME_LIMIT} characters, not {name!r:.80}"
        )
    return name


def _is_name(event: object) -> bool:
    return isinstance(event, (str, int)) and not isinstance(event, bool)


def _ref(answer: Json) -> ActorRef:
    return ActorRef(answer["node"], answer["id"], answer["src"], answer["key"])
