"""From CEL's values back into a context."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from ..expressions import KEYED
from .functions import as_datetime, to_string
from .values import MICROSECOND, PLAIN_TYPES, Duration, Timestamp, attribute_names


def update(context: Any, updates: dict[str, Any]) -> Any:
    """A context like this one, with some fields replaced."""
    cls: type = type(context)
    if KEYED[cls]:
        changed = {**context}
        for name, value in updates.items():
            old = changed.get(name)
            same = type(value) is type(old) and type(value) in PLAIN_TYPES
            changed[name] = value if same else _store(value, old, None, True)
        return changed
    names, changes = attribute_names(cls) or {}, {}
    for name, value in updates.items():
        attribute = names.get(name, name)
        if names and attribute not in names.values():
            raise AttributeError(f"{cls.__name__} has no field {name!r} to assign")
        old = getattr(context, attribute, None)
        if type(value) is not type(old) or type(value) not in PLAIN_TYPES:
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
    if kind in PLAIN_TYPES:
        if issubclass(cls, Enum):
            return cls(value)
        if kind in (int, float) and cls.__name__ == "Decimal":
            return cls(repr(value))
    elif kind in (list, tuple, set, frozenset):
        sample = next(iter(old), None) if isinstance(old, (list, tuple)) else None
        elem = parts[0] if len(parts) == 1 or ... in parts else None
        kept = type(sample) if type(sample) in PLAIN_TYPES else None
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
    return (
        MICROSECOND * (value // 1000) if type(value) is Duration else as_datetime(value)
    )


def _store_map(
    value: dict[Any, Any], old: Any, cls: type, parts: tuple[Any, ...], as_json: bool
) -> Any:
    if (names := attribute_names(cls)) is not None:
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
