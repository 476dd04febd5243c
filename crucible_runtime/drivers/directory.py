"""Finding actors: for a program, by address; for a machine, by what its effect says."""

from __future__ import annotations

from typing import TypeAlias

from ..effects import BuiltinEffect, ForwardEvent, RespondToSender, SendParent, SendTo
from ..event import Event
from ..frozen import thaw
from .actor import Actor
from .errors import DeliveryError, NotRunningError

Address: TypeAlias = str | tuple[str, ...] | Actor
"""An actor: by its system id, id or machine's name, by its path, or itself."""


class Directory:
    __slots__ = ("_root", "_system_ids")

    def __init__(self, root: Actor) -> None:
        self._root = root
        self._system_ids: dict[str, Actor] = {}

    def register(self, actor: Actor) -> bool:
        """False if another actor has its system id."""
        name = actor.system_id
        return not name or self._system_ids.setdefault(name, actor) is actor

    def remove(self, actor: Actor) -> None:
        if (name := actor.system_id) and self._system_ids.get(name) is actor:
            del self._system_ids[name]

    def find(self, address: Address) -> Actor:
        root = self._root
        found: Actor | None = root
        if isinstance(address, Actor):
            found = (
                address if address._live and address._system is root._system else None
            )
        elif isinstance(address, tuple):
            for id in address:
                found = found and found._child(id)
        elif (
            found := self._system_ids.get(address) or self._by_id(root, address)
        ) is None:
            named = [actor for actor in root.walk() if actor.src == address]
            if len(named) > 1:
                raise NotRunningError(
                    f"several actors {address!r} are running: give an id"
                )
            found = named[0] if named else None
        if found is None:
            raise NotRunningError(f"no actor {address!r} is running")
        return found

    def route(
        self, actor: Actor, effect: BuiltinEffect, current: Event, sender: Actor | None
    ) -> tuple[Actor, Event]:
        """Where an effect sends what. `sender` sent `actor` the event being handled."""
        target: Actor | None
        if isinstance(effect, (SendTo, ForwardEvent)):
            name = effect.target_id or effect.system_id or ""
            by_id = bool(effect.target_id)
            target = self._by_id(actor, name) if by_id else self._system_ids.get(name)
            missing = f"no actor {name!r} is running"
        elif isinstance(effect, SendParent):
            target, missing = actor.parent or actor._system._above, "it has no parent"
        elif isinstance(effect, RespondToSender):
            target, missing = sender, f"no machine sent it {current.name!r}"
        else:
            raise TypeError(f"a host cannot carry out {effect!r}")
        given = current if isinstance(effect, ForwardEvent) else effect.event
        event = given if isinstance(given, Event) else Event(given)
        if not isinstance(effect, ForwardEvent) and effect.data is not None:
            event = Event(event.name, thaw(effect.data))
        if target is None:
            raise DeliveryError(
                f"{actor!r} could not send {event.name!r}: {missing}", event
            )
        return target, event

    def _by_id(self, asking: Actor, id: str) -> Actor | None:
        """Ids are unique among siblings only, so the nearest actor of that id is meant."""
        above: Actor | None = asking
        while above is not None:
            if (child := above._child(id)) is not None:
                return child
            above = above.parent
        return next((a for a in self._root.walk() if a.parent and a.id == id), None)
