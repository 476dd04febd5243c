"""Guard expressions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from .references import Code, Link, Part, Ref

Symbol: TypeAlias = Literal["==", "!=", "<", "<=", ">", ">="]


@dataclass(frozen=True, slots=True)
class Field(Part):
    path: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Constant(Part):
    type: Literal["string", "enum", "int", "float", "bool", "duration"]
    value: str | int | float | bool


Operand: TypeAlias = Field | Constant


@dataclass(frozen=True, slots=True)
class Named(Part):
    ref: Ref


@dataclass(frozen=True, slots=True)
class InState(Part):
    state: Link


@dataclass(frozen=True, slots=True)
class Comparison(Part):
    left: Operand
    symbol: Symbol
    right: Operand


@dataclass(frozen=True, slots=True)
class Membership(Part):
    operand: Operand
    members: tuple[Constant, ...]


@dataclass(frozen=True, slots=True)
class AllOf(Part):
    terms: tuple[Guard, ...]


@dataclass(frozen=True, slots=True)
class AnyOf(Part):
    terms: tuple[Guard, ...]


@dataclass(frozen=True, slots=True)
class Not(Part):
    term: Guard


@dataclass(frozen=True, slots=True)
class Holds(Part):
    """SCXML's `cond`."""

    code: Code


Guard: TypeAlias = (
    Named | InState | Comparison | Membership | AllOf | AnyOf | Not | Holds
)


def walk_guard(guard: Guard) -> Iterator[Guard]:
    """An expression and all those in it, left to right."""
    yield guard
    if isinstance(guard, (AllOf, AnyOf)):
        for term in guard.terms:
            yield from walk_guard(term)
    elif isinstance(guard, Not):
        yield from walk_guard(guard.term)
