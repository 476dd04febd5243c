"""The methods of ECMAScript's strings, arrays and numbers that change nothing."""

import math
import re
from typing import Any

from .js import ARRAY, SPACE, int32, number, same, text, type_of
from .reading import sequence


def string(value: Any) -> str:
    if isinstance(value, str):
        return value
    raise TypeError(f"expected a string, not {type_of(value)}")


def array(value: Any) -> Any:
    if isinstance(value, ARRAY):
        return value
    raise TypeError(f"expected an array, not {type_of(value)}")


def _whole(value: Any, default: int = 0) -> int:
    if value is None:
        return default
    value = number(value)
    return 0 if math.isnan(value) else int(max(-(2**53), min(value, 2**53)))


def _position(value: Any, size: int, default: int = 0) -> int:
    return max(0, min(_whole(value, default), size))


def at(value: Any, index: Any) -> Any:
    size, index = len(sequence(value)), _whole(index)
    return value[index] if -size <= index < size else None


def char_at(value: Any, index: Any = 0) -> str:
    size, index = len(string(value)), _whole(index)
    return string(value)[index : index + 1] if 0 <= index < size else ""


def char_code_at(value: Any, index: Any = 0) -> Any:
    character = char_at(value, index)
    return ord(character) if character else math.nan


def concat(value: Any, *others: Any) -> Any:
    if isinstance(value, str):
        return value + "".join(map(text, others))
    joined = list(array(value))
    for other in others:
        joined += other if isinstance(other, ARRAY) else [other]
    return joined


def index_of(value: Any, sought: Any, start: Any = 0) -> int:
    if isinstance(value, str):
        return value.find(text(sought), _position(start, len(value)))
    indexes = range(len(array(value)))[_whole(start) :]
    return next((index for index in indexes if same(value[index], sought)), -1)


def last_index_of(value: Any, sought: Any, start: Any = math.inf) -> int:
    if isinstance(value, str):
        sought, size = text(sought), len(value)
        last = size if math.isnan(number(start)) else _position(start, size)
        return value.rfind(sought, 0, last + len(sought))
    indexes = range(len(array(value)))[_whole(start) :: -1]
    return next((index for index in indexes if same(value[index], sought)), -1)


def includes(value: Any, sought: Any, start: Any = 0) -> bool:
    if isinstance(value, ARRAY) and isinstance(sought, float) and math.isnan(sought):
        rest = value[_whole(start) :]
        return any(isinstance(item, float) and math.isnan(item) for item in rest)
    return index_of(value, sought, start) >= 0


def starts_with(value: Any, prefix: Any, start: Any = 0) -> bool:
    return string(value).startswith(text(prefix), _position(start, len(value)))


def ends_with(value: Any, suffix: Any, end: Any = None) -> bool:
    size = len(string(value))
    return string(value).endswith(text(suffix), 0, _position(end, size, size))


def sliced(value: Any, start: Any = 0, end: Any = None) -> Any:
    part = sequence(value)[_whole(start) : _whole(end, len(value))]
    return list(part) if isinstance(part, tuple) else part


def substring(value: Any, start: Any = 0, end: Any = None) -> str:
    size = len(string(value))
    low, high = sorted([_position(start, size), _position(end, size, size)])
    return string(value)[low:high]


def substr(value: Any, start: Any = 0, count: Any = None) -> str:
    rest = string(value)[_whole(start) :]
    return rest[: _position(count, len(rest), len(rest))]


def trim(value: Any) -> str:
    return string(value).strip(SPACE)


def trim_start(value: Any) -> str:
    return string(value).lstrip(SPACE)


def trim_end(value: Any) -> str:
    return string(value).rstrip(SPACE)


def split(value: Any, separator: Any, limit: Any = None) -> list[Any]:
    if separator is None:
        parts = [string(value)]
    else:
        separator = text(separator)
        parts = string(value).split(separator) if separator else list(string(value))
    return parts if limit is None else parts[: int32(limit) % 2**32]


def join(value: Any, separator: Any = ",") -> str:
    parts = ["" if item is None else text(item) for item in array(value)]
    return text(separator).join(parts)


def replace(value: Any, old: Any, new: Any, count: int = 1) -> str:
    old, new = text(old), text(new)
    if "$" not in new:
        return string(value).replace(old, new, count or -1)

    def expand(found: re.Match[str]) -> str:
        before, after = value[: found.start()], value[found.end() :]
        parts = {"$$": "$", "$&": old, "$`": before, "$'": after}
        return re.sub(r"\$[$&`']", lambda mark: parts[mark[0]], new)

    return re.sub(re.escape(old), expand, string(value), count=count)


def replace_all(value: Any, old: Any, new: Any) -> str:
    return replace(value, old, new, 0)


def repeat(value: Any, count: Any) -> str:
    if _whole(count) < 0 or number(count) == math.inf:
        raise ValueError(f"cannot repeat a string {text(count)} times")
    return string(value) * _whole(count)


def _padding(value: Any, size: Any, filler: Any) -> str:
    missing = max(0, _whole(size) - len(string(value)))
    return (text(filler) * missing)[:missing]


def pad_start(value: Any, size: Any, filler: Any = " ") -> str:
    return _padding(value, size, filler) + string(value)


def pad_end(value: Any, size: Any, filler: Any = " ") -> str:
    return string(value) + _padding(value, size, filler)


def to_string(value: Any) -> str:
    if value is None:
        raise TypeError("cannot call toString on a value that is not set")
    return text(value)


def to_fixed(value: Any, places: Any = 0) -> str:
    places = _whole(places)
    if type_of(value) != "number" or not 0 <= places <= 100:
        raise TypeError("toFixed takes a number, and from 0 to 100 places")
    if not abs(value) < 1e21:
        return text(value)
    top, bottom = abs(value).as_integer_ratio()  # a tie goes up, unlike in `format`
    digits = str((2 * top * 10**places + bottom) // (2 * bottom)).zfill(places + 1)
    sign = "-" if value < 0 else ""
    return sign + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)
