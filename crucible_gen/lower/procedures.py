"""The three kinds of generated function, and how each one ends."""

from __future__ import annotations

from collections.abc import Iterable

from crucible_runtime.cascades import Moment
from crucible_runtime.rows import ALWAYS, Trigger
from crucible_runtime.topology import Node

from ..model import Ref
from .conditions import leaves
from .dispatch import Dispatch
from .plan import (
    Branch,
    Commit,
    Handler,
    InLane,
    Leave,
    Note,
    Offer,
    Op,
    Phase,
    Produce,
    Refuse,
    Report,
    Settle,
    StepRow,
)
from .tables import Tables
from .taking import Taken
from .trail import Trail

INLINE_TURNS = 2
INLINE_EVENTLESS = 6
"""A step follows eventless transitions itself this far, and writes out this many. The
runtime's loop does the rest."""


def handler(dispatch: Step) -> Handler:
    """The whole step for an event from outside."""
    tables, scope, trigger = dispatch.tables, dispatch.scope, dispatch.trigger
    trail = Trail(tables, scope, None if scope.children else scope.first)
    dispatch.write(trail)
    constant = not tables.tree.has_parallel(scope) and dispatch.is_constant(trail.ops)
    last = trail.ops[-1]
    if (
        constant
        and not scope.children
        and isinstance(last, Commit)
        and last.step is not None
    ):
        return Handler(scope, trigger, [], last.step)
    return Handler(scope, trigger, trail.ops, constant=constant)


def offer(tables: Tables, scope: Node, trigger: Trigger) -> Offer:
    """One lane's part of a step."""
    trail = Trail(tables, tables.tree.root)
    trail.change("config", "effects")  # by the step that it is a part of
    _Part(tables, scope, trigger).write(trail)
    return Offer(scope, trigger, trail.ops)


def phase(tables: Tables, node: Node, moment: Moment) -> Phase:
    """A state's entry, exit or done block, for sequences that are run from the tables."""
    trail = Trail(tables, tables.tree.root)
    if moment == "done":
        trail.run_done(node)
    elif moment == "entry":
        trail.enter_state(node)
    else:
        trail.run(tables.tree[node].exit)
    trail.flush_effects()
    trail.flush_raised()
    return Phase(node, moment, trail.ops, trail.take_move(), node.index)


class Step(Dispatch):
    subject = "context"
    spare = INLINE_EVENTLESS

    def handled(self, end: Taken) -> None:
        self._finish(end.trail)

    def handled_by_regions(self, trail: Trail) -> None:
        self._finish(trail)

    def escaped(self, trail: Trail) -> None:
        self._finish(trail)

    def unhandled(self, trail: Trail) -> None:
        move = None
        if "log" in trail.changed or not trail.notes:
            trail.flush_notes()
        else:
            move = trail.take_move()
        logged, queued = "log" in trail.changed, "queue" in trail.changed
        trail.ops.append(Refuse(logged, move, self.falls_back, queued))

    def _finish(self, trail: Trail) -> None:
        if trail.raised or "queue" in trail.changed:
            self._settle(trail)
        elif not self._may_move_on(trail):
            self._commit(trail)
        elif self._can_follow(trail):
            _Onward(self, trail.within).write(trail)
        else:
            self._settle(trail)

    def _can_follow(self, trail: Trail) -> bool:
        """Whether the eventless transitions of the new leaf are worth writing here."""
        leaf, scopes = trail.within, self.tables.scopes
        turns = min(INLINE_TURNS, self.tables.limit or INLINE_TURNS)
        if trail.config is None or leaf.children or trail.turns == turns:
            return False
        ways = sum(len(scopes.candidates(node, ALWAYS)) for node in leaf.lineage())
        self.spare -= ways
        return self.spare >= 0

    def _settle(self, trail: Trail) -> None:
        trail.flush_effects()
        move = None if "log" in trail.changed else trail.take_move()
        raised = () if "queue" in trail.changed else trail.raised
        trail.raised = trail.raised[len(raised) :]
        trail.flush()
        trail.ops.append(Settle(trail.changed, trail.config, move, raised, trail.turns))

    def _commit(self, trail: Trail) -> None:
        if "effects" in trail.changed:
            trail.flush_effects()
        step = move = None
        if "log" in trail.changed:
            trail.flush_notes()
        elif (
            "effects" in trail.changed
            or not isinstance(self.trigger, (str, int))
            or not self._has_known_ends(trail)
        ):
            move = trail.take_move()
        else:
            rows = [op.source for op in trail.effects if isinstance(op.source, int)]
            known = tuple(rows) if len(rows) == len(trail.effects) else ()
            after = trail.config or 0
            row = StepRow(self.scope, self.trigger, after, trail.take_move(), known)
            step = self.tables.step(row)
        stop = None if trail.within.kind in ("compound", "region") else trail.within
        trail.ops.append(
            Commit(
                trail.changed,
                trail.config,
                stop,
                trail.effects,
                step,
                move,
                self.tree.wide,
            )
        )

    def _has_known_ends(self, trail: Trail) -> bool:
        """Whether the row that a step starts in decides both its configurations."""
        if self.tree.has_parallel(self.scope):
            return False
        return trail.config is not None or "config" not in trail.changed

    def _may_move_on(self, trail: Trail) -> bool:
        """Whether a state that might now be active has an eventless transition."""
        tree = self.tree
        if not tree.has_eventless(tree.root):
            return False
        if trail.config is not None:
            return any(map(tree.is_eventless, tree.topology.active(trail.config)))
        above = trail.within.lineage()
        return tree.has_eventless(trail.within) or any(map(tree.is_eventless, above))

    def is_constant(self, ops: list[Op]) -> bool:
        """Whether these only go from leaf to leaf, calling nothing and keeping no history."""
        for op in ops:
            match op:
                case Branch(test, then, otherwise):
                    plain = all(isinstance(leaf, InLane) for leaf in leaves(test))
                    plain = (
                        plain and self.is_constant(then) and self.is_constant(otherwise)
                    )
                case Produce(source):
                    plain = not isinstance(source, Ref)
                case Commit(changed, stop=stop):
                    plain = changed.isdisjoint(("context", "history"))
                    plain = plain and not (stop and stop.children)
                case _:
                    plain = isinstance(op, (Note, Leave))
            if not plain:
                return False
        return True


class _Onward(Dispatch):
    """The eventless transitions of a known leaf, as the next part of a step."""

    subject = "context"

    def __init__(self, step: Step, leaf: Node) -> None:
        super().__init__(step.tables, leaf, ALWAYS)
        self.step = step

    def sources(self, focus: Node) -> Iterable[Node]:
        return focus.lineage()

    def handled(self, end: Taken) -> None:
        end.trail.turns += 1
        self.step.handled(end)

    def unhandled(self, trail: Trail) -> None:
        self.step._commit(trail)


class _Part(Dispatch):
    subject = "seen"

    def handled(self, end: Taken) -> None:
        status = 1
        if end.container is not None and self.scope.lane.depth:
            exited = max(0, self.scope.lane.depth - end.container.lane.depth)
            status += 2 * (end.completing and self.watches_done) + 4 * exited
        self._report(end.trail, Report(status))

    def handled_by_regions(self, trail: Trail) -> None:
        watched = "final" in trail.changed and self.scope.lane.depth
        self._report(trail, Report("regions" if watched else 1))

    def escaped(self, trail: Trail) -> None:
        self._report(trail, Report("escaped"))

    def unhandled(self, trail: Trail) -> None:
        self._report(trail, Report("above" if self.falls_back else 0))

    def _report(self, trail: Trail, report: Report) -> None:
        trail.flush()
        trail.flush_config()
        trail.ops.append(report)
