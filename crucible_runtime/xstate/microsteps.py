"""What a set of selected transitions exits and enters under `xstate` semantics.

Nothing here calls a behavior. The generator asks wherever it knows the configuration,
and writes the answer out as code. `Selecting` asks about the rest, once for each case.
A thousand regions may each ask about an edge of their own, so a plan for one edge looks
only beneath the state that it stays within.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

from ..blueprint import EdgeRow
from ..cascades import Moment
from ..topology import Node, Topology


class Task(NamedTuple):
    """One thing that a microstep does. `row` is a state, or for an `action` an edge."""

    moment: Moment
    row: int
    final: Node | None = None
    """For `done`: the final child whose output the event carries."""


class Microstep(NamedTuple):
    tasks: list[Task]
    taken: list[tuple[int, Node | None]]
    """The edges that were kept, each with the state beneath which it exits."""
    exited: list[Node]
    entered: list[Node]
    config: int
    history: int
    halts: bool
    """Whether the machine has completed. The last tasks are then everything's exits."""


class _Reach(NamedTuple):
    edge: int
    source: Node
    domain: Node | None
    exits: Sequence[Node]


class Planner:
    def __init__(self, topology: Topology, edges: Sequence[EdgeRow]) -> None:
        self.topology = topology
        self.edges = edges

    def start(self, config: int, goal: int = 0) -> Microstep:
        """`goal` is the row that is cast into, if any is."""
        move = Microstep([], [], [], self.topology.active(config), config, 0, False)
        return self._enter(move, [goal] if goal else [])

    def plan(self, edges: Sequence[int], config: int, history: int) -> Microstep:
        topology = self.topology
        kept = self._compatible(edges, config, history)
        gone = {node for reach in kept for node in reach.exits}
        exited = sorted(gone, key=lambda node: -node.index)
        for node in exited:
            if node.record:
                shift, mask = node.record
                history &= ~(mask << shift)
                history |= topology.record_of(node, config) << shift
        goals = [
            target
            for reach in kept
            for target in self._targets(reach.edge, history)
            if target is not reach.domain
        ]
        scope = topology.root
        if len(kept) == 1 and scope not in gone:
            scope = kept[0].domain or kept[0].source
        staying = [node for node in topology.within(scope, config) if node not in gone]
        config &= ~(scope.lane.span << scope.lane.shift)
        config |= topology.place(scope, goals + staying, history)
        unmoved = set(staying)
        entered = [n for n in topology.within(scope, config) if n not in unmoved]
        tasks = [Task("exit", node.index) for node in exited]
        tasks += [Task("action", reach.edge) for reach in kept]
        taken = [(reach.edge, reach.domain) for reach in kept]
        move = Microstep(tasks, taken, exited, entered, config, history, False)
        return self._enter(move, [row for r in kept for row in self.edges[r.edge][1]])

    def notes(self, plan: Microstep) -> dict[str, Any]:
        """The fields of a `Move` that say where a microstep went."""
        nodes, taken = self.topology.nodes, []
        for edge, domain in plan.taken:
            source, targets, _ = self.edges[edge]
            target = nodes[targets[0]].name if targets else None
            lcca = domain.name if domain and domain.parent else None
            taken.append((nodes[source].name, target, lcca))
        return {
            "taken": tuple(taken),
            "exited": tuple([node.name for node in plan.exited if node.parent]),
            "entered": tuple([node.name for node in plan.entered if node.parent]),
        }

    def extent(self, edge: int) -> Node | None:
        """A state outside which an edge moves nothing, whatever has been recorded."""
        row, targets, _ = self.edges[edge]
        nodes = self.topology.nodes
        places = [nodes[target] for target in targets]
        places += [nodes[node.parent_index] for node in places if node.is_history]
        if not places:
            return None
        return self._around([nodes[row], *places]) or self.topology.root

    def _targets(self, edge: int, history: int) -> list[Node]:
        topology = self.topology
        return [
            node
            for row in self.edges[edge][1]
            for node in topology.stands_for(topology.nodes[row], history)
        ]

    def _compatible(
        self, edges: Sequence[int], config: int, history: int
    ) -> list[_Reach]:
        """Of two that exit one state, the first stays, unless the other is from inside it."""
        exits: dict[Node | None, list[Node]] = {}
        kept: dict[int, _Reach] = {}
        claims: dict[Node, _Reach] = {}
        for edge in edges:
            reach = self._reach(edge, config, history, exits)
            rivals = (claims[node] for node in reach.exits if node in claims)
            if all(is_inside(reach.source, rival.source) for rival in rivals):
                for node in reach.exits:
                    if node in claims:
                        for freed in kept.pop(claims[node].edge).exits:
                            del claims[freed]
                    claims[node] = reach
                kept[edge] = reach
        return list(kept.values())

    def _reach(
        self, edge: int, config: int, history: int, exits: dict[Node | None, list[Node]]
    ) -> _Reach:
        """`exits` has what is active beneath each domain so far, which edges often share."""
        topology = self.topology
        row, _, reenter = self.edges[edge]
        source, targets = topology.nodes[row], self._targets(edge, history)
        if not targets:
            return _Reach(edge, source, None, ())
        if (domain := self._domain(source, targets, reenter)) not in exits:
            exits[domain] = (
                topology.beneath(domain, config) if domain else topology.active(config)
            )
        return _Reach(edge, source, domain, exits[domain])

    def _domain(self, source: Node, targets: list[Node], reenter: bool) -> Node | None:
        """The state beneath which an edge exits. None if even the root is exited."""
        if not reenter and all(map(source.holds, targets)):
            return source
        root = None if reenter else self.topology.root
        return self._around([source, *targets]) or root

    def _around(self, nodes: list[Node]) -> Node | None:
        """The nearest state that all of these are strictly inside."""
        above = nodes[0].parent
        while above and not all(is_inside(node, above) for node in nodes):
            above = above.parent
        return above

    def _enter(self, move: Microstep, targets: list[int]) -> Microstep:
        """With the tasks of its entries added. `targets` are rows, as they were written."""
        tasks, finishes = move.tasks, Finishes(move)
        reported: set[Node] = set()
        for node in move.entered:
            tasks.append(Task("entry", node.index))
            if node.kind == "final":
                tasks += _complete(node, finishes, reported)
        if halts := self.topology.root in reported:
            tasks += self.exits(move.config)
        return move._replace(halts=halts)

    def exits(self, config: int) -> list[Task]:
        """Of everything, when the machine halts."""
        active = self.topology.active(config)
        return [Task("exit", node.index) for node in reversed(active)]


class Finishes:
    """As `Topology.is_finished`, while a microstep enters its states one by one."""

    def __init__(self, move: Microstep) -> None:
        self._config, self._entered = move.config, set(move.entered)
        self._known: dict[Node, float] = {}

    def by(self, node: Node, last: Node) -> bool:
        """Whether `node` is finished once the entries up to `last` have been made."""
        return self._row(node) <= last.index

    def _row(self, node: Node) -> float:
        """Whose entry finishes it: 0 if it needs none, and infinity if none does."""
        if node.kind == "parallel":
            if node not in self._known:
                self._known[node] = max(map(self._row, node.children), default=0)
            return self._known[node]
        if node.kind == "final":
            return 0
        stop = node.lane.stop(self._config)
        if stop.kind != "final" or stop.parent is not node:
            return inf
        return stop.index if stop in self._entered else 0


def is_inside(node: Node, other: Node) -> bool:
    return node is not other and other.holds(node)


def _complete(final: Node, finishes: Finishes, reported: set[Node]) -> Iterator[Task]:
    above = final.parent
    if above and above.kind != "parallel":
        reported.add(above)
        yield Task("done", above.index, final)
        above = above.parent
    while above and above.kind == "parallel" and above not in reported:
        if not finishes.by(above, final):
            return
        reported.add(above)
        yield Task("done", above.index)
        above = above.parent
