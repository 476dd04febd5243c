"""Checking the plain values that the DSL is given, so that a chart is always data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import timedelta
from enum import Enum
from typing import Any, TypeAlias, TypeVar

from crucible_runtime import Name
from crucible_runtime.expressions import parse_duration
from crucible_runtime.frozen import FrozenDict, FrozenList

from .. import limits
from ..diagnostics import nearest
from ..formats.ir.timeouts import length_of
from ..model import EMPTY, Extra, Invocation, Join, Ref

NameLike: TypeAlias = str | int | Enum
"""A state or an event. An enum member stands for its value."""

Json: TypeAlias = Mapping[str, Any]

P = TypeVar("P", Invocation, Join, Ref)


def name_of(value: object, what: str) -> Name:
    bare = value.value if isinstance(value, Enum) else value
    if type(bare) is str or type(bare) is int:
        return bare
    raise TypeError(f"{what} is named by a string or an integer, not by {shown(value)}")


def text_of(value: object, what: str) -> str:
    bare = value.value if isinstance(value, Enum) else value
    if type(bare) is str:
        return bare
    raise TypeError(f"{what} must be a string, not {shown(value)}")


def shown(value: object) -> str:
    """A value for a message; a part of a chart by what it is."""
    kind = type(value)
    if kind.__module__.startswith("crucible_gen."):
        return with_article(kind.__name__.lower().lstrip("_"))
    return f"{value!r:.60}"


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiouAEIOU' else 'a'} {noun}"


def plain(kind: type[P], part: P) -> P:
    """The part as the model has it, without what the DSL's subclass adds."""
    return kind(**{field.name: getattr(part, field.name) for field in fields(kind)})


def several(given: object) -> Sequence[Any]:
    """One item, a list of them, or None."""
    if given is None:
        return ()
    return given if isinstance(given, (list, tuple)) else (given,)


def check_keywords(given: Mapping[str, Any], known: Mapping[str, Any], of: str) -> None:
    for key in given.keys() - known.keys():
        near = nearest(key, known)
        advice = f"did you mean {near}=?" if near else f"it has {', '.join(known)}"
        raise TypeError(f"{of} has no {key}=; {advice}")


def json_of(value: Any, path: str, depth: int = 0) -> Any:
    """A frozen copy. Raises `TypeError` for what the IR could not hold."""
    if depth > limits.VALUE_DEPTH:
        raise ValueError(f"{path[:60]} is nested more than {limits.VALUE_DEPTH} deep")
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, (list, tuple)):
        return FrozenList(
            [json_of(v, f"{path}[{i}]", depth + 1) for i, v in enumerate(value)]
        )
    if isinstance(value, Mapping) and all(type(key) is str for key in value):
        return FrozenDict(
            {k: json_of(v, f"{path}.{k}", depth + 1) for k, v in value.items()}
        )
    raise TypeError(
        f"{path} is {shown(value)}, but a chart holds only JSON values: strings, finite "
        "numbers, booleans, None, lists, and dicts with string keys"
    )


def object_of(value: Json | None, what: str) -> Json:
    if value is None:
        return EMPTY
    if not isinstance(value, Mapping):
        raise TypeError(f"{what} must be a dict, not {shown(value)}")
    frozen: Json = json_of(value, what)
    return frozen


def extra_of(extra: Json | None = None, **inert: Any) -> Extra:
    """The IR keys that have no bearing on a step. Those that are None are left out."""
    if inert.get("meta") is not None:
        object_of(inert["meta"], "meta")
    given = {
        key: json_of(value, key) for key, value in inert.items() if value is not None
    }
    return FrozenDict(given | dict(object_of(extra, "extra"))) or EMPTY


def nanoseconds(delay: timedelta | int | str) -> int:
    """Whatever a timeout takes, and the IR's own text for a delay."""
    if (parsed := length_of(delay)) is not None:
        return parsed
    if isinstance(delay, str) and (parsed := parse_duration(delay)) is not None:
        return parsed
    raise TypeError(
        'a delay is a timedelta, whole milliseconds or text such as "PT90S", '
        f"not {shown(delay)}"
    )
