"""Deciding formulas, as sets of the cases in which they hold.

The constants that a variable is compared with cut its values into *cells*: each constant,
and each stretch between two. A set of cells is a bit mask. A *box* has a mask for some
variables and leaves the others free, and a formula is a short list of boxes. All work is
bounded, and a question that goes over a bound gets the answer that proves nothing.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from .formulas import Atom, Formula, Junction, Negation, Variable, atoms

Box: TypeAlias = dict[Variable, int]

BOXES = 64
"""A guard that needs more is treated as a named guard would be."""
REMEMBERED = 48
"""Of the boxes over several variables that earlier guards take."""
SPLITS = 200

# Cells for what is not an ordinary value. All but the first are only for `scxml`.
_UNORDERED = 1  # it equals no constant, and is neither below nor above one
_UNLIKE = 2  # it equals no constant, and ordering it fails
_NULL = 4  # ECMAScript's: it equals no constant, but is ordered as 0
_FAILING = 8  # reading it fails
_FIRST = 4


class _TooMany(Exception):
    pass


class _Axis:
    """The cells of one variable. The constant at place `i` has bit `_FIRST + 2i + 1`."""

    def __init__(self, variable: Variable, written: dict[Any, str], fails: bool):
        self.variable, self.written = variable, written
        self.points = points = sorted(written)
        self.places = {point: place for place, point in enumerate(points)}
        self.ordinary = self.everyday = 0
        is_whole = variable.kind == "number" and all(p % 1 == 0 for p in points)
        is_text = variable.kind == "text"
        for cell in range(2 * len(points) + 1):
            has_int = is_text or self._has_int(cell)
            if has_int or variable.kind != "int":
                self.ordinary |= 1 << _FIRST + cell
                # Without a schema, a field that meets only whole numbers may be a count.
                self.everyday |= (has_int or not is_whole) << _FIRST + cell
        self.all = self.ordinary | _UNORDERED * variable.is_open | _FAILING * fails
        self.all |= (_UNLIKE | _NULL) * (fails and variable.is_open)

    def _has_int(self, cell: int) -> bool:
        place, points, size = cell // 2, self.points, self.variable.size
        if cell % 2:
            low, high = math.ceil(points[place]), math.floor(points[place])
        else:
            low = math.floor(points[place - 1]) + 1 if place else -math.inf
            high = math.ceil(points[place]) - 1 if place < len(points) else math.inf
        if size is not None:
            low, high = max(low, 0), min(high, size - 1)
        return bool(low <= high)

    def where(self, atom: Atom, truth: bool) -> int:
        at = 1 << _FIRST + 2 * self.places[atom.value] + 1
        if atom.symbol in ("==", "!="):
            is_equal = (atom.symbol == "==") == truth
            return self.all & (at if is_equal else ~(at | _FAILING))
        is_less, or_equal = atom.symbol[0] == "<", atom.symbol[-1] == "="
        holds = self.ordinary & ((at - 1 if is_less else -2 * at) | at * or_equal)
        if not isinstance(atom.value, str):
            beyond = atom.value > 0 if is_less else atom.value < 0
            holds |= _NULL * (beyond or (or_equal and atom.value == 0))
        return self.all & (holds if truth else ~(holds | _UNLIKE | _FAILING))

    def example(self, mask: int) -> str:
        mask &= self.everyday
        cell = (mask & -mask).bit_length() - 1 - _FIRST
        place, points, labels = cell // 2, self.points, self.variable.labels
        if labels:
            after = math.floor(points[place - 1]) + 1 if place else 0
            return labels[int(points[place]) if cell % 2 else after]
        if cell % 2:
            return self.written[points[place]]
        if self.variable.kind == "text":
            return "some other text"
        bounds = [f"above {self.written[p]}" for p in points[:place][-1:]]
        bounds += [f"below {self.written[p]}" for p in points[place : place + 1]]
        return " and ".join(bounds)


class Space:
    """For formulas that are asked at one moment. With `fails`, as under `scxml`, a test
    can fail, and then the whole guard does not hold, even under a `not`."""

    def __init__(self, formulas: Iterable[Formula], fails: bool) -> None:
        written: dict[Variable, dict[Any, str]] = {}
        for formula in formulas:
            for atom in atoms(formula):
                written.setdefault(atom.variable, {})[atom.value] = atom.text
        self.fails = fails
        self.axes = {v: _Axis(v, values, fails) for v, values in written.items()}

    def cases(self, formula: Formula, truth: bool = True) -> list[Box]:
        """Where a formula holds; or without `truth`, where it is plainly false."""
        try:
            return self._cases(formula, truth)
        except _TooMany:
            unknown = Variable(size=2)
            self.axes[unknown] = _Axis(unknown, {1: ""}, self.fails)
            return self._cases(Atom(unknown, "==", 1), truth)

    def _cases(self, formula: Formula, truth: bool) -> list[Box]:
        if isinstance(formula, Atom):
            mask = self.axes[formula.variable].where(formula, truth)
            return [{formula.variable: mask}] if mask else []
        if isinstance(formula, Negation):
            return self._cases(formula.term, not truth)
        if not isinstance(formula, Junction):
            return [{}] if formula == truth else []
        found: list[Box] = []
        undecided: list[Box] = [{}]
        for place, term in enumerate(formula.terms, 1):
            if truth == formula.decisive:
                found = _merged(found + _product(undecided, self._cases(term, truth)))
                if not self.fails or place == len(formula.terms):
                    continue
            undecided = _product(undecided, self._cases(term, not formula.decisive))
        return found if truth == formula.decisive else undecided

    def everyday(self, boxes: Iterable[Box]) -> list[Box]:
        """The part of some boxes that is surely possible."""
        cut = ({v: m & self.axes[v].everyday for v, m in b.items()} for b in boxes)
        return [box for box in cut if all(box.values())]

    def example(self, box: Box) -> str:
        parts = [f"{v.subject} is {self.axes[v].example(m)}" for v, m in box.items()]
        return " and ".join(parts)


class Taken:
    """The cases that some guards have taken between them."""

    def __init__(self, space: Space, boxes: Iterable[Box] = ()) -> None:
        self._axes = space.axes
        self._left: Box = {}
        self._wide: deque[Box] = deque(maxlen=REMEMBERED)
        self._seen: set[frozenset[tuple[Variable, int]]] = set()
        self._is_all = False
        self._splits = 0
        self.add(boxes)

    def add(self, boxes: Iterable[Box]) -> None:
        for box in boxes:
            if len(box) > 1:
                self._wide.append(box)
                self._seen.add(frozenset(box.items()))
            elif not box:
                self._is_all = True
            else:
                ((variable, mask),) = box.items()
                self._left[variable] = left = self._free(variable) & ~mask
                self._is_all |= not left

    def covers(self, boxes: Iterable[Box]) -> bool:
        """Whether it is proved that nothing of these is left."""
        self._splits = SPLITS
        return self._is_all or all(map(self._covers, boxes))

    def _free(self, variable: Variable) -> int:
        return self._left.get(variable, self._axes[variable].all)

    def _covers(self, box: Box) -> bool:
        rest = {variable: mask & self._free(variable) for variable, mask in box.items()}
        if not all(rest.values()) or frozenset(box.items()) in self._seen:
            return True
        return self._within(rest, list(self._wide))

    def _within(self, box: Box, others: list[Box]) -> bool:
        def own(variable: Variable) -> int:
            return box.get(variable) or self._free(variable)

        others = [o for o in others if all(own(v) & mask for v, mask in o.items())]
        if any(all(not own(v) & ~mask for v, mask in o.items()) for o in others):
            return True
        self._splits -= 1
        if len(others) < 2 or self._splits < 0:
            return False
        box = dict(box)
        for variable, mask in others[0].items():
            outside = own(variable) & ~mask
            if outside and not self._within(box | {variable: outside}, others[1:]):
                return False
            box[variable] = own(variable) & mask
        return True


def both(one: Sequence[Box], other: Sequence[Box]) -> list[Box]:
    found = []
    for first in one:
        for second in other:
            shared = {v: m & first.get(v, m) for v, m in second.items()}
            if all(shared.values()):
                found.append(first | shared)
    return found


def _product(one: list[Box], other: list[Box]) -> list[Box]:
    return _merged(both(one, other))


def _merged(boxes: list[Box]) -> list[Box]:
    lone: Box = {}
    wide = []
    for box in boxes:
        if len(box) == 1:
            lone |= {v: mask | lone.get(v, 0) for v, mask in box.items()}
        elif box:
            wide.append(box)
        else:
            return [box]
    if len(lone) + len(wide) > BOXES:
        raise _TooMany
    return [*({variable: mask} for variable, mask in lone.items()), *wide]
