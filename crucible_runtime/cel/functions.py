"""CEL's functions: conversions, and the methods of times and strings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import lru_cache
from typing import Any, NoReturn

from .operators import checked_int, checked_timestamp, quotient, remainder
from .values import (
    EPOCH,
    INT_MAX,
    INT_MIN,
    MICROSECOND,
    SECOND,
    Duration,
    EvaluationError,
    Timestamp,
    dynamic,
    expect,
    no_overload,
)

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
    return value if type(value) is bool else no_overload("bool", value)


def to_int(value: Any) -> int:
    if type(value) is float:
        return int(value) if INT_MIN < value < INT_MAX else _unconvertible(value, "int")
    if type(value) is str:
        found = re.fullmatch("([+-]?)0*([0-9]{1,19})", value.strip(_BLANK))
        return (
            checked_int(int(found[1] + found[2]))
            if found
            else _unconvertible(value, "int")
        )
    if type(value) is Timestamp:
        return value // SECOND
    return int(value) if type(value) in (int, bool) else no_overload("int", value)


def to_double(value: Any) -> float:
    if type(value) is not str:
        return (
            float(value)
            if type(value) in (int, float)
            else no_overload("double", value)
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
        seconds, rest = divmod(abs(value), SECOND)
        return f"{'-' * (value < 0)}{seconds}{_fraction(rest)}s"
    if kind is Timestamp:
        return f"{as_datetime(value).isoformat()[:19]}{_fraction(value % SECOND)}Z"
    no_overload("string", value)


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
    return checked_timestamp(seconds * SECOND)


# Time

_UNITS = {"getHours": 3600 * SECOND, "getMinutes": 60 * SECOND, "getSeconds": SECOND}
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


def as_datetime(value: int) -> datetime:
    return EPOCH + MICROSECOND * (value // 1000)


def part(value: Any, getter: str) -> int:
    if type(value) is Timestamp:
        return _PARTS[getter](as_datetime(value))
    if type(value) is not Duration:
        no_overload(getter, value)
    if getter == "getMilliseconds":
        return quotient(remainder(value, SECOND), 10**6)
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
