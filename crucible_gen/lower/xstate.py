"""The functions of a chart with `xstate` semantics.

Every state gets its choices and phases, from which the runtime can make up any step. A
leaf outside all parallel states also gets whole steps, planned here by the same planner.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from crucible_runtime.blueprint import EdgeRow
from crucible_runtime.completion import label
from crucible_runtime.rows import Trigger
from crucible_runtime.topology import Node
from crucible_runtime.xstate.microsteps import Microstep, Planner, Task

from ..model import Raise, Transition, walk_block
from . import procedures
from .dispatch import Dispatch
from .plan import Choice, Chosen, Phase, Procedure, Record, Settle
from .tables import Tables
from .taking import INLINE_CALLS, INLINE_STATES
from .trail import Trail


class Edges:
    """The chart's transitions, numbered, and the functions by which they are taken."""

    planner_type = Planner
    is_fixed = False
    """Once written: no step reads the context or an event's data."""

    def __init__(self, tables: Tables) -> None:
        tree = tables.tree
        pairs = [(node, t) for node in tree.nodes for t in tree[node].transitions]
        self.tables = tables
        self.transitions = [transition for _, transition in pairs]
        self.rows: list[EdgeRow] = [
            (node.index, tuple([x.index for x in tree.targets(t)]), t.reenter)
            for node, t in pairs
        ]
        self._numbers = {(node, id(t)): row for row, (node, t) in enumerate(pairs)}
        self.planner = self.planner_type(tree.topology, self.rows)

    def number(self, source: Node, transition: Transition) -> int:
        return self._numbers[source, id(transition)]

    def write(self) -> Iterator[Procedure]:
        tables, tree = self.tables, self.tables.tree
        for leaf in tree.topology.top.stops:
            if leaf.children or (leaf.kind == "final" and leaf.parent is tree.root):
                continue
            for trigger in tables.scopes.external(leaf):
                is_own = not tables.scopes.falls_back(leaf, trigger)
                if is_own and (step := self.step(leaf, trigger)):
                    yield procedures.handler(step)
        for node in tree.nodes:
            yield from () if node.is_history else self.choices(node)
        for task in self.tasks():
            trail = Trail(tables, tree.root)
            self.perform(trail, task)
            trail.flush_effects()
            trail.flush_raised()
            if trail.ops:
                is_edge = task.moment == "action"
                scope = tree.nodes[self.rows[task.row][0] if is_edge else task.row]
                yield Phase(scope, task.moment, trail.ops, trail.take_move(), task.row)

    def step(self, leaf: Node, trigger: Trigger) -> WholeStep | None:
        is_name = isinstance(trigger, (str, int))
        if is_name or not self.tables.scopes.is_under_shared(leaf):
            return WholeStep(self.tables, leaf, trigger, self)
        return None

    def choices(self, node: Node) -> Iterator[Choice]:
        for trigger in self.triggers(node):
            yield Choosing(self.tables, node, trigger, self).choice()

    def triggers(self, node: Node) -> list[Trigger]:
        """Those for which a state has a choice."""
        return self.tables.scopes.own(node)

    def tasks(self) -> Iterator[Task]:
        """Those that may have a phase."""
        for node in self.tables.tree.nodes:
            yield from (Task("entry", node.index), Task("exit", node.index))
        yield from (Task("action", row) for row in range(len(self.rows)))

    def perform(self, trail: Trail, task: Task) -> None:
        tables = self.tables
        if task.moment == "action":
            trail.run(self.transitions[task.row].block)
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


class Choosing(Dispatch):
    """One state's guards for a trigger."""

    subject = "context"

    def __init__(
        self, tables: Tables, scope: Node, trigger: Trigger, edges: Edges
    ) -> None:
        super().__init__(tables, scope, trigger)
        self.edges = edges

    def choice(self) -> Choice:
        trail = Trail(self.tables, self.tree.root)
        self._give_up(self._offer_up(trail, self.scope))
        return Choice(self.scope, self.trigger, trail.ops)

    def candidate(self, transition: Transition) -> Choice:
        """The part of that which tries one transition."""
        trail, scope = Trail(self.tables, self.tree.root), self.scope
        self._give_up(self._try(trail, scope, scope, transition))
        edge = self.edges.number(scope, transition)
        return Choice(scope, self.trigger, trail.ops, edge)

    def _give_up(self, rest: Trail | None) -> None:
        if rest:
            rest.flush_notes()
            rest.ops.append(Chosen(None))

    def sources(self, focus: Node) -> Iterable[Node]:
        return [focus]

    def _take(
        self, trail: Trail, focus: Node, source: Node, transition: Transition
    ) -> None:
        trail.notes.pop("rejected", None)
        trail.flush_notes()
        trail.ops.append(Chosen(self.edges.number(source, transition)))


class WholeStep(procedures.Step):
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
            self.edges.perform(trail, task)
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
        firsts = [row for node in around for row in (node.initial, *node.also)]
        if any(tree.nodes[row].is_history for row in firsts):
            return None
        if any(task.final and task.final.output_key for task in plan.tasks):
            return None
        states = [tree[node] for node in (*plan.exited, *plan.entered)]
        calls = sum(1 for s in states for _ in walk_block(s.entry + s.exit))
        short = len(states) <= 2 * INLINE_STATES and calls <= 4 * INLINE_CALLS
        return plan if short else None
