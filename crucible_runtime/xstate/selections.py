"""Which transitions the active states select for a trigger, under `xstate` semantics.

A state answers through a *choice*: a generated function that tries its guards, or just
the edge if there is no guard to try. Who is asked depends on only some bits of the
configuration, and on the answers so far. So each value of those bits has a tree of
`Fork`s, which grows as new answers are given and has the microsteps as its leaves.
Where the answers could combine in too many ways, one fork polls all the choices instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

from ..rows import ALWAYS, Trigger, covering
from ..topology import Node, Topology
from .runs import Chosen, Runs

FEW = 256
"""With no more configurations than this, each has its own trees, whose leaves
then need no second look-up."""

LEAVES = 1024
"""The most that a trigger's trees may come to, if they have more than one fork each."""

Choice: TypeAlias = int | Callable[..., int]
"""Given the event, context, configuration and log, it gives an edge, or -1.

Under `scxml` it is given the queue as well, for the errors of its conditions."""

Choices: TypeAlias = dict[Trigger, dict[Node, Choice]]

Asked: TypeAlias = Sequence[tuple[int, Choice]]
"""In order, each with a rank. Once one has chosen, those of a lower rank are passed over."""


class Fork(dict[int, "Fork | Chosen"]):
    """A choice to call, and what comes after each answer."""

    __slots__ = ("choice", "grow")

    choice: Callable[..., int]
    grow: Callable[[int], Fork | Chosen] | None
    """None for a poll, whose answer is all the edges."""

    def __init__(self, choice: Callable[..., int], grow: Any = None) -> None:
        self.choice, self.grow = choice, grow

    def __missing__(self, answer: int) -> Fork | Chosen:
        if self.grow is None:
            return answer
        found = self[answer] = self.grow(answer)
        return found


class Selections:
    """For one trigger. Look in `known` under `config & mask`, and `find` what is missing."""

    __slots__ = ("choices", "eventless", "kept", "known", "mask", "runs", "topology")

    def __init__(
        self, topology: Topology, choices: Choices, trigger: Trigger, runs: Runs
    ) -> None:
        self.known: dict[int, Fork | Chosen] = {}
        self.kept = 0
        self.runs = runs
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
            self.mask = (
                topology.top.span
            )  # whether it has completed depends on all of it
        if self.choices and topology.size <= FEW:
            self.mask = topology.top.span

    def at(self, config: int) -> Fork | Chosen:
        try:
            return self.known[config & self.mask]
        except KeyError:
            return self.find(config)

    def find(self, config: int) -> Fork | Chosen:
        topology = self.topology
        is_idle = not self.choices or topology.is_finished(topology.root, config)
        asked = () if is_idle else self._asked(config)
        self._keep(len(asked))
        calls = sum([callable(choice) for _, choice in asked])
        found: Fork | Chosen
        if calls > 1 and topology.size << calls > LEAVES:
            found = Fork(_poll(asked, self.runs.base))
        else:
            found = self._ask(config, asked, 0, -1, 0)
        self.known[config & self.mask] = found
        return found

    def _keep(self, weight: int) -> None:
        self.kept += weight + 1
        if self.kept > 16 * self.topology.capacity:
            self.known.clear()
            self.kept = 0

    def _ask(
        self, config: int, asked: Asked, start: int, chose: int, edges: int
    ) -> Fork | Chosen:
        """`chose` is the rank of the last to choose, and `edges` are joined."""
        for place in range(start, len(asked)):
            rank, choice = asked[place]
            if rank < chose:
                continue
            if not isinstance(choice, int):
                grow = partial(self._answered, config, asked, place, chose, edges)
                return Fork(choice, grow)
            chose, edges = rank, edges * self.runs.base + choice + 1
        self._keep(len(asked))
        return edges and self.runs.settled(edges, config, self.mask)

    def _answered(
        self, config: int, asked: Asked, place: int, chose: int, edges: int, edge: int
    ) -> Fork | Chosen:
        if edge >= 0:
            chose, edges = asked[place][0], edges * self.runs.base + edge + 1
        return self._ask(config, asked, place + 1, chose, edges)

    def _asked(self, config: int) -> Asked:
        return self._upward(config) if self.eventless else self._from_below(config)

    def _from_below(self, config: int) -> Asked:
        """Each state after its descendants, and only if none of them has chosen."""
        root, choices = self.topology.root, self.choices
        nodes = *self.topology.beneath(root, config, exiting=True), root
        return [(node.index, choices[node]) for node in nodes if node in choices]

    def _upward(self, config: int) -> Asked:
        """From each leaf, up to the first state that chooses."""
        asked: list[tuple[int, Choice]] = []
        leaves = self.topology.leaves(self.topology.root, config)
        for chain in dict.fromkeys([tuple(self._chain(leaf)) for leaf in leaves]):
            first = len(asked) + len(chain)
            asked += [(first - place, choice) for place, choice in enumerate(chain)]
        return asked

    def _chain(self, leaf: Node) -> Iterator[Choice]:
        for node in leaf.lineage():
            if (choice := self.choices.get(node)) is not None:
                yield choice
                if isinstance(choice, int):
                    return


def _poll(asked: Sequence[tuple[int, Any]], base: int) -> Callable[..., int]:
    def poll(event: Any, context: Any, config: int, log: Any, queue: Any = None) -> int:
        chose, edges = -1, 0
        for rank, edge in asked:
            if rank < chose:
                continue
            if type(edge) is not int:
                if queue is None:  # a call with a star would be much slower
                    edge = edge(event, context, config, log)
                else:
                    edge = edge(event, context, config, log, queue)
            if edge >= 0:
                chose, edges = rank, edges * base + edge + 1
        return edges

    return poll
