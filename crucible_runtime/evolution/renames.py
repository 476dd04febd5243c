"""A guess at which added states are removed ones under new names."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable

from ..event import Name
from .meaning import text_of
from .outline import Node, Outline
from .transitions import paired


def _shape(node: Node) -> Hashable:
    events = [edge.events for edge in node.edges if edge.timer is None]
    return text_of([events, len(node.edges), len(node.children), node.blocks])


_CLUES: list[Callable[[Node], Hashable]] = [
    lambda node: str(node.name).rpartition(".")[2],
    _shape,
    lambda node: None,
]
"""Siblings are paired where they alone share one of these."""


def likely_renames(old: Outline, new: Outline) -> dict[Name, Name]:
    """From each pair of states, it follows their transitions and their children."""
    if old.by_key.keys() <= new.by_key.keys() or new.by_key.keys() <= old.by_key.keys():
        return {}
    guess = _Guess(old, new)
    guess.run()
    return {
        node.name: guess.twins[node].name
        for node in old.nodes
        if node.key not in new.by_key
        and node in guess.twins
        and node.kind != "region"
        and not node.is_history
    }


class _Guess:
    def __init__(self, old: Outline, new: Outline) -> None:
        self.old, self.new = old, new
        self.twins = {n: new.by_key[n.key] for n in old.nodes if n.key in new.by_key}
        self.taken = set(self.twins.values())
        self.to_follow, self.to_search = deque(self.twins), deque(self.twins)

    def run(self) -> None:
        while self.to_follow or self.to_search:
            if self.to_follow:
                self._follow(self.to_follow.popleft())
            else:
                self._search(self.to_search.popleft())

    def _follow(self, node: Node) -> None:
        twin = self.twins[node]
        links = [(node.rest["initial"], twin.rest["initial"])]
        links += [
            (a.targets, b.targets) for a, b in paired(node.edges, twin.edges).items()
        ]
        for was, now in links:
            for before, after in zip(was, now, strict=False):
                self._pair(self.old.by_key.get(before), self.new.by_key.get(after))
        self._pair(node.parent, twin.parent)

    def _search(self, node: Node) -> None:
        for clue in _CLUES:
            was = _alone(clue, (c for c in node.children if c not in self.twins))
            free = (c for c in self.twins[node].children if c not in self.taken)
            for key, child in _alone(clue, free).items():
                self._pair(was.get(key), child)

    def _pair(self, old: Node | None, new: Node | None) -> None:
        if not (old and new) or old in self.twins or new in self.taken:
            return
        if (old.kind, "isFinal" in old.rest) == (new.kind, "isFinal" in new.rest):
            self.twins[old] = new
            self.taken.add(new)
            self.to_follow.append(old)
            self.to_search.append(old)


def _alone(
    clue: Callable[[Node], Hashable], nodes: Iterable[Node]
) -> dict[Hashable, Node | None]:
    """None for a clue that several share."""
    found: dict[Hashable, Node | None] = {}
    for node in nodes:
        key = node.kind, clue(node)
        found[key] = None if key in found else node
    return found
