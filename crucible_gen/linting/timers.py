"""Timers that are always stopped before they are due, by a shorter one."""

from __future__ import annotations

from typing import NamedTuple

from crucible_runtime.rows import covering
from crucible_runtime.topology import Node

from ..model import Action, Transition, walk_block
from .outline import Outline, beneath, line_of
from .selection import Selection
from .takers import Takers


class _Deadline(NamedTuple):
    delay: int
    node: Node
    transition: Transition


def check_timers(
    outline: Outline, selection: Selection, takers: Takers, reached: set[Node]
) -> None:
    tree = outline.tree
    if any(
        isinstance(item, Action) and item.ref.name == "crucible.cancel"
        for node in tree.nodes
        for block in tree[node].blocks()
        for item in walk_block(block)
    ):
        return
    # An ancestor was entered no later than its children, so its deadline binds them too.
    deadlines: dict[Node | None, _Deadline | None] = {None: None}
    for node in tree.nodes:
        timers = [
            _Deadline(each.timer.delay, node, each)
            for each in selection.live(outline, node)
            if each.timer and isinstance(each.timer.delay, int)
        ]
        sure = [timer for timer in timers if _surely_leaves(outline, takers, timer)]
        sure += filter(None, [deadlines[node.parent]])
        first = deadlines[node] = min(sure, key=lambda each: each.delay, default=None)
        for timer in timers if first and node in reached else ():
            if first and timer.delay > first.delay:
                outline.report(
                    "timer-never-fires",
                    node,
                    timer.transition.site,
                    "this timer never fires: a shorter one always leaves "
                    f"{outline.label(first.node)} first",
                    "shorten it, or move it to a state that lasts long enough",
                    f"the other is on {line_of(first.transition.site)}",
                    outline.describe(node, timer.transition),
                )


def _surely_leaves(outline: Outline, takers: Takers, timer: _Deadline) -> bool:
    _, node, transition = timer
    assert transition.timer
    event, targets = transition.timer.event, outline.anchors(transition)
    if transition.guard or not targets or node.lane.depth:
        return False
    if any(node.holds(target) or target.holds(node) for target in targets):
        return False
    rivals = (len(beneath(takers.rows.get(key, ()), node)) for key in covering(event))
    return sum(rivals) == 1 and [e.name for e in transition.events] == [event]
