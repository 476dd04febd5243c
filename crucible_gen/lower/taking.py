"""Taking one transition: exits, its own block, entries, and done actions."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

from crucible_runtime.topology import Node

from ..model import Transition
from . import rules
from .plan import (
    Branch,
    Enter,
    InLane,
    IsComplete,
    Leave,
    Negation,
    Place,
    Recall,
    Record,
)
from .trail import Trail
from .tree import up_the_lane

INLINE_STATES = 100
"""A longer sequence of entries is run from the tables instead of being written out."""


class Taken(NamedTuple):
    trail: Trail
    container: Node | None
    """The LCCA: what was exited and entered lies beneath it."""
    completing: bool
    """Whether all that was entered might be final."""


def take(
    trail: Trail, focus: Node, source: Node, transition: Transition, *, offering: bool
) -> list[Taken]:
    """Write a transition on a trail. Returns one end for each case of what it exits.

    With `offering`, the parallel states around `source` are being offered the event, and
    run their own done actions once all their regions have had it.
    """
    ends = []
    for unless, container in rules.domains(
        trail.tables.tree, focus, source, transition
    ):
        case = trail
        if unless is not None:
            case, rest = trail.fork(), trail.fork()
            trail.ops.append(Branch(Negation(InLane(unless)), case.ops, rest.ops))
            trail = rest
        ends.append(_cross(case, focus, source, transition, container, offering))
    return ends


def _cross(
    trail: Trail,
    focus: Node,
    source: Node,
    transition: Transition,
    container: Node | None,
    offering: bool,
) -> Taken:
    tree = trail.tables.tree
    if container is None:
        trail.note("taken", (source.name, None, None))
        trail.run(transition.block)
        return Taken(trail, None, False)
    target = tree.resolve(transition.targets[0])
    lcca = tree.parent(container) if container.kind == "region" else container
    trail.note("taken", (source.name, target.name, lcca.name if lcca.parent else None))
    known = not focus.children and focus.lane is container.lane
    if known:
        _exit_inline(trail, focus, container)
    else:
        _exit_from_tables(trail, container)
    trail.run(transition.block)
    complete = _enter(trail, container, target, focus if known else None)
    if complete is not False:
        outermost = min(source.lane.depth, container.lane.depth) if offering else 0
        finish_ancestors(trail, container, outermost, complete is True)
    return Taken(trail, container, complete is not False)


def _exit_inline(trail: Trail, leaf: Node, container: Node) -> None:
    tables = trail.tables
    nodes = []
    for node in leaf.lineage():
        if node is container:
            break
        nodes.append(node)
    for node in nodes:
        if node.record:
            value = tables.tree.topology.record_of(node, leaf.first << leaf.lane.shift)
            trail.ops.append(Record(node, value))
            trail.change("history")
        trail.run(tables.tree[node].exit)
    for node in nodes:
        trail.produce(tables.stops[node.index])
    trail.note("exited", *[node.name for node in nodes])


def _exit_from_tables(trail: Trail, container: Node) -> None:
    tree = trail.tables.tree
    trail.flush_effects()
    trail.flush_notes()
    trail.flush_config()
    trail.ops.append(Leave(container))
    trail.tables.left.add(container)
    trail.change("effects", "log")
    trail.change(*["context"] * tree.has_exit_calls(container))
    trail.change(*["history"] * tree.has_owner(container))


def _enter(
    trail: Trail, container: Node, target: Node, old: Node | None
) -> bool | None:
    """Returns whether `container` is then complete, or None if that depends on history."""
    tables = trail.tables
    tree, topology, lane = tables.tree, tables.tree.topology, container.lane
    goal = tree.parent(target) if target.is_history else target
    bits = topology.place(container, [goal])
    trail.change("config")
    if lane is topology.top:
        trail.config, trail.stored, trail.within = bits, False, lane.stop(bits)
        trail.change("row")
    else:
        trail.ops.append(
            Place(bits, lane.root, old.first << lane.shift if old else None)
        )
    if target.is_history:
        trail.flush_config()
        trail.ops.append(Recall(target))
        trail.config = None
        if goal.lane is topology.top:
            trail.within = goal
        _enter_from_tables(trail, container)
        return None if tree.has_final(goal) else False
    nodes = topology.beneath(container, bits)
    if len(nodes) > INLINE_STATES:
        _enter_from_tables(trail, container)
        return topology.is_complete(container, bits)
    for node in nodes:
        trail.run(tree[node].entry)
    for node in nodes:
        trail.produce(tables.starts[node.index])
    trail.note("entered", *[node.name for node in nodes])
    if tree.has_final(nodes[0]):
        for node in topology.beneath(container, bits, exiting=True):
            if node.children and tree[node].done and topology.is_complete(node, bits):
                trail.finish_state(node)
    return topology.is_complete(container, bits)


def _enter_from_tables(trail: Trail, container: Node) -> None:
    trail.flush_effects()
    trail.flush_notes()
    trail.flush_config()
    trail.ops.append(Enter(container))
    trail.change("context", "effects", "log")


def finish_ancestors(trail: Trail, node: Node, outermost: int, complete: bool) -> None:
    """Run the done actions of `node` and its ancestors, in lanes at least so deep.

    It is called when something beneath `node` has been entered, and the specification
    then comes down to this: each of them that is complete is finished. Within one lane
    all are complete or none is. `complete` says that `node` is known to be.
    """
    tree = trail.tables.tree
    for lane, group in groupby(node.lineage(), lambda above: above.lane):
        first = next(group)
        finishing = [above for above in up_the_lane(first) if tree[above].done]
        if lane.depth < outermost:
            break
        if complete and first is node:
            for above in finishing:
                trail.finish_state(above)
        elif finishing:
            trail.flush_notes()
            trail.flush_config()
            then = trail.fork()
            then.raised = ()
            for above in finishing:
                then.finish_state(above)
            then.flush()
            trail.ops.append(Branch(IsComplete(first), then.ops))
            trail.changed |= then.changed
