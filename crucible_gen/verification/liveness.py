"""The properties that ask what can still happen. They depend on guards being willing."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from crucible_runtime import Name

from ..explore import Exploration


class Stuck(NamedTuple):
    node: int | None
    """The nearest from which it certainly cannot."""
    needs_guards: bool = False


class Liveness:
    def __init__(self, graph: Exploration) -> None:
        self._graph = graph
        self._has_forks = not all(way.is_sure for way in graph.ways)

    def deadlock(self) -> Stuck:
        graph, needs_guards = self._graph, False
        for node in graph.nodes:
            moves = (way for way in map(graph.way, graph.edges(node)) if way.taken)
            first = next(moves, None)
            if first and (first.is_sure or any(way.is_sure for way in moves)):
                continue
            if not (graph.is_open(node) or graph.is_done(node)):
                if first is None:
                    return Stuck(node)
                needs_guards = True
        return Stuck(None, needs_guards)

    def finishing(self) -> Stuck:
        return self._stuck(self._graph.is_done, set())

    def reaching(self, state: Name) -> Stuck:
        ways = enumerate(self._graph.ways)
        entering = {number for number, way in ways if state in way.entered}
        return self._stuck(self._graph.tester(state), entering)

    def _stuck(self, is_goal: Callable[[int], bool], ways: set[int]) -> Stuck:
        graph = self._graph
        goals = [n for n in graph.nodes if is_goal(n) or graph.is_open(n)]
        edges = [e for e, way in enumerate(graph.way_numbers) if way in ways]
        able = self._leading_to([*goals, *map(graph.source, edges)], False)
        if (node := able.find(0, 1)) > 0:
            return Stuck(node)
        if not self._has_forks:
            return Stuck(None)
        sure = [graph.source(edge) for edge in edges if graph.way(edge).is_sure]
        return Stuck(None, self._leading_to([*goals, *sure], True).find(0, 1) > 0)

    def _leading_to(self, goals: Iterable[int], only_sure: bool) -> bytearray:
        graph, (starts, sources, ways) = self._graph, self._reversed
        found, queue = bytearray(len(graph.places)), list(dict.fromkeys(goals))
        usable = [way.is_sure or not only_sure for way in graph.ways]
        for node in queue:
            found[node] = 1
        for node in queue:
            for index in range(starts[node], starts[node + 1]):
                if not found[source := sources[index]] and usable[ways[index]]:
                    found[source] = 1
                    queue.append(source)
        return found

    @cached_property
    def _reversed(self) -> tuple[list[int], array[int], array[int]]:
        """Where each node's incoming edges begin, and their sources and ways."""
        graph = self._graph
        targets, counts = graph.targets, [0] * len(graph.places)
        for target in targets:
            counts[target] += 1
        starts = [0, *accumulate(counts)]
        free, sources, ways = starts[:], array("i", targets), array("i", targets)
        for node, (first, end) in enumerate(pairwise(graph.starts)):
            for edge in range(first, end):
                index = free[target := targets[edge]]
                free[target] = index + 1
                sources[index], ways[index] = node, graph.way_numbers[edge]
        return starts, sources, ways
