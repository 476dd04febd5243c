"""What selected transitions exit and enter, by appendix D of the standard."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..topology import Node
from ..xstate import microsteps
from ..xstate.microsteps import Finishes, Microstep, Task, is_inside


class Planner(microsteps.Planner):
    def _around(self, nodes: list[Node]) -> Node:
        """The least common compound ancestor."""
        above = super()._around(nodes)
        while above and above.parent and above.kind == "parallel":
            above = above.parent
        return above or self.topology.root

    def _domain(self, source: Node, targets: list[Node], reenter: bool) -> Node:
        is_internal = not reenter and source.kind == "compound"
        if is_internal and all(is_inside(target, source) for target in targets):
            return source
        return self._around([source, *targets])

    def _enter(self, move: Microstep, targets: list[int]) -> Microstep:
        topology, tasks, config = self.topology, move.tasks, move.config
        aims, finishes = _Aims(self, move.history), Finishes(move)
        aims.add(targets)
        for node in move.entered:
            tasks += [Task("data", node.index), Task("entry", node.index)]
            if node.kind == "compound" and node not in aims.passed:
                tasks.append(Task("initial", node.index))
                aims.add((node.initial, *node.also))
            if default := aims.defaults.get(node):
                tasks.append(Task("initial", default.index))
            if node.kind == "final":
                tasks += _complete(node, finishes)
        if halts := topology.is_finished(topology.root, config):
            tasks += self.exits(config)
            last = topology.top.stop(config)
            tasks.append(Task("done", 0, last if last.kind == "final" else None))
        return move._replace(halts=halts)


class _Aims:
    """Which states are entered on the way to another, and so not by their default."""

    def __init__(self, planner: Planner, history: int) -> None:
        self.topology, self.history = planner.topology, history
        self.passed: set[Node] = set()
        self.defaults: dict[Node, Node] = {}
        """History states that had nothing recorded, by their parents."""

    def add(self, rows: Iterable[int]) -> None:
        for row in rows:
            node = self.topology.nodes[row]
            if node.is_history and node.parent and node.parent.record:
                shift, mask = node.parent.record
                if not self.history >> shift & mask:
                    self.defaults[node.parent] = node
                    self.passed.update(list(node.lineage())[2:])
                    self.add(filter(None, (node.initial, *node.also)))
                    continue
            for goal in self.topology.stands_for(node, self.history):
                self.passed.update(n for n in goal.lineage() if n is not goal)


def _complete(final: Node, finishes: Finishes) -> Iterator[Task]:
    above = final.parent
    if above and above.parent and above.kind != "parallel":
        yield Task("done", above.index, final)
        above = above.parent
    if above and above.parent and above.kind == "parallel":
        yield from [Task("done", above.index)] * finishes.by(above, final)
