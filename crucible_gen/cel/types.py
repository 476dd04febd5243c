"""The types of CEL values, and those that a context schema gives its fields.

They say more than the library's, which has no records, enums or nullable values.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from crucible_runtime.cel import Shape


@dataclass(frozen=True, slots=True)
class Type:
    kind: str
    parts: tuple[Type, ...] = ()
    """A list's item; a map's key and item; an object's fields."""
    names: tuple[str, ...] = ()
    """Of an object's fields, or the strings that an enum allows."""
    nullable: bool = False

    def __str__(self) -> str:
        text = self.kind
        if self.kind in ("list", "map") and NOTHING not in self.parts:
            text += f"({', '.join(map(str, self.parts))})"
        return f"nullable {text}" if self.nullable else text

    @property
    def fields(self) -> dict[str, Type]:
        return dict(zip(self.names, self.parts, strict=True))

    @property
    def required(self) -> Type:
        return replace(self, nullable=False)

    @property
    def may_be_null(self) -> bool:
        return self.nullable or self.kind in ("dyn", "null")

    def shape(self, *, enums: bool = False) -> Shape:
        """For the runtime's `load`. With `enums`, it checks their members too."""
        parts = [part.shape(enums=enums) for part in self.parts]
        shape: Shape = (self.kind, *parts) if parts else self.kind
        if self.kind == "object":
            shape = ("object", *zip(self.names, parts, strict=True))
        elif self.names and enums:
            shape = ("enum", *self.names)
        return ("nullable", shape) if self.nullable else shape


BOOL, INT, DOUBLE, STRING = Type("bool"), Type("int"), Type("double"), Type("string")
DURATION, TIMESTAMP = Type("duration"), Type("timestamp")
DYN, NULL, TYPE = Type("dyn"), Type("null"), Type("type")
NOTHING = Type("nothing")
"""The items of an empty list."""

_SCALARS = {
    "bool": BOOL,
    "int": INT,
    "float": DOUBLE,
    "string": STRING,
    "duration": DURATION,
    "time": TIMESTAMP,
}


def list_of(item: Type) -> Type:
    return Type("list", (item,))


def map_of(key: Type, item: Type) -> Type:
    return Type("map", (key, item))


def context_type(schema: Mapping[str, Any]) -> Type:
    fields = {f["name"]: _field(f) for f in schema.get("fields") or () if f.get("name")}
    return Type("object", tuple(fields.values()), tuple(fields))


def _field(field: Mapping[str, Any] | None) -> Type:
    field = field or {}
    kind = field.get("kind")
    if kind in _SCALARS:
        found = _SCALARS[kind]
    elif kind == "enum":
        found = Type("string", names=tuple(field.get("enum") or ()))
    elif kind == "list":
        found = list_of(_field(field.get("elem")))
    elif kind == "map":
        key = _field(field["key"]).required if field.get("key") else STRING
        key = key if key.kind in ("string", "int", "bool") else DYN
        found = map_of(key, _field(field.get("elem")))
    elif kind == "object" and field.get("fields"):
        found = context_type(field)
    else:
        return DYN
    return replace(found, nullable=bool(field.get("nullable")))


def common(types: Iterable[Type]) -> Type:
    """The narrowest type that holds the values of all these."""
    return reduce(_join, types, NOTHING)


def _join(a: Type, b: Type) -> Type:
    if a == b or NOTHING in (a, b):
        return b if a == NOTHING else a
    if NULL in (a, b):
        other = b if a == NULL else a
        return other if other == DYN else replace(other, nullable=True)
    nullable = a.nullable or b.nullable
    if a.required == b.required:
        return replace(a, nullable=nullable)
    if a.kind != b.kind or a.kind == "object":
        return DYN
    return Type(a.kind, tuple(map(_join, a.parts, b.parts)), nullable=nullable)


def is_comparable(a: Type, b: Type) -> bool:
    """Whether `==` makes sense. As in CEL's checker, an int and a double do not mix."""
    kinds = {a.kind, b.kind}
    if kinds & {"dyn", "null", "nothing"} or kinds in ({"object"}, {"object", "map"}):
        return True
    return len(kinds) == 1 and all(map(is_comparable, a.parts, b.parts))


def needs_schema(type: Type) -> bool:
    """Whether the class of a value in a context leaves its CEL type open.

    An `int` may be a double or a duration, for one, and a `str` a timestamp.
    """
    if type.kind == "map" and type.parts[0].kind == "int":
        return True
    unclear = type.kind in ("double", "duration", "timestamp", "object")
    return unclear or any(map(needs_schema, type.parts))


def loses_schema(type: Type, wider: Type) -> bool:
    """Whether such a value would no longer be read rightly as the wider type."""
    if wider == DYN:
        return needs_schema(type)
    if type.kind == "map" and type.parts[0] == INT != wider.parts[0]:
        return True
    return any(map(loses_schema, type.parts, wider.parts))
