"""SCXML's `cond` as a formula, in either language.

Any expression that is compared with a plain constant is a variable. The languages differ
on what is equal, and so do `==` and `===`, so none of those share one.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from ..datamodel import Scope, js_parser, py_parser
from ..datamodel.js_parser import Node
from ..datamodel.languages import Python, in_order
from ..datamodel.names import Names
from ..datamodel.refusals import Refusal
from ..diagnostics import quote
from .formulas import MIRRORED, Atom, Formula, Junction, Negation, Variables

_SYMBOLS: dict[type, str] = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_WORD = re.compile(r"(?!Infinity)[A-Za-z_]")
"""Text that no number equals. In ECMAScript, 1 is equal to both "1" and "1.0"."""


class _Side(NamedTuple):
    key: str
    path: str
    """How it is written, if it is only a variable or a part of one."""
    constant: Any


class CondReader:
    def __init__(
        self, scope: Scope, variables: Variables, active: Callable[[str], Formula]
    ) -> None:
        self.scope, self.variables, self.active = scope, variables, active

    def read(self, source: str) -> Formula:
        """`source` is known to compile: in its chart's language, or else the other."""
        language, other = in_order(self.scope.datamodel)
        try:
            try:
                language.test(source, Names(self.scope))
            except Refusal:
                language = other
            if isinstance(language, Python):
                return self._python(py_parser.parse_expression(source))
            return self._script(js_parser.parse_expression(source))
        except (Refusal, RecursionError):
            return self.variables.opaque("cond", source)

    def _python(self, node: ast.expr) -> Formula:
        match node:
            case ast.BoolOp(word, terms):
                is_or = isinstance(word, ast.Or)
                return Junction(is_or, tuple(map(self._python, terms)))
            case ast.UnaryOp(ast.Not(), term):
                return Negation(self._python(term))
            case ast.Call(ast.Name("In"), [ast.Constant(str(state))], []):
                return self.active(state)
            case ast.Compare(first, symbols, rest) if all(
                type(symbol) in _SYMBOLS for symbol in symbols
            ):
                pairs = pairwise(map(_python_side, [first, *rest]))
                tests = [
                    self._compared("python", left, _SYMBOLS[type(symbol)], right)
                    for symbol, (left, right) in zip(symbols, pairs, strict=True)
                ]
                return Junction(False, tuple(tests))
        return self.variables.opaque("python", ast.dump(node))

    def _script(self, node: Node) -> Formula:
        match node:
            case Node("group", _, (term,)):
                return self._script(term)
            case Node("logical", "&&" | "||" as word, terms):
                return Junction(word == "||", tuple(map(self._script, terms)))
            case Node("unary", "!", (term,)):
                return Negation(self._script(term))
            case Node("call", _, (Node("name", "In"), Node("literal", str(state)))):
                return self.active(state)
            case Node("binary", symbol, (left, right)) if symbol[:2] in MIRRORED:
                rules = "strict" if len(symbol) == 3 else "loose"
                sides = _script_side(left), _script_side(right)
                return self._compared(rules, sides[0], symbol[:2], sides[1])
        return self.variables.opaque("ecmascript", repr(node))

    def _compared(self, rules: str, left: _Side, symbol: Any, right: _Side) -> Formula:
        if symbol == "!=":
            return Negation(self._compared(rules, left, "==", right))
        if left.constant is not None:
            left, symbol, right = right, MIRRORED[symbol], left
        value = right.constant
        if type(value) in (int, float) and abs(value) < 2**53:
            kind = "number"
        elif isinstance(value, str) and symbol == "==" and _WORD.match(value):
            kind = "text"
        else:
            return self.variables.opaque(rules, left.key, symbol, right.key)
        subject = "" if left.path.endswith(".length") else left.path
        key = rules, left.key, kind
        variable = self.variables.get(key, subject=subject, kind=kind, is_open=True)
        return Atom(variable, symbol, value, quote(value))


def _python_side(node: ast.expr) -> _Side:
    constant: Any = None
    match node:
        case ast.Constant(value):
            constant = value
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))):
            constant = -number
    base = node
    while isinstance(base, ast.Attribute):
        base = base.value
    path = ast.unparse(node) if isinstance(base, ast.Name) else ""
    return _Side(ast.dump(node), path, constant)


def _script_side(node: Node) -> _Side:
    constant: Any = None
    match node:
        case Node("group", _, (inner,)):
            return _script_side(inner)
        case Node("literal", value):
            constant = value
        case Node("unary", "-", (Node("literal", int(number) | float(number)),)):
            constant = -number
    base, names = node, []
    while base.kind == "dot":
        names.append(base.value)
        (base,) = base.parts
    path = ".".join([base.value, *reversed(names)]) if base.kind == "name" else ""
    return _Side(repr(node), path, constant)
