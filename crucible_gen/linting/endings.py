"""States that cannot be left, that lead to no end, or that never complete."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, TypeAlias

from crucible_runtime.rows import ALWAYS, OTHER, Trigger
from crucible_runtime.topology import Node

from ..model import Transition
from .outline import Outline
from .selection import Selection, has, triggers_of

Fact: TypeAlias = tuple[Literal["in", "via", "done"], Node]
"""That an end can be reached: from somewhere *in* a state; *via* a transition on it or
above it; or once it is *done*."""


class Endings:
    def __init__(
        self, outline: Outline, selection: Selection, possible: set[Node]
    ) -> None:
        self.outline, self.tree, self.possible = outline, outline.tree, possible
        self.consumed = selection.consumed
        self.moves: dict[Node, list[Transition]] = defaultdict(list)
        self.on_done: dict[Node, list[Transition]] = defaultdict(list)
        self.escapes: dict[Node, list[Node]] = defaultdict(list)
        """Where the transitions in a parallel state's regions can take all of it."""
        for node in self.tree.nodes:
            for each in self.tree[node].transitions if node in possible else ():
                if outline.awaits_done(node, each):
                    self.on_done[node].append(each)
                elif outline.targets(each):
                    self.moves[node].append(each)
                for parallel in outline.crossed(node, each):
                    if parallel is not node:
                        self.escapes[parallel] += outline.anchors(each)

    def check(self, reached: set[Node]) -> None:
        states = [n for n in self.tree.nodes if n in reached and not n.is_history]
        stuck = [node for node in states if self._is_dead_end(node)]
        for node in stuck:
            self.outline.report(
                "dead-end",
                node,
                self.tree[node].site,
                f"{self.outline.label(node)} is not final, and nothing leads out of it",
                "add a transition, or make it final",
            )
        if ends := list(filter(self._is_end, self.tree.nodes)):
            # What leads only to a dead end has had its warning there.
            good = self._leading_to([*ends, *stuck])
            self._report_traps([node for node in states if node not in good], good)
        self._check_completion(reached)

    def _is_dead_end(self, node: Node) -> bool:
        if node.kind != "atomic" or not node.parent:
            return False
        if len(node.lane.stops) == 1 and (
            node.lane.depth or any(self.tree[n].transitions for n in node.lineage())
        ):
            return False  # it is all that its region or its machine has
        blocked: list[set[Trigger]] = []
        for above in node.lineage():
            if self.escapes.get(above):
                return False
            if above.kind == "parallel":
                blocked = []  # what one region takes, another may let through
            is_shut = any(OTHER in each for each in blocked)
            for transition in self.moves.get(above, ()):
                for trigger in triggers_of(transition):
                    if is_shut and trigger is not ALWAYS:
                        continue
                    if not any(has(each, trigger) for each in blocked):
                        return False
            blocked.append(self.consumed[above])
        return True

    def _is_end(self, node: Node) -> bool:
        """Whether it is a final state that the machine can be done in."""
        if node.kind != "final":
            return False
        above = list(node.lineage())[1:]
        if self.outline.chart.semantics == "crucible":
            return not any(
                self.outline.targets(each)
                for owner in above
                for each in self.on_done.get(owner, ())
            )
        return all(owner.kind == "parallel" for owner in above[1:])

    def _leading_to(self, ends: Iterable[Node]) -> set[Node]:
        implies: dict[Fact, list[Fact]] = defaultdict(list)
        is_deep = self.outline.chart.semantics == "crucible"
        for node in self.tree.nodes:
            implies["via", node].append(("in", node))
            if node.kind == "final":
                implies["done", node].append(("via", node))
            if parent := node.parent:
                implies["in", node].append(("in", parent))
                implies["via", parent].append(("via", node))
                if is_deep or node.kind == "final" or parent.kind == "parallel":
                    implies["done", parent].append(("done", node))
            for target in self._anchors(self.moves.get(node, ())):
                implies["in", target].append(("via", node))
            for target in self.escapes.get(node, ()):
                implies["in", target].append(("via", node))
            for target in self._anchors(self.on_done.get(node, ())):
                implies["in", target].append(("done", node))
        pending: list[Fact] = [("in", node) for node in ends]
        known = set(pending)
        while pending:
            for fact in implies.get(pending.pop(), ()):
                if fact not in known:
                    known.add(fact)
                    pending.append(fact)
        return {node for kind, node in known if kind == "in"}

    def _anchors(self, transitions: Iterable[Transition]) -> Iterator[Node]:
        for transition in transitions:
            yield from self.outline.anchors(transition)

    def _report_traps(self, trapped: list[Node], good: set[Node]) -> None:
        """One finding for all the states that are joined by transitions."""
        outline, code = self.outline, "cannot-reach-final"
        links: dict[Node, list[Node]] = {node: [] for node in trapped}
        for node in trapped:
            for other in (node.parent, *self._anchors(self.moves.get(node, ()))):
                if other in links:
                    links[node].append(other)
                    links[other].append(node)
        seen: set[Node] = set()
        for first in trapped:
            group = [] if first in seen else [first]
            seen.add(first)
            for node in group:
                fresh = set(links[node]) - seen
                seen |= fresh
                group += fresh
            tops = [n for n in group if n.parent in good]
            tops = [n for n in tops if not outline.is_silent(code, n)]
            if tops := sorted(tops, key=lambda node: node.index):
                outline.report(
                    code,
                    tops[0],
                    self.tree[tops[0]].site,
                    f"no final state can be reached from {outline.label(tops[0])}",
                    "add a way out that leads to one",
                    f"nor from {outline.listed(tops[1:])}" if tops[1:] else "",
                )

    def _check_completion(self, reached: set[Node]) -> None:
        """Only for want of a final state: one that is unreachable has its own finding."""
        is_deep = self.outline.chart.semantics == "crucible"
        lacking: dict[Node, Node | None] = {}
        for node in reversed(self.tree.nodes):
            inner = [lacking[child] for child in node.children]
            if node.kind == "parallel":
                lacking[node] = next(filter(None, inner), None)
            elif is_deep and node.children:
                lacking[node] = node if all(inner) else None
            else:
                has_final = any(n.kind == "final" for n in (node, *node.children))
                lacking[node] = None if has_final else node
            state, culprit = self.tree[node], lacking[node]
            waiting = self.on_done.get(node)
            if (
                culprit
                and node.children
                and node in reached
                and (waiting or state.done)
            ):
                name = self.outline.label(culprit)
                what = "transition is never taken" if waiting else "actions never run"
                self.outline.report(
                    "never-completes",
                    node,
                    waiting[0].site if waiting else state.site_of("done"),
                    f"{self.outline.label(node)} never completes, so its done {what}",
                    f"give {name} a final state",
                    f"{name} has no final {'state to end in' if is_deep else 'child'}",
                )
