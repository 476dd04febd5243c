"""The functions of a chart with `xstate` semantics.

Every state gets its choices and phases, from which the runtime can make up any step. A
leaf outside all parallel states also gets whole steps, planned here by the same planner.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from crucible_runtime.blueprint import EdgeRow
from crucible_runtime.completion import label
from crucible_runtime.microsteps import Microstep, Planner, Task
from crucible_runtime.rows import Trigger
from crucible_runtime.topology import Node

from ..model import Raise, Transition
from . import procedures
from .dispatch import Dispatch
from .plan import Choice, Chosen, Phase, Procedure, Record, Settle
from .tables import Tables
from .taking import INLINE_CALLS, INLINE_STATES
from .trail import Trail


class Edges:
    """The chart's transitions, numbered."""

    def __init__(self, tables: Tables) -> None:
        tree = tables.tree
        pairs = [(node, t) for node in tree.nodes for t in tree[node].transitions]
        self.transitions = [transition for _, transition in pairs]
        self.rows: list[EdgeRow] = [
            (node.index, tuple(tree.resolve(x).index for x in t.targets), t.reenter)
            for node, t in pairs
        ]
        self._numbers = {(node, id(t)): row for row, (node, t) in enumerate(pairs)}
        self.planner = Planner(tree.topology, self.rows)

    def number(self, source: Node, transition: Transition) -> int:
        return self._numbers[source, id(transition)]


def write(tables: Tables, edges: Edges) -> Iterator[Procedure]:
    tree, scopes = tables.tree, tables.scopes
    for leaf in tree.topology.top.stops:
        if leaf.children or (leaf.kind == "final" and leaf.parent is tree.root):
            continue
        for trigger in scopes.external(leaf):
            if not scopes.falls_back(leaf, trigger) and (
                isinstance(trigger, (str, int)) or not scopes.is_under_shared(leaf)
            ):
                yield procedures.handler(_Step(tables, leaf, trigger, edges))
    for node in tree.nodes:
        if not node.is_history:
            for trigger in scopes.own(node):
                yield _Choosing(tables, node, trigger, edges).choice()
    tasks = [Task(m, node.index) for node in tree.nodes for m in ("entry", "exit")]
    for task in (*tasks, *[Task("action", row) for row in range(len(edges.rows))]):
        trail = Trail(tables, tree.root)
        _perform(trail, edges, task)
        trail.flush_effects()
        trail.flush_raised()
        if trail.ops:
            is_edge = task.moment == "action"
            scope = tree.nodes[edges.rows[task.row][0] if is_edge else task.row]
            yield Phase(scope, task.moment, trail.ops, trail.take_move(), task.row)


def _perform(trail: Trail, edges: Edges, task: Task) -> None:
    tables = trail.tables
    if task.moment == "action":
        trail.run(edges.transitions[task.row].block)
        return
    node = tables.tree.nodes[task.row]
    if task.moment == "entry":
        trail.enter_state(node)
    elif task.moment == "exit":
        trail.run(tables.tree[node].exit)
        trail.produce(tables.stops[task.row])
    else:
        trail.note("microsteps", label(node))
        output = tables.tree[task.final].output if task.final else None
        trail.raised += (Raise(node.done or "", output),)


class _Choosing(Dispatch):
    """One state's guards for a trigger."""

    subject = "context"

    def __init__(
        self, tables: Tables, scope: Node, trigger: Trigger, edges: Edges
    ) -> None:
        super().__init__(tables, scope, trigger)
        self.edges = edges

    def choice(self) -> Choice:
        trail = Trail(self.tables, self.tree.root)
        if rest := self._offer_up(trail, self.scope):
            rest.flush_notes()
            rest.ops.append(Chosen(None))
        return Choice(self.scope, self.trigger, trail.ops)

    def sources(self, focus: Node) -> Iterable[Node]:
        return [focus]

    def _take(
        self, trail: Trail, focus: Node, source: Node, transition: Transition
    ) -> None:
        trail.notes.pop("rejected", None)
        trail.flush_notes()
        trail.ops.append(Chosen(self.edges.number(source, transition)))


class _Step(procedures.Step):
    """The whole step from a lone leaf."""

    def __init__(
        self, tables: Tables, scope: Node, trigger: Trigger, edges: Edges
    ) -> None:
        super().__init__(tables, scope, trigger)
        self.edges = edges

    def _can_follow(self, trail: Trail) -> bool:
        return False

    def _take(
        self, trail: Trail, focus: Node, source: Node, transition: Transition
    ) -> None:
        trail.notes.pop("rejected", None)
        edge = self.edges.number(source, transition)
        plan = self._plan(edge)
        if plan is None:
            move = None if "log" in trail.changed else trail.take_move()
            trail.flush_notes()
            trail.ops.append(Settle(trail.changed, trail.config, move, (), 0, edge))
            return
        topology = self.tree.topology
        for field, items in self.edges.planner.notes(plan).items():
            trail.note(field, *items)
        for node in plan.exited:
            if node.record:
                trail.ops.append(Record(node, topology.record_of(node, focus.first)))
                trail.change("history")
        for task in plan.tasks:
            _perform(trail, self.edges, task)
        if plan.config != focus.first:
            trail.config, trail.within = plan.config, topology.top.stop(plan.config)
            trail.change("config", "row")
        if plan.halts:
            trail.raised = ()
            self._commit(trail)
        else:
            self._finish(trail)

    def _plan(self, edge: int) -> Microstep | None:
        """None if it depends on what has been recorded, or is too long to write out."""
        tree, planner = self.tree, self.edges.planner
        if any(tree.nodes[row].is_history for row in self.edges.rows[edge][1]):
            return None
        plan = planner.plan([edge], self.scope.first, 0)
        around = [*plan.entered, *filter(None, [plan.taken[0][1]])]
        if any(tree.nodes[node.initial].is_history for node in around):
            return None
        if any(task.final and task.final.output_key for task in plan.tasks):
            return None
        states = [tree[node] for node in (*plan.exited, *plan.entered)]
        calls = sum(len(state.entry) + len(state.exit) for state in states)
        short = len(states) <= 2 * INLINE_STATES and calls <= 4 * INLINE_CALLS
        return plan if short else None
