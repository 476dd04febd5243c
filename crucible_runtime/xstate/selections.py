"""Which active states are asked for a transition, under `xstate` semantics.

A state answers through a *choice*: a generated function that tries its guards, or just
the edge if there is no guard to try. The list of those to ask depends on only some bits
of the configuration, and is worked out once for each value of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, TypeAlias

from ..rows import ALWAYS, Trigger, covering
from ..topology import Node, Topology

Choice: TypeAlias = int | Callable[..., int]
"""Given the event, context, configuration and log, it gives an edge, or -1.

Under `scxml` it is given the queue as well, for the errors of its conditions."""

Choices: TypeAlias = dict[Trigger, dict[Node, Choice]]


Selection: TypeAlias = tuple[int, tuple[Any, ...]]
"""The result, when no guard is involved; or else 0 and those to ask. For an event those
are states and their choices, each after its descendants. For eventless transitions they
are the choices from each leaf upward."""

NOTHING: Selection = (0, ())


def joined(edges: Iterable[int], base: int) -> int:
    """Several edges as one integer, which is quicker to build and look up than a tuple."""
    return reduce(lambda number, edge: number * base + edge + 1, edges, 0)


def parted(number: int, base: int) -> list[int]:
    """The inverse of `joined`, without repeats."""
    edges = []
    while number:
        number, digit = divmod(number, base)
        edges.append(digit - 1)
    return list(dict.fromkeys(reversed(edges)))


class Selections:
    """For one trigger. Look in `known` under `config & mask`, and `find` what is missing."""

    __slots__ = ("base", "choices", "eventless", "known", "mask", "topology")

    def __init__(
        self, topology: Topology, choices: Choices, trigger: Trigger, base: int
    ) -> None:
        self.known: dict[int, Selection] = {}
        self.base = base
        self.topology = topology
        self.eventless = trigger is ALWAYS
        self.choices: dict[Node, Choice] = {}
        for key in reversed(covering(trigger)):
            self.choices |= choices.get(key, {})
        self.mask = topology.top.mask
        tops = {node.lane.root for node in self.choices}
        for lane in {above.lane for top in tops for above in top.lineage()}:
            self.mask |= lane.mask << lane.shift
        root = topology.root
        if self.choices and root.kind == "parallel" and topology.has_final(root):
            self.mask = -1  # whether the machine has completed depends on all of it

    def find(self, config: int) -> Selection:
        topology = self.topology
        if not self.choices or topology.is_finished(topology.root, config):
            found = NOTHING
        else:
            found = self._plan(config)
        if len(self.known) >= topology.capacity:
            self.known.clear()
        self.known[config & self.mask] = found
        return found

    def _plan(self, config: int) -> Selection:
        return self._chains(config) if self.eventless else self._from_below(config)

    def _from_below(self, config: int) -> Selection:
        topology, root = self.topology, self.topology.root
        asked: list[tuple[int, Choice]] = []
        certain = -1
        for node in (*topology.beneath(root, config, exiting=True), root):
            choice = self.choices.get(node)
            if choice is not None and certain <= node.index:
                asked.append((node.index, choice))
                certain = node.index if isinstance(choice, int) else certain
        edges = [choice for _, choice in asked if isinstance(choice, int)]
        if len(edges) == len(asked):
            return joined(edges, self.base), ()
        return 0, tuple(asked)

    def _chains(self, config: int) -> Selection:
        leaves = self.topology.leaves(self.topology.root, config)
        chains = dict.fromkeys([tuple(self._chain(leaf)) for leaf in leaves])
        return 0, tuple(filter(None, chains))

    def _chain(self, leaf: Node) -> Iterator[Choice]:
        for node in leaf.lineage():
            if (choice := self.choices.get(node)) is not None:
                yield choice
                if isinstance(choice, int):
                    return
