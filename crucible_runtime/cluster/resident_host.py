"""The host of an actor that a node runs. Under a parent elsewhere, its top is a child."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..drivers import saving
from ..drivers.actor import Actor
from ..drivers.actors import ActorSystem
from ..drivers.driver import Message
from ..drivers.errors import DeliveryError
from ..drivers.host import Host
from ..effects import BuiltinEffect, ForwardEvent, SendTo
from ..errors import StepError
from ..event import START, Event, Name
from ..instance import Instance
from ..snapshot import Snapshot
from ..step import Step
from . import wire
from .relay import Relay

if TYPE_CHECKING:
    from .residents import Resident


class ResidentSystem(ActorSystem):
    resident: Resident
    uplink: Relay | None = None
    ending = False

    def finish_if_done(self) -> None:
        instance, station = self.root.instance, self.resident.station
        if self.uplink is None or self.ending or not (instance and instance.done):
            return
        end = self.resident.kind._end(instance)
        try:
            if end.error is not None:
                raise end.error
            data = station.values.write(end.result, "the result")
            item = wire.fitted({"kind": "done", "data": data}, station.size_limit)
        except Exception as error:  # noqa: BLE001
            self._fail(self.root, error)
        else:
            self._end(item)

    def wind_up(self) -> None:
        """What SCXML has a cancelled session do. Other semantics have nothing."""
        if (instance := self.root.instance) and not (self.ending or instance.done):
            last = instance._machine._program.wind_up(instance)
            self._apply(self.root, last, START.name, None, None)

    def _end(self, item: wire.Json) -> None:
        """Behind what it has already told its parent."""
        self.ending = True
        finish = partial(self.resident.finish, item)
        self._enqueue(self.root, Message(None, otherwise=finish))

    def _fire(
        self, actor: Actor, event: Name, data: Any, sender: Actor | None
    ) -> Step[Any] | None:
        if actor is not self.root or self.uplink is None:
            return super()._fire(actor, event, data, sender)
        if self.ending:
            reason = f"{actor!r} has ended, and did not get {event!r}"
            raise DeliveryError(reason, Event(event, data))
        try:
            step = super()._fire(actor, event, data, sender)
        except StepError as error:
            self._fail(actor, error)
            return error.step
        self.finish_if_done()
        return step

    def _fail(self, actor: Actor, error: BaseException) -> None:
        if actor is not self.root or self.uplink is None or self.ending:
            return super()._fail(actor, error)
        item = self.resident.failure(error, self._hidden(error))
        self._clear(actor)
        self._end(item)

    def _pass_on(
        self, actor: Actor, effect: BuiltinEffect, current: Event, sender: Actor | None
    ) -> None:
        """An actor that is not in this part of the tree may be in the rest of it."""
        if self.uplink is not None and isinstance(effect, (SendTo, ForwardEvent)):
            try:
                self._directory.route(actor, effect, current, sender)
            except DeliveryError as missing:
                by = "id" if effect.target_id else "system"
                token = {by: effect.target_id or effect.system_id or ""}
                return self._send(self.uplink.stand_in(token), *missing.event, actor)
        super()._pass_on(actor, effect, current, sender)

    def _rejoin(self, actor: Actor) -> None:
        if (child := self.resident.children.pop(actor.path, None)) is None:
            return super()._rejoin(actor)
        actor._peer = child.bind(actor)


class ResidentHost(Host[Any, Any, Any]):
    _system_type = ResidentSystem
    _system: ResidentSystem

    def __init__(self, resident: Resident, instance: Instance[Any, Any, Any]) -> None:
        self._set_up(instance, resident.station.options)
        system = self._system
        system.resident = resident
        if resident.uplink is not None:
            system.uplink = Relay(resident.station, resident.uplink, system.root)
            system._above = system.uplink.stand_in(True)

    def begin(self, snapshot: Snapshot | None) -> None:
        def begin() -> None:
            if snapshot is None:
                self._system.absorb(self.instance.start.effects)
            else:
                saving.restore(self._system, snapshot, True)
            self._system.finish_if_done()

        self._open(begin)
