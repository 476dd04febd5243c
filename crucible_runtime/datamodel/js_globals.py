"""ECMAScript's global functions, and those of `Math`, `Number`, `Object` and `JSON`."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .js import (
    ARRAY,
    DECIMAL,
    INFINITY,
    NAN,
    SPACE,
    int32,
    slot,
    text,
    tidy,
    type_of,
)
from .reading import mapping

_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"


def floor(value: float) -> Any:
    return math.floor(value) if abs(value) < 2**53 else value


def ceil(value: float) -> Any:
    return -floor(-value)


def trunc(value: float) -> Any:
    return ceil(value) if value < 0 else floor(value)


def rounded(value: float) -> Any:
    below = floor(value)
    return below + 1 if value - below >= 0.5 else below


def sign(value: float) -> Any:
    return NAN if math.isnan(value) else (value > 0) - (value < 0)


def sqrt(value: float) -> Any:
    return tidy(math.sqrt(value)) if value >= 0 else NAN


def least(*values: float) -> Any:
    return NAN if any(map(math.isnan, values)) else min(values, default=INFINITY)


def greatest(*values: float) -> Any:
    return NAN if any(map(math.isnan, values)) else max(values, default=-INFINITY)


def is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def is_finite(value: Any) -> bool:
    return type_of(value) == "number" and math.isfinite(value)


def is_integer(value: Any) -> bool:
    return is_finite(value) and value == int(value)


def is_array(value: Any) -> bool:
    return isinstance(value, ARRAY)


def parse_float(value: Any) -> Any:
    found = re.match(DECIMAL, text(value).lstrip(SPACE))
    return tidy(float(found[0])) if found else NAN


def parse_int(value: Any, radix: Any = 0) -> Any:
    rest, radix = text(value).lstrip(SPACE), int32(radix)
    factor = -1 if rest.startswith("-") else 1
    if rest.startswith(("+", "-")):
        rest = rest[1:]
    if radix in (0, 16) and rest.startswith(("0x", "0X")):
        rest, radix = rest[2:], 16
    radix = radix or 10
    if not 2 <= radix <= 36:
        return NAN
    found = re.match(f"(?ai)[{_DIGITS[:radix]}]+", rest)
    return tidy(float(factor * int(found[0], radix))) if found else NAN


def _pairs(value: Any) -> list[tuple[str, Any]]:
    """An object's properties in ECMAScript's order: indexes first."""
    if isinstance(value, (str, list, tuple)):
        return [(str(index), item) for index, item in enumerate(value)]
    if isinstance(value, (int, float)):
        return []
    pairs = [(text(name), item) for name, item in mapping(value).items()]
    return sorted(pairs, key=lambda pair: _rank(slot(pair[0])))


def _rank(key: Any) -> float:
    return key if isinstance(key, int) and key < 2**32 - 1 else INFINITY


def keys(value: Any) -> list[Any]:
    return [name for name, _ in _pairs(value)]


def values(value: Any) -> list[Any]:
    return [item for _, item in _pairs(value)]


def entries(value: Any) -> list[Any]:
    return [list(pair) for pair in _pairs(value)]


def spread(value: Any) -> dict[str, Any]:
    """What `{...value}` copies."""
    return {} if value is None else dict(_pairs(value))


def stringify(value: Any) -> str:
    import json

    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, ARRAY):
        return "[" + ",".join(map(stringify, value)) + "]"
    if isinstance(value, Mapping):
        parts = [f"{stringify(name)}:{stringify(item)}" for name, item in _pairs(value)]
        return "{" + ",".join(parts) + "}"
    if type_of(value) == "object":
        raise TypeError(f"cannot write a value of type {type(value).__name__} as JSON")
    return text(value) if isinstance(value, bool) or is_finite(value) else "null"


def parse_json(value: Any) -> Any:
    import json

    return json.loads(text(value), parse_constant=_not_json)


def _not_json(word: str) -> None:
    raise ValueError(f"{word} is not JSON")
