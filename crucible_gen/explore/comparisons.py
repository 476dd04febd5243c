"""Core and CEL guards as formulas, and what CEL reads and writes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from crucible_runtime.expressions import compare, parse_duration, read

from ..cel import tree as cel
from ..model import Chart, Comparison, Constant, Field, Membership
from .questions import Formula, Junction, Leaf, Negation
from .samples import Leaves

if TYPE_CHECKING:
    from ..cel.library import Checker

Path = tuple[str, ...]

_MIRROR = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_SCALARS = ("bool", "int", "float", "string", "enum", "duration")


class Comparisons:
    def __init__(self, chart: Chart, leaves: Leaves) -> None:
        self._chart, self._leaves = chart, leaves

    def core(self, guard: Comparison | Membership) -> tuple[Formula, frozenset[str]]:
        """With the fields of the context that it reads."""
        left = guard.left if isinstance(guard, Comparison) else guard.operand
        operands = [left, *([guard.right] if isinstance(guard, Comparison) else [])]
        reads = frozenset([o.path[0] for o in operands if isinstance(o, Field)])
        match guard:
            case Membership(Field(path), members):
                return self._against(path, "==", [m.value for m in members]), reads
            case Comparison(Field(path), symbol, Constant(_, value)):
                return self._against(path, symbol, [value]), reads
            case Comparison(Constant(_, value), symbol, Field(path)):
                return self._against(path, _MIRROR[symbol], [value]), reads
            case Comparison(Field(one), symbol, Field(other)):
                return self._between(one, symbol, other), reads
        return Leaf(), reads

    def _between(self, one: Path, symbol: str, other: Path) -> Formula:
        """Two fields are related as their difference is to zero."""
        if other < one:
            one, symbol, other = other, _MIRROR[symbol], one
        leaf = self._leaves.shared((one, symbol, other), Leaf())
        kinds = {self._kind(one), self._kind(other)}
        kind = "int" if kinds == {"int"} else ""
        self._leaves.compares(
            leaf, (one, other), kind, [0], lambda value: compare(value, symbol, 0)
        )
        return leaf

    def _against(
        self, path: Path, symbol: str, values: list[Any], in_cel: bool = False
    ) -> Formula:
        def test(value: Any) -> bool:
            return any(compare(value, symbol, each) for each in values)

        text = path, symbol, repr(values), in_cel
        leaf = self._leaves.shared(text, Leaf(frozenset(path[:1])))
        kind, words = self._kind(path), [v for v in values if isinstance(v, str)]
        spans = [parse_duration(word) for word in words]
        if kind == "duration":
            if len(spans) == len(values) and None not in spans and not in_cel:
                self._leaves.compares(leaf, path, kind, spans, test)
        elif not words or (symbol in ("==", "!=") and set(spans) == {None}):
            self._leaves.compares(leaf, path, kind, values, test, absorbs=in_cel)
            if in_cel and kind:
                leaf.evaluate = lambda context: test(read(context, *path))
        return leaf

    def _kind(self, path: Path) -> str:
        shape: Mapping[str, Any] = self._chart.schema or {}
        for name in path:
            members = [m for m in shape.get("fields") or () if m.get("name") == name]
            shape = members[0] if members else shape.get("elem") or {}
        kind: str = shape.get("kind", "")
        is_plain = kind in _SCALARS and not shape.get("nullable")
        return kind if is_plain or kind == "duration" else ""

    @cached_property
    def _checker(self) -> Checker:
        from ..cel.library import Checker
        from ..cel.types import context_type

        return Checker(context_type(self._chart.schema or {}))

    def _tree(self, name: str) -> cel.Node:
        tree = self._checker.check(self._chart.expressions[name].source)
        assert not isinstance(tree, list), "the chart has been checked"
        return tree

    def cel_guard(self, name: str) -> tuple[Formula, frozenset[str]]:
        tree = self._tree(name)
        return self._formula(tree), self._reads(tree)

    def cel_assign(self, name: str) -> tuple[frozenset[str], frozenset[str]]:
        """What it reads, and what it may write."""
        tree, fields = self._tree(name), self._checker.fields
        keys = [
            k for n in _walk(tree) if isinstance(n, cel.MapOf) for k, _ in n.entries
        ]
        written = {key.value for key in keys if isinstance(key, cel.Constant)}
        known = frozenset([key for key in written if isinstance(key, str)])
        is_plain = all(isinstance(key, cel.Constant) for key in keys)
        return self._reads(tree), known if is_plain else known.union(fields)

    def _reads(self, tree: cel.Node) -> frozenset[str]:
        names = [_field(n) for n in _walk(tree) if isinstance(n, cel.Name)]
        return frozenset(names).intersection(self._checker.fields)

    def _formula(self, node: cel.Node) -> Formula:
        match node:
            case cel.Constant(_, bool(value)):
                return value
            case cel.Call(_, "_&&_" | "_||_" as word, terms):
                return Junction(word == "_||_", tuple(map(self._formula, terms)))
            case cel.Call(_, "!_", (term,)):
                return Negation(self._formula(term))
            case cel.Call(_, "@in", (left, cel.ListOf(_, items))):
                values = [i.value for i in items if isinstance(i, cel.Constant)]
                if (path := self._path(left)) and len(values) == len(items):
                    return self._against(path, "==", values, True)
            case cel.Call(_, function, (left, right)) if function[1:-1] in _MIRROR:
                symbol = function[1:-1]
                if isinstance(left, cel.Constant):
                    left, symbol, right = right, _MIRROR[symbol], left
                if (path := self._path(left)) and isinstance(right, cel.Constant):
                    return self._against(path, symbol, [right.value], True)
            case _ if path := self._path(node):
                return self._against(path, "==", [True], True)
        return self._leaves.shared(_shape(node), Leaf())

    def _path(self, node: cel.Node) -> Path:
        """Empty unless it is a part of the context."""
        if isinstance(node, cel.Select) and not node.is_test:
            return (above := self._path(node.operand)) and (*above, node.field)
        is_field = isinstance(node, cel.Name) and _field(node) in self._checker.fields
        return (_field(node),) if is_field and isinstance(node, cel.Name) else ()


def _field(node: cel.Name) -> str:
    return node.name.rpartition(".")[2]


def _parts(node: cel.Node) -> list[cel.Node]:
    match node:
        case cel.Select(_, operand):
            return [operand]
        case cel.Call(_, _, items) | cel.ListOf(_, items):
            return list(items)
        case cel.MapOf(_, entries):
            return [part for entry in entries for part in entry]
        case cel.Macro(_, _, source, _, test, result):
            return [source, *[part for part in (test, result) if part]]
    return []


def _walk(node: cel.Node) -> Iterator[cel.Node]:
    yield node
    for part in _parts(node):
        yield from _walk(part)


def _shape(node: cel.Node) -> tuple[object, ...]:
    """The tree without its offsets."""
    keys = ("value", "name", "field", "is_test", "function", "variable")
    own = [repr(getattr(node, key, None)) for key in keys]
    is_filter = isinstance(node, cel.Macro) and node.test is None
    return type(node), is_filter, *own, *map(_shape, _parts(node))
