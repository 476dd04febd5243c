"""What a set of selected transitions exits and enters under `xstate` semantics.

Nothing here calls a behavior. The generator asks wherever it knows the configuration,
and writes the answer out as code. `Selecting` asks about the rest, once for each case.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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
    exits: frozenset[Node]


class Planner:
    def __init__(self, topology: Topology, edges: Sequence[EdgeRow]) -> None:
        self.topology = topology
        self.edges = edges

    def start(self, config: int, goal: int = 0) -> Microstep:
        """`goal` is the row that is cast into, if any is."""
        return self._enter([], [], [], set(), config, 0, [goal] if goal else [])

    def plan(self, edges: Sequence[int], config: int, history: int) -> Microstep:
        topology = self.topology
        kept: list[_Reach] = []
        for edge in edges:
            reach = self._reach(edge, config, history)
            rivals = [other for other in kept if other.exits & reach.exits]
            if all(is_inside(reach.source, other.source) for other in rivals):
                kept = [other for other in kept if other not in rivals] + [reach]
        gone = {node for reach in kept for node in reach.exits}
        exited = sorted(gone, key=lambda node: -node.index)
        for node in exited:
            if node.record:
                shift, mask = node.record
                history &= ~(mask << shift)
                history |= topology.record_of(node, config) << shift
        staying = [node for node in topology.active(config) if node not in gone]
        goals = [
            target
            for reach in kept
            for target in self._targets(reach.edge, history)
            if target is not reach.domain
        ]
        after = topology.place(topology.root, goals + staying, history)
        tasks = [Task("exit", node.index) for node in exited]
        tasks += [Task("action", reach.edge) for reach in kept]
        taken = [(reach.edge, reach.domain) for reach in kept]
        rows = [row for reach in kept for row in self.edges[reach.edge][1]]
        return self._enter(tasks, taken, exited, set(staying), after, history, rows)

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

    def _reach(self, edge: int, config: int, history: int) -> _Reach:
        topology = self.topology
        row, _, reenter = self.edges[edge]
        source, targets = topology.nodes[row], self._targets(edge, history)
        if not targets:
            return _Reach(edge, source, None, frozenset())
        domain = self._domain(source, targets, reenter)
        exits = topology.beneath(domain, config) if domain else topology.active(config)
        return _Reach(edge, source, domain, frozenset(exits))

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

    def _enter(
        self,
        tasks: list[Task],
        taken: list[tuple[int, Node | None]],
        exited: list[Node],
        active: set[Node],
        config: int,
        history: int,
        targets: list[int],
    ) -> Microstep:
        everything = self.topology.active(config)
        entered = [node for node in everything if node not in active]
        reported: set[Node] = set()
        for node in entered:
            active.add(node)
            tasks.append(Task("entry", node.index))
            if node.kind == "final":
                tasks += _complete(node, active, reported)
        if halts := self.topology.root in reported:
            tasks += [Task("exit", node.index) for node in reversed(everything)]
        return Microstep(tasks, taken, exited, entered, config, history, halts)


def is_inside(node: Node, other: Node) -> bool:
    return node is not other and other.holds(node)


def _complete(final: Node, active: set[Node], reported: set[Node]) -> Iterator[Task]:
    above = final.parent
    if above and above.kind != "parallel":
        reported.add(above)
        yield Task("done", above.index, final)
        above = above.parent
    while above and above.kind == "parallel" and above not in reported:
        if not is_finished(above, active):
            return
        reported.add(above)
        yield Task("done", above.index)
        above = above.parent


def is_finished(node: Node, active: set[Node]) -> bool:
    """As `Topology.is_finished`, while only some of a configuration has been entered."""
    if node.kind == "parallel":
        return all(is_finished(region, active) for region in node.children)
    finals = (child for child in node.children if child.kind == "final")
    return node.kind == "final" or any(child in active for child in finals)
