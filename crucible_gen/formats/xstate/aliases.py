"""A chart may name the event of a timer, an actor or a completion; XState names its own.

So whatever listens to the chart's name is written under XState's as well.
"""

from __future__ import annotations

from crucible_runtime import Name

from ...model import Action, Invocation, Raise, Timer
from ...model.builtins import given
from .. import xstate_names as names
from ..conversion.layout import Layout, Place
from ..ir.timeouts import own_event


class Aliases:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._theirs: dict[Name, dict[str, None]] = {}
        self._made_up: set[Name] = set()
        """Names that the user never wrote, and so cannot be sending."""
        self._mentioned: set[object] = set()
        items = [i for p in layout.places for b in p.state.blocks() for i in b]
        for item in items:
            if isinstance(item, Raise):
                self._mentioned.add(item.event)
            elif isinstance(item, Action) and item.ref.name.startswith("crucible."):
                params = given(item.ref)
                self._mentioned |= {v for v in params.values() if isinstance(v, str)}
                if item.ref.name == "crucible.spawn" and "id" in params:
                    self._add(params.get("onDone"), names.done_actor(params["id"]))
                    self._add(params.get("onError"), names.error_actor(params["id"]))
        for place in layout.places:
            self._of_state(place)

    def __getitem__(self, event: Name) -> list[Name]:
        """The keys under which a transition on this event is written."""
        theirs = self._theirs.get(event, {})
        is_replaced = event in self._made_up and event not in self._mentioned
        return [*([] if is_replaced or event in theirs else [event]), *theirs]

    def renamed(self) -> dict[Name, list[str]]:
        return {e: [*keys] for e, keys in self._theirs.items() if [*keys] != [e]}

    def actor_id(self, place: Place, index: int, call: Invocation) -> str:
        kind = "actor" if call.machine else "invoke"
        ours = f"{self.layout.chart.name}:{place.state.name}:{kind}:{index}"
        return call.id or (ours if ours in self._mentioned else f"{index}.{place.id}")

    def _of_state(self, place: Place) -> None:
        state = place.state
        if state.children and place.parent:
            self._add(self.layout.done_event(place), names.done_state(place.id))
            if state.done_event == f"done.state.{state.name}":
                self._made_up.add(f"done.state.{state.name}")
        for index, call in enumerate(state.invocations):
            id = self.actor_id(place, index, call)
            self._add(call.on_done, names.done_actor(id))
            self._add(call.on_error, names.error_actor(id))
        for timer in timers(place):
            self._add(timer.event, names.after_event(names.delay_key(timer), place.id))
            delay = timer.delay
            if str(timer.event).startswith("xstate.after.") or (
                isinstance(delay, int)
                and timer.event
                == own_event(state.name if place.parent else None, delay)
            ):
                self._made_up.add(timer.event)

    def _add(self, ours: Name | None, theirs: str) -> None:
        if ours is not None and ours != "":
            self._theirs.setdefault(ours, {})[theirs] = None


def timers(place: Place) -> list[Timer]:
    return [t.timer for t in place.state.transitions if t.timer]
