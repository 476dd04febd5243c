"""Guards that seem meant to divide the values of some fields, and share a few.

A narrow guard before a wider one is how thresholds and defaults are written, and guards
on different fields are a list of priorities. Neither is reported.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from crucible_runtime.topology import Node

from ..model import Transition
from .formulas import Formula, Variable, atoms
from .outline import Outline, line_of
from .solver import Box, Space, Taken, both

NEIGHBOURS = 32
"""How many of the transitions before one are compared with it singly."""


@dataclass
class Candidate:
    transition: Transition
    formula: Formula
    cases: list[Box]

    @cached_property
    def fields(self) -> frozenset[Variable]:
        """Empty unless any values of its variables can really occur together."""
        found = frozenset(atom.variable for atom in atoms(self.formula))
        subjects = {variable.subject for variable in found}
        is_plain = len(subjects) == len(found) and "" not in subjects
        is_solved = all(box.keys() <= found for box in self.cases)
        return found if is_plain and is_solved else frozenset()


def check_overlaps(
    outline: Outline, node: Node, space: Space, own: Candidate, passed: list[Candidate]
) -> None:
    near = passed[-NEIGHBOURS:] if own.fields else []
    for place, other in enumerate(near):
        shared = both(other.cases, own.cases) if other.fields == own.fields else []
        if not shared or not _are_rivals(own, other):
            continue
        shared = space.everyday(shared)
        if not shared or Taken(space, own.cases).covers(space.everyday(other.cases)):
            continue
        before = Taken(space, [box for each in near[:place] for box in each.cases])
        if box := next((box for box in shared if not before.covers([box])), None):
            outline.report(
                "overlapping-guards",
                node,
                own.transition.site,
                f"this guard and an earlier one both hold when {space.example(box)}",
                "narrow one, so that their order does not matter",
                f"the other is on {line_of(other.transition.site)}, and it wins",
                outline.describe(node, own.transition),
            )
            return


def _are_rivals(own: Candidate, other: Candidate) -> bool:
    one, two = own.transition, other.transition
    is_alike = (one.targets, one.block) == (two.targets, two.block)
    return one.events == two.events and not is_alike
