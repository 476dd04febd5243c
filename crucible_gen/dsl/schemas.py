"""The context schema that a Python class implies.

A schema may say less than the class but never more: whatever has no kind, cannot be
resolved or would never end is `any`, which every check lets through.
"""

from __future__ import annotations

import builtins
import dataclasses
import sys
import typing
from collections import abc
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, TypeAlias, get_args, get_origin

Shape: TypeAlias = dict[str, Any]
"""A field of the IR's schema, without its name."""

_DEEPEST = 24  # a level is two in JSON, of which a chart may have `limits.VALUE_DEPTH`
_MOST_RECORDS = 1000  # classes that all refer to each other have factorially many paths
_SCALARS = {
    bool: "bool",
    int: "int",
    float: "float",
    Decimal: "float",
    str: "string",
    timedelta: "duration",
    datetime: "time",
}
_QUALIFIERS = ("Annotated", "Final", "Required", "ReadOnly")


def schema_of(cls: Any) -> dict[str, Any]:
    """The schema of a dataclass, TypedDict, NamedTuple or pydantic model.

    Public properties follow the fields, since a guard reads both alike. Any other class
    gives a schema with no fields, against which nothing is checked.
    """
    return {"fields": shape_of(cls).get("fields", [])}


def shape_of(hint: Any) -> Shape:
    """The same for any annotation, as one field."""
    return _Deriver().shape(hint, _Scope(builtins.__name__, (), {}), 0)


@dataclasses.dataclass(frozen=True)
class _Scope:
    """Where an annotation was written."""

    module: str
    records: tuple[type, ...]
    """The records being described, outermost first."""
    variables: Mapping[Any, Shape]
    aliases: tuple[object, ...] = ()
    """Those being expanded. One that names itself, like that of JSON, has no end."""

    def __getitem__(self, name: str) -> Any:
        """What a name in an annotation means. One that is not there means `Any`."""
        module = getattr(sys.modules.get(self.module), "__dict__", {})
        for names in (module, vars(builtins)):
            if name in names:
                return names[name]
        for record in reversed(self.records):
            if isinstance(inner := getattr(record, name, None), type):
                return inner
        return Any


class _Deriver:
    def __init__(self) -> None:
        self.records = 0

    def shape(self, hint: Any, scope: _Scope, depth: int) -> Shape:
        if depth > _DEEPEST:
            return {"kind": "any"}
        origin, arguments = get_origin(hint) or hint, get_args(hint)
        special = getattr(origin, "__name__", "") if _is_from_typing(origin) else ""
        if isinstance(hint, (str, typing.ForwardRef)):
            return self.written(hint, scope, depth)
        if isinstance(hint, typing.TypeVar):
            return scope.variables.get(hint, {"kind": "any"})
        if isinstance(hint, typing.NewType):
            return self.shape(hint.__supertype__, scope, depth)
        if type(hint).__name__ == "TypeAliasType":
            return self.alias(hint, _alias_value(hint), scope, depth)
        if special in _QUALIFIERS and arguments:
            return self.shape(arguments[0], scope, depth)
        if special == "NotRequired" and arguments:
            return _nullable(self.shape(arguments[0], scope, depth))
        if special == "Literal":
            return _choices(arguments)
        if origin in (typing.Union, UnionType):
            present = [option for option in arguments if option is not NoneType]
            shape = _common([self.shape(option, scope, depth) for option in present])
            return _nullable(shape) if NoneType in arguments else shape
        if not isinstance(origin, type):
            return {"kind": "any"}
        return self.instance(origin, arguments, scope, depth)

    def written(self, hint: Any, scope: _Scope, depth: int) -> Shape:
        """An annotation that is still text."""
        if module := getattr(hint, "__forward_module__", None):
            scope = dataclasses.replace(scope, module=module)
        text = getattr(hint, "__forward_arg__", hint)
        try:
            meaning = eval(text, {}, scope)  # type: ignore[arg-type]
        except Exception:  # noqa: BLE001
            return {"kind": "any"}
        return self.alias((scope.module, text), meaning, scope, depth)

    def alias(self, name: object, meaning: Any, scope: _Scope, depth: int) -> Shape:
        if name in scope.aliases:
            return {"kind": "any"}
        scope = dataclasses.replace(scope, aliases=(*scope.aliases, name))
        return self.shape(meaning, scope, depth)

    def instance(
        self, cls: type, arguments: Sequence[Any], scope: _Scope, depth: int
    ) -> Shape:
        if issubclass(cls, Enum):
            return _choices(list(cls.__members__.values()))
        for scalar, kind in _SCALARS.items():
            if issubclass(cls, scalar):
                return {"kind": kind}
        parts = [self.shape(a, scope, depth + 1) for a in arguments if a is not ...]
        if is_record(cls):
            return self.record(cls, parts, scope, depth)
        if issubclass(cls, abc.Mapping):
            key, elem = parts if len(parts) == 2 else (_common([]), _common([]))
            return {"kind": "map", "elem": elem, "key": key}
        is_binary = issubclass(cls, (bytes, bytearray, memoryview))
        if issubclass(cls, (abc.Sequence, abc.Set)) and not is_binary:
            return {"kind": "list", "elem": _common(parts)}
        return {"kind": "any"}

    def record(
        self, cls: Any, arguments: Sequence[Shape], scope: _Scope, depth: int
    ) -> Shape:
        self.records += 1
        if cls in scope.records or self.records > _MOST_RECORDS:
            return {"kind": "any"}
        variables = getattr(cls, "__parameters__", ())
        scope = _Scope(
            cls.__module__,
            (*scope.records, cls),
            dict(zip(variables, arguments, strict=False)),
        )
        optional = getattr(cls, "__optional_keys__", ())
        fields: dict[str, Shape] = {}
        for name, hint, owner in (*_fields(cls), *_properties(cls)):
            if name and name not in fields:
                where = dataclasses.replace(scope, module=owner.__module__)
                shape = self.shape(hint, where, depth + 1)
                fields[name] = _nullable(shape) if name in optional else shape
        listed = [{"name": name, **shape} for name, shape in fields.items()]
        return {"kind": "object", "fields": listed}


def _is_from_typing(hint: object) -> bool:
    return getattr(hint, "__module__", "") in ("typing", "typing_extensions")


def _alias_value(alias: Any) -> Any:
    try:
        return alias.__value__
    except NameError:
        return Any


def _is_model(cls: type) -> bool:
    return hasattr(cls, "model_validate") and hasattr(cls, "model_fields")


def is_record(hint: Any) -> bool:
    """Whether it is a dataclass, TypedDict, NamedTuple or pydantic model."""
    if get_origin(hint) is typing.Annotated:
        return is_record(get_args(hint)[0])
    cls = get_origin(hint) or hint
    return isinstance(cls, type) and (
        dataclasses.is_dataclass(cls)
        or _is_model(cls)
        or hasattr(cls, "__required_keys__")
        or (issubclass(cls, tuple) and hasattr(cls, "_fields"))
    )


def _annotations(owner: Any) -> Mapping[str, Any]:
    if sys.version_info >= (3, 14):
        from annotationlib import Format, get_annotations

        return get_annotations(owner, format=Format.FORWARDREF)
    return getattr(owner, "__annotations__", {})


def _fields(cls: Any) -> Iterator[tuple[str, Any, type]]:
    """Each field's name and annotation, and the class that declares it."""
    if _is_model(cls):
        hints = {name: info.annotation for name, info in cls.model_fields.items()}
    elif dataclasses.is_dataclass(cls):
        hints = {field.name: field.type for field in dataclasses.fields(cls)}
    elif hasattr(cls, "__required_keys__"):
        hints = dict(_annotations(cls))
    else:
        declared = {k: v for b in cls.__mro__[::-1] for k, v in _annotations(b).items()}
        hints = {name: declared.get(name, Any) for name in cls._fields}
    for name, hint in hints.items():
        owners = (base for base in cls.__mro__ if name in _annotations(base))
        yield name, hint, next(owners, cls)


def _properties(cls: type) -> Iterator[tuple[str, Any, type]]:
    for owner in cls.__mro__:
        if owner.__module__.partition(".")[0] == "pydantic":
            continue
        for name, member in vars(owner).items():
            if isinstance(member, (property, cached_property)) and name[0] != "_":
                getter = member.fget if isinstance(member, property) else member.func
                yield name, _annotations(getter).get("return", Any), owner


def _nullable(shape: Shape) -> Shape:
    return {"kind": shape["kind"], "nullable": True, **shape}


def _choices(values: Sequence[Any]) -> Shape:
    """The members of a `Literal` or an enum, which a guard compares by value."""
    plain = [value.value if isinstance(value, Enum) else value for value in values]
    shapes: list[Shape] = [
        (
            {"kind": "enum", "enum": [value]}
            if isinstance(value, str)
            else {"kind": _SCALARS.get(type(value), "any")}
        )
        for value in plain
        if value is not None
    ]
    shape = _common(shapes)
    return _nullable(shape) if len(shapes) < len(plain) else shape


def _common(shapes: Sequence[Shape]) -> Shape:
    """The narrowest shape that all of these fit."""
    kinds = {shape["kind"] for shape in shapes}
    if shapes and all(shape == shapes[0] for shape in shapes):
        return shapes[0]
    common: Shape
    if kinds == {"enum"}:
        values = dict.fromkeys(value for shape in shapes for value in shape["enum"])
        common = {"kind": "enum", "enum": list(values)}
    elif kinds == {"enum", "string"}:
        common = {"kind": "string"}
    elif kinds == {"int", "float"}:
        common = {"kind": "float"}
    else:
        common = {"kind": "any"}
    return _nullable(common) if any(s.get("nullable") for s in shapes) else common
