"""Events between the actors of two hosts that a link joins. All of it runs in a host's turn.

An event names its sender and its target by tokens, which only their own host reads:

    true                     the parent, or the child, that the link is for
    ["a", "b"]               the actor at that path
    {"via": key, "of": ...}  one beyond another link, by its token there
    {"id": ...}, {"system": ...}  a target that the child's host does not have
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..drivers.actor import Actor
from ..drivers.driver import Message
from ..drivers.errors import DeliveryError, MailboxFullError, NotRunningError
from ..drivers.family import Family
from ..drivers.remote import Unstamped
from ..durable.errors import EncodingError
from ..event import Event, Name
from ..nats_link import MessageTooLargeError
from . import wire
from .links import LinkEnd
from .station import Station
from .values import Written
from .wire import Json


def in_turn(system: Family, job: Callable[[], object]) -> None:
    """Do a job between two of a host's events. The host may run on this thread."""

    def guarded() -> None:
        try:
            job()
        except Exception as error:  # noqa: BLE001
            system._report(error)

    try:
        system.root._post(Message(None, otherwise=guarded))
    except RuntimeError:  # its event loop has been closed, so nothing else runs it
        guarded()


class Relay:
    """The peer of an actor that stands for one on the far side of a link."""

    def __init__(
        self, station: Station, end: LinkEnd, near: Actor, token: Any = True
    ) -> None:
        self.station, self.end = station, end
        self.near = near  # the parent or the child, whichever is on this side
        self._token = token

    def send(self, event: Name, data: Any, sender: Actor | None) -> None:
        station, failed = self.station, f"{event!r} was not sent to another node"
        item = {"kind": "event", "event": event, "to": self._token}
        if isinstance(data, Unstamped):
            data, item["sendid"], item["forwarded"] = data
        if len(self.end.items) >= station.capacity:
            reason = f"{failed}: {station.capacity} events are on their way there"
            raise MailboxFullError(reason, Event(event, data))
        try:
            item["data"] = station.values.write(data, "its data")
            item = wire.fitted(
                {**item, "from": self._token_of(sender)}, station.size_limit
            )
        except (EncodingError, MessageTooLargeError) as error:
            raise DeliveryError(f"{failed}: {error}", Event(event, data)) from error
        station.core.do(self.end.send, item)

    def close(self) -> None:
        self.station.core.do(self.end.send, {"kind": "stop"})

    def stand_in(self, token: Any) -> Actor:
        """An actor outside the tree, through which one on the far side is reached."""
        actor = Actor(self.near._system, None, None)
        actor._peer = Relay(self.station, self.end, self.near, token)
        return actor

    def receive(self, item: Json, far: Actor) -> None:
        """`far` stands for the parent or the child on the other side."""
        system, event, origin = far._system, item["event"], item.get("from")
        sender = far if origin is True else None
        if sender is None and origin is not None:
            sender = self.stand_in(origin)
        try:
            target = self._find(item.get("to"), far)
            data: Any = Written(item["data"])
            if target.instance is not None:
                chart = target.instance._machine._chart
                data = self.station.values.read(item["data"], chart, event)
        except (LookupError, EncodingError) as error:
            reason = f"{event!r} from another node was not delivered: {error}"
            raise DeliveryError(reason, event_of(item)) from error
        if sender is not None and target._reads_stamps:
            from ..drivers.sessions import stamp

            data = stamp(
                data, sender, target, item.get("sendid"), item.get("forwarded")
            )
        system._send(target, event, data, sender)

    def _token_of(self, sender: Actor | None) -> Any:
        if sender is None or sender is self.near:
            return sender and True
        if sender.parent is None and isinstance(peer := sender._peer, Relay):
            return {"via": peer.end.key, "of": peer._token}
        return list(sender.path)

    def _find(self, token: Any, far: Actor) -> Actor:
        system = far._system
        directory, above = system._directory, system._above
        if isinstance(token, list):
            return directory.find(tuple(token))
        if not isinstance(token, dict):
            return self.near
        if "via" in token:
            for actor in (*system.root.walk(), above):
                peer = actor and actor._peer
                if isinstance(peer, Relay) and peer.end.key == token["via"]:
                    return peer.stand_in(token["of"])
            raise NotRunningError("the actor that it answers has ended")
        if "id" in token:
            found = directory._by_id(far, name := token["id"])
        else:
            found = directory._system_ids.get(name := token["system"])
        if found is not None:
            return found
        if above is not None and above is not far and isinstance(above._peer, Relay):
            return above._peer.stand_in(token)
        raise NotRunningError(f"no actor {name!r} is running")


def event_of(item: Json) -> Event:
    return Event(item["event"], item["data"].get("value"))


def report_undelivered(system: Family, node: str, items: list[Json]) -> None:
    for item in items:
        reason = f"{item['event']!r} is not known to have reached node {node!r}"
        system._report(DeliveryError(reason, event_of(item)))
