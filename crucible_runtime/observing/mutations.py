"""Noticing that a value was changed in place, and undoing it.

Nothing is copied or compared with `==`. An imprint notes which objects each mutable
part holds, so a behavior gets the real context, whatever is in it.
"""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator
from enum import Enum
from types import MappingProxyType, MemberDescriptorType, SimpleNamespace
from typing import Any, TypeAlias

Contents: TypeAlias = dict[Any, Any]
"""What an object holds directly, by key, index or attribute name."""

_ATOMS = frozenset({str, int, float, bool, bytes, type(None)})
_SEQUENCES = (list, deque, bytearray)
_CONTAINERS = (dict, MappingProxyType, set, frozenset, tuple, *_SEQUENCES)
_ABSENT = object()


class Imprint:
    def __init__(self, value: object) -> None:
        self._parts: list[tuple[Any, Contents, int, Any]] = []
        """Each object and its contents, with its holder's row and its key there."""
        seen: set[int] = set()
        pending: deque[tuple[Any, int, Any]] = deque([(value, -1, None)])
        while pending:
            part, holder, key = pending.popleft()
            if id(part) not in seen and _is_watched(part):
                seen.add(id(part))
                contents, row = _contents(part), len(self._parts)
                self._parts.append((part, contents, holder, key))
                pending += [(item, row, key) for key, item in contents.items()]

    def restore(self) -> str | None:
        """Undo every change. Gives the path of the first, or None if there was none."""
        first = None
        for row, (part, before, _, _) in enumerate(self._parts):
            if changed := list(_changes(part, before)):
                _put_back(part, before, changed)
                if first is None:
                    is_keyed = not isinstance(part, (set, *_SEQUENCES))
                    first = self._path(row) + (_step(part, changed[0]) * is_keyed)
        return first

    def _path(self, row: int) -> str:
        path = ""
        while row:
            _, _, row, key = self._parts[row]
            path = _step(self._parts[row][0], key) + path
        return path


def _step(holder: object, key: object) -> str:
    if isinstance(holder, (set, frozenset)):
        return "[...]"
    if isinstance(holder, tuple) and hasattr(holder, "_fields"):
        key = holder._fields[key]
    return f".{key}" if isinstance(key, str) and key.isidentifier() else f"[{key!r}]"


def _is_watched(value: object) -> bool:
    """Data is. A logger, a lock, a mock or another machine's instance is not."""
    cls = type(value)
    if cls in _ATOMS or issubclass(cls, (type, Enum)):
        return False
    if issubclass(cls, (*_CONTAINERS, SimpleNamespace)):
        return True
    if hasattr(cls, "__dataclass_fields__"):
        return True
    packages = {base.__module__.partition(".")[0] for base in cls.__mro__}
    return not packages & {"unittest", "logging", "threading"} and (
        cls.__module__ == "collections"
        or cls.__module__.partition(".")[0] not in sys.stdlib_module_names
    )


def _contents(value: Any) -> Contents:
    if isinstance(value, (dict, MappingProxyType)):
        return dict(value.items())
    if isinstance(value, (set, frozenset)):
        return {id(item): item for item in value}
    if isinstance(value, _CONTAINERS):
        return dict(enumerate(value))
    found = dict(getattr(value, "__dict__", ()))
    for base in type(value).__mro__:
        for name, slot in vars(base).items() if "__slots__" in vars(base) else ():
            if isinstance(slot, MemberDescriptorType):
                found[name] = getattr(value, name, _ABSENT)
    fields = getattr(type(value), "__dataclass_fields__", ())
    return {k: v for k, v in found.items() if k in fields or not k.startswith("_")}


def _changes(part: Any, before: Contents) -> Iterator[Any]:
    if isinstance(part, (tuple, frozenset, MappingProxyType)):
        return
    after = _contents(part)
    for key, item in before.items():
        if after.get(key, _ABSENT) is not item:
            yield key
    for key in after:
        if key not in before and not _is_lazy(part, key):
            yield key


def _is_lazy(part: object, key: Any) -> bool:
    """Whether reading may have stored it, as a `cached_property` or an ORM does."""
    if isinstance(part, _CONTAINERS):
        return False
    return any(hasattr(vars(base).get(key), "__get__") for base in type(part).__mro__)


def _put_back(part: Any, before: Contents, changed: list[Any]) -> None:
    if isinstance(part, dict):
        part.clear()
        for key, item in before.items():  # a Counter's `update` would add
            part[key] = item
    elif isinstance(part, (set, *_SEQUENCES)):
        part.clear()
        (part.update if isinstance(part, set) else part.extend)(before.values())
    else:
        for name in changed:
            item = before.get(name, _ABSENT)
            if item is _ABSENT:
                object.__delattr__(part, name)
            else:
                object.__setattr__(part, name, item)
