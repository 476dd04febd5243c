"""Which states get a row of their own, and for which triggers."""

from __future__ import annotations

from collections.abc import Iterator

from crucible_runtime.rows import ALWAYS, OTHER, Trigger, covering
from crucible_runtime.topology import Lane, Node

from ..model import Transition
from . import rules
from .tree import Tree, up_the_lane

FOLD = 256
"""A state's transitions are specialised for each leaf beneath it while that makes at
most this many functions; a leaf counts once for every `_LEVELS` that it is deep, as its
functions are that much longer. Past that the state is *shared*: its transitions are
compiled once, for whichever leaf is active, and the rows beneath it fall back on them."""

_LEVELS = 4


class Scopes:
    """A scope is a stop or a shared state."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._candidates = [
            (
                rules.in_document_order(tree[node])
                if tree.semantics == "scxml"
                else rules.candidates(tree[node], in_order=tree.semantics == "xstate")
            )
            for node in tree.nodes
        ]
        self._shared = self._find_shared()
        self.triggers: dict[Node, dict[Trigger, None]] = {}
        self._in_lane: dict[Lane, dict[Trigger, list[Node]]] = {}
        self._regions: dict[Node, dict[Trigger, list[Node]]] = {}
        self._leaky: set[Lane] = set()
        for node in reversed(tree.nodes):  # a parallel state after all that it holds
            if not node.is_history:
                self._add(node)

    def _find_shared(self) -> set[Node]:
        nodes, depths = self.tree.nodes, [0] * len(self.tree.nodes)
        for node in nodes[1:]:
            depths[node.index] = depths[node.parent_index] + (node.kind != "region")
        weights = [0] * len(nodes)
        for node in reversed(nodes):
            if node.kind not in ("compound", "region") and not node.is_history:
                weights[node.index] = max(depths[node.index], _LEVELS)
            if node.parent:
                weights[node.parent_index] += weights[node.index]
        return {
            node
            for node in nodes
            if node.kind in ("compound", "region")
            and node.first != node.last
            and weights[node.index] * len(self.tree[node].transitions) > FOLD * _LEVELS
        }

    def folded(self, scope: Node) -> Iterator[Node]:
        """A scope, then the ancestors whose transitions are part of its row."""
        for node in up_the_lane(scope):
            if node is not scope and node in self._shared:
                return
            yield node

    def is_under_shared(self, scope: Node) -> bool:
        return any(node in self._shared for node in up_the_lane(scope))

    def own(self, node: Node) -> list[Trigger]:
        return list(self._candidates[node.index])

    def external(self, scope: Node) -> list[Trigger]:
        """The triggers of a scope that can come from outside."""
        triggers = self.triggers.get(scope, ())
        return [t for t in triggers if t is not ALWAYS and t not in self.tree.private]

    def falls_back(self, scope: Node, trigger: Trigger) -> bool:
        """Whether a shared ancestor's row might take what a scope's own does not."""
        above = list(up_the_lane(scope))[len(list(self.folded(scope))) :]
        if trigger is OTHER or isinstance(trigger, tuple):  # it may be any of theirs
            return any(self._candidates[node.index].keys() - {ALWAYS} for node in above)
        return any(self.candidates(node, trigger) for node in above)

    def _add(self, node: Node) -> None:
        self._find_leaks(node)
        if node.kind in ("compound", "region") and node not in self._shared:
            return
        triggers: dict[Trigger, None] = {}
        if node.kind == "parallel":
            regions = self._regions[node] = {}
            for region in node.children:
                for trigger in self._in_lane.get(region.lane, ()):
                    regions.setdefault(trigger, []).append(region)
                    triggers[trigger] = None
        swallowed = False
        for above in self.folded(node):
            own = self._candidates[above.index]
            triggers.update(
                dict.fromkeys(t for t in own if t is ALWAYS or not swallowed)
            )
            swallowed = swallowed or any(t.guard is None for t in own.get(OTHER, ()))
        self.triggers[node] = triggers
        index = self._in_lane.setdefault(node.lane, {})
        for trigger in triggers:
            index.setdefault(trigger, []).append(node)

    def _find_leaks(self, source: Node) -> None:
        for transition in self.tree[source].transitions:
            for target in self.tree.targets(transition):
                lane = source.lane
                while not lane.root.holds(target):
                    self._leaky.add(lane)
                    lane = self.tree.parent(lane.root).lane

    def may_escape(self, region: Node) -> bool:
        """Whether a transition in a region might exit the parallel state around it."""
        return region.lane in self._leaky

    def candidates(self, node: Node, trigger: Trigger) -> list[Transition]:
        own = self._candidates[node.index]
        if found := own.get(trigger):
            return found
        keys = covering(trigger) if own else ()
        return next((own[key] for key in keys if key in own), [])

    def regions(self, parallel: Node, trigger: Trigger) -> list[Node]:
        """The regions in which some state might take a trigger."""
        return _matching(self._regions[parallel], trigger)

    def mentions(self, region: Node, trigger: Trigger) -> bool:
        return trigger in self._in_lane.get(region.lane, ())

    def cases(self, region: Node, trigger: Trigger) -> list[Node]:
        """The scopes of a lane that might take a trigger."""
        return _matching(self._in_lane.get(region.lane, {}), trigger)

    def listed(self, scope: Node, trigger: Trigger) -> Trigger:
        """The key under which a scope's row has a trigger that it might take."""
        return next(key for key in covering(trigger) if key in self.triggers[scope])


def _matching(index: dict[Trigger, list[Node]], trigger: Trigger) -> list[Node]:
    nodes = {node for key in covering(trigger) for node in index.get(key, ())}
    return sorted(nodes, key=lambda node: node.index)
