"""Contradictions between comparisons, found by trying values.

The constants that one subject is compared with cut all values into a few classes. One
sample of each is put through every comparison, so that a step can keep the samples that
its answers so far allow, as bits. A sample that is in neither set makes a leaf raise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from .questions import Leaf

CONSTANTS = 200
"""A subject with more is not reasoned about: the work is their square."""


class _Use(NamedTuple):
    leaf: Leaf
    constants: tuple[Any, ...]
    test: Callable[[Any], object]
    absorbs: bool


class Leaves:
    """All those of one chart."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Leaf] = {}
        self._uses: dict[tuple[Hashable, str], list[_Use]] = {}

    def shared(self, text: Hashable, leaf: Leaf) -> Leaf:
        return self._known.setdefault(text, leaf)

    def compares(
        self,
        leaf: Leaf,
        subject: Hashable,
        kind: str,
        constants: Iterable[Any],
        test: Callable[[Any], object],
        absorbs: bool = False,
    ) -> None:
        """`kind` is the subject's in the schema, or empty for any value.

        With `absorbs`, an error need not end the condition, so it counts both ways.
        """
        if leaf.subject is None:
            leaf.subject = subject
            use = _Use(leaf, tuple(constants), test, absorbs)
            self._uses.setdefault((subject, kind), []).append(use)

    def sample(self) -> None:
        """Call it once all are known."""
        for (_, kind), uses in self._uses.items():
            constants = {repr(c): c for use in uses for c in use.constants}
            if len(constants) > CONSTANTS:
                for use in uses:
                    use.leaf.subject = None
                continue
            for bit, sample in enumerate(_samples(kind, list(constants.values()))):
                for leaf, _, test, absorbs in uses:
                    try:
                        verdict = bool(test(sample))
                    except Exception:  # noqa: BLE001 - as it would in a step
                        leaf.holds |= absorbs << bit
                        leaf.fails |= absorbs << bit
                    else:
                        leaf.holds |= verdict << bit
                        leaf.fails |= (not verdict) << bit


def _samples(kind: str, constants: list[Any]) -> list[Any]:
    if kind == "bool":
        return [True, False]
    words = [c for c in constants if isinstance(c, str)]
    words += ["", "_" + max(words, key=len, default="")]
    if kind in ("string", "enum"):
        return words
    exact = {Fraction(c) for c in constants if isinstance(c, (int, float))}
    points = sorted({*exact, Fraction(0), Fraction(1)})
    whole = sorted({math.floor(p) + step for p in points for step in (-1, 0, 1)})
    if kind == "int":
        return whole
    if kind == "duration":
        return [f"{number}ns" for number in whole]
    between = [(a + b) / 2 for a, b in pairwise(points)]
    finite = [*whole, *[float(p) for p in (*points, *between) if abs(p) < 10**300]]
    numbers = [*finite, math.inf, -math.inf, math.nan]
    if kind == "float":
        return [*numbers, *between]
    return [*numbers, *words, *map(str, finite), True, False, None, [], {}, *between]
