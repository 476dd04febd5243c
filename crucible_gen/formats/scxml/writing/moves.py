"""Transitions, rewritten to exit and enter the same states in SCXML.

SCXML exits all that is active beneath the nearest compound state around the source and
the targets; or, for an internal transition, beneath its compound source. Where that is
more than the chart exits, it matters only if one of the further states does something.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from ....model import Transition
from ...conversion.layout import Layout, Place
from ...conversion.remarks import Remarks


class Move(NamedTuple):
    targets: list[Place]
    is_external: bool = True
    unless: Place | None = None
    """While this state is active, the transition has no targets."""


def is_busy(place: Place) -> bool:
    """Whether exiting it and entering it again would show, apart from its children."""
    remembers = any(child.state.is_history for child in place.children)
    return place.has_work or remembers or place.state.kind == "final"


def is_idle(place: Place) -> bool:
    """Whether starting it afresh can make no difference."""
    return not is_busy(place) and not place.children


class Moves:
    def __init__(self, layout: Layout, remarks: Remarks) -> None:
        self.layout, self.remarks = layout, remarks

    def of(self, source: Place, transition: Transition) -> Move:
        targets = [self.layout[link] for link in transition.targets]
        if self.layout.chart.semantics == "scxml":
            return Move(targets, transition.reenter)
        if not targets:
            return Move([])
        if self.layout.chart.semantics == "xstate":
            return self._xstate(source, transition, targets)
        return self._crucible(source, transition, targets)

    def _crucible(
        self, source: Place, transition: Transition, targets: list[Place]
    ) -> Move:
        target = reduce(Place.shared_with, targets)
        anchor = target.anchor
        reenter = transition.reenter or len(targets) > 1
        shared = source.shared_with(anchor)
        if shared not in (source, anchor) or (anchor.parent is None and reenter):
            if shared.parent is None and shared.is_parallel:
                self._exits(transition, [shared])
            return Move(targets)
        if shared is anchor and anchor is target:
            return Move(targets if reenter else [])
        if source is anchor:
            return Move(targets, reenter)
        if shared is anchor:
            is_shallow = target.state.kind == "shallow" and all(
                self.layout[link].parent is anchor for link in target.state.initial
            )
            if reenter or not (source.parent is anchor or is_shallow):
                self._to_history(transition, target)
            return Move(targets)
        between = _between(source, anchor) + [source] * source.is_parallel
        self._exits(transition, between + [anchor] * (anchor is not target), True)
        stays = anchor is target and not reenter and not is_idle(anchor)
        return Move(targets, False, anchor if stays else None)

    def _xstate(
        self, source: Place, transition: Transition, targets: list[Place]
    ) -> Move:
        for target in targets:
            if target.state.is_history and self._depends(source, transition, target):
                self._to_history(transition, target)
        if not transition.reenter and all(map(source.holds, targets)):
            if targets != [source]:
                self._exits(transition, parallels_from(source))
                return Move(targets, False)
            if not source.is_parallel:
                return Move([self.layout[link] for link in source.state.initial], False)
            self._exits(transition, parallels_from(source))
            return Move(targets)
        if domain := domain_of(source, targets):
            self._exits(transition, parallels_from(domain))
        elif not transition.reenter:
            self._exits(transition, [self.layout.root])
        return Move(targets)

    def _depends(self, source: Place, transition: Transition, history: Place) -> bool:
        """Whether what is recorded can make the two differ."""
        owner = history.anchor
        if source is owner or not owner.holds(source):
            return False
        is_near = source.parent is owner and not owner.is_parallel
        return not (is_near and (transition.reenter or is_idle(source)))

    def _to_history(self, transition: Transition, history: Place) -> None:
        self.remarks.changes(
            transition.site,
            f"in SCXML what this exits depends on what {history.label} has recorded",
            f"declare the transition on {history.anchor.label}",
        )

    def _exits(
        self, transition: Transition, further: Iterable[Place], resets: bool = False
    ) -> None:
        """SCXML exits these as well, innermost first."""
        for index, place in enumerate(further):
            loses = (resets or index > 0) and place.is_parallel
            if is_busy(place) or (loses and len(place.members()) > 1):
                self.remarks.changes(
                    transition.site,
                    f"SCXML exits {place.label} here and enters it again, even where"
                    " this chart leaves it active",
                    "declare the transition on a state nearer to its target, or raise"
                    " an event for that state to take",
                )
                return


def domain_of(source: Place, targets: list[Place]) -> Place | None:
    """XState's, for a transition that leaves its source."""
    parents = [place.parent for place in (source, *targets)]
    found = [parent for parent in parents if parent]
    return reduce(Place.shared_with, found) if len(found) == len(parents) else None


def parallels_from(place: Place | None) -> list[Place]:
    """The states that cannot be SCXML's domain, up to the first that can."""
    found = []
    while place and place.is_parallel:
        found.append(place)
        place = place.parent
    return found


def _between(outer: Place, inner: Place) -> list[Place]:
    lineage = list(inner.lineage())
    return lineage[1 : lineage.index(outer)]
