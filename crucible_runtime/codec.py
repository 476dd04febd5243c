"""Contexts to JSON values and back, guided by type annotations. Never pickle.

A value is written only if reading it back gives it again. So a datetime is accepted in
a field that is annotated as one, and refused in a plain dict, where it would come back
as a string.
"""

from __future__ import annotations

import base64
import dataclasses
import math
import types
import typing
from collections import abc, deque
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from typing import Any, Generic, Protocol, TypeVar, get_args, get_origin
from uuid import UUID

C = TypeVar("C")


class ContextCodec(Protocol[C]):
    """Give one to `quench` for a context that the default cannot handle."""

    def encode(self, context: C, /) -> Any:
        """The context as JSON values."""

    def decode(self, value: Any, /) -> C:
        """The context that `encode` was given."""


class JsonCodec(Generic[C]):
    """The default codec: JSON values, dataclasses, TypedDicts and pydantic models."""

    def __init__(self, context_type: type[C] | None = None) -> None:
        self.context_type = context_type

    def encode(self, context: C, /) -> Any:
        hint = self.context_type or (
            type(context) if _is_record(type(context)) else Any
        )
        return _Writer().convert(context, hint, "context")

    def decode(self, value: Any, /) -> C:
        context: C = _Reader().convert(value, self.context_type or Any, "context")
        return context


class Misfit(ValueError):
    """A value is not of the type that its place calls for."""


_MICROSECOND = timedelta(microseconds=1)

# class: (its JSON types, write, read). Durations and bytes are as Go writes them.
_SCALARS: dict[type, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    datetime: (str, datetime.isoformat, datetime.fromisoformat),
    date: (str, date.isoformat, date.fromisoformat),
    time: (str, time.isoformat, time.fromisoformat),
    timedelta: (
        int,
        lambda d: d // _MICROSECOND * 1000,
        lambda n: n // 1000 * _MICROSECOND,
    ),
    Decimal: ((str, int, float), str, lambda value: Decimal(str(value))),
    UUID: (str, str, UUID),
    bytes: (
        str,
        lambda data: base64.b64encode(data).decode(),
        lambda text: base64.b64decode(text, validate=True),
    ),
}
_COLLECTIONS: dict[Any, type] = {
    list: list,
    tuple: tuple,
    set: set,
    frozenset: frozenset,
    deque: deque,
    abc.Sequence: list,
    abc.MutableSequence: list,
    abc.Set: frozenset,
    abc.MutableSet: set,
}
_MAPPINGS = (dict, abc.Mapping, abc.MutableMapping)
_WRAPPERS = (typing.Annotated, typing.Final, typing.Required, typing.NotRequired)


def _is_pydantic(kind: object) -> bool:
    return hasattr(kind, "model_validate_json") and hasattr(kind, "model_dump")


def _is_named_tuple(kind: object) -> bool:
    return (
        isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")
    )


def _is_record(kind: object) -> bool:
    return dataclasses.is_dataclass(kind) or _is_named_tuple(kind) or _is_pydantic(kind)


@lru_cache(maxsize=256)
def _fields(kind: Any) -> dict[str, tuple[str, Any]]:
    """The attribute and type of each JSON key of a record class."""
    try:
        hints = typing.get_type_hints(kind, localns={kind.__name__: kind})
    except NameError as error:
        raise Misfit(
            f"an annotation of {kind.__name__} cannot be resolved: {error}"
        ) from None
    if dataclasses.is_dataclass(kind):
        fields = dataclasses.fields(kind)
        return {f.metadata.get("json", f.name): (f.name, hints[f.name]) for f in fields}
    names = getattr(kind, "_fields", hints)
    return {name: (name, hints.get(name, Any)) for name in names}


def _misfit(value: object, hint: Any, path: str) -> Misfit:
    wanted = hint.__name__ if isinstance(hint, type) else hint
    return Misfit(f"{path} should be {wanted}, but is {type(value).__name__}")


def _json_value(value: Any, path: str) -> Any:
    """A copy of a value that needs no annotation to come back as it is."""
    kind = type(value)
    if value is None or kind in (str, int, bool):
        return value
    if kind is float:
        if not math.isfinite(value):
            raise Misfit(f"{path} is {value}, which JSON cannot hold")
        return value
    if kind is tuple or isinstance(value, list):
        return [_json_value(item, f"{path}[{i}]") for i, item in enumerate(value)]
    if isinstance(value, abc.Mapping):
        for key in value:
            if type(key) is not str:
                raise Misfit(
                    f"{path} has the key {key!r}, which would come back as text"
                )
        return {key: _json_value(item, f"{path}.{key}") for key, item in value.items()}
    raise Misfit(
        f"{path} is a {kind.__name__}, which is not a JSON value. Declare its type in a "
        "dataclass and pass that as context_type=, or pass codec="
    )


class _Walk:
    """Follows an annotation down a value. Subclasses say which way it is converted."""

    def convert(self, value: Any, hint: Any, path: str) -> Any:
        origin, args = get_origin(hint) or hint, get_args(hint)
        if hint in (Any, object) or isinstance(hint, TypeVar):
            return _json_value(value, path)
        if origin in _WRAPPERS:
            return self.convert(value, args[0], path)
        if alias := getattr(hint, "__supertype__", getattr(hint, "__value__", None)):
            return self.convert(value, alias, path)
        if origin in (typing.Union, types.UnionType):
            return self.union(value, hint, path)
        if origin is typing.Literal:
            return self.first_fit(value, {type(arg): 0 for arg in args}, hint, path)
        if hint in (None, types.NoneType, str, int, bool, float):
            fits = (int, float) if hint is float else (hint or types.NoneType,)
            if type(value) not in fits:
                raise _misfit(value, hint, path)
            return _json_value(value, path)
        if origin in _COLLECTIONS:
            return self.collection(value, origin, args, path)
        if origin in _MAPPINGS:
            if not isinstance(value, abc.Mapping):
                raise _misfit(value, hint, path)
            keys, values = args or (Any, Any)
            return {
                self.key(key, keys, path): self.convert(item, values, f"{path}.{key}")
                for key, item in value.items()
            }
        if typing.is_typeddict(origin):
            return self.typed_dict(value, origin, path)
        if isinstance(origin, type) and (
            origin in _SCALARS or issubclass(origin, Enum) or _is_record(origin)
        ):
            return self.instance(value, origin, path)
        raise Misfit(f"{path} is declared as {hint}, which needs a codec= of your own")

    def first_fit(self, value: Any, options: Any, hint: Any, path: str) -> Any:
        problems = []
        for option in options:
            try:
                return self.convert(value, option, path)
            except Misfit as problem:
                if option is not types.NoneType:
                    problems.append(problem)
        raise problems[0] if len(problems) == 1 else _misfit(value, hint, path)

    def items(self, value: Any, origin: Any, args: Any, path: str) -> list[Any]:
        if origin is tuple and args and args[-1] is not Ellipsis:
            if len(args) != len(value):
                raise Misfit(f"{path} should have {len(args)} items, not {len(value)}")
        else:
            args = [args[0] if args else Any] * len(value)
        pairs = enumerate(zip(value, args, strict=True))
        return [self.convert(item, hint, f"{path}[{i}]") for i, (item, hint) in pairs]

    def typed_dict(self, value: Any, kind: Any, path: str) -> dict[str, Any]:
        if not isinstance(value, abc.Mapping):
            raise _misfit(value, kind, path)
        if missing := kind.__required_keys__ - value.keys():
            raise Misfit(f"{path} has no {min(missing)!r}")
        hints = _fields(kind)
        return {
            key: self.convert(item, hints.get(key, (key, Any))[1], f"{path}.{key}")
            for key, item in value.items()
        }

    def union(self, value: Any, hint: Any, path: str) -> Any:
        return self.first_fit(value, get_args(hint), hint, path)

    def collection(self, value: Any, origin: Any, args: Any, path: str) -> Any:
        raise NotImplementedError

    def key(self, key: Any, hint: Any, path: str) -> Any:
        raise NotImplementedError

    def instance(self, value: Any, kind: Any, path: str) -> Any:
        raise NotImplementedError


class _Writer(_Walk):
    def union(self, value: Any, hint: Any, path: str) -> Any:
        written = super().union(value, hint, path)
        if len(set(get_args(hint)) - {types.NoneType}) > 1:
            back = _Reader().union(written, hint, path)
            if back != value:
                raise Misfit(
                    f"{path} is a {type(value).__name__} that would come back as a "
                    f"{type(back).__name__}: JSON cannot tell {hint} apart"
                )
        return written

    def collection(self, value: Any, origin: Any, args: Any, path: str) -> Any:
        if not isinstance(value, (list, tuple, abc.Set, deque)):
            raise _misfit(value, origin, path)
        items = self.items(value, origin, args, path)
        return sorted(items, key=repr) if isinstance(value, abc.Set) else items

    def key(self, key: Any, hint: Any, path: str) -> str:
        text = self.convert(key, hint, f"a key of {path}")
        if type(text) not in (str, int) or _Reader().key(str(text), hint, path) != key:
            raise Misfit(f"{path} has the key {key!r}, which would not come back")
        return str(text)

    def instance(self, value: Any, kind: Any, path: str) -> Any:
        if kind is Decimal and type(value) is int:
            value = Decimal(value)
        fields = _fields(kind) if _is_record(kind) and not _is_pydantic(kind) else {}
        if type(value) is not kind:  # a subclass would come back as its base
            raise _misfit(value, kind, path)
        if kind in _SCALARS:
            return _SCALARS[kind][1](value)
        if isinstance(value, Enum):
            return _json_value(value.value, path)
        if _is_pydantic(kind):
            return value.model_dump(mode="json", by_alias=True, round_trip=True)
        return {
            key: self.convert(getattr(value, name), hint, f"{path}.{name}")
            for key, (name, hint) in fields.items()
        }


class _Reader(_Walk):
    def collection(self, value: Any, origin: Any, args: Any, path: str) -> Any:
        if not isinstance(value, list):
            raise _misfit(value, list, path)
        return _COLLECTIONS[origin](self.items(value, origin, args, path))

    def key(self, key: Any, hint: Any, path: str) -> Any:
        try:
            return self.convert(key, hint, f"a key of {path}")
        except Misfit:
            if not key.removeprefix("-").isdecimal():
                raise
            return self.convert(int(key), hint, f"a key of {path}")

    def instance(self, value: Any, kind: Any, path: str) -> Any:
        try:
            if kind in _SCALARS:
                wire, _, read = _SCALARS[kind]
                if isinstance(value, bool) or not isinstance(value, wire):
                    raise _misfit(value, kind, path)
                return read(value)
            if issubclass(kind, Enum):
                return kind(tuple(value) if isinstance(value, list) else value)
            if _is_pydantic(kind):
                import json

                return kind.model_validate_json(json.dumps(value))
            return self.record(value, kind, path)
        except Misfit:
            raise
        except (ValueError, TypeError, ArithmeticError) as error:
            raise Misfit(f"{path} is not a valid {kind.__name__}: {error}") from error

    def record(self, value: Any, kind: Any, path: str) -> Any:
        if not isinstance(value, dict):
            raise _misfit(value, kind, path)
        fields = _fields(kind)
        if unknown := value.keys() - fields.keys():
            raise Misfit(f"{path} has {min(unknown)!r}, and {kind.__name__} does not")
        values = {
            fields[key][0]: self.convert(item, fields[key][1], f"{path}.{key}")
            for key, item in value.items()
        }
        declared = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        late = {
            f.name: values.pop(f.name)
            for f in declared
            if not f.init and f.name in values
        }
        record = kind(**values)
        for name, item in late.items():
            object.__setattr__(record, name, item)
        return record
