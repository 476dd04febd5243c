"""The functions of a chart with `scxml` semantics: those of `xstate`, by other rules."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from crucible_runtime.cascades import Moment
from crucible_runtime.completion import label
from crucible_runtime.rows import ALWAYS, Trigger
from crucible_runtime.scxml.planning import Planner
from crucible_runtime.scxml.signals import FAILED
from crucible_runtime.topology import Node
from crucible_runtime.xstate.microsteps import Task

from ..diagnostics import quote
from ..model import Raise, Transition
from . import xstate
from .conditions import leaves
from .content import list_effects, run
from .plan import (
    Branch,
    Choice,
    Chosen,
    Conclude,
    Declare,
    Dismiss,
    Enqueue,
    Finalize,
    Handler,
    InLane,
    Invoke,
    Note,
    Op,
    Procedure,
    Produce,
    Settle,
)
from .rules import trigger_of
from .scxml_steps import WholeStep
from .tables import Tables
from .trail import Trail

REPEATS = 8
"""A function for an event tries the wildcards too. Where that would write a state's
transitions out more than this many times on average, each is compiled by itself."""

_MOMENTS: tuple[Moment, ...] = ("data", "initial", "result", "invoke", "finalize")


class Edges(xstate.Edges):
    planner_type = Planner

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self._crowded: dict[tuple[Node, ...], bool] = {}

    def write(self) -> Iterator[Procedure]:
        """The runtime keeps a fixed chart's steps, which beats handing them to its loop."""
        written = list(super().write())
        parts = [each for each in written if not isinstance(each, Handler)]
        reads_output = any(node.output_key for node in self.tables.tree.nodes)
        self.is_fixed = not reads_output and all(_is_fixed(p.ops) for p in parts)
        for each in written:
            if not (self.is_fixed and each.ops and isinstance(each.ops[-1], Settle)):
                yield each

    def step(self, leaf: Node, trigger: Trigger) -> xstate.WholeStep | None:
        """An event that only begins with a name of the chart's is left to the runtime."""
        needs_loop = {"stamps", "active"}.intersection(self.tables.tree.codes.traits)
        if needs_loop or not isinstance(trigger, (str, int)):
            return None
        if str(trigger).startswith(FAILED):  # the runtime turns its exception into data
            return None
        if self._is_crowded(tuple(self.tables.scopes.folded(leaf))):
            return None
        return WholeStep(self.tables, leaf, trigger, self)

    def choices(self, node: Node) -> Iterator[Choice]:
        if not self._is_crowded((node,)):
            yield from super().choices(node)
            return
        if ALWAYS in self.tables.scopes.own(node):
            yield xstate.Choosing(self.tables, node, ALWAYS, self).choice()
        for transition in self.tables.tree[node].transitions:
            for trigger in dict.fromkeys(map(trigger_of, transition.events)):
                choosing = xstate.Choosing(self.tables, node, trigger, self)
                yield choosing.candidate(transition)

    def _is_crowded(self, nodes: tuple[Node, ...]) -> bool:
        """Whether functions by event would repeat these states' conditions too often."""
        if nodes not in self._crowded:
            tree, scopes = self.tables.tree, self.tables.scopes
            written = sum(len(t.events) for n in nodes for t in tree[n].transitions)
            triggers = {t for node in nodes for t in self.triggers(node)} - {ALWAYS}
            ways = sum(
                _reached(t for node in nodes for t in scopes.candidates(node, trigger))
                for trigger in triggers
            )
            self._crowded[nodes] = ways > REPEATS * written
        return self._crowded[nodes]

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


def _reached(transitions: Iterable[Transition]) -> int:
    """How many may be tried: none after the first that has no condition."""
    count = 0
    for transition in transitions:
        count += 1
        if transition.guard is None:
            break
    return count


def _is_fixed(ops: list[Op]) -> bool:
    """Whether these read nothing but the configuration."""
    for op in ops:
        match op:
            case Branch(test, then, otherwise):
                holds = all(isinstance(leaf, InLane) for leaf in leaves(test))
                holds = holds and _is_fixed(then) and _is_fixed(otherwise)
            case Produce(source):
                holds = isinstance(source, int)
            case _:
                holds = isinstance(op, (Chosen, Enqueue, Note))
        if not holds:
            return False
    return True


def _of(what: str, node: Node) -> str:
    return f"{what} of {quote(node.name) if node.parent else 'the machine'}"


def _declare(trail: Trail, node: Node) -> None:
    tree = trail.tables.tree
    data = tree[node].data
    if node.parent is None and not tree.binds_late:
        op = Declare(tuple(tree.data))
    elif node.parent is None:
        op = Declare(data, reserved=tuple([d.name for d in tree.data[len(data) :]]))
    else:
        op = Declare(data if tree.binds_late else (), is_late=True)
    if op.data or op.reserved:
        trail.execute(op, "context", "queue")


def _conclude(trail: Trail, final: Node) -> None:
    tree = trail.tables.tree
    if payload := tree[final].done_data:
        op = Conclude(payload, tree.parent(final).done, _of("the donedata", final))
        trail.execute(op, "queue", *["context"] * (op.event is None))
