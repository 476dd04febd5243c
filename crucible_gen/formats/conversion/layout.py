"""A chart's states with their parents, and the key and id that XState gives each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from crucible_runtime import Name

from ...diagnostics import quote
from ...model import Chart, Link, State
from .. import xstate_names as names
from ..kept import kept


@dataclass(eq=False, slots=True)
class Place:
    state: State
    parent: Place | None = None
    key: str = ""
    path: str = ""
    id: str = ""
    has_own_id: bool = True
    """Whether `id` has to be written."""
    children: list[Place] = field(default_factory=list)

    @property
    def label(self) -> str:
        return quote(self.state.name) if self.parent else "the machine"

    @property
    def is_parallel(self) -> bool:
        return self.state.kind == "parallel"

    @property
    def anchor(self) -> Place:
        """Itself, or for a history state the state that it remembers."""
        return self.parent if self.state.is_history and self.parent else self

    @property
    def has_work(self) -> bool:
        """Whether it runs, starts or stops anything on entry or exit."""
        state = self.state
        timed = any(transition.timer for transition in state.transitions)
        return bool(state.entry or state.exit or state.invocations or timed)

    def members(self) -> list[Place]:
        """The children that can be active."""
        return [child for child in self.children if not child.state.is_history]

    def lineage(self) -> Iterator[Place]:
        """Itself, then its ancestors."""
        place: Place | None = self
        while place:
            yield place
            place = place.parent

    def subtree(self) -> Iterator[Place]:
        yield self
        for child in self.children:
            yield from child.subtree()

    def holds(self, other: Place) -> bool:
        """A state holds itself."""
        return self in other.lineage()

    def shared_with(self, other: Place) -> Place:
        """The nearest state that holds both."""
        mine = set(self.lineage())
        return next(place for place in other.lineage() if place in mine)

    def towards(self, inner: Place) -> Place:
        """The child that holds a descendant."""
        return next(place for place in inner.lineage() if place.parent is self)

    def spelt_from(self, source: Place | None) -> str:
        """The shortest target that leads here; with no source, one by id."""
        path = ""
        for place in self.lineage():
            if path and place is source:
                return path
            if path and source and place is source.parent and path[1:2] != "#":
                return path[1:]
            if place.has_own_id and not (source and _is_near(place, source)):
                break
            path = f".{names.escape(place.key)}{path}"
        return f"#{names.escape(place.id)}{path}"


def _is_near(place: Place, source: Place) -> bool:
    scope = source.parent or source
    return place is not scope and scope.holds(place)


class Layout:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.root = Place(chart.root, id=chart.name or names.DEFAULT_ID)
        self._grow(self.root)
        self.places = list(self.root.subtree())
        self._named = {p.state.name: p for p in self.places if p.state.kind != "region"}

    def __getitem__(self, link: Link) -> Place:
        return self._named[link.name]

    def find(self, link: Link) -> Place | None:
        """A child chart of SCXML may have a target that leads nowhere."""
        return self._named.get(link.name)

    def done_event(self, place: Place) -> Name | None:
        """What the chart raises when this state completes."""
        state = place.state
        if state.done_event is None and self.chart.semantics == "xstate":
            return names.done_state(f"{self.chart.name}.{state.name}")
        return state.done_event

    def _grow(self, parent: Place) -> None:
        for state in parent.state.children:
            key = str(state.name)
            if self.chart.semantics == "xstate" and parent.parent:
                key = key.removeprefix(f"{parent.state.name}.") or key
            path = f"{parent.path}.{key}" if parent.parent else key
            place = Place(state, parent, key, path)
            usual, written = f"{self.root.id}.{path}", kept(state.extra).get("id")
            event, stem = str(self.done_event(place)), names.done_state("")
            if state.children and event.startswith(stem):
                place.id = event.removeprefix(stem)
            else:
                place.id = written if written and isinstance(written, str) else usual
            place.has_own_id = place.id != usual
            parent.children.append(place)
            self._grow(place)
