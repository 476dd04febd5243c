"""What lowered CEL calls when plain Python would give another answer. Not for people.

A CEL value is a `bool`, `int`, `float`, `str`, `None`, `Duration`, `Timestamp`, list or
mapping. Scalars are converted as they are read from the context. Lists and mappings keep
the context's own items until one is taken out, so `size(items)` copies nothing and a
filtered list still holds the user's objects.

`EvaluationError` is CEL's error value, which `||`, `&&`, `all` and `exists` may absorb.
A context that does not fit its schema raises something else, which nothing absorbs.

Like `contract`, this is used by generated modules, so its public names may not change.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from datetime import UTC, datetime, timedelta
from enum import Enum
from functools import lru_cache
from numbers import Number
from types import NoneType, UnionType
from typing import Any, NoReturn, TypeAlias, Union, get_args, get_origin, get_type_hints

from .expressions import KEYED, parse_duration, read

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
_PLAIN = frozenset({bool, int, float, str})
_ORDERED = _PLAIN | {Duration, Timestamp}
_MIN, _MAX = -(2**63), 2**63 - 1
_SECOND = 10**9
_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = -62135596800 * _SECOND, 253402300800 * _SECOND - 1
_ABSENT: Any = object()


def overflow() -> NoReturn:
    raise EvaluationError("integer overflow")


def _no_overload(function: str, *values: object) -> NoReturn:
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
        nanoseconds: int | None = seconds * _SECOND + value.microseconds * 1000
    elif type(value) in (int, Duration):
        nanoseconds = value
    else:
        nanoseconds = parse_duration(value) if type(value) is str else None
    if nanoseconds is None:
        _misfit(value, "duration")
    if not _MIN <= nanoseconds <= _MAX:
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
    return Timestamp((value - _EPOCH) // _MICROSECOND * 1000 + nanoseconds)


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
        is_plain = kind is dict and _PLAIN.issuperset(map(type, value))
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
    if (names := _attributes(kind)) is not None:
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
def _attributes(cls: Any) -> dict[str, str] | None:
    """The attribute of each field of a record class, by the field's name in a schema."""
    if hasattr(cls, "__dataclass_fields__"):
        from dataclasses import fields

        return {f.metadata.get("json", f.name): f.name for f in fields(cls)}
    names = getattr(cls, "model_fields", None)
    if names is None and issubclass(cls, tuple):
        names = getattr(cls, "_fields", None)
    return None if names is None else {name: name for name in names}


# Operators


def _int64(number: int) -> int:
    return number if _MIN <= number <= _MAX else overflow()


def _timestamp(nanoseconds: int) -> Timestamp:
    if not _EARLIEST <= nanoseconds <= _LATEST:
        raise EvaluationError("timestamp overflow")
    return Timestamp(nanoseconds)


def add(a: Any, b: Any) -> Any:
    left, right = type(a), type(b)
    if left is right:
        if left is int or left is Duration:
            return left(_int64(a + b))
        if left in (float, str, list):
            return a + b
    elif {left, right} == {Timestamp, Duration}:
        return _timestamp(a + b)
    _no_overload("+", a, b)


def subtract(a: Any, b: Any) -> Any:
    left, right = type(a), type(b)
    if left is right:
        if left is Timestamp or left is Duration:
            return Duration(_int64(a - b))
        if left is int or left is float:
            return _int64(a - b) if left is int else a - b
    elif left is Timestamp and right is Duration:
        return _timestamp(a - b)
    _no_overload("-", a, b)


def multiply(a: Any, b: Any) -> Any:
    if type(a) is type(b) and type(a) in (int, float):
        return _int64(a * b) if type(a) is int else a * b
    _no_overload("*", a, b)


def divide(a: Any, b: Any) -> Any:
    if type(a) is type(b) and type(a) in (int, float):
        return quotient(a, b) if type(a) is int else ratio(a, b)
    _no_overload("/", a, b)


def negate(a: Any) -> Any:
    if type(a) is int:
        return _int64(-a)
    return -a if type(a) is float else _no_overload("-", a)


def quotient(a: int, b: int) -> int:
    """Rounded toward zero."""
    if a >= 0 and b > 0:
        return a // b
    if not b:
        raise EvaluationError("division by zero")
    return _int64(a // b if (a < 0) == (b < 0) else -(-a // b))


def remainder(a: int, b: int) -> int:
    """With the sign of `a`."""
    if not b:
        raise EvaluationError("modulus by zero")
    if b == -1 and a == _MIN:
        overflow()
    return a % abs(b) if a >= 0 else -(-a % abs(b))


def ratio(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


def equal(a: Any, b: Any) -> bool:
    """Unlike types are unequal, but for an int and a double."""
    a, b = dynamic(a), dynamic(b)
    kind = type(a)
    if kind is not type(b):
        return {kind, type(b)} == {int, float} and float(a) == float(b)
    if kind is list:
        return len(a) == len(b) and all(map(equal, a, b))
    if kind is dict:
        return len(a) == len(b) and all(equal(v, _find(b, k)) for k, v in a.items())
    return bool(a == b)


def order(a: Any, b: Any) -> float:
    """Negative, zero or positive, or NaN if one of them is."""
    if {type(a), type(b)} == {int, float}:
        a, b = float(a), float(b)
    elif type(a) is not type(b) or type(a) not in _ORDERED:
        _no_overload("ordering", a, b)
    return -1 if a < b else 1 if a > b else 0 if a == b else math.nan


# Lists and maps


def _find(mapping: Mapping[Any, Any], key: Any) -> Any:
    if type(key) is not str and key in (0, 1):  # to Python, True is the key 1
        is_bool = type(key) is bool
        if not any(k == key and (type(k) is bool) == is_bool for k in mapping):
            return _ABSENT
    return mapping.get(key, _ABSENT)


def at(items: Sequence[Any], index: int) -> Any:
    if 0 <= index < len(items):
        return items[index]
    raise EvaluationError(f"index {index} is outside a list of size {len(items)}")


def entry(mapping: Mapping[Any, Any], key: Any) -> Any:
    if key in mapping:
        return mapping[key]
    raise EvaluationError(f"no such key: {key!r}")


def index(container: Any, key: Any) -> Any:
    if type(container) is dict and type(key) in _PLAIN:
        if (found := _find(container, key)) is _ABSENT:
            raise EvaluationError(f"no such key: {key!r}")
        return found
    is_whole = type(key) is int or (type(key) is float and key.is_integer())
    if type(container) is list and is_whole:
        return at(container, int(key))
    _no_overload("indexing", container, key)


def listed(value: Any, items: Iterable[Any]) -> bool:
    kind = type(value) if type(value) in _PLAIN else None
    for item in items:
        if value == item if type(item) is kind else equal(value, item):
            return True
    return False


def within(value: Any, container: Any) -> bool:
    if type(container) is list:
        return listed(value, container)
    if type(container) is dict and type(value) in _PLAIN:
        return _find(container, value) is not _ABSENT
    _no_overload("in", value, container)


def mapping(*entries: tuple[Any, Any]) -> dict[Any, Any]:
    made = dict(entries)
    if len(made) < len(entries):
        raise EvaluationError("a map has the same key twice")
    return made


def size(value: Any) -> int:
    return (
        len(value) if type(value) in (str, list, dict) else _no_overload("size", value)
    )


def iterable(value: Any) -> Iterable[Any]:
    if type(value) is list or type(value) is dict:
        return value
    _no_overload("a macro", value)


# Conversions

_BLANK = " \t\n\v\f\r"
_DECIMAL = r"(?ai)[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)"
_HEXADECIMAL = r"(?ai)[+-]?0x([0-9a-f]+\.?[0-9a-f]*|\.[0-9a-f]+)(p[+-]?[0-9]+)?"
_TRUTHS = dict.fromkeys(("1", "t", "true", "True", "TRUE"), True)
_TRUTHS |= dict.fromkeys(("0", "f", "false", "False", "FALSE"), False)


def _unconvertible(value: object, name: str) -> NoReturn:
    raise EvaluationError(f"cannot convert {value!r} to {name}")


def to_bool(value: Any) -> bool:
    if type(value) is str:
        return _TRUTHS[value] if value in _TRUTHS else _unconvertible(value, "bool")
    return value if type(value) is bool else _no_overload("bool", value)


def to_int(value: Any) -> int:
    if type(value) is float:
        return int(value) if _MIN < value < _MAX else _unconvertible(value, "int")
    if type(value) is str:
        found = re.fullmatch("([+-]?)0*([0-9]{1,19})", value.strip(_BLANK))
        return (
            _int64(int(found[1] + found[2])) if found else _unconvertible(value, "int")
        )
    if type(value) is Timestamp:
        return value // _SECOND
    return int(value) if type(value) in (int, bool) else _no_overload("int", value)


def to_double(value: Any) -> float:
    if type(value) is not str:
        return (
            float(value)
            if type(value) in (int, float)
            else _no_overload("double", value)
        )
    text = value.strip(_BLANK)
    if re.fullmatch(_DECIMAL, text):
        return float(text)
    if not re.fullmatch(_HEXADECIMAL, text):
        _unconvertible(value, "double")
    try:
        return float.fromhex(text)
    except OverflowError:
        return -math.inf if text[0] == "-" else math.inf


def to_string(value: Any) -> str:
    kind = type(value)
    if kind is str or kind is int:
        return str(value)
    if kind is bool:
        return "true" if value else "false"
    if kind is float:
        return _double_text(value)
    if kind is Duration:
        seconds, rest = divmod(abs(value), _SECOND)
        return f"{'-' * (value < 0)}{seconds}{_fraction(rest)}s"
    if kind is Timestamp:
        return f"{_moment(value).isoformat()[:19]}{_fraction(value % _SECOND)}Z"
    _no_overload("string", value)


def _double_text(value: float) -> str:
    """The fewest digits that read back the same, with an exponent from a million up."""
    text = repr(value)
    if "e" in text or not 1e6 <= abs(value) < math.inf:
        return text.removesuffix(".0")
    whole, _, fraction = text.lstrip("-").partition(".")
    mantissa = f"{whole[0]}.{whole[1:]}{fraction}".rstrip("0").rstrip(".")
    return f"{'-' * (value < 0)}{mantissa}e+{len(whole) - 1:02}"


def _fraction(nanoseconds: int) -> str:
    return re.sub(r"\.?(000)+\Z", "", f".{nanoseconds:09}")


def from_seconds(seconds: int) -> Timestamp:
    return _timestamp(seconds * _SECOND)


# Time

_UNITS = {"getHours": 3600 * _SECOND, "getMinutes": 60 * _SECOND, "getSeconds": _SECOND}
_PARTS: dict[str, Callable[[datetime], int]] = {
    "getFullYear": lambda moment: moment.year,
    "getMonth": lambda moment: moment.month - 1,
    "getDate": lambda moment: moment.day,
    "getDayOfMonth": lambda moment: moment.day - 1,
    "getDayOfYear": lambda moment: moment.timetuple().tm_yday - 1,
    "getDayOfWeek": lambda moment: moment.isoweekday() % 7,
    "getHours": lambda moment: moment.hour,
    "getMinutes": lambda moment: moment.minute,
    "getSeconds": lambda moment: moment.second,
    "getMilliseconds": lambda moment: moment.microsecond // 1000,
}


def _moment(value: int) -> datetime:
    return _EPOCH + _MICROSECOND * (value // 1000)


def part(value: Any, getter: str) -> int:
    if type(value) is Timestamp:
        return _PARTS[getter](_moment(value))
    if type(value) is not Duration:
        _no_overload(getter, value)
    if getter == "getMilliseconds":
        return quotient(remainder(value, _SECOND), 10**6)
    return quotient(value, _UNITS[getter])


# Strings

_SPACE = _BLANK + "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000"
_SPACE += "".join(map(chr, range(0x2000, 0x200B)))
_LOWER = {code: code + 32 for code in range(ord("A"), ord("Z") + 1)}
_UPPER = {lower: upper for upper, lower in _LOWER.items()}


def _position(text: str, position: int) -> int:
    if not 0 <= position <= len(text):
        raise EvaluationError(
            f"index {position} is outside a string of size {len(text)}"
        )
    return position


def char_at(text: str, position: int) -> str:
    return text[_position(text, position) : position + 1]


def index_of(text: str, wanted: str, start: int) -> int:
    return text.find(wanted, _position(text, start))


def substring(text: str, start: int, end: int | None = None) -> str:
    if end is not None and _position(text, end) < start:
        raise EvaluationError(f"a substring from {start} ends at {end}")
    return text[_position(text, start) : end]


def split(text: str, separator: str) -> list[str]:
    return text.split(separator) if separator else list(text) or [""]


def join(items: Iterable[Any], separator: str = "") -> str:
    return separator.join([expect(dynamic(item), "string") for item in items])


def trim(text: str) -> str:
    return text.strip(_SPACE)


def lower_ascii(text: str) -> str:
    return text.lower() if text.isascii() else text.translate(_LOWER)


def upper_ascii(text: str) -> str:
    return text.upper() if text.isascii() else text.translate(_UPPER)


@lru_cache(maxsize=1024)
def pattern(text: str) -> re.Pattern[str]:
    """`text` has already been translated from RE2's syntax."""
    return re.compile(text, re.ASCII)


# From CEL's values back into a context


def update(context: Any, updates: dict[str, Any]) -> Any:
    """A context like this one, with some fields replaced."""
    cls: type = type(context)
    if KEYED[cls]:
        changed = {**context}
        for name, value in updates.items():
            old = changed.get(name)
            same = type(value) is type(old) and type(value) in _PLAIN
            changed[name] = value if same else _store(value, old, None, True)
        return changed
    names, changes = _attributes(cls) or {}, {}
    for name, value in updates.items():
        attribute = names.get(name, name)
        if names and attribute not in names.values():
            raise AttributeError(f"{cls.__name__} has no field {name!r} to assign")
        old = getattr(context, attribute, None)
        if type(value) is not type(old) or type(value) not in _PLAIN:
            value = _store(value, old, _hints(cls).get(attribute), False)
        changes[attribute] = value
    return _replacer(cls)(context, **changes)


@lru_cache(maxsize=256)
def _replacer(cls: Any) -> Callable[..., Any]:
    if hasattr(cls, "__dataclass_fields__"):
        from dataclasses import replace

        return replace
    if hasattr(cls, "model_copy"):
        return lambda context, /, **changes: context.model_copy(update=changes)
    own = "_replace" if issubclass(cls, tuple) else "__replace__"
    replacer: Callable[..., Any] = getattr(cls, own, _copy_with)
    return replacer


def _copy_with(context: Any, /, **changes: Any) -> Any:
    from copy import copy

    changed = copy(context)
    for name, value in changes.items():
        object.__setattr__(changed, name, value)
    return changed


@lru_cache(maxsize=256)
def _hints(cls: Any) -> dict[str, Any]:
    if hasattr(cls, "model_fields"):
        return {name: info.annotation for name, info in cls.model_fields.items()}
    try:
        return get_type_hints(cls)
    except (NameError, TypeError):  # the old values will have to say
        return {}


def _store(value: Any, old: Any, hint: Any, as_json: bool) -> Any:
    """A value in the class that its field is annotated with, or else that it had."""
    if value is None:
        return None
    if get_origin(hint) in (Union, UnionType):
        options = [option for option in get_args(hint) if option is not NoneType]
        hint = options[0] if len(options) == 1 else Any
    cls, parts, kind = get_origin(hint) or hint, get_args(hint), type(value)
    if not isinstance(cls, type):
        cls = type(old)
    if kind is Duration or kind is Timestamp:
        return _store_time(value, cls in (int, str) or (as_json and old is None))
    if cls is float and kind.__name__ == "Decimal":
        return float(value)
    if kind in _PLAIN:
        if issubclass(cls, Enum):
            return cls(value)
        if kind in (int, float) and cls.__name__ == "Decimal":
            return cls(repr(value))
    elif kind in (list, tuple, set, frozenset):
        sample = next(iter(old), None) if isinstance(old, (list, tuple)) else None
        elem = parts[0] if len(parts) == 1 or ... in parts else None
        kept = type(sample) if type(sample) in _PLAIN else None
        items = [
            v if type(v) is kept else _store(v, sample, elem, as_json) for v in value
        ]
        return cls(items) if cls in (tuple, set, frozenset) else items
    elif kind is dict:
        return _store_map(value, old, cls, parts, as_json)
    return value


def _store_time(value: Duration | Timestamp, as_json: bool) -> Any:
    if as_json:
        return int(value) if type(value) is Duration else to_string(value)
    if value % 1000:
        raise ValueError(f"{to_string(value)} is finer than Python's microseconds")
    return _MICROSECOND * (value // 1000) if type(value) is Duration else _moment(value)


def _store_map(
    value: dict[Any, Any], old: Any, cls: type, parts: tuple[Any, ...], as_json: bool
) -> Any:
    if (names := _attributes(cls)) is not None:
        hints = _hints(cls)
        fields = {
            to: _store(value[name], getattr(old, to, None), hints.get(to), False)
            for name, to in names.items()
            if name in value
        }
        return getattr(cls, "model_construct", cls)(**fields)
    key, elem = parts if len(parts) == 2 else (None, None)
    before = old if KEYED[type(old)] else {}
    old_key, hints = next(iter(before), None), _hints(cls)  # those of a TypedDict
    stored = {}
    for name, item in value.items():
        name = _store(name, old_key, key, as_json)
        stored[name] = _store(item, before.get(name), hints.get(name, elem), as_json)
    return stored
