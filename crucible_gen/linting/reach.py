"""Which states can be entered, if every guard can pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from crucible_runtime.topology import Node

from ..model import Transition
from .outline import Outline, encloses


class Reach:
    """A state that is entered on the way to another does not enter its initial child."""

    def __init__(
        self,
        outline: Outline,
        follows: Callable[[Node, Transition], bool] | None = None,
    ) -> None:
        self.outline, self.tree, self.follows = outline, outline.tree, follows
        self.states: set[Node] = set()
        self._unexplored: list[Node] = []
        self._defaults: list[Node] = []
        self._defaulted: set[Node] = set()
        self._restored: set[Node] = set()
        """Owners of a shallow history, which enters any child again by its default."""
        self._waiting: dict[Node, list[Node]] = {}
        """The regions of each parallel state that nothing has entered by default."""
        self.start([self.tree.root])

    def start(self, nodes: Iterable[Node]) -> None:
        """Add what follows from starting in each of these."""
        for node in nodes:
            self._aim([node], None)
        while self._defaults or self._unexplored:
            if self._defaults:
                self._enter_by_default(self._defaults.pop())
                continue
            source = self._unexplored.pop()
            for transition in self.tree[source].transitions:
                targets = self.outline.targets(transition)
                if targets and (not self.follows or self.follows(source, transition)):
                    self._aim(targets, self._domain(source, transition))

    def _domain(self, source: Node, transition: Transition) -> Node | None:
        """A state that no semantics exits for a transition."""
        ends = [source, *self.outline.anchors(transition)]
        above = source.parent
        while above and (above.kind == "parallel" or not encloses(above, ends)):
            above = above.parent
        return above

    def _aim(self, goals: Sequence[Node], within: Node | None) -> None:
        """Enter goals, and by default the other regions on the way down from `within`."""
        self._defaults += goals
        way: set[Node] = set()
        for goal in goals:
            for node in goal.lineage():
                if node in way:
                    break
                way.add(node)
                if node is within:
                    break
        resumed = {goal.parent for goal in goals if goal.is_history}
        for node in way:
            self._mark(node)
            if node.kind == "parallel" and node not in resumed:
                regions = self._waiting.get(node, node.children)
                self._waiting[node] = [each for each in regions if each in way]
                self._defaults += [each for each in regions if each not in way]

    def _mark(self, node: Node) -> None:
        if node not in self.states:
            self.states.add(node)
            self._unexplored.append(node)
            if node.parent in self._restored and not node.is_history:
                self._defaults.append(node)

    def _enter_by_default(self, node: Node) -> None:
        if node in self._defaulted:
            return
        self._defaulted.add(node)
        self._mark(node)
        initial = list(map(self.tree.resolve, self.tree[node].initial))
        if node.is_history:
            owner = self.tree.parent(node)
            if node.kind == "shallow" and owner not in self._restored:
                self._restored.add(owner)
                self._defaults += [c for c in owner.children if c in self.states]
            if initial:
                self._aim(initial, owner)
            else:
                self._defaults.append(owner)
            return
        if initial:
            self._aim(initial, node)
        if node.kind == "parallel":
            self._defaults += node.children


def check_reach(outline: Outline) -> tuple[set[Node], set[Node]]:
    """Returns the states that are reached; and those too that the chart vouches for.

    A state that silences the rule may be cast into, so what it leads to is not reported.
    """
    reach, tree = Reach(outline), outline.tree
    reached = set(reach.states)
    lost = [node for node in tree.nodes if node not in reached]
    reach.start(n for n in lost if outline.is_silent("unreachable-state", n))
    sources: dict[Node, Node] = {}
    for node in lost:
        for transition in tree[node].transitions:
            for target in outline.targets(transition):
                for above in target.lineage():
                    if above.holds(node):
                        break
                    sources.setdefault(above, node)
    for node in lost:
        if node not in reach.states and node.parent in reach.states:
            _unreachable(outline, node, sources.get(node))
    return reached, reach.states


def _unreachable(outline: Outline, node: Node, source: Node | None) -> None:
    state, name = outline.tree[node], outline.label(node)
    parent = outline.tree.parent(node)
    message, notes = f"the state {name} can never be entered", []
    advice = "add a transition to it, or remove it"
    if node.is_history:
        message = f"the history state {name} is never used"
        advice = (
            f"to resume {outline.label(parent)}, make this the target; or remove it"
        )
    elif parent.initial == node.index:
        notes.append(
            f"every way into {outline.label(parent)} names another state in it"
        )
    if source:
        notes.append(f"{outline.label(source)} leads to it, but is unreachable too")
    if inside := node.end - node.index - 1:
        notes.append(f"that goes for the {inside:,} inside it too")
    note = "; ".join(notes)
    outline.report("unreachable-state", node, state.site, message, advice, note)
    if own := [each for each in state.transitions if not each.forbidden]:
        outline.report(
            "dead-transition",
            node,
            own[0].site,
            f"this transition is never taken: {name} is unreachable",
            f"make {name} reachable, or remove it",
            f"that goes for all {len(own):,} of its transitions" if own[1:] else "",
            outline.describe(node, own[0]),
        )
