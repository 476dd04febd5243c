"""Whether a context fits a chart's schema.

A context may be made of Python objects or of JSON values, so a duration or a time fits
in either form. A value may have more fields than the schema lists.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from ..expressions import parse_duration, read
from ..saving.json_values import Misfit


def _is_int(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_number(value: object) -> bool:
    return isinstance(value, (Real, Decimal)) and not isinstance(value, bool)


def _is_duration(value: object) -> bool:
    if isinstance(value, str):
        return parse_duration(value) is not None
    return isinstance(value, timedelta) or _is_int(value)


def _is_time(value: object) -> bool:
    try:
        return isinstance(value, datetime) or bool(datetime.fromisoformat(value))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False


def _is_list(value: object) -> bool:
    is_text = isinstance(value, (str, bytes, bytearray))
    return isinstance(value, (Sequence, AbstractSet)) and not is_text


def _is_object(value: object) -> bool:
    return value is not None and type(value) not in (str, int, float, bool, list)


_KINDS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "string": ("a string", lambda value: isinstance(value, str)),
    "enum": ("a string", lambda value: isinstance(value, str)),
    "int": ("an int", _is_int),
    "float": ("a number", _is_number),
    "bool": ("a bool", lambda value: isinstance(value, bool)),
    "duration": ("a duration", _is_duration),
    "time": ("a time", _is_time),
    "list": ("a list", _is_list),
    "map": ("a mapping", lambda value: isinstance(value, Mapping)),
    "object": ("an object", _is_object),
}


def validate(context: object, schema: Mapping[str, Any]) -> None:
    """Raise `Misfit` for the first part of the context that does not fit."""
    if schema.get("fields"):
        _check(context, {"kind": "object", "fields": schema["fields"]}, "")


def validate_value(value: object, shape: Mapping[str, Any]) -> None:
    """The same for any value, against one field of a schema."""
    _check(value, {"kind": "object", **shape} if "fields" in shape else shape, "")


def _check(value: Any, shape: Mapping[str, Any], place: str) -> None:
    try:
        if not (_is_open(shape) or (value is None and shape.get("nullable"))):
            _check_kind(value.value if isinstance(value, Enum) else value, shape)
    except Misfit as misfit:
        misfit.within(place)
        raise


def _is_open(shape: Mapping[str, Any]) -> bool:
    return shape.get("kind") not in _KINDS


def _check_kind(value: Any, shape: Mapping[str, Any]) -> None:
    kind = shape["kind"]
    wanted, fits = _KINDS[kind]
    if kind == "enum" and (members := shape.get("enum")):
        wanted, fits = f"one of {members!r}", members.__contains__
    if not fits(value):
        raise Misfit(f"should be {wanted}, but is {value!r:.60}")
    elem = shape.get("elem") or {}
    if kind == "object":
        for field in shape.get("fields") or ():
            _check_field(value, field)
    elif kind == "list":
        for index, item in enumerate(value):
            _check(item, elem, f"[{index}]")
    elif kind == "map":
        for key, item in value.items():
            _check_key(key, shape.get("key") or {})
            _check(item, elem, f"[{key!r}]")


def _check_key(key: object, shape: Mapping[str, Any]) -> None:
    is_digits = isinstance(key, str) and key.removeprefix("-").isdecimal()
    if is_digits and shape.get("kind") == "int":  # as JSON writes it
        return
    try:
        _check(key, shape, "")
    except Misfit as misfit:
        raise Misfit(f"has a key that {misfit.args[0]}") from None


def _check_field(owner: Any, field: Mapping[str, Any]) -> None:
    name = field["name"]
    if isinstance(getattr(type(owner), name, None), (property, cached_property)):
        return  # it is computed, and may mean nothing in this state
    try:
        if isinstance(owner, Mapping) and name not in owner:
            raise AttributeError(name)  # reading it would add it to a defaultdict
        value = read(owner, name)
    except AttributeError:
        if field.get("nullable") or _is_open(field):
            return
        misfit = Misfit("is missing")
        misfit.within(f".{name}")
        raise misfit from None
    _check(value, field, f".{name}")
