"""An actor that a node runs: one that was spawned, or the child of a parent elsewhere."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from ..drivers.driver import Message
from ..drivers.errors import DeliveryError
from ..durable.errors import EncodingError
from ..effects import SpawnActor
from ..event import Event
from ..snapshot import Snapshot
from . import wire
from .checkpoints import Checkpoint, rehearse
from .errors import ClusterError, NotYet, SpawnError, UnknownActorError
from .links import LinkEnd
from .placement import RemoteChild
from .refs import ActorRef
from .relay import event_of, in_turn
from .resident_host import ResidentHost
from .serial import fulfil, promise
from .station import Station
from .wire import Json

T = TypeVar("T")


class Resident:
    """It belongs to the core, but for `host`, which its inbox makes and feeds."""

    def __init__(self, station: Station, key: str, id: str, src: str) -> None:
        self.station, self.key, self.id, self.src = station, key, id, src
        self.kind = station.kind(src)
        self.inbox = station.inbox()
        self.host: ResidentHost | None = None
        self.uplink: LinkEnd | None = None
        self.depth = 0
        self.frozen = False
        self.seen: dict[str, int] = {}
        """The number of the last event from each life of each sending node."""
        self.children: dict[tuple[str, ...], RemoteChild] = {}
        """By path, its children on other nodes, while it has no host."""

    @property
    def ref(self) -> ActorRef:
        return ActorRef(self.station.name, self.id, self.src, self.key)

    @property
    def full(self) -> bool:
        waiting = len(self.host._system._outer) if self.host else 0
        return self.inbox.backlog + waiting >= self.station.capacity

    def enter(self) -> None:
        self.station.residents[self.key] = self.station.ids[self.id] = self

    def leave(self, gone_to: str = "") -> None:
        if self.station.residents.get(self.key) is self:
            del self.station.residents[self.key], self.station.ids[self.id]
            self.station.forget(self.key, gone_to)

    # Starting and ending.

    def start(self, input: Json, params: Json) -> Future[None]:
        started = promise()
        spawn = SpawnActor(
            id=self.id, src={"name": self.src, "params": params}, input=input
        )
        self.inbox.do(fulfil, started, partial(self._cast, spawn))
        return started

    def _cast(self, spawn: SpawnActor) -> None:
        try:
            host = ResidentHost(self, self.kind._cast(spawn))
        except Exception as error:  # noqa: BLE001
            shown = self.kind._hide(error, spawn.input)
            self.finish(self.failure(error, shown))
            where = f"{self.src!r} did not start on node {self.station.name!r}"
            raise SpawnError(f"{where}: {shown!r}") from None
        self._open(host, None)

    def start_from(self, document: Json) -> Future[None]:
        def restore() -> None:
            try:
                checkpoint, machine = Checkpoint.from_dict(document), self.kind.machine
                rehearse(checkpoint, machine, self.station.machines)
            except Exception:
                self.station.core.do(self.leave)
                raise
            self._restore(checkpoint.snapshot)

        started = promise()
        self.inbox.do(fulfil, started, restore)
        return started

    def resume(self, snapshot: Snapshot) -> None:
        """Run on from a checkpoint: on the target of a move, or on its source after all."""
        self.inbox.do(self._restore, snapshot)
        self.thaw()

    def _restore(self, snapshot: Snapshot) -> None:
        try:
            self._open(
                ResidentHost(self, self.kind.machine.restore(snapshot)), snapshot
            )
        except Exception as error:
            self.finish(self.failure(error, error))
            raise
        finally:
            while self.children:  # those that the tree has not taken back
                end = self.children.popitem()[1].end
                self.station.core.do(end.send, {"kind": "stop"})

    def _open(self, host: ResidentHost, snapshot: Snapshot | None) -> None:
        self.host = host
        host.begin(snapshot)

    def thaw(self) -> None:
        self.frozen = False
        for end in list(self.station.ends.values()):
            end.flush()

    def failure(self, error: BaseException, shown: BaseException) -> Json:
        values = self.station.values
        try:
            return wire.fitted(
                values.write_failure(error, shown), self.station.size_limit
            )
        except Exception as unsendable:  # noqa: BLE001
            return values.write_failure(unsendable, unsendable)

    def finish(self, item: Json) -> None:
        """It has ended by itself. This is called in its host's turn, if it has a host."""
        if self.host is not None:
            self.host._shut()
        self.station.core.do(self.leave)
        if self.uplink is not None:
            self.station.core.do(self.uplink.send, item)

    def stop(self) -> Future[None]:
        """After the events that it has accepted."""
        self.leave()
        stopped = promise()

        def wind_up(host: ResidentHost) -> None:
            host._system.wind_up()
            host._system._enqueue(host._system.root, Message(None, otherwise=shut))

        def shut() -> None:
            assert self.host is not None
            self.host._shut()
            stopped.set_result(None)

        def unless_running(outcome: Future[None]) -> None:
            if outcome.exception() is not None:
                stopped.set_result(None)

        self.run(wind_up).add_done_callback(unless_running)
        return stopped

    # Feeding the host.

    def run(self, job: Callable[[ResidentHost], T]) -> Future[T]:
        """Do a job in the host's turn, behind all that has been accepted."""
        future: Future[T] = promise()

        def work() -> T:
            if self.host is None or self.host.closed or self.host._system.ending:
                raise UnknownActorError(f"actor {self.id!r} has ended")
            return job(self.host)

        def hand_over() -> None:
            if self.host is None:
                fulfil(future, work)
            else:
                in_turn(self.host._system, partial(fulfil, future, work))

        self.inbox.do(hand_over)
        return future

    def _feed(self, event: Event, job: Callable[[ResidentHost], object]) -> None:
        def check(outcome: Future[object]) -> None:
            if isinstance(error := outcome.exception(), UnknownActorError):
                reason = f"{error}, and did not get {event.name!r}"
                self.station.report(DeliveryError(reason, event))
            elif error is not None:
                self.station.report(error)

        self.run(job).add_done_callback(check)

    def accept(self, sender: str, items: list[Json]) -> Json:
        """Events from a node's program. Returns, by number, why any were refused."""
        if self.full:
            raise NotYet
        refused, chart = {}, self.kind.machine._chart
        for item in items:
            try:
                data = self.station.values.read(item["data"], chart, item["event"])
            except EncodingError as error:
                refused[str(item["n"])] = str(error)[:300]
                continue
            if item["n"] > self.seen.get(sender, 0):
                self.seen[sender] = item["n"]
                event = Event(item["event"], data)
                self._feed(event, partial(_queue, event))
        return refused

    # As the holder of its uplink.

    def take(self, item: Json) -> None:
        if item["kind"] == "event":
            self._feed(event_of(item), partial(_from_above, item))
        elif item["kind"] != "start":
            self.stop()

    def lose(self, error: BaseException) -> None:
        self.stop()

    def undelivered(self, items: list[Json]) -> None:
        """What a child tells a parent that has stopped it, or has gone, is stale.

        But a failure is never lost.
        """
        for item in items:
            if item["kind"] == "failed":
                cause = f"{item['type']}: {item['message']}"
                text = f"actor {self.id!r} failed, and its parent may not know: {cause}"
                self.station.report(ClusterError(text))


def _queue(event: Event, host: ResidentHost) -> None:
    host._system._send(host._system.root, event.name, event.data, None)


def _from_above(item: Json, host: ResidentHost) -> None:
    system = host._system
    assert system.uplink is not None and system._above is not None
    system.uplink.receive(item, system._above)
