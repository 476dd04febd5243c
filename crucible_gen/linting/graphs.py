"""Cycles in a directed graph, found without recursion."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def components(edges: Mapping[T, Sequence[T]], starts: Iterable[T]) -> Iterator[set[T]]:
    """The strongly connected components of more than one node, by Tarjan's algorithm."""
    order: dict[T, int] = {}
    low: dict[T, int] = {}  # only for those on the stack
    stack: list[T] = []
    path: list[tuple[T, Iterator[T]]] = []

    def visit(node: T) -> None:
        order[node] = low[node] = len(order)
        stack.append(node)
        path.append((node, iter(edges.get(node, ()))))

    for start in starts:
        if start not in order:
            visit(start)
        while path:
            node, rest = path[-1]
            for other in rest:
                if other not in order:
                    visit(other)
                    break
                if other in low:
                    low[node] = min(low[node], order[other])
            else:
                path.pop()
                if low[node] < order[node]:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
                    continue
                found: set[T] = set()
                while node not in found:
                    del low[stack[-1]]
                    found.add(stack.pop())
                if len(found) > 1:
                    yield found


def shortest_cycle(edges: Mapping[T, Sequence[T]], start: T, within: set[T]) -> list[T]:
    """From `start`, which is in the component `within`, to the node before it."""
    came_from, queue = {start: start}, [start]
    for node in queue:
        if start in edges[node]:
            break
        fresh = [n for n in edges[node] if n in within and n not in came_from]
        came_from |= dict.fromkeys(fresh, node)
        queue += fresh
    cycle = [node]
    while cycle[-1] != start:
        cycle.append(came_from[cycle[-1]])
    return cycle[::-1]
