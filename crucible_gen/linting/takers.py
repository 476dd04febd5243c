"""Which states take an event, and whether one of them can be active at the time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

from crucible_runtime import Name
from crucible_runtime.rows import ALWAYS, Trigger, covering
from crucible_runtime.topology import Node

from ..model import Block, Code, Raise, Send, walk_block
from .outline import Outline, alongside
from .selection import triggers_of

_HORIZON = 32
"""How many states a step is followed through before anything is taken to be possible."""


class Takers:
    """Forbidding an event counts as taking it: someone has thought of it."""

    def __init__(self, outline: Outline, possible: set[Node]) -> None:
        self.outline, self.tree = outline, outline.tree
        self.states = [node for node in self.tree.nodes if node in possible]
        self.rows: dict[Trigger, list[int]] = {}
        for node in self.states:
            for transition in self.tree[node].transitions:
                for trigger in triggers_of(transition):
                    self.rows.setdefault(trigger, []).append(node.index)

    def anywhere(self, event: Name, limit: int = 8) -> list[Node]:
        rows = (row for key in covering(event) for row in self.rows.get(key, ()))
        return [self.tree.nodes[row] for row in dict.fromkeys(islice(rows, limit))]

    def beside(self, event: Name, node: Node) -> bool:
        """Whether a state that can be active along with this one takes an event."""
        lists = filter(None, map(self.rows.get, covering(event)))
        return any(next(alongside(rows, node), None) is not None for rows in lists)

    def soon_after(self, event: Name, nodes: Iterable[Node]) -> bool:
        """The same, wherever the rest of a step may go before a raised event's turn."""
        queue = list(nodes)
        if any(self.beside(event, node) for node in queue):
            return True
        rows, seen = self._moving_rows, set[int]()
        for node in queue:
            if self.beside(event, node):
                return True
            for row in alongside(rows, node):
                if row not in seen:
                    seen.add(row)
                    if len(queue) + len(self._moves[row]) > _HORIZON:
                        return True
                    queue += self._moves[row]
        return False

    @cached_property
    def queued(self) -> set[Trigger] | None:
        """The triggers for what a step can raise. None if that may be anything."""
        names = [*self.tree.raised]
        names += [node.done for node in self.tree.nodes if node.done is not None]
        if self.outline.chart.semantics == "scxml":
            names += ["error.execution", "error.communication"]
            for send in self._sends():
                if isinstance(send.target, Code) or send.target == "#_internal":
                    if isinstance(send.event, Code):
                        return None
                    names.append(send.event)
        return {key for name in names for key in covering(name)}

    def _sends(self) -> Iterator[Send]:
        for node in self.tree.nodes:
            for block in self.tree[node].blocks():
                yield from (i for i in walk_block(block) if isinstance(i, Send))

    @cached_property
    def _moving_rows(self) -> list[int]:
        return list(self._moves)

    @cached_property
    def _moves(self) -> dict[int, list[Node]]:
        """Where each state's transitions lead, of those that can be taken in a step
        along with or after some other one."""
        outline, queued = self.outline, self.queued
        found: dict[int, list[Node]] = {}
        for node in self.states:
            for transition in self.tree[node].transitions:
                triggers = triggers_of(transition)
                if (anchors := outline.anchors(transition)) and (
                    queued is None
                    or ALWAYS in triggers
                    or not queued.isdisjoint(triggers)
                    or self.tree.has_parallel(node)
                    or any(outline.crossed(node, transition))
                ):
                    found.setdefault(node.index, []).extend(anchors)
        return found


def raised_in(block: Block) -> Iterator[Name]:
    for item in walk_block(block):
        match item:
            case Raise(event) | Send(str(event), "#_internal"):
                yield event
