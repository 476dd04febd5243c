"""CEL's values, and reading them from a context."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from datetime import UTC, datetime, timedelta
from enum import Enum
from functools import lru_cache
from numbers import Number
from types import NoneType
from typing import Any, NoReturn, TypeAlias

from ..expressions import KEYED, parse_duration, read

Shape: TypeAlias = str | tuple[Any, ...]
"""A type from the schema: a scalar's name, or a tuple that starts with its kind."""


class EvaluationError(Exception):
    """An expression has no value: overflow, division by zero, a missing key..."""


class Duration(int):
    """Nanoseconds."""

    __slots__ = ()


class Timestamp(int):
    """Nanoseconds since 1970 began."""

    __slots__ = ()


TYPES: dict[str, type] = {
    "bool": bool,
    "int": int,
    "double": float,
    "string": str,
    "list": list,
    "map": dict,
    "null_type": NoneType,
    "type": type,
    "google.protobuf.Duration": Duration,
    "google.protobuf.Timestamp": Timestamp,
}

_NAMES = {kind: name for name, kind in TYPES.items()}
_VALUES = frozenset(_NAMES)
PLAIN_TYPES = frozenset({bool, int, float, str})
ORDERED_TYPES = PLAIN_TYPES | {Duration, Timestamp}
INT_MIN, INT_MAX = -(2**63), 2**63 - 1
SECOND = 10**9
MICROSECOND = timedelta(microseconds=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST, LATEST = -62135596800 * SECOND, 253402300800 * SECOND - 1
ABSENT: Any = object()


def overflow() -> NoReturn:
    raise EvaluationError("integer overflow")


def no_overload(function: str, *values: object) -> NoReturn:
    names = [_NAMES.get(type(value)) or type(value).__name__ for value in values]
    raise EvaluationError(f"{function} does not apply to ({', '.join(names)})")


def present(value: Any) -> Any:
    if value is None:
        raise EvaluationError("a value is null")
    return value


def expect(value: Any, name: str) -> Any:
    """A value whose type was not known at build time, where only one type will do."""
    if type(value) is not TYPES[name]:
        found = _NAMES.get(type(value)) or type(value).__name__
        raise EvaluationError(f"expected {name}, but found {found}")
    return value


# From the context's values to CEL's


def _misfit(value: object, kind: str) -> NoReturn:
    raise TypeError(f"the schema says {kind}, but found {type(value).__name__}")


def as_bool(value: Any) -> bool:
    plain = dynamic(value)
    return plain if type(plain) is bool else _misfit(value, "bool")


def as_int(value: Any) -> int:
    plain = dynamic(value)
    return plain if type(plain) is int else _misfit(value, "int")


def as_double(value: Any) -> float:
    plain = dynamic(value)
    return float(plain) if type(plain) in (int, float) else _misfit(value, "float")


def as_string(value: Any) -> str:
    plain = dynamic(value)
    return plain if type(plain) is str else _misfit(value, "string")


def as_duration(value: Any) -> Duration:
    """From a timedelta, from nanoseconds as JSON has them, or from Go's text."""
    if isinstance(value, timedelta):
        seconds = value.days * 86400 + value.seconds
        nanoseconds: int | None = seconds * SECOND + value.microseconds * 1000
    elif type(value) in (int, Duration):
        nanoseconds = value
    else:
        nanoseconds = parse_duration(value) if type(value) is str else None
    if nanoseconds is None:
        _misfit(value, "duration")
    if not INT_MIN <= nanoseconds <= INT_MAX:
        raise ValueError("a duration is longer than 292 years")
    return Duration(nanoseconds)


def as_timestamp(value: Any) -> Timestamp:
    """From a datetime or ISO 8601 text. Without a time zone, it is in UTC."""
    nanoseconds = 0
    if type(value) is str:
        if finer := re.search(r"\.[0-9]{6}([0-9]{1,3})", value):
            nanoseconds = int(finer[1].ljust(3, "0"))
        value = datetime.fromisoformat(value)
    elif not isinstance(value, datetime):
        return value if type(value) is Timestamp else _misfit(value, "time")
    if value.tzinfo is None:
        value = value.replace(tzinfo=UTC)
    return Timestamp((value - EPOCH) // MICROSECOND * 1000 + nanoseconds)


def as_list(value: Any) -> Sequence[Any]:
    if isinstance(value, (list, tuple)):
        return value
    plain = dynamic(value)
    return plain if type(plain) is list else _misfit(value, "list")


def as_map(value: Any, key: str = "string") -> Mapping[Any, Any]:
    """Keys may be enum members, and JSON writes whole numbers as text."""
    if not KEYED[type(value)]:
        _misfit(value, "map")
    if key == "string":
        return value if type(value) is dict else dict(value)
    if key == "int":
        return {int(k) if type(k) is str else as_int(k): v for k, v in value.items()}
    return {dynamic(k): v for k, v in value.items()}


def dynamic(value: Any) -> Any:
    """A value of the kind `any`, by its class. One that CEL has no type for is kept."""
    kind: type = type(value)
    if kind in _VALUES and kind is not dict:
        return value
    if isinstance(value, Enum):
        return dynamic(value.value)
    if KEYED[kind]:
        is_plain = kind is dict and PLAIN_TYPES.issuperset(map(type, value))
        return value if is_plain else as_map(value, "dyn")
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, Number):
        return float(value)  # type: ignore[arg-type]
    if isinstance(value, timedelta):
        return as_duration(value)
    if isinstance(value, datetime):
        return as_timestamp(value)
    if (names := attribute_names(kind)) is not None:
        return {name: getattr(value, attribute) for name, attribute in names.items()}
    if isinstance(value, AbstractSet):  # sorted, so that every process agrees
        try:
            return sorted(value, key=dynamic)
        except TypeError:
            return sorted(value, key=repr)
    if isinstance(value, Sequence) and not isinstance(value, (bytes, bytearray)):
        return list(value)
    return value


_SCALARS: dict[str, Callable[[Any], Any]] = {
    "bool": as_bool,
    "int": as_int,
    "double": as_double,
    "string": as_string,
    "duration": as_duration,
    "timestamp": as_timestamp,
}


def load(value: Any, shape: Shape) -> Any:
    """Convert a value all the way down, so that it no longer needs its schema."""
    match shape:
        case str():
            return _SCALARS[shape](value) if shape in _SCALARS else value
        case ("nullable", inner):
            return None if value is None else load(value, inner)
        case ("enum", *members):
            if (text := as_string(value)) not in members:
                raise ValueError(f"{text!r} is not one of {members}")
            return text
        case ("list", elem):
            return [load(item, elem) for item in as_list(value)]
        case ("map", key, elem):
            keyed = as_map(value, key if key == "int" else "dyn")
            return {load(k, key): load(item, elem) for k, item in keyed.items()}
    return {
        name: load((optional if part[0] == "nullable" else read)(value, name), part)
        for name, part in shape[1:]
    }


def optional(value: Any, name: str) -> Any:
    """A nullable field, which a mapping may leave out."""
    return value.get(name) if KEYED[type(value)] else read(value, name)


@lru_cache(maxsize=256)
def attribute_names(cls: Any) -> dict[str, str] | None:
    """The attribute of each field of a record class, by the field's name in a schema."""
    if hasattr(cls, "__dataclass_fields__"):
        from dataclasses import fields

        return {f.metadata.get("json", f.name): f.name for f in fields(cls)}
    names = getattr(cls, "model_fields", None)
    if names is None and issubclass(cls, tuple):
        names = getattr(cls, "_fields", None)
    return None if names is None else {name: name for name in names}
