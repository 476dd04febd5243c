"""Reading values of any type, with no way out of the data and into the interpreter."""

import types
from collections.abc import Collection, Iterable, Mapping
from typing import Any

_MISSING: Any = object()
_MACHINERY = (
    types.ModuleType,
    types.FrameType,
    types.CodeType,
    types.TracebackType,
    types.GeneratorType,
    types.CoroutineType,
    types.AsyncGeneratorType,
)


def _is_data(value: object) -> bool:
    return not (callable(value) or isinstance(value, _MACHINERY))


def get(value: Any, name: Any, default: Any = None) -> Any:
    """A mapping's key, or else a public attribute that holds data."""
    if type(value) is dict or isinstance(value, Mapping):
        return value.get(name, default)
    if value is None:
        raise TypeError(f"cannot read {name!r} of a value that is not set")
    if not isinstance(name, str) or name.startswith("_") or not _is_data(value):
        return default
    found = getattr(value, name, _MISSING)
    return found if found is not _MISSING and _is_data(found) else default


def field(value: Any, name: str) -> Any:
    """`value.name`."""
    if type(value) is dict and name in value:
        return value[name]
    found = get(value, name, _MISSING)
    if found is _MISSING:
        raise AttributeError(f"this {type(value).__name__} has no field {name!r}")
    return found


def has(value: Any, name: str) -> bool:
    return value is not None and get(value, name, _MISSING) is not _MISSING


def length(value: Any) -> Any:
    """`value.length` in text that is otherwise Python."""
    if isinstance(value, (str, list, tuple)):
        return len(value)
    return field(value, "length")


def mapping(value: Any) -> Any:
    """The value, if a method that is harmless on a dict is harmless on it."""
    if isinstance(value, (dict, Mapping)):
        return value
    raise TypeError(f"expected a mapping, not {type(value).__name__}")


def sequence(value: Any) -> Any:
    """The value, if a method that is harmless on a list is harmless on it."""
    if isinstance(value, (str, list, tuple)):
        return value
    raise TypeError(f"expected a string or a list, not {type(value).__name__}")


def key(value: Any) -> str:
    """The value, if a snapshot would give it back as the same key."""
    if isinstance(value, str):
        return value
    raise TypeError(f"a key must be a string, not {value!r}")


def keyed(value: dict[Any, Any]) -> Any:
    """The dict, if a snapshot would give back the same keys."""
    for name in value:
        key(name)
    return value


def ordered(members: Iterable[Any]) -> list[Any]:
    """A set as a list, in an order that does not depend on hashes."""
    return sorted(map(plain, members), key=_rank)


def _rank(value: Any) -> tuple[int, Any]:
    if isinstance(value, (int, float)):
        return 0, value
    return (1, value) if isinstance(value, str) else (2, repr(value))


def as_set(value: Any) -> Any:
    return set(value) if isinstance(value, list) else value


def rows(tuples: Iterable[Any]) -> list[Any]:
    return [list(row) for row in tuples]


def plain(value: Any) -> Any:
    """The value with its tuples, and those within its lists, as lists."""
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return value


def items(value: Any) -> list[Any]:
    """A shallow copy for `<foreach>`. Of a mapping, its keys."""
    if type(value) is list:
        return value.copy()
    if isinstance(value, (str, bytes, bytearray)) or not isinstance(value, Collection):
        raise TypeError(f"cannot iterate over a value of type {type(value).__name__}")
    return ordered(value) if isinstance(value, (set, frozenset)) else list(value)
