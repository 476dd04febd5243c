"""The data of events, to JSON values and back, by the types that the chart declares."""

from __future__ import annotations

import ast
import builtins
import json
import re
from functools import reduce
from importlib import import_module
from typing import Any
from weakref import WeakKeyDictionary

from ..blueprint import Blueprint
from ..event import Name
from .codec import JsonCodec

_CLASS = re.compile(r"[\w.]+:[\w.]+")
_declared: WeakKeyDictionary[Blueprint, dict[Name, str]] = WeakKeyDictionary()


def payload_codec(chart: Blueprint, event: Name) -> JsonCodec[Any]:
    """For an event that declares no type, the codec takes plain JSON values only."""
    if event in chart.payloads:
        return JsonCodec(chart.payloads[event])
    if chart not in _declared:
        meta = json.loads(chart.source).get("meta") or {}
        rows = meta.get("crucible.py/events") or ()
        _declared[chart] = {row["event"]: row["payload"] for row in rows}
    text = _declared[chart].get(event)
    if text is None:
        return JsonCodec()
    quoted = _CLASS.sub(lambda match: repr(match[0]), text)
    annotation = _resolve(ast.parse(quoted, mode="eval").body)
    return JsonCodec(type(None) if annotation is None else annotation)


def _resolve(node: ast.expr) -> Any:
    match node:
        case ast.Constant(str(name)):
            module, _, qualified = name.partition(":")
            return reduce(getattr, qualified.split("."), import_module(module))
        case ast.Constant(value):
            return value
        case ast.Name(name):
            return Any if name == "Any" else getattr(builtins, name)
        case ast.Tuple(items):
            return tuple(map(_resolve, items))
        case ast.Subscript(origin, arguments):
            return _resolve(origin)[_resolve(arguments)]
        case ast.BinOp(left, _, right):
            return _resolve(left) | _resolve(right)
    raise ValueError(f"{ast.unparse(node)} is not a type")
