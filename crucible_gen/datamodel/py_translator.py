"""Python's subset. Output is built node by node, so what is not listed cannot pass."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from . import py_calls, py_operators
from .names import Names, check_attribute
from .refusals import Refusal
from .terms import Kind, Term, call, common_kind, concatenate, connect, fill, literal

_AS_LIST = {
    Kind.SET: "dm.ordered",
    Kind.LAZY: "list",
    Kind.ROW: "list",
    Kind.ROWS: "dm.rows",
}
_CONVERSIONS = {ord("s"): "str", ord("r"): "repr", ord("a"): "ascii"}
_OUTSIDE = {
    ast.Lambda: "lambda",
    ast.NamedExpr: ":=",
    ast.Await: "await",
    ast.Yield: "yield",
    ast.YieldFrom: "yield",
    ast.Starred: "* here",
}


class Translator:
    def __init__(self, names: Names) -> None:
        self.names = names

    def value(self, node: ast.expr) -> Term:
        """A term whose value a snapshot can hold."""
        if isinstance(node, ast.Tuple):
            return Term(ast.List(self.elements(node.elts)), Kind.LIST)
        if isinstance(node, ast.GeneratorExp):
            return self.term(ast.ListComp(node.elt, node.generators))
        if isinstance(node, (ast.Dict, ast.DictComp)):
            return self._dict(node, is_kept=True)
        return self.settled(self.term(node))

    def settled(self, term: Term) -> Term:
        if term.kind in _AS_LIST:
            return call(_AS_LIST[term.kind], Kind.LIST, term)
        return term

    def iterable(self, node: ast.expr) -> Term:
        """A term that yields, in a fixed order, values that a snapshot can hold."""
        term = self.term(node)
        return self.settled(term) if term.kind in (Kind.SET, Kind.ROWS) else term

    def test(self, node: ast.expr) -> Term:
        match node:
            case ast.Name("_event"):
                return fill("event is not dm.START", Kind.BOOL)
            case ast.BoolOp(operator, values):
                return connect(operator, [self.test(value) for value in values])
        return self.value(node)

    def term(self, node: ast.expr) -> Term:
        """A term to use at once, which may be a set, a tuple or an iterator."""
        match node:
            case ast.Constant(value):
                return literal(value)
            case ast.Name(name):
                return self.names.read(name)
            case ast.Attribute(owner, name):
                return self._attribute(owner, name)
            case ast.Subscript(owner, ast.Slice(lower, upper, step)):
                ends = [end and self.value(end).node for end in (lower, upper, step)]
                return fill(
                    "_0[_1]", Kind.ANY, self.value(owner), Term(ast.Slice(*ends))
                )
            case ast.Subscript(owner, index):
                return fill("_0[_1]", Kind.ANY, self.table(owner), self._hashed(index))
            case ast.Call():
                return py_calls.translate(self, node)
            case ast.UnaryOp():
                return py_operators.unary(self, node)
            case ast.BinOp():
                return py_operators.binary(self, node)
            case ast.Compare():
                return py_operators.comparison(self, node)
            case ast.BoolOp(operator, values):
                return connect(operator, [self.value(value) for value in values])
            case ast.IfExp(test, body, otherwise):
                arms = self.value(body), self.value(otherwise)
                return fill(
                    "_1 if _0 else _2", common_kind(*arms), self.test(test), *arms
                )
            case ast.JoinedStr(parts):
                return concatenate([self._formatted(part) for part in parts])
        return self._collection(node)

    def table(self, node: ast.expr) -> Term:
        """What is only looked in, and so may have keys that are not strings."""
        is_dict = isinstance(node, (ast.Dict, ast.DictComp))
        return self.term(node) if is_dict else self.value(node)

    def elements(self, nodes: list[ast.expr]) -> list[ast.expr]:
        return [
            (
                ast.Starred(self.iterable(node.value).node)
                if isinstance(node, ast.Starred)
                else self.value(node).node
            )
            for node in nodes
        ]

    def _attribute(self, owner: ast.expr, name: str) -> Term:
        check_attribute(name)
        is_event = isinstance(owner, ast.Name) and owner.id == "_event"
        if is_event and (found := self.names.event_field(name)):
            return found
        if name == "length":
            return call("dm.length", Kind.ANY, self.value(owner))
        return call("dm.field", Kind.ANY, self.value(owner), literal(name))

    def _formatted(self, part: ast.expr) -> Term:
        """Not an f-string: in 3.11 those cannot hold every expression on one line."""
        if not isinstance(part, ast.FormattedValue):
            return self.value(part)
        value = self.value(part.value)
        if part.conversion in _CONVERSIONS:
            value = call(_CONVERSIONS[part.conversion], Kind.STRING, value)
        spec = [self.value(part.format_spec)] if part.format_spec else []
        return call("format", Kind.STRING, value, *spec)

    def _collection(self, node: ast.expr) -> Term:
        match node:
            case ast.List(items):
                return Term(ast.List(self.elements(items)), Kind.LIST)
            case ast.Tuple(items):
                return Term(ast.Tuple(self.elements(items)), Kind.ROW)
            case ast.Set(items):
                return Term(ast.Set([self._hashed(i).node for i in items]), Kind.SET)
            case ast.Dict() | ast.DictComp():
                return self._dict(node, is_kept=False)
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp():
                with self.names.nested():
                    loops = list(self._loops(node.generators))
                    if isinstance(node, ast.SetComp):
                        member = self._hashed(node.elt).node
                        return Term(ast.SetComp(member, loops), Kind.SET)
                    kind = Kind.LIST if isinstance(node, ast.ListComp) else Kind.LAZY
                    return Term(type(node)(self.value(node.elt).node, loops), kind)
        what = _OUTSIDE.get(type(node), "this syntax")
        raise Refusal(f"an expression cannot use {what}")

    def _dict(self, node: ast.Dict | ast.DictComp, is_kept: bool) -> Term:
        key = self._key if is_kept else self._hashed
        if isinstance(node, ast.Dict):
            keys = [name and key(name).node for name in node.keys]
            values = [self.value(value).node for value in node.values]
            return Term(ast.Dict(keys, values), Kind.DICT)
        with self.names.nested():
            loops = list(self._loops(node.generators))
            pair = key(node.key).node, self.value(node.value).node
            return Term(ast.DictComp(*pair, loops), Kind.DICT)

    def _hashed(self, node: ast.expr) -> Term:
        term = self.value(node)
        if term.kind in (Kind.LIST, Kind.DICT):
            raise Refusal("a collection cannot be a key, or a member of a set")
        return term

    def _key(self, node: ast.expr) -> Term:
        term = self.value(node)
        if term.kind is Kind.ANY:
            return call("dm.key", Kind.STRING, term)
        if term.kind is not Kind.STRING:
            raise Refusal(
                "a snapshot cannot hold a key that is not a string",
                "put it in quotes",
            )
        return term

    def _loops(self, loops: list[ast.comprehension]) -> Iterator[ast.comprehension]:
        for loop in loops:
            if loop.is_async:
                raise Refusal("an expression cannot use async")
            source = self.term(loop.iter)
            is_unpacked = isinstance(loop.target, (ast.Tuple, ast.List)) and not any(
                isinstance(part, ast.Starred) for part in loop.target.elts
            )
            if source.kind is Kind.SET or source.kind is Kind.ROWS and not is_unpacked:
                source = self.settled(source)
            target = self._target(loop.target)
            tests = [self.test(test).node for test in loop.ifs]
            yield ast.comprehension(target, source.node, tests, 0)

    def _target(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.Name(name):
                return self.names.bind(name).node
            case ast.Tuple(parts) | ast.List(parts):
                return ast.Tuple([self._target(part) for part in parts])
        raise Refusal("a comprehension can only set names")
