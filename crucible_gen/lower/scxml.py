"""The functions of a chart with `scxml` semantics: those of `xstate`, by other rules."""

from __future__ import annotations

from collections.abc import Iterator

from crucible_runtime.cascades import Moment
from crucible_runtime.completion import label
from crucible_runtime.microsteps import Task
from crucible_runtime.rows import Trigger
from crucible_runtime.scxml.planning import Planner
from crucible_runtime.topology import Node

from ..diagnostics import quote
from ..model import Raise
from . import xstate
from .content import list_effects, run
from .plan import Branch, Conclude, Declare, Dismiss, Finalize, Flag, Invoke
from .trail import Trail

_MOMENTS: tuple[Moment, ...] = ("data", "initial", "result", "invoke", "finalize")


class Edges(xstate.Edges):
    planner_type = Planner

    def step(self, leaf: Node, trigger: Trigger) -> xstate.WholeStep | None:
        """An event that only begins with a name of the chart's is left to the runtime."""
        needs_loop = {"stamps", "active"}.intersection(self.tables.tree.codes.traits)
        if needs_loop or not isinstance(trigger, (str, int)):
            return None
        return _WholeStep(self.tables, leaf, trigger, self)

    def triggers(self, node: Node) -> list[Trigger]:
        """A name needs no choice of its own when its prefix stands for the same."""
        transitions = self.tables.tree[node].transitions
        exact = {e.name for t in transitions for e in t.events if not e.prefix}
        own = super().triggers(node)
        return [t for t in own if not isinstance(t, (str, int)) or t in exact]

    def tasks(self) -> Iterator[Task]:
        yield from super().tasks()
        for node in self.tables.tree.nodes:
            yield from (Task(moment, node.index) for moment in _MOMENTS)

    def perform(self, trail: Trail, task: Task) -> None:
        tree = self.tables.tree
        if task.moment == "action":
            source = tree.nodes[self.rows[task.row][0]]
            run(trail, self.transitions[task.row].block, _of("a transition", source))
            return
        node = tree.nodes[task.row]
        state = tree[node]
        match task.moment:
            case "data":
                _declare(trail, node)
            case "entry":
                run(trail, state.entry, _of("the entry", node))
                trail.open_state(node)
            case "initial":
                run(trail, state.initial_block, _of("the default transition", node))
            case "exit":
                run(trail, state.exit, _of("the exit", node))
                trail.produce(self.tables.stops[task.row])
                if state.sessions:
                    trail.execute(Dismiss(str(node.name)), "context", "effects")
            case "invoke":
                for index, session in enumerate(state.sessions):
                    op = Invoke(str(node.name), index, session, _of("an invoke", node))
                    trail.execute(op, "context", "effects", "queue")
            case "finalize":
                for index, session in enumerate(state.sessions):
                    if session.finalize is not None:
                        list_effects(trail, session.finalize)
                        where = _of("a finalize", node)
                        ending = Finalize(str(node.name), index, session, where)
                        trail.execute(ending, "context", "effects", "queue")
            case "result":
                _conclude(trail, node)
            case "done":
                trail.note("microsteps", label(node))
                if task.final and tree[task.final].done_data:
                    _conclude(trail, task.final)
                elif node.done is not None:
                    output = tree[task.final].output if task.final else None
                    trail.raised += (Raise(node.done, output),)


def _of(what: str, node: Node) -> str:
    return f"{what} of {quote(node.name) if node.parent else 'the machine'}"


def _declare(trail: Trail, node: Node) -> None:
    tree = trail.tables.tree
    data, others = tree[node].data, tuple(tree.data)
    if node.parent is None and not tree.binds_late:
        op = Declare(others)
    elif node.parent is None:
        op = Declare(data, reserved=tuple([d.name for d in others[len(data) :]]))
    else:
        op = Declare(data if tree.binds_late else (), is_late=True)
    if op.data or op.reserved:
        trail.execute(op, "context", "queue")


def _conclude(trail: Trail, final: Node) -> None:
    tree = trail.tables.tree
    if payload := tree[final].done_data:
        op = Conclude(payload, tree.parent(final).done, _of("the donedata", final))
        trail.execute(op, "queue", *["context"] * (op.event is None))


class _WholeStep(xstate.WholeStep):
    def _finish(self, trail: Trail) -> None:
        """Content that could have failed, but did not, has no need of the loop."""
        tree = self.tree
        active = tree.topology.active(trail.config or 0)
        invokes = any(tree[node].sessions for node in active)
        if trail.raised or invokes or self._may_move_on(trail):
            self._settle(trail)
            return
        if "queue" in trail.changed:
            busy = trail.fork()
            self._settle(busy)
            trail.ops.append(Branch(Flag("queue"), busy.ops))
        self._commit(trail)
