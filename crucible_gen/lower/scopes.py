"""Which states get a row of their own, and for which triggers."""

from __future__ import annotations

from crucible_runtime.rows import ALWAYS, OTHER, Trigger
from crucible_runtime.topology import Lane, Node

from ..model import Transition
from . import rules
from .tree import Tree, up_the_lane

FOLD = 256
"""A state's transitions are specialised for each leaf beneath it while that makes at
most this many functions. Past that the state is *shared*: its transitions are compiled
once, for whichever leaf is active. The size of a module is thus linear in the chart's."""


class Scopes:
    """A scope is a stop or a shared state."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._candidates = [rules.candidates(tree[node]) for node in tree.nodes]
        self._shared = [self._is_shared(node) for node in tree.nodes]
        self.triggers: dict[Node, dict[Trigger, None]] = {}
        self._in_lane: dict[Lane, dict[Trigger, list[Node]]] = {}
        self._regions: dict[Node, dict[Trigger, list[Node]]] = {}
        self._leaky: set[Lane] = set()
        for node in reversed(tree.nodes):  # a parallel state after all that it holds
            if not node.is_history:
                self._add(node)

    def _is_shared(self, node: Node) -> bool:
        if node.kind not in ("compound", "region") or node.first == node.last:
            return False
        return (node.last - node.first + 1) * len(self.tree[node].transitions) > FOLD

    def _add(self, node: Node) -> None:
        self._find_leaks(node)
        if node.kind in ("compound", "region") and not self._shared[node.index]:
            return
        triggers: dict[Trigger, None] = {}
        if node.kind == "parallel":
            regions = self._regions[node] = {}
            for region in node.children:
                for trigger in self._in_lane.get(region.lane, ()):
                    regions.setdefault(trigger, []).append(region)
                    triggers[trigger] = None
        inherited = swallowed = False
        for above in up_the_lane(node):
            inherited = inherited or (above is not node and self._shared[above.index])
            # A row with a wildcard never falls back, so it lists inherited events too.
            if inherited and OTHER not in triggers:
                break
            own = self._candidates[above.index]
            if not swallowed:
                triggers.update(dict.fromkeys(t for t in own if t is not ALWAYS))
                swallowed = any(t.guard is None for t in own.get(OTHER, ()))
            if ALWAYS in own and not inherited:
                triggers[ALWAYS] = None
        self.triggers[node] = triggers
        index = self._in_lane.setdefault(node.lane, {})
        for trigger in triggers:
            index.setdefault(trigger, []).append(node)

    def _find_leaks(self, source: Node) -> None:
        for transition in self.tree[source].transitions:
            for link in transition.targets:
                lane, target = source.lane, self.tree.resolve(link)
                while not lane.root.holds(target):
                    self._leaky.add(lane)
                    lane = self.tree.parent(lane.root).lane

    def may_escape(self, region: Node) -> bool:
        """Whether a transition in a region might exit the parallel state around it."""
        return region.lane in self._leaky

    def candidates(self, node: Node, trigger: Trigger) -> list[Transition]:
        own = self._candidates[node.index]
        return own.get(trigger) or (own.get(OTHER, []) if trigger is not ALWAYS else [])

    def regions(self, parallel: Node, trigger: Trigger) -> list[Node]:
        """The regions in which some state might take a trigger."""
        return _matching(self._regions[parallel], trigger)

    def cases(self, region: Node, trigger: Trigger) -> list[Node]:
        """The scopes of a lane that might take a trigger."""
        return _matching(self._in_lane.get(region.lane, {}), trigger)

    def listed(self, scope: Node, trigger: Trigger) -> Trigger:
        """The key under which a scope's row has a trigger that it might take."""
        return trigger if trigger in self.triggers[scope] else OTHER


def _matching(index: dict[Trigger, list[Node]], trigger: Trigger) -> list[Node]:
    nodes = {
        *index.get(trigger, ()),
        *(() if trigger is ALWAYS else index.get(OTHER, ())),
    }
    return sorted(nodes, key=lambda node: node.index)
