"""A CEL guard as a formula. What is not a plain comparison of a field stays opaque."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from crucible_runtime.expressions import parse_duration

from ..cel.library import CONTAINER, Checker
from ..cel.tree import Call, Constant, Fault, ListOf, Name, Node, Select
from ..cel.types import context_type
from .fields import Fields, Path
from .formulas import MIRRORED, Formula, Junction, Negation

_KINDS = {
    bool: ("bool",),
    int: ("int", "float"),
    float: ("int", "float"),
    str: ("string", "enum"),
}


class CelReader:
    def __init__(self, schema: Mapping[str, Any], known: Fields) -> None:
        self.checker, self.fields = Checker(context_type(schema)), known

    def read(self, source: str) -> Formula | None:
        try:
            tree = self.checker.check(source)
            return None if isinstance(tree, list) else self._formula(tree)
        except (Fault, RecursionError):
            return None

    def _formula(self, node: Node) -> Formula:
        found: Formula | None = None
        match node:
            case Constant(_, bool(value)):
                return value
            case Call(_, "!_", (term,)):
                return Negation(self._formula(term))
            case Call(_, "_&&_" | "_||_" as word, terms):
                return Junction(word == "_||_", tuple(map(self._formula, terms)))
            case Call(offset, "@in", (item, ListOf(_, members))):
                tests = [Call(offset, "_==_", (item, member)) for member in members]
                return Junction(True, tuple(map(self._formula, tests)))
            case Call(offset, "_!=_", sides):
                return Negation(self._formula(Call(offset, "_==_", sides)))
            case Call(_, name, (left, right)) if name.strip("_") in MIRRORED:
                symbol = name.strip("_")
                found = self._compared(left, symbol, right)
                found = found or self._compared(right, MIRRORED[symbol], left)
            case Name() | Select():
                found = self._compared(node, "==", Constant(0, True))
        return found or self.fields.variables.opaque("cel", _shape(node))

    def _compared(self, left: Node, symbol: Any, right: Node) -> Formula | None:
        """Only where CEL and a Core guard agree, so that they can share a variable."""
        path = _path(left)
        if not path or not isinstance(right, Constant) or right.value is None:
            return None
        shape, value = self.fields.shape(path), right.value
        if shape.nullable or shape.kind not in _KINDS[type(value)]:
            return None
        if isinstance(value, str) and parse_duration(value) is not None:
            return None
        return self.fields.against(path, symbol, value)


def _path(node: Node) -> Path:
    if isinstance(node, Select) and not node.is_test:
        return (*above, node.field) if (above := _path(node.operand)) else ()
    if isinstance(node, Name):
        return (node.name.lstrip(".").removeprefix(f"{CONTAINER}."),)
    return ()


def _shape(part: Any) -> Hashable:
    """An expression without its place in the text."""
    if is_dataclass(part):
        parts = [getattr(part, f.name) for f in fields(part) if f.name != "offset"]
        return type(part).__name__, *map(_shape, parts)
    return tuple(map(_shape, part)) if isinstance(part, tuple) else repr(part)
