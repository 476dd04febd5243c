"""Which boxes each arrow passes through, and whether it runs with the flow or against it.

An arrow is a label with legs: one to its source and one to each target. The label lies in
the innermost box that holds all of those, and a leg is cut into a piece for each box on
its way in. So the inside of every box can be laid out on its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from .diagram import Arrow, Box, Diagram


@dataclass(eq=False, slots=True)
class Leg:
    arrow: Arrow
    end: Box
    is_target: bool
    is_downstream: bool
    """Whether `end` comes after the label in the direction of the layout."""


@dataclass(slots=True)
class Interior:
    """What there is to lay out in one box, besides its children."""

    labels: list[Arrow] = field(default_factory=list)
    pieces: list[tuple[Leg, Box | None]] = field(default_factory=list)
    """Each with the child that it goes to; None if it ends on the box's own border."""


def route(diagram: Diagram) -> tuple[dict[Box, Interior], dict[Arrow, list[Leg]]]:
    order = flow_order(diagram)
    interiors: dict[Box, Interior] = defaultdict(Interior)
    legs: dict[Arrow, list[Leg]] = {}
    for arrow in [arrow for arrow in diagram.arrows if arrow.targets]:
        home, is_forward = _home(arrow), runs_forward(arrow, order)
        source = _toward(home, arrow.source)
        legs[arrow] = [Leg(arrow, arrow.source, False, not is_forward)]
        for end in arrow.targets:
            is_loop = source is not None and _toward(home, end) is source
            legs[arrow].append(Leg(arrow, end, True, is_forward != is_loop))
        interiors[home].labels.append(arrow)
        for leg in legs[arrow]:
            if leg.end is home:
                interiors[home].pieces.append((leg, None))
            for box in leg.end.lineage():
                if box is home or box.parent is None:
                    break
                interiors[box.parent].pieces.append((leg, box))
    return interiors, legs


def _home(arrow: Arrow) -> Box:
    source = arrow.source
    if arrow.targets == (source,) and source.parent:
        return source.parent
    return next(b for b in source.lineage() if all(map(b.holds, arrow.targets)))


def _toward(home: Box, end: Box) -> Box | None:
    return next((box for box in end.lineage() if box.parent is home), None)


def runs_forward(arrow: Arrow, order: dict[Box, int]) -> bool:
    home = _home(arrow)
    source, target = _toward(home, arrow.source), _toward(home, arrow.targets[0])
    return not (source and target) or order[source] <= order[target]


def _following(diagram: Diagram) -> dict[Box, list[Box]]:
    """For each box, the siblings that an arrow leads to from it or from within it."""
    following: dict[Box, list[Box]] = defaultdict(list)
    for arrow in diagram.arrows:
        home = _home(arrow)
        if source := _toward(home, arrow.source):
            following[source] += filter(None, [_toward(home, t) for t in arrow.targets])
    return following


def flow_order(diagram: Diagram) -> dict[Box, int]:
    """Siblings in reverse postorder from the first, so only an arrow of a cycle goes back."""
    following = _following(diagram)
    order: dict[Box, int] = {}
    seen: set[Box] = set()
    stack: list[tuple[Box | None, Iterator[Box]]] = [(None, iter(diagram.boxes))]
    while stack:
        box, rest = stack[-1]
        if unseen := next((other for other in rest if other not in seen), None):
            seen.add(unseen)
            stack.append((unseen, iter(following[unseen])))
            continue
        stack.pop()
        if box:
            order[box] = -len(order)
    return order


def sides(diagram: Diagram, order: dict[Box, int]) -> dict[Box, tuple[Box, Box]]:
    """The children that a layout will put first and last in each box."""
    following, found = _following(diagram), {}
    length = dict.fromkeys(diagram.boxes, 1)
    for box in reversed(diagram.boxes):
        if not (inner := [child for child in box.children if not child.is_history]):
            continue
        ends = {child: length[child] for child in box.children}
        for child in sorted(box.children, key=order.__getitem__):
            for later in following[child]:
                if order[later] > order[child]:
                    ends[later] = max(ends[later], ends[child] + length[later])
        last = max(inner, key=ends.__getitem__)
        found[box], length[box] = (inner[0], last), ends[last]
    return found
