"""CEL's operators, on numbers, times, lists and maps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .values import (
    ABSENT,
    EARLIEST,
    INT_MAX,
    INT_MIN,
    LATEST,
    ORDERED_TYPES,
    PLAIN_TYPES,
    Duration,
    EvaluationError,
    Timestamp,
    dynamic,
    no_overload,
    overflow,
)


def checked_int(number: int) -> int:
    return number if INT_MIN <= number <= INT_MAX else overflow()


def checked_timestamp(nanoseconds: int) -> Timestamp:
    if not EARLIEST <= nanoseconds <= LATEST:
        raise EvaluationError("timestamp overflow")
    return Timestamp(nanoseconds)


def add(a: Any, b: Any) -> Any:
    left, right = type(a), type(b)
    if left is right:
        if left is int or left is Duration:
            return left(checked_int(a + b))
        if left in (float, str, list):
            return a + b
    elif {left, right} == {Timestamp, Duration}:
        return checked_timestamp(a + b)
    no_overload("+", a, b)


def subtract(a: Any, b: Any) -> Any:
    left, right = type(a), type(b)
    if left is right:
        if left is Timestamp or left is Duration:
            return Duration(checked_int(a - b))
        if left is int or left is float:
            return checked_int(a - b) if left is int else a - b
    elif left is Timestamp and right is Duration:
        return checked_timestamp(a - b)
    no_overload("-", a, b)


def multiply(a: Any, b: Any) -> Any:
    if type(a) is type(b) and type(a) in (int, float):
        return checked_int(a * b) if type(a) is int else a * b
    no_overload("*", a, b)


def divide(a: Any, b: Any) -> Any:
    if type(a) is type(b) and type(a) in (int, float):
        return quotient(a, b) if type(a) is int else ratio(a, b)
    no_overload("/", a, b)


def negate(a: Any) -> Any:
    if type(a) is int:
        return checked_int(-a)
    return -a if type(a) is float else no_overload("-", a)


def quotient(a: int, b: int) -> int:
    """Rounded toward zero."""
    if a >= 0 and b > 0:
        return a // b
    if not b:
        raise EvaluationError("division by zero")
    return checked_int(a // b if (a < 0) == (b < 0) else -(-a // b))


def remainder(a: int, b: int) -> int:
    """With the sign of `a`."""
    if not b:
        raise EvaluationError("modulus by zero")
    if b == -1 and a == INT_MIN:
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
    elif type(a) is not type(b) or type(a) not in ORDERED_TYPES:
        no_overload("ordering", a, b)
    return -1 if a < b else 1 if a > b else 0 if a == b else math.nan


# Lists and maps


def _find(mapping: Mapping[Any, Any], key: Any) -> Any:
    if type(key) is not str and key in (0, 1):  # to Python, True is the key 1
        is_bool = type(key) is bool
        if not any(k == key and (type(k) is bool) == is_bool for k in mapping):
            return ABSENT
    return mapping.get(key, ABSENT)


def at(items: Sequence[Any], index: int) -> Any:
    if 0 <= index < len(items):
        return items[index]
    raise EvaluationError(f"index {index} is outside a list of size {len(items)}")


def entry(mapping: Mapping[Any, Any], key: Any) -> Any:
    if key in mapping:
        return mapping[key]
    raise EvaluationError(f"no such key: {key!r}")


def index(container: Any, key: Any) -> Any:
    if type(container) is dict and type(key) in PLAIN_TYPES:
        if (found := _find(container, key)) is ABSENT:
            raise EvaluationError(f"no such key: {key!r}")
        return found
    is_whole = type(key) is int or (type(key) is float and key.is_integer())
    if type(container) is list and is_whole:
        return at(container, int(key))
    no_overload("indexing", container, key)


def listed(value: Any, items: Iterable[Any]) -> bool:
    kind = type(value) if type(value) in PLAIN_TYPES else None
    for item in items:
        if value == item if type(item) is kind else equal(value, item):
            return True
    return False


def within(value: Any, container: Any) -> bool:
    if type(container) is list:
        return listed(value, container)
    if type(container) is dict and type(value) in PLAIN_TYPES:
        return _find(container, value) is not ABSENT
    no_overload("in", value, container)


def mapping(*entries: tuple[Any, Any]) -> dict[Any, Any]:
    made = dict(entries)
    if len(made) < len(entries):
        raise EvaluationError("a map has the same key twice")
    return made


def size(value: Any) -> int:
    return (
        len(value) if type(value) in (str, list, dict) else no_overload("size", value)
    )


def iterable(value: Any) -> Iterable[Any]:
    if type(value) is list or type(value) is dict:
        return value
    no_overload("a macro", value)
