"""Storing a value without changing the context that an earlier snapshot holds."""

from collections.abc import Mapping
from typing import Any


class Index(int):
    """A subscript in ECMAScript: it can add an item to a list, and is text in a dict."""

    __slots__ = ()


def put(context: Any, name: str, path: tuple[Any, ...], value: Any) -> dict[str, Any]:
    """A context with `value` at the location. Only what is on the path is copied."""
    return {**context, name: _within(context[name], path, value) if path else value}


def _within(parent: Any, path: tuple[Any, ...], value: Any) -> Any:
    key, rest = path[0], path[1:]
    if isinstance(parent, (dict, Mapping)):
        if type(key) is Index:
            key = str(key)
        if key not in parent:
            if rest:
                raise KeyError(key)
            if not isinstance(key, str):
                raise TypeError(f"a new key must be a string, not {key!r}")
        return {**parent, key: _within(parent[key], rest, value) if rest else value}
    if not isinstance(parent, (list, tuple)):
        raise TypeError(
            f"cannot set {key!r} in a value of type {type(parent).__name__}"
        )
    copy = list(parent)
    if type(key) is Index and key == len(copy) and not rest:
        copy.append(value)
    else:
        copy[key] = _within(copy[key], rest, value) if rest else value
    return copy
