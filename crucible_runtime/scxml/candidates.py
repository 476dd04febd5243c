"""The choices of a state whose transitions were compiled one by one.

A choice tries every transition that an event matches. With many events and many
conditional wildcards that is a product, so it is put together here, on first use.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..rows import Trigger, covering
from ..topology import Node
from ..xstate.selections import Choice


class Candidates:
    def __init__(self) -> None:
        self._listed: dict[Trigger, list[tuple[Node, int, Choice]]] = {}

    def add(self, state: Node, trigger: Trigger, edge: int, choice: Choice) -> None:
        self._listed.setdefault(trigger, []).append((state, edge, choice))

    def choices(self, trigger: Trigger) -> Iterator[tuple[Node, Choice]]:
        found: dict[Node, dict[int, Choice]] = {}
        for key in covering(trigger):
            for state, edge, choice in self._listed.get(key, ()):
                found.setdefault(state, {})[edge] = choice
        for state, by_edge in found.items():
            yield state, _first_of([by_edge[edge] for edge in sorted(by_edge)])


def _first_of(choices: Sequence[Choice]) -> Choice:
    def choose(*arguments: Any) -> int:
        for choice in choices:
            edge = choice if isinstance(choice, int) else choice(*arguments)
            if edge >= 0:
                return edge
        return -1

    return choose
