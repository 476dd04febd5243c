"""Guards as logic: variables compared with constants, and `and`, `or` and `not`.

Two variables are taken to be independent. That only adds cases which cannot happen, so
whatever is impossible here is impossible in a run.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ..model.guards import Symbol

MIRRORED: dict[str, Symbol] = {
    "==": "==",
    "!=": "!=",
    "<": ">",
    "<=": ">=",
    ">": "<",
    ">=": "<=",
}


@dataclass(frozen=True, slots=True, eq=False)
class Variable:
    subject: str = ""
    """The field that it stands for, if its values are just those of that field."""
    kind: Literal["int", "float", "number", "text"] = "int"
    """A `number` may be whole or not."""
    labels: tuple[str, ...] = ()
    """If it has only a few values, their names. They are numbered from 0."""
    size: int | None = None
    """How many values it has, if that is known."""
    is_open: bool = False
    """It may also be NaN, null or of another type, and so in no order with a constant."""


@dataclass(frozen=True, slots=True)
class Atom:
    variable: Variable
    symbol: Symbol
    value: Any
    text: str = ""
    """How the value was written."""


@dataclass(frozen=True, slots=True)
class Negation:
    term: Formula


@dataclass(frozen=True, slots=True)
class Junction:
    """Its terms are tried in order, until one is `decisive`: True for `or`."""

    decisive: bool
    terms: tuple[Formula, ...]


Formula: TypeAlias = bool | Atom | Negation | Junction


class Variables:
    """The same key gives the same variable."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Variable] = {}

    def get(self, key: Hashable, **traits: Any) -> Variable:
        if key not in self._known:
            self._known[key] = Variable(**traits)
        return self._known[key]

    def opaque(self, *key: Hashable) -> Atom:
        """A test of which nothing is known, except that it is the same test."""
        return Atom(self.get(("opaque", *key), size=2), "==", 1)


def atoms(formula: Formula) -> Iterator[Atom]:
    if isinstance(formula, Atom):
        yield formula
    elif isinstance(formula, Negation):
        yield from atoms(formula.term)
    elif isinstance(formula, Junction):
        for term in formula.terms:
            yield from atoms(term)
