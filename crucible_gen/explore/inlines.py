"""What SCXML's compiled expressions read, and its conditions as formulas."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from crucible_runtime import datamodel

from ..datamodel import Inline
from .questions import Formula, Junction, Leaf, Negation
from .samples import Leaves

_DATA = "event.data if event is not dm.START else dm.no_event()"
_MEMBERS = ("dm.field", "dm.js.member")
_CASTS = ("dm.js.number", "dm.js.truthy", "type")
_EQUALS = (ast.Eq, ast.NotEq, ast.Is, ast.IsNot)


class Reading(NamedTuple):
    variables: frozenset[str]
    is_computable: bool
    """It reads no event, and no more of the context than those."""


def reading(inlines: Iterable[Inline]) -> Reading:
    parts = [_reading(inline.text) for inline in inlines]
    variables = frozenset([name for part in parts for name in part.variables])
    return Reading(variables, all(part.is_computable for part in parts))


@lru_cache(maxsize=1024)
def _reading(text: str) -> Reading:
    nodes = list(ast.walk(_parse(text)))
    variables = [name for name in map(_variable, nodes) if name]
    names = [node.id for node in nodes if isinstance(node, ast.Name)]
    is_whole = names.count("context") == len(variables) and "event" not in names
    return Reading(frozenset(variables), is_whole)


def function_of(text: str, parameters: str) -> Callable[..., Any]:
    """`text` is what the compiler of expressions wrote, never a chart's own."""
    source = f"lambda {parameters}: ({text})"
    function: Callable[..., Any] = eval(source, {"dm": datamodel})
    return function


def formula_of(inline: Inline, leaves: Leaves) -> tuple[Formula, list[str]]:
    """With the states that it asks about."""
    states: list[str] = []

    def convert(node: ast.expr) -> Formula:
        match node:
            case ast.BoolOp(word, terms):
                return Junction(isinstance(word, ast.Or), tuple(map(convert, terms)))
            case ast.UnaryOp(ast.Not(), term):
                return Negation(convert(term))
            case ast.Constant(value):
                return bool(value)
            case ast.Compare(
                ast.Constant(str(state)), [ast.In() | ast.NotIn() as how], [where]
            ) if (isinstance(where, ast.Name) and where.id == "active"):
                states.append(state)
                return state if isinstance(how, ast.In) else Negation(state)
        return _leaf(node, leaves)

    return convert(_parse(inline.text)), list(dict.fromkeys(states))


def _leaf(node: ast.expr, leaves: Leaves) -> Leaf:
    text = ast.unparse(node)
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    variables, is_computable = _reading(text)
    leaf = leaves.shared(text, Leaf(variables, "event" in names, "active" in names))
    if is_computable and not leaf.varies:
        leaf.evaluate = leaf.evaluate or function_of(text, "context")
    test = _Test()
    if test.is_simple(node) and len(test.places) == 1:
        place = test.places.pop()
        function = function_of(text.replace(place, "value"), "value")
        leaves.compares(leaf, place, "", test.constants, function)
    return leaf


class _Test:
    """Whether an expression only compares a place with constants."""

    def __init__(self) -> None:
        self.places: set[str] = set()
        self.constants: list[Any] = []

    def is_simple(self, node: ast.expr) -> bool:
        match node:
            case ast.IfExp(ast.Compare(ast.Call(ast.Name("type"), [place])), a, b):
                return all(map(self.is_simple, (place, a, b)))
            case ast.UnaryOp(ast.Not(), term):
                return self.is_simple(term)
            case ast.Compare(left, [how], [right]):
                is_order = isinstance(how, (ast.Lt, ast.LtE, ast.Gt, ast.GtE))
                is_known = is_order or isinstance(how, _EQUALS)
                return is_known and self._compares(left, right, is_order)
            case ast.Call(function, [a, b]) if ast.unparse(function) == "dm.js.equal":
                return self._compares(a, b, False)
        return self._is_subject(node)

    def _is_subject(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Call) and ast.unparse(node.func) in _CASTS:
            node = node.args[0]
        self.places.add(ast.unparse(node))
        return _is_place(node)

    def _compares(self, left: ast.expr, right: ast.expr, is_order: bool) -> bool:
        for subject, other in (left, right), (right, left):
            try:
                value = ast.literal_eval(other)
            except (ValueError, TypeError):
                continue
            self.constants.append(value)
            if isinstance(value, str):  # ECMAScript would read other text as a number
                is_plain = value.isidentifier() and not is_order
            elif isinstance(value, float):
                is_plain = math.isfinite(value)
            else:
                is_plain = value is None or isinstance(value, int)
            return is_plain and self._is_subject(subject)
        return False


def _is_place(node: ast.expr) -> bool:
    match node:
        case ast.Call(function, [owner, ast.Constant()]):
            return ast.unparse(function) in _MEMBERS and _is_place(owner)
    return bool(_variable(node)) or ast.unparse(node) == _DATA


def _variable(node: ast.AST) -> str:
    match node:
        case ast.Subscript(ast.Name("context"), ast.Constant(str(name))):
            return name
    return ""


def _parse(text: str) -> ast.expr:
    return ast.parse(f"({text})", mode="eval").body
