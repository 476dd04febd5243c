"""Guard expressions against the context's schema.

An error is a comparison that would raise, or give one answer, for every context that
fits the schema. What the schema leaves open passes. The rules for what can be compared
are those of `crucible_runtime.expressions.compare`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple

from crucible_runtime.expressions import member, parse_duration

from ..diagnostics import Diagnostic, Site, nearest, quote
from ..model import (
    Chart,
    Comparison,
    Constant,
    Field,
    Guard,
    Membership,
    Named,
    Operand,
    State,
    Transition,
    walk_guard,
)
from .faults import SUGGESTIONS, fault

_LISTED = 8


class _Kind(NamedTuple):
    noun: str
    family: str
    """Kinds of one family can be compared."""
    example: str = ""
    """What to compare it with, if a literal will do."""


_KINDS = {
    "string": _Kind("a string", "text", "a string"),
    "enum": _Kind("an enum", "text", "one of its members"),
    "int": _Kind("an int", "number", "a number"),
    "float": _Kind("a float", "number", "a number"),
    "bool": _Kind("a bool", "bool", "true or false"),
    "duration": _Kind("a duration", "duration", 'a duration, such as "1m30s"'),
    "time": _Kind("a time", "time"),
    "list": _Kind("a list", "list"),
    "object": _Kind("an object", "record"),
    "map": _Kind("a map", "record"),
}
_UNORDERED = ("bool", "list", "object", "map")
_ATTRIBUTES = {
    "time": ("year", "month", "day", "hour", "minute", "second", "microsecond"),
    "duration": ("days", "seconds", "microseconds"),
    "enum": ("name", "value"),
    "int": ("name", "value"),
}
"""What a path may read from the Python value of a scalar. An int may be an enum."""


class _Typed(NamedTuple):
    operand: Operand
    kind: str
    """One of `_KINDS`, or empty when anything may be there."""
    members: tuple[str, ...] = ()
    nullable: str = ""
    """The first part of its path that may be null."""

    def __str__(self) -> str:
        if isinstance(self.operand, Field):
            return f"the field {quote('.'.join(self.operand.path))}"
        return quote(self.operand.value)


def typecheck(
    chart: Chart, describe: Callable[[State, Transition], str]
) -> list[Diagnostic]:
    """`describe` gives a transition in the chart's own words."""
    if chart.schema is None:
        return []
    checker = _TypeChecker(chart.schema, chart.context_class is not None)
    for state, _ in chart.root.walk():
        for transition in state.transitions:
            if transition.condition and (guard := transition.guard):
                checker.guard(guard, describe(state, transition))
    return checker.found


class _TypeChecker:
    def __init__(self, schema: Mapping[str, Any], has_class: bool) -> None:
        self.root = {**schema, "kind": "object", "nullable": False}
        self.has_class = has_class
        self.indexes: dict[int, dict[str, Any]] = {}
        self.found: list[Diagnostic] = []
        self.within = ""

    def report(
        self,
        code: str,
        site: Site,
        message: str,
        help: str,
        severity: Literal["error", "warning"] = "error",
    ) -> None:
        self.found.append(fault(code, site, message, help, severity, self.within))

    def choose(self, name: str, known: Iterable[str]) -> str:
        names = list(known)
        if len(self.found) < SUGGESTIONS and (near := nearest(name, names)):
            return f"did you mean {quote(near)}?"
        more = ", ..." if len(names) > _LISTED else ""
        return f"use one of {', '.join(map(quote, names[:_LISTED]))}{more}"

    def guard(self, guard: Guard, within: str) -> None:
        self.within, shielded = within, False
        for term in walk_guard(guard):
            if isinstance(term, Named):
                shielded = True  # the only way that a chart has to test for null
            elif isinstance(term, Membership):
                operand = self.typed(term.operand)
                for constant in term.members:
                    self.equality(operand, self.typed(constant))
            elif isinstance(term, Comparison):
                left, right = self.typed(term.left), self.typed(term.right)
                if isinstance(term.left, Constant):
                    left, right = right, left
                if term.symbol in ("==", "!="):
                    self.equality(left, right)
                elif self.ordering(left, right) and not shielded:
                    self.nullable(left)
                    self.nullable(right)

    def typed(self, operand: Operand) -> _Typed:
        if isinstance(operand, Constant):
            return _Typed(operand, "string" if operand.type == "enum" else operand.type)
        shape: Any = self.root
        nullable = ""
        for depth in range(len(operand.path)):
            shape = self.descend(shape, operand, depth)
            if not _kind(shape):
                return _Typed(operand, "")
            if shape.get("nullable") and not nullable:
                nullable = ".".join(operand.path[: depth + 1])
        listed = shape.get("enum") if shape["kind"] == "enum" else None
        members = tuple(map(str, listed)) if isinstance(listed, list) else ()
        return _Typed(operand, shape["kind"], members, nullable)

    def descend(self, shape: Mapping[str, Any], field: Field, depth: int) -> Any:
        """The shape of one more part of a path; None if it is unknown or wrong."""
        kind, name = shape["kind"], field.path[depth]
        owner = quote(".".join(field.path[:depth])) if depth else "the context"
        if not name:  # the reader has reported it
            return None
        if kind == "map":
            return shape.get("elem")
        if kind == "object":
            members = self.members(shape)
            if members and name not in members:
                message = f"{owner} has no field {quote(name)}"
                advice = self.choose(name, members)
                self.report("unknown-field", field.site, message, advice)
            return members.get(name)
        if name not in _ATTRIBUTES.get(kind, ()) or (
            kind == "int" and not self.has_class
        ):
            message = (
                f"{owner} is {_KINDS[kind].noun}, so it has no field {quote(name)}"
            )
            advice = (
                "use a named guard to look at its items"
                if kind == "list"
                else f"end the path at {owner}"
            )
            self.report("unknown-field", field.site, message, advice)
        return None

    def members(self, shape: Mapping[str, Any]) -> dict[str, Any]:
        """An object's fields by name. Empty if it lists none, or the list is faulty."""
        if id(shape) not in self.indexes:
            fields = shape.get("fields")
            sound = isinstance(fields, list) and all(
                isinstance(f, Mapping) and isinstance(f.get("name"), str)
                for f in fields
            )
            listed = shape["fields"] if sound else ()
            self.indexes[id(shape)] = {f["name"]: f for f in listed}
        return self.indexes[id(shape)]

    def equality(self, left: _Typed, right: _Typed) -> None:
        other = right.operand
        if not self.comparable(left, right) or not isinstance(other, Constant):
            return
        if left.members and not member(other.value, left.members):
            message = f"{left} is never {right}: that is not a member of its enum"
            advice = self.choose(str(other.value), left.members)
            self.report("unknown-member", other.site, message, advice)

    def ordering(self, left: _Typed, right: _Typed) -> bool:
        for side in (left, right):
            if side.kind in _UNORDERED:
                message = f"{side} is {_KINDS[side.kind].noun}, which has no order"
                advice = "test it for equality, or use a named guard"
                self.report("unordered-type", side.operand.site, message, advice)
                return False
        if not self.comparable(left, right):
            return False
        if left.kind == "enum" and right.kind != "duration":
            message = f"{left} is an enum, whose members are ordered as text"
            advice = "list the members that should pass"
            self.report("unordered-type", left.operand.site, message, advice, "warning")
        return True

    def nullable(self, side: _Typed) -> None:
        if side.nullable:
            message = f"ordering {side} raises when {quote(side.nullable)} is null"
            advice = "put a named guard that rules that out before the comparison"
            self.report("nullable-field", side.operand.site, message, advice, "warning")

    def comparable(self, left: _Typed, right: _Typed) -> bool:
        """Whether two operands can ever be alike. If not, that is reported."""
        if not (left.kind and right.kind):
            return True
        one, other = _KINDS[left.kind], _KINDS[right.kind]
        if one.family == other.family:
            return True
        if self.may_spell(left, right.kind) or self.may_spell(right, left.kind):
            return True
        message = f"{left} is {one.noun}, but {right} is {other.noun}"
        wanted = one.example or f"a field that is {one.noun}, or use a named guard"
        advice = f"compare it with {wanted}"
        self.report("operand-type", right.operand.site, message, advice)
        return False

    def may_spell(self, text: _Typed, kind: str) -> bool:
        """Whether an operand may be a duration or a time, written as a string."""
        if _KINDS[text.kind].family != "text":
            return False
        if kind == "time":  # only a context of JSON values holds its times as text
            return not self.has_class
        if kind == "duration" and isinstance(text.operand, Constant):
            return parse_duration(str(text.operand.value)) is not None
        return kind == "duration"


def _kind(shape: object) -> str:
    kind = shape.get("kind") if isinstance(shape, Mapping) else None
    return kind if isinstance(kind, str) and kind in _KINDS else ""
