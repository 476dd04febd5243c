"""What a function's docstring and signature say about it, for a palette."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from enum import Enum
from functools import partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from ..saving.json_values import Misfit, copy_json
from .palette import ParamSpec, ParamType

_TYPES: dict[type, ParamType] = {
    bool: "bool",
    int: "int",
    float: "float",
    Decimal: "float",
    str: "string",
    timedelta: "duration",
}


def description_of(function: Callable[..., Any]) -> str:
    """The first paragraph of its docstring, as one line."""
    text = _innermost(function).__doc__
    paragraph = inspect.cleandoc(text).split("\n\n")[0] if isinstance(text, str) else ""
    return " ".join(paragraph.split())


def params_of(function: Callable[..., Any]) -> tuple[ParamSpec, ...]:
    """A spec for each parameter that can be given by name after the two arguments."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError, NameError):
        return ()
    inner = inspect.unwrap(_innermost(function))
    owner = inner if inspect.isroutine(inner) else type(inner).__call__
    names = getattr(owner, "__globals__", {})
    return tuple(
        _spec(p.name, _resolved(p.annotation, names), p.default)
        for index, p in enumerate(signature.parameters.values())
        if p.kind is p.KEYWORD_ONLY or (p.kind is p.POSITIONAL_OR_KEYWORD and index > 1)
    )


def _innermost(function: Callable[..., Any]) -> Callable[..., Any]:
    while isinstance(function, partial) and "__doc__" not in vars(function):
        function = function.func
    return function


def _resolved(hint: Any, names: dict[str, Any]) -> Any:
    try:
        return eval(hint, names) if isinstance(hint, str) else hint
    except Exception:  # noqa: BLE001 - such as a name imported only for type checkers
        return Any


def _spec(name: str, hint: Any, default: Any) -> ParamSpec:
    required, description = default is inspect.Parameter.empty, ""
    if hint is inspect.Parameter.empty:
        hint = type(default)
    if get_origin(hint) is Annotated:
        hint, *notes = get_args(hint)
        description = next((note for note in notes if isinstance(note, str)), "")
    kind, choices = _type_of(hint)
    written = None if required else _as_json(default)
    return ParamSpec(name, kind, required, description, written, choices)


def _type_of(hint: Any) -> tuple[ParamType, tuple[str, ...]]:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        options = [_type_of(option) for option in arguments if option is not NoneType]
    elif origin is Literal or (isinstance(hint, type) and issubclass(hint, Enum)):
        values = [_as_json(value) for value in arguments or hint if value is not None]
        options = [
            ("enum", (v,)) if isinstance(v, str) else _type_of(type(v)) for v in values
        ]
    else:
        return _TYPES.get(hint, "any") if isinstance(hint, type) else "any", ()
    kinds = {kind for kind, _ in options}
    if len(kinds) == 1:
        return kinds.pop(), tuple(value for _, choices in options for value in choices)
    return "float" if kinds == {"int", "float"} else "any", ()


def _as_json(value: Any) -> Any:
    """None for a value that JSON cannot hold."""
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, timedelta):
        microseconds = value // timedelta(microseconds=1)
        for unit, size in (("s", 10**6), ("ms", 10**3), ("us", 1)):
            if microseconds % size == 0:
                return f"{microseconds // size}{unit}"
    try:
        return copy_json(float(value) if isinstance(value, Decimal) else value)
    except Misfit:
        return None
