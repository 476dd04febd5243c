"""Comparisons of the context's fields as formulas, by the rules of `compare`."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from crucible_runtime.expressions import compare, parse_duration

from ..diagnostics import quote
from ..model import Constant, Field, Operand
from ..model.guards import Symbol
from .formulas import MIRRORED, Atom, Formula, Variables

Path = tuple[str, ...]


class Shape(NamedTuple):
    kind: str = ""
    """Empty if anything may be there."""
    nullable: bool = True
    members: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()


class Fields:
    def __init__(self, schema: Mapping[str, Any] | None, variables: Variables) -> None:
        self.variables = variables
        self._root = {**(schema or {}), "kind": "object"}
        self._members: dict[int, dict[str, Any]] = {}
        self.shape = cache(self._shape)

    def _shape(self, path: Path) -> Shape:
        shape, nullable = self._root, False
        for name in path:
            if id(shape) not in self._members:
                listed = shape.get("fields") if shape.get("kind") == "object" else None
                self._members[id(shape)] = {f.get("name"): f for f in listed or ()}
            if name not in self._members[id(shape)]:
                return Shape()
            shape = self._members[id(shape)][name]
            nullable |= bool(shape.get("nullable"))
        listed = shape.get("enum") if shape.get("kind") == "enum" else None
        members = tuple(sorted(set(map(str, listed or ()))))
        kind = str(shape.get("kind"))
        return Shape(kind, nullable, members, tuple(map(quote, members)))

    def comparison(self, left: Operand, symbol: Symbol, right: Operand) -> Formula:
        match left, right:
            case Field(path), Constant(_, value):
                return self.against(path, symbol, value)
            case Constant(_, value), Field(path):
                return self.against(path, MIRRORED[symbol], value)
            case Field(one), Field(other):
                return self.between(one, symbol, other)
        assert isinstance(left, Constant) and isinstance(right, Constant)
        try:
            return compare(left.value, symbol, right.value)
        except TypeError:
            return self.variables.opaque(repr(left.value), symbol, repr(right.value))

    def between(self, one: Path, symbol: Symbol, other: Path) -> Formula:
        """The variable is how the two compare."""
        if other < one:
            one, symbol, other = other, MIRRORED[symbol], one
        shapes = self.shape(one), self.shape(other)
        is_open = any(shape.nullable or shape.kind != "int" for shape in shapes)
        return Atom(self.variables.get((one, other), is_open=is_open), symbol, 0)

    def against(self, path: Path, symbol: Symbol, value: Any) -> Formula:
        """A field has a variable for each family of constants that it is compared with."""
        shape, text = self.shape(path), quote(value)
        is_ordering, subject = symbol not in ("==", "!="), ".".join(path)
        traits: dict[str, Any] = {}
        if isinstance(value, bool):
            family, kinds, is_plain = "bool", ["bool"], not is_ordering
            traits = {"size": 2, "labels": ("false", "true")}
        elif not isinstance(value, str):
            family, kinds = "number", ["int"]
            is_plain = isinstance(value, int) or math.isfinite(value)
            traits = {"kind": shape.kind if shape.kind in ("int", "float") else family}
        elif (nanoseconds := parse_duration(value)) is not None:
            # Text that is not a duration would be ordered against this one as text.
            family, kinds, value = "duration", ["duration"], nanoseconds
            is_plain = not is_ordering or shape.kind == "duration"
        elif shape.members:
            family, kinds, is_plain = "text", ["enum"], True
            traits = {"size": len(shape.members), "labels": shape.labels}
            place = bisect_left(shape.members, value)
            value = (
                place if shape.members[place : place + 1] == (value,) else place - 0.5
            )
        else:
            family, kinds, is_plain = "text", ["string", "enum"], True
            traits = {"kind": "text"}
        if not is_plain:
            return self.variables.opaque(path, symbol, family, repr(value))
        is_open = shape.nullable or shape.kind not in kinds
        key = path, family
        variable = self.variables.get(key, subject=subject, is_open=is_open, **traits)
        return Atom(variable, symbol, value, text)
