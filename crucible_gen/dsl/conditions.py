"""Guards, written with operators."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from enum import Enum
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeAlias, TypeVar

from crucible_runtime.expressions import parse_duration
from crucible_runtime.frozen import FrozenDict

from .. import limits
from ..formats.ir.timeouts import duration_text
from ..model import (
    AllOf,
    AnyOf,
    Comparison,
    Constant,
    Expression,
    Field,
    Guard,
    InState,
    Link,
    Membership,
    Named,
    Not,
    Ref,
)
from ..model.guards import Symbol
from .actions import behavior_name, ref_of
from .sites import CallSite, here
from .values import (
    Json,
    NameLike,
    name_of,
    nanoseconds,
    object_of,
    shown,
    text_of,
)

CORE = FrozenDict(kind="core")
RICH = FrozenDict(kind="rich")

LiteralType: TypeAlias = Literal["string", "enum", "int", "float", "bool", "duration"]
Value: TypeAlias = "str | int | float | bool | Decimal | Enum | timedelta | Operand"
Term: TypeAlias = "str | Ref | Condition | Operand"
"""A named guard, a condition, or a field that is true or false."""

_PARENTHESES = "put each comparison in parentheses: (field('a') > 0) & (field('b') < 9)"
_OPERATOR = re.compile(r"[<>]|[=!]=|&&|\|\||^!")


class _Logic:
    """`&`, `|` and `~` for `and`, `or` and `not`, which Python does not let us have."""

    __slots__ = ()

    def __and__(self, other: Term) -> Condition:
        return _joined(AllOf, self, other)

    def __rand__(self, other: Term) -> Condition:
        return _joined(AllOf, other, self)

    def __or__(self, other: Term) -> Condition:
        return _joined(AnyOf, self, other)

    def __ror__(self, other: Term) -> Condition:
        return _joined(AnyOf, other, self)

    def __invert__(self) -> Condition:
        term = condition_of(self)
        return Condition(Not(term.guard, site=here()), term.depth + 1)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a guard is not true or false until the machine runs, so `and`, `or`, `not`, "
            "`in`, `if` and a chain such as 0 < x < 9 cannot be used on it. Use & for and, "
            f"| for or, ~ for not and .is_in(...) for in, and {_PARENTHESES}"
        )


@dataclass(frozen=True, slots=True)
class Reference(_Logic, Ref):
    """What `ref` and `cel` give, which may be a guard. A chart holds a plain `Ref`."""


@dataclass(frozen=True, slots=True)
class Condition(_Logic):
    """A guard expression."""

    guard: Guard
    depth: int = 1

    def __post_init__(self) -> None:
        if self.depth > limits.GUARD_DEPTH:
            raise ValueError(
                f"this guard is nested more than {limits.GUARD_DEPTH} deep"
            )


@dataclass(frozen=True, slots=True, eq=False)
class Operand(_Logic):
    """A field or a literal, to be compared."""

    operand: Field | Constant

    def _compare(self, symbol: Symbol, other: Value) -> Condition:
        right = other.operand if isinstance(other, Operand) else literal(other).operand
        return Condition(
            Comparison(self.operand, symbol, right, site=here(), extra=CORE)
        )

    def __eq__(self, other: Value) -> Condition:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Value) -> Condition:  # type: ignore[override]
        return self._compare("!=", other)

    def __lt__(self, other: Value) -> Condition:
        return self._compare("<", other)

    def __le__(self, other: Value) -> Condition:
        return self._compare("<=", other)

    def __gt__(self, other: Value) -> Condition:
        return self._compare(">", other)

    def __ge__(self, other: Value) -> Condition:
        return self._compare(">=", other)

    def _compute(self, *others: object) -> NoReturn:
        raise TypeError(
            "a field can only be compared. For arithmetic, sizes and what a list holds, "
            'write the guard in CEL, as in cel("total + 1 > limit"), or use a named guard'
        )

    if not TYPE_CHECKING:  # so that type checkers refuse these too
        __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _compute
        __truediv__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = _compute
        __mod__ = __rmod__ = __pow__ = __rpow__ = __neg__ = __abs__ = _compute
        __len__ = __contains__ = _compute

    def is_in(self, *values: Value) -> Condition:
        """Whether it equals one of these."""
        members = []
        for position, value in enumerate(values):
            if isinstance(value, (list, tuple, set, frozenset)):
                raise TypeError(
                    "is_in takes the values themselves: write is_in(*values)"
                )
            member = (value if isinstance(value, Operand) else literal(value)).operand
            if not isinstance(member, Constant):
                raise TypeError("is_in takes constants, not fields")
            extra = FrozenDict(
                {k: v for k, v in member.extra.items() if (k, v) != ("kind", "core")}
            )
            members.append(replace(member, extra=extra, site=here().at(position)))
        return Condition(
            Membership(self.operand, tuple(members), site=here(), extra=CORE)
        )


def field(path: str) -> Operand:
    """A part of the context, by a dotted path. Alone, it means that the field is True."""
    parts = tuple(text_of(path, "the path of a field").split("."))
    if not all(parts):
        raise ValueError(
            f'a path is field names joined by dots, such as "order.total": {path!r}'
        )
    return Operand(Field(parts, site=here().at(0, "path"), extra=CORE))


def literal(value: object, type: LiteralType | None = None) -> Operand:
    """A constant. It is needed only on the left of a comparison, or to give its IR type."""
    plain = value.value if isinstance(value, Enum) else value
    natural: LiteralType
    if isinstance(plain, timedelta):
        natural, plain = "duration", duration_text(nanoseconds(plain))
    elif isinstance(plain, Decimal) and Decimal(repr(float(plain))) == plain:
        natural, plain = "float", float(plain)
    elif isinstance(plain, str):
        natural = "enum" if isinstance(value, Enum) else "string"
    elif isinstance(plain, (int, float)):
        natural = (
            "bool"
            if isinstance(plain, bool)
            else "int" if isinstance(plain, int) else "float"
        )
    elif isinstance(plain, Condition):
        raise TypeError(f"a condition cannot be compared; {_PARENTHESES}")
    else:
        raise TypeError(
            f"a field is compared with a string, number, bool, enum member, timedelta or "
            f"field, not with {shown(value)}: use a named guard or cel(...)"
        )
    if not _fits(plain, type or natural):
        raise ValueError(
            f"{shown(value)} cannot be a literal of type {type or natural!r}"
        )
    return Operand(Constant(type or natural, plain, site=here(), extra=CORE))


def _fits(value: str | float, type: str) -> bool:
    if isinstance(value, str):
        return type in ("string", "enum") or (
            type == "duration" and parse_duration(value) is not None
        )
    if isinstance(value, bool):
        return type == "bool"
    finite = isinstance(value, int) or math.isfinite(value)
    return finite and (type == "float" or (type == "int" and value % 1 == 0))


def ref(name: str, /, **params: Any) -> Reference:
    """A behavior, with the keyword arguments that it is to be called with."""
    site = here().at(0)
    return Reference(behavior_name(name), object_of(params, "params"), site=site)


def reads_as_expression(name: str) -> bool:
    """Whether a guard's name needs `ref(...)` around it, to show that it is a name."""
    return _OPERATOR.search(name) is not None


def guard_ref(given: object, site: CallSite) -> Ref:
    """`ref_of`, for where a guard goes."""
    if isinstance(given, bool):
        raise TypeError(
            f"{given} is not a guard: Python has worked this out already, as it does "
            'for `is` and `is not`. To test for None, write cel("x == null") or use a '
            f"named guard; with & and |, {_PARENTHESES}"
        )
    if isinstance(given, str) and reads_as_expression(given):
        raise ValueError(
            f"a string is the name of a guard, but {given!r} reads as an expression: "
            f"write cel({given!r}), or compare a field(...). If it is a name, "
            f"write ref({given!r})"
        )
    return ref_of(given, site)


def guard(name: str | Ref, /, **params: Any) -> Condition:
    """A named guard, or a `cel` one, as a term for `&`, `|` and `~`."""
    if isinstance(name, Ref) and params:
        raise TypeError("give the params to ref(...), or give guard(...) a name")
    named = guard_ref(name, here().at(0))
    if params:
        named = replace(named, params=object_of(params, "params"))
    return condition_of(named)


def in_state(state: NameLike) -> Condition:
    """Whether a state, leaf or not, is active."""
    site = here().at(0, "state")
    return Condition(InState(Link(name_of(state, "a state"), site=site), site=site))


def cel(source: str, *, name: str | None = None) -> Reference:
    """A guard or an assign in CEL. Traces show `name`, which defaults to the text."""
    site = here().at(0, "source")
    expression = Expression(text_of(source, "a CEL expression"), site=site)
    return Reference(behavior_name(name or source), expression=expression, site=site)


def all_of(*terms: Term) -> Condition:
    """A guard that holds if every term does, asked from left to right."""
    return _group(AllOf, [condition_of(term) for term in terms])


def any_of(*terms: Term) -> Condition:
    """A guard that holds if some term does, asked from left to right."""
    return _group(AnyOf, [condition_of(term) for term in terms])


def condition_of(term: object) -> Condition:
    if isinstance(term, Condition):
        return term
    if isinstance(term, Operand):
        return term._compare("==", True)
    if type(term) in (int, float):
        raise TypeError(f"{term!r} is not a guard; {_PARENTHESES}")
    named = guard_ref(term, here())
    return Condition(
        Named(named, site=named.site, extra=RICH if named.expression else FrozenDict())
    )


def _group(kind: type[AllOf | AnyOf], terms: list[Condition]) -> Condition:
    if not terms:
        raise TypeError("give at least one condition")
    guards = tuple(term.guard for term in terms)
    return Condition(kind(guards, site=here()), 1 + max(term.depth for term in terms))


def _joined(kind: type[AllOf | AnyOf], left: object, right: object) -> Condition:
    """`a & b & c` is one group of three."""
    first, last = condition_of(left), condition_of(right)
    if isinstance(first.guard, kind) and not first.guard.extra:
        grown = replace(first.guard, terms=(*first.guard.terms, last.guard))
        return Condition(grown, max(first.depth, last.depth + 1))
    return _group(kind, [first, last])


P = TypeVar("P", Reference, Ref, Condition, Operand)


def annotate(part: P, keys: Json) -> P:
    """The same reference or guard, with IR keys that have no effect, such as `meta`."""
    added = object_of(keys, "keys")
    if isinstance(part, Ref):
        return replace(part, extra=FrozenDict({**part.extra, **added}))
    if isinstance(part, Operand):
        return Operand(
            replace(part.operand, extra=FrozenDict({**part.operand.extra, **added}))
        )
    node = replace(part.guard, extra=FrozenDict({**part.guard.extra, **added}))
    return Condition(node, part.depth)
