"""ECMAScript's conversions and operators, on Python's values.

None is both `null` and `undefined`. It converts as `null` does.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from .places import Index
from .reading import get, has

NAN = math.nan
INFINITY = math.inf
EXACT = 2**53
"""Whole numbers up to this one are held as `int`."""
SPACE = (
    "\t\n\v\f\r \xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008"
    "\u2009\u200a\u2028\u2029\u202f\u205f\u3000\ufeff"
)
DECIMAL = r"[+-]?(?:Infinity|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
_PREFIXED = r"0(?:[xX][0-9a-fA-F]+|[oO][0-7]+|[bB][01]+)"
ARRAY = (list, tuple)
_PRIMITIVE = (str, int, float)


def tidy(value: float) -> Any:
    """A whole number as an `int`."""
    return int(value) if -EXACT <= value <= EXACT and value == int(value) else value


def truthy(value: Any) -> bool:
    if value:
        return not (isinstance(value, float) and math.isnan(value))
    return isinstance(value, (list, dict, tuple))


def if_truthy(value: Any) -> list[Any]:
    """`a || b` is `(if_truthy(a) or [b])[0]`, which reads `a` once and `b` if needed."""
    return [value] if truthy(value) else []


def if_falsy(value: Any) -> list[Any]:
    return [] if truthy(value) else [value]


def if_defined(value: Any) -> list[Any]:
    return [] if value is None else [value]


def number(value: Any) -> Any:
    if type(value) is int or type(value) is float:
        return value
    if value is None:
        return 0
    if isinstance(value, (int, float)):
        return value + 0
    digits = text(value).strip(SPACE)
    if re.fullmatch(DECIMAL, digits):
        return tidy(float(digits))
    if re.fullmatch(_PREFIXED, digits):
        return int(digits, 0)
    return NAN if digits else 0


def int32(value: Any) -> int:
    value = number(value)
    return (int(value) + 2**31) % 2**32 - 2**31 if math.isfinite(value) else 0


def text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int) and -EXACT <= value <= EXACT:
        return str(value)
    if isinstance(value, (int, float)):
        return _number_text(float(value))
    if isinstance(value, ARRAY):
        return ",".join(["" if item is None else text(item) for item in value])
    writer: object = type(value).__str__
    if isinstance(value, Mapping) or writer is object.__str__:
        return "[object Object]"
    return str(value)  # such as a Decimal or a UUID in a payload


def _number_text(value: float) -> str:
    if value < 0:
        return "-" + _number_text(-value)
    if not value or not math.isfinite(value):
        return "0" if not value else "NaN" if math.isnan(value) else "Infinity"
    mantissa, _, exponent = repr(value).partition("e")
    if not exponent:
        return mantissa.removesuffix(".0")
    digits, power = mantissa.replace(".", ""), int(exponent)
    if 0 < power < 21:
        return digits.ljust(power + 1, "0")
    if -7 < power < 0:
        return "0." + "0" * (-power - 1) + digits
    return f"{mantissa}e{power:+}"


def _primitive(value: Any) -> Any:
    return value if value is None or isinstance(value, _PRIMITIVE) else text(value)


def type_of(value: Any) -> str:
    if value is None:
        return "undefined"
    if isinstance(value, str):
        return "string"
    if isinstance(value, bool):
        return "boolean"
    return "number" if isinstance(value, (int, float)) else "object"


def add(left: Any, right: Any) -> Any:
    if type(left) is type(right) and type(left) in (int, str, float, list):
        return left + right
    if isinstance(left, ARRAY) and isinstance(right, ARRAY):
        return [*left, *right]
    left, right = _primitive(left), _primitive(right)
    if isinstance(left, str) or isinstance(right, str):
        return text(left) + text(right)
    return number(left) + number(right)


def divide(left: float, right: float) -> Any:
    return tidy(left / right) if right else left * math.copysign(INFINITY, right)


def remainder(left: float, right: float) -> Any:
    if type(left) is int and type(right) is int and left >= 0 and right > 0:
        return left % right
    return tidy(math.fmod(left, right)) if right and math.isfinite(left) else NAN


def power(base: float, exponent: float) -> Any:
    if abs(base) == 1 and not math.isfinite(exponent):
        return NAN
    try:
        return tidy(math.pow(base, exponent))
    except OverflowError:
        return -INFINITY if base < 0 and exponent % 2 == 1 else INFINITY
    except ValueError:
        return NAN if base else INFINITY


def same(left: Any, right: Any) -> bool:
    """`===`."""
    return left == right and (type(left) is bool) == (type(right) is bool)


def equal(left: Any, right: Any) -> bool:
    """`==`."""
    if type(left) is not type(right) and left is not None and right is not None:
        if not isinstance(left, _PRIMITIVE) and not isinstance(right, _PRIMITIVE):
            return bool(left == right)
        left, right = _comparable(left, right)
    verdict: bool = left == right
    return verdict


def _comparable(left: Any, right: Any) -> tuple[Any, Any]:
    left, right = _primitive(left), _primitive(right)
    if isinstance(left, str) and isinstance(right, str):
        return left, right
    return number(left), number(right)


def compare(left: Any, right: Any) -> float:
    """What is to 0 as `left` is to `right`: NaN if they have no order."""
    if type(left) is int and type(right) is int:
        return left - right
    left, right = _comparable(left, right)
    return -1 if left < right else 1 if left > right else 0 if left == right else NAN


def member(value: Any, key: Any) -> Any:
    """`value[key]` and `value.key`."""
    if type(value) is dict and type(key) is str:
        return value.get(key)
    if not isinstance(value, (list, str, tuple)) or hasattr(value, "_fields"):
        return get(value, text(key))
    index = key if type(key) is int else slot(key)
    if isinstance(index, int):
        return value[index] if 0 <= index < len(value) else None
    return len(value) if index == "length" else None


def slot(key: Any) -> Any:
    """A subscript as an `Index` if it is one, or else as text."""
    name = text(key)
    is_index = name.isascii() and name.isdigit() and (name == "0" or name[0] != "0")
    return Index(name) if is_index and len(name) < 16 else name


def owns(value: Any, key: Any) -> bool:
    """`value.hasOwnProperty(key)`."""
    if value is None:
        raise TypeError("cannot look for a key in a value that is not set")
    if isinstance(value, (list, str, tuple)):
        index = slot(key)
        return index < len(value) if isinstance(index, int) else index == "length"
    return has(value, text(key))


def is_in(key: Any, value: Any) -> bool:
    if isinstance(value, _PRIMITIVE):
        raise TypeError(f"ECMAScript's `in` cannot search a {type_of(value)}")
    return owns(value, key)
