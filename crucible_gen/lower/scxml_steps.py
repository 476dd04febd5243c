"""The whole step from a lone leaf under `scxml`, as far as it needs no loop."""

from __future__ import annotations

from collections.abc import Iterable

from crucible_runtime.rows import ALWAYS
from crucible_runtime.topology import Node

from ..model import Transition
from . import xstate
from .conditions import leaves, lower_guard
from .dispatch import Dispatch
from .plan import Branch, Compiled, Flag, Settle
from .trail import Trail


class WholeStep(xstate.WholeStep):
    def _finish(self, trail: Trail) -> None:
        tree = self.tree
        active = tree.topology.active(trail.config or 0)
        if trail.raised or any(tree[node].sessions for node in active):
            self._settle(trail)
        elif not self._may_move_on(trail):
            self.end(trail)
        elif self._can_try(trail.within):
            _Onward(self, trail.within).write(trail)
        else:
            self._settle(trail)

    def _can_try(self, leaf: Node) -> bool:
        """Whether the eventless conditions of the new leaf are worth writing here."""
        if leaf.children:
            return False
        scopes = self.tables.scopes
        ways = [t for node in leaf.lineage() for t in scopes.candidates(node, ALWAYS)]
        self.spare -= len(ways)
        if self.spare < 0:
            return False
        guards = [transition.guard for transition in ways if transition.guard]
        tests = [lower_guard(self.tree, guard, leaf, "context") for guard in guards]
        return not any(  # a function's `active` is what the step began with
            isinstance(term, Compiled) and "active" in term.uses
            for test in tests
            for term in leaves(test)
        )

    def end(self, trail: Trail, *, is_stable: bool = False) -> None:
        """Content that could have failed, but did not, has no need of the loop."""
        if "queue" in trail.changed:
            busy = trail.fork()
            self.hand_over(busy).is_stable = is_stable
            trail.ops.append(Branch(Flag("queue"), busy.ops))
        self._commit(trail)

    def hand_over(self, trail: Trail) -> Settle:
        self._settle(trail)
        settle = trail.ops[-1]
        assert isinstance(settle, Settle)
        return settle


class _Onward(Dispatch):
    """Mostly no eventless transition is enabled. The loop takes one that is."""

    subject = "context"

    def __init__(self, step: WholeStep, leaf: Node) -> None:
        super().__init__(step.tables, leaf, ALWAYS)
        self.step = step

    def sources(self, focus: Node) -> Iterable[Node]:
        return focus.lineage()

    def _take(
        self, trail: Trail, focus: Node, source: Node, transition: Transition
    ) -> None:
        trail.note("microsteps", "always")
        trail.turns += 1
        self.step.hand_over(trail).edge = self.step.edges.number(source, transition)

    def unhandled(self, trail: Trail) -> None:
        self.step.end(trail, is_stable=True)
