"""All that was found: configurations, the steps between them, and shortest paths."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

from crucible_runtime import Name

from ..model import Chart, Transition
from .derive import TransitionId
from .paths import Hop, Path, hop_of
from .stepper import Stepper, Trouble, Way


class Exploration:
    """Nodes are numbered as they were found. Node 0 is the moment before the start.

    The edges of node `n` are those from `starts[n]` up to `starts[n + 1]`, so the first
    edge that does something is the end of a shortest path that does it.
    """

    def __init__(
        self, chart: Chart, stepper: Stepper, context: Mapping[str, Any] | None
    ) -> None:
        self.chart = chart
        self.context = context
        """The fields of the first context that were given."""
        self.stepper = stepper
        self.ways = stepper.ways
        self.places = [0]
        self.depths = array("i", [-1])
        self.arrivals = array("i", [-1])
        """The edge by which each node was found."""
        self.starts = array("i", [0])
        self.targets = array("i")
        self.way_numbers = array("i")
        self.reasons: list[str] = []
        """Why there may be more. Empty if there is not."""
        self.open: set[int] = set()
        """Nodes of which only some edges are known."""
        self.unfinished: set[int] = set()
        self.troubles: dict[str, tuple[int, Trouble]] = {}

    def stopped(self, reason: str) -> None:
        if reason not in self.reasons:
            self.reasons.append(reason)

    def take_back(self, count: int) -> None:
        """The node that was being tried has led beyond the limit."""
        del self.places[count:], self.depths[count:], self.arrivals[count:]
        del self.targets[self.starts[-1] :], self.way_numbers[self.starts[-1] :]

    @property
    def is_complete(self) -> bool:
        return not self.reasons

    @property
    def size(self) -> int:
        """How many configurations, told apart by their history and known values too."""
        return len(self.places) - 1

    @property
    def nodes(self) -> range:
        return range(1, len(self.places))

    def is_open(self, node: int) -> bool:
        """Whether it may have edges that are not known."""
        return node >= len(self.starts) - 1 or node in self.open

    def edges(self, node: int) -> range:
        is_tried = node < len(self.starts) - 1
        return range(self.starts[node], self.starts[node + 1]) if is_tried else range(0)

    def source(self, edge: int) -> int:
        return bisect_right(self.starts, edge) - 1

    def way(self, edge: int) -> Way:
        return self.ways[self.way_numbers[edge]]

    def config(self, node: int) -> int:
        return self.places[node] & self.stepper.config_mask

    def configuration(self, node: int) -> tuple[Name, ...]:
        return self.stepper.machine._chart.configuration(self.config(node))

    def active(self, node: int) -> frozenset[Name]:
        found = self.stepper.topology.active(self.config(node))[1:]
        return frozenset([each.name for each in found if each.kind != "region"])

    def is_done(self, node: int) -> bool:
        return self.stepper.machine._chart.is_done(self.config(node))

    def tester(self, state: Name) -> Callable[[int], bool]:
        """Whether a state is active in a node."""
        topology, places = self.stepper.topology, self.places
        wanted = topology.by_name[state]
        return lambda node: topology.is_active(wanted, places[node])

    @cached_property
    def states(self) -> list[Name]:
        """All that could be active, in document order."""
        return list(self.stepper.machine.states)

    @cached_property
    def transitions(self) -> dict[TransitionId, Transition]:
        """All of the chart's but the forbidden ones, which are never taken."""
        return dict(self.stepper.derived.transitions)

    @cached_property
    def _first_edges(self) -> list[tuple[int, Way]]:
        numbers = self.way_numbers
        first = dict(
            zip(reversed(numbers), range(len(numbers) - 1, -1, -1), strict=True)
        )
        return sorted([(edge, self.ways[way]) for way, edge in first.items()])

    @cached_property
    def entering(self) -> dict[Name, int]:
        """The first edge that enters each state, if only to pass through it."""
        return {n: e for e, way in reversed(self._first_edges) for n in way.entered}

    @cached_property
    def taking(self) -> dict[TransitionId, int]:
        """The first edge that takes each transition, in document order."""
        first = {n: e for e, way in reversed(self._first_edges) for n in way.taken}
        listed = self.stepper.derived.transitions
        return {listed[number][0]: first[number] for number in sorted(first)}

    def taken(self, edge: int) -> list[TransitionId]:
        listed = self.stepper.derived.transitions
        return [listed[number][0] for number in sorted(self.way(edge).taken)]

    def path_to_state(self, state: Name) -> Path | None:
        edge = self.entering.get(state)
        return None if edge is None else self.path_along(self.edges_through(edge))

    def path_to(self, node: int) -> Path:
        return self.path_along(self.edges_through(self.arrivals[node]))

    def trouble(self, why: str) -> Path | None:
        """A shortest path whose last step `overflows`, or `repeats` while guards allow."""
        if why not in self.troubles:
            return None
        node, (input, asked, since) = self.troubles[why]
        return Path((*self.path_to(node).hops, hop_of(input, asked, None, since)))

    def edges_through(self, edge: int) -> list[int]:
        found = []
        while edge >= 0:
            found.append(edge)
            edge = self.arrivals[self.source(edge)]
        return found[::-1]

    def path_along(self, edges: Iterable[int]) -> Path:
        return Path(tuple(map(self._hop, edges)))

    def _hop(self, edge: int) -> Hop:
        way = self.way(edge)
        return hop_of(way.input, way.asked, self.configuration(self.targets[edge]))

    def search(
        self,
        wanted: Callable[[Way], object],
        origin: int = 0,
        avoiding: Collection[Name] = (),
    ) -> tuple[list[int] | None, bool]:
        """The edges of a shortest path whose last is wanted, and whether all were seen."""
        arrivals, queue, is_whole = {origin: -1}, [origin], True
        for node in queue:
            is_whole = is_whole and not self.is_open(node)
            for edge in self.edges(node):
                way, target = self.way(edge), self.targets[edge]
                if avoiding and not way.entered.isdisjoint(avoiding):
                    continue
                if wanted(way):
                    found = []
                    while edge >= 0:
                        found.append(edge)
                        edge = arrivals[self.source(edge)]
                    return found[::-1], is_whole
                if target not in arrivals:
                    arrivals[target] = edge
                    queue.append(target)
        return None, is_whole

    def covering_paths(self) -> list[Path]:
        """A few paths that together take every reachable transition and enter each state.

        Each goes on to the nearest step that does something new, for as long as it can.
        """
        states = set(self.entering)
        numbers = {number for _, way in self._first_edges for number in way.taken}

        def is_new(way: Way) -> bool:
            return not (
                states.isdisjoint(way.entered) and numbers.isdisjoint(way.taken)
            )

        paths = []
        for first, way in self._first_edges:
            edges: list[int] = []
            more = self.edges_through(first) if is_new(way) else None
            while more:
                for edge in more:
                    states -= self.way(edge).entered
                    numbers -= self.way(edge).taken
                edges += more
                is_left = states or numbers
                more = self.search(is_new, self.targets[edge])[0] if is_left else None
            paths += [self.path_along(edges)] if edges else []
        return paths
