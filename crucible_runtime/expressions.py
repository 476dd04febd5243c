"""The general case of a guard expression.

Generated code compares plain numbers and strings inline, and comes here for the rest.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import lru_cache
from typing import Any

NUMBERS = frozenset({int, float})

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NANOSECONDS = {
    "ns": 1,
    "us": 10**3,
    "\N{MICRO SIGN}s": 10**3,
    "\N{GREEK SMALL LETTER MU}s": 10**3,
    "ms": 10**6,
    "s": 10**9,
    "m": 60 * 10**9,
    "h": 3600 * 10**9,
}
_LONGEST_DURATION = 100


class _Keyed(dict[type, bool]):
    def __missing__(self, kind: type) -> bool:
        if len(self) > 1024:  # classes made at run time must not be kept for ever
            self.clear()
        self[kind] = keyed = issubclass(kind, Mapping)
        return keyed


KEYED = _Keyed()
"""Whether values of a class are read by key. Faster than asking `Mapping` each time."""


def read(value: Any, *path: str) -> Any:
    """A part of the context, through mappings and attributes alike."""
    for name in path:
        value = value[name] if KEYED[type(value)] else _attribute(value, name)
    return value


def _attribute(value: Any, name: str) -> Any:
    try:
        return getattr(value, name)
    except AttributeError:
        for field in getattr(value, "__dataclass_fields__", {}).values():
            if field.metadata.get("json") == name:
                return getattr(value, field.name)
        raise


def parse_duration(text: str) -> int | None:
    """The nanoseconds in Go duration text such as `1m30s`, or None if it is not that."""
    if len(text) > _LONGEST_DURATION or not text.endswith(("s", "m", "h", "0")):
        return None
    return _parse_duration(text)


@lru_cache(maxsize=256)
def _parse_duration(text: str) -> int | None:
    import re

    body = text[1:] if text[0] in "+-" else text
    if body == "0":
        return 0
    parts = re.findall(r"([0-9]*)(\.[0-9]*)?([^0-9.]+)", body)
    if not parts or "".join(map("".join, parts)) != body:
        return None
    total = 0
    for whole, fraction, unit in parts:
        digits = fraction[1:]
        if unit not in _NANOSECONDS or not whole + digits:
            return None
        total += int(whole + digits) * _NANOSECONDS[unit] // 10 ** len(digits)
    return -total if text[0] == "-" else total


def duration(value: Any) -> Any:
    """A field that the schema calls a duration. JSON has it as whole nanoseconds."""
    return f"{value}ns" if type(value) is int else value


def _classify(value: Any) -> tuple[object, Any]:
    """The family of values that this one can be compared with, and its plain form."""
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, bool):
        return bool, value
    if isinstance(value, str):
        return str, value
    if isinstance(value, (int, float)):
        return float, value
    from datetime import timedelta
    from numbers import Number

    if isinstance(value, timedelta):
        return "duration", value // timedelta(microseconds=1) * 1000
    return (float if isinstance(value, Number) else type(value)), value


def compare(left: Any, symbol: str, right: Any) -> bool:
    """Unlike types are unequal, and ordering them is an error."""
    (kind, a), (other_kind, b) = _classify(left), _classify(right)
    if kind in (str, "duration") and other_kind in (str, "duration"):
        x = parse_duration(a) if kind is str else a
        y = parse_duration(b) if other_kind is str else b
        if x is not None and y is not None:
            kind, a, other_kind, b = "duration", x, "duration", y
    elif kind is other_kind is float:
        a, b = _as_decimal(a, b), _as_decimal(b, a)
    if symbol in ("==", "!="):
        return (kind == other_kind and bool(a == b)) == (symbol == "==")
    if kind != other_kind or kind is bool:
        raise TypeError(
            f"cannot order {type(left).__name__} {symbol} {type(right).__name__}"
        )
    return bool(_OPERATORS[symbol](a, b))


def _as_decimal(number: Any, other: Any) -> Any:
    """Beside a Decimal, 19.99 means what was written, not the nearest binary fraction."""
    if isinstance(number, float) and not isinstance(other, (int, float)):
        from decimal import Decimal

        if isinstance(other, Decimal):
            return Decimal(repr(number))
    return number


def member(value: Any, members: Iterable[Any]) -> bool:
    return any(compare(value, "==", item) for item in members)
