"""Taking one transition: exits, its own block, entries, and done actions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, takewhile
from operator import is_not
from typing import NamedTuple, TypeVar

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
    Recorded,
    Test,
)
from .trail import Trail
from .tree import Tree, up_the_lane

INLINE_STATES = 100
INLINE_CALLS = 32
"""A longer sequence of exits or entries is run from the tables, not written out."""

INLINE_RECALLS = 5
"""So is entry through a history state that can lead to more places than this."""

T = TypeVar("T")


class Taken(NamedTuple):
    trail: Trail
    container: Node | None
    """The LCCA: what was exited and entered lies beneath it."""
    completing: bool
    """Whether all that was entered might be final."""


def take(
    trail: Trail, focus: Node, source: Node, transition: Transition, *, offering: bool
) -> Iterator[Taken]:
    """Write a transition on a trail, and yield an end for each way that it can go.

    With `offering`, the parallel states around `source` are being offered the event, and
    run their own done actions once all their regions have had it.
    """
    tree = trail.tables.tree
    domains = rules.domains(tree, focus, source, transition)
    cases = [(Negation(InLane(node)) if node else True, lcca) for node, lcca in domains]
    for case, container in _switch(trail, cases):
        if container is None:
            case.note("taken", (source.name, None, None))
            case.run(transition.block)
            yield Taken(case, None, False)
            continue
        target = tree.resolve(transition.targets[0])
        lcca = tree.parent(container) if container.kind == "region" else container
        case.note(
            "taken", (source.name, target.name, lcca.name if lcca.parent else None)
        )
        old = focus if not focus.children and focus.lane is container.lane else None
        path = (
            []
            if old is None
            else list(takewhile(partial(is_not, container), old.lineage()))
        )
        if old and _is_short(tree, path, "exit"):
            _exit_inline(case, path)
        else:
            _exit_from_tables(case, container)
        case.run(transition.block)
        outermost = min(source.lane.depth, container.lane.depth) if offering else 0
        others = list(map(tree.resolve, transition.targets[1:]))
        for end, goal in _switch(case, _goals(tree, container, target, old)):
            complete = _enter(end, container, [goal, *others], old)
            if complete is not False:
                finish_ancestors(end, container, outermost, complete is True)
            yield Taken(end, container, complete is not False)


def _switch(trail: Trail, cases: Sequence[tuple[Test, T]]) -> Iterator[tuple[Trail, T]]:
    """A trail for each case. The test of the last one is not needed."""
    for test, value in cases[:-1]:
        case, rest = trail.fork(), trail.fork()
        trail.ops.append(Branch(test, case.ops, rest.ops))
        yield case, value
        trail = rest
    yield trail, cases[-1][1]


def _is_short(tree: Tree, nodes: list[Node], moment: str) -> bool:
    calls = sum(
        len(getattr(tree[n], moment)) + len(tree.lifecycle[n.index]) for n in nodes
    )
    return len(nodes) <= INLINE_STATES and calls <= INLINE_CALLS


def _exit_inline(trail: Trail, nodes: list[Node]) -> None:
    tables, leaf = trail.tables, nodes[0]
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
    if "config" not in trail.changed and not tree.has_exit_work(container):
        trail.note("left", container.index)  # only the trace has any use for the states
        return
    _hand_over(trail)
    trail.ops.append(Leave(container))
    trail.tables.left.add(container)
    if tree.has_exit_calls(container):
        trail.change("context")
    if tree.has_owner(container):
        trail.change("history")


def _hand_over(trail: Trail) -> None:
    """Bring the variables up to date, for the runtime to add to."""
    trail.flush_effects()
    trail.flush_notes()
    trail.flush_config()
    trail.change("effects", "log")
    if trail.tables.tree.phases_raise:
        trail.flush_raised()
        trail.change("queue")


def _goals(
    tree: Tree, container: Node, target: Node, old: Node | None
) -> list[tuple[Test, Node]]:
    """Where a target leads. A history state stays itself if the runtime has to say."""
    if not target.is_history:
        return [(True, target)]
    owner, default = tree.parent(target), tree.topology.default_of(target)
    stops = owner.lane.stops[owner.first - 1 : owner.last]
    places = stops if target.kind == "deep" else owner.children
    if old and owner is not container and owner.holds(old):  # recorded just now
        return [(True, next(place for place in places if place.holds(old)))]
    if len(places) > INLINE_RECALLS or (
        target.kind == "deep" and tree.has_parallel(owner)
    ):
        return [(True, target)]
    by_default = tree.topology.place(owner, [default])
    others = [place for place in places if tree.topology.place(place) != by_default]
    return [*[(Recorded(owner, place), place) for place in others], (True, default)]


def _enter(
    trail: Trail, container: Node, goals: list[Node], old: Node | None
) -> bool | None:
    """Returns whether `container` is then complete, or None if that depends on history."""
    tables = trail.tables
    tree, topology, lane = tables.tree, tables.tree.topology, container.lane
    goal = goals[0]
    owner = tree.parent(goal) if goal.is_history else None
    bits = topology.place(container, [owner] if owner else goals)
    trail.change("config")
    if lane is topology.top:
        trail.config, trail.stored, trail.within = bits, False, lane.stop(bits)
        trail.change("row")
    else:
        trail.ops.append(
            Place(bits, lane.root, old.first << lane.shift if old else None)
        )
    if owner:
        trail.flush_config()
        trail.ops.append(Recall(goal))
        trail.config = None
        if owner.lane is topology.top:
            trail.within = owner
        _enter_from_tables(trail, container)
        return None if tree.has_final(owner) else False
    nodes = topology.beneath(container, bits)
    if not _is_short(tree, nodes, "entry"):
        _enter_from_tables(trail, container)
        return topology.is_complete(container, bits)
    for node in nodes:
        trail.enter_state(node)
    for node in nodes:
        trail.produce(tables.starts[node.index])
    trail.note("entered", *[node.name for node in nodes])
    if tree.has_final(nodes[0]):
        for node in topology.beneath(container, bits, exiting=True):
            if tree.finishes(node) and topology.is_complete(node, bits):
                trail.finish_state(node)
    return topology.is_complete(container, bits)


def _enter_from_tables(trail: Trail, container: Node) -> None:
    _hand_over(trail)
    trail.ops.append(Enter(container))
    trail.change("context")


def finish_ancestors(trail: Trail, node: Node, outermost: int, complete: bool) -> None:
    """Run the done actions of `node` and its ancestors, in lanes at least so deep.

    It is called when something beneath `node` has been entered, and the specification
    then comes down to this: each of them that is complete is finished. Within one lane
    all are complete or none is. `complete` says that `node` is known to be.
    """
    tree = trail.tables.tree
    for lane, group in groupby(node.lineage(), lambda above: above.lane):
        first = next(group)
        finishing = [above for above in up_the_lane(first) if tree.finishes(above)]
        if lane.depth < outermost or not tree.can_complete(first):
            break
        if complete and first is node:
            for above in finishing:
                trail.finish_state(above)
        elif finishing:
            _hand_over(trail)
            then = trail.fork()
            then.raised = ()
            for above in finishing:
                then.finish_state(above)
            then.flush()
            trail.ops.append(Branch(IsComplete(first), then.ops))
            trail.changed |= then.changed
