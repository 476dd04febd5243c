"""What the tests have reached in one chart."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from crucible_runtime import Name, Step

from ..diagnostics import ChartError
from ..loading import loads
from ..model import Chart, State, Transition
from .twins import AnyMachine, marked

Place: TypeAlias = tuple[str, int]
"""A file and a line."""

_REMEMBERED = 50_000


class Edge(NamedTuple):
    source: Name
    position: int
    transition: Transition


def edges_of(chart: Chart) -> list[Edge]:
    """Those that can be taken. A transition's number is its place here."""
    return [
        Edge(state.name, position, transition)
        for state, _ in chart.root.walk()
        for position, transition in enumerate(state.transitions)
        if not transition.forbidden
    ]


def states_of(chart: Chart) -> list[State]:
    """Those that can be active."""
    states = [state for state, _ in chart.root.walk()][1:]
    return [each for each in states if each.kind != "region" and not each.is_history]


def places_of(chart: Chart) -> list[Place]:
    """Of its states, and then of its transitions."""
    parts: list[State | Transition] = [*states_of(chart)]
    parts += [edge.transition for edge in edges_of(chart)]
    return [(at.file, at.line) for at in (part.site.locate() for part in parts)]


class Tally:
    def __init__(self, source: str) -> None:
        self.source = source
        """The chart as its module carries it."""
        self.states: set[Name] = set()
        self.transitions: set[int] = set()
        self.unsure: set[int] = set()
        """One of these was taken, and its twin could not say which."""
        self.module = ""
        self.places: list[Place] = []
        self._seen: dict[object, list[frozenset[int]]] = {}

    @cached_property
    def chart(self) -> Chart | None:
        """None if this version cannot read it."""
        try:
            return loads(self.source, "<module>")
        except ChartError:
            return None

    @cached_property
    def tables(self) -> AnyMachine | None:
        try:
            return marked(self.chart) if self.chart else None
        except ChartError:
            return None

    @cached_property
    def _by_source(self) -> dict[Name, list[tuple[int, Name | None]]]:
        found: dict[Name, list[tuple[int, Name | None]]] = {}
        for number, edge in enumerate(edges_of(self.chart) if self.chart else ()):
            targets = edge.transition.targets
            target = targets[0].name if targets else None
            found.setdefault(edge.source, []).append((number, target))
        return found

    def note(self, step: Step[Any], retrace: Callable[[], list[int] | None]) -> None:
        """`retrace` is called only if it could show something new."""
        _, _, before, _, moves = step._detail
        if (choices := self._seen.get(key := (before, *moves))) is None:
            if len(self._seen) >= _REMEMBERED:
                self._seen.clear()
            choices = self._seen[key] = self._read(step)
        if all(choice <= self.transitions for choice in choices):
            return
        if (numbers := retrace()) is None:
            self.unsure.update(*choices)
        else:
            self.transitions.update(numbers)

    def _read(self, step: Step[Any]) -> list[frozenset[int]]:
        """Counts what the trace settles, and gives the choices that it leaves open."""
        chart, _, before, _, _ = step._detail
        self.states.update(step.entered)
        active = chart.topology.active(before)[1:]  # it may have been resumed there
        self.states.update([node.name for node in active if node.kind != "region"])
        choices = []
        for source, target, _ in dict.fromkeys(step._gather("taken")):
            # Under `crucible`, one whose target was active already shows no target.
            is_any = target is None and chart.semantics == "crucible"
            listed = self._by_source.get(source, ())
            numbers = frozenset([n for n, to in listed if is_any or to == target])
            if len(numbers) == 1:
                self.transitions |= numbers
            else:
                choices.append(numbers or frozenset([n for n, _ in listed]))
        return choices

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "states": list(self.states),
            "transitions": list(self.transitions),
            "unsure": list(self.unsure),
            "module": self.module,
            "places": self.places,
        }

    def add(self, other: dict[str, Any]) -> None:
        """What another process reached, from its `to_dict`."""
        self.states.update(other["states"])
        self.transitions.update(other["transitions"])
        self.unsure.update(other["unsure"])
        self.module = self.module or other["module"]
        self.places = self.places or [(file, line) for file, line in other["places"]]


class Tallies(dict[str, Tally]):
    """By the chart's text, so that all its modules and machines count together."""

    def __missing__(self, source: str) -> Tally:
        return self.setdefault(source, Tally(source))
