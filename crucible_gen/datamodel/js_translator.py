"""ECMAScript's syntax tree to Python's."""

from __future__ import annotations

import ast

from . import js_calls
from . import js_operators as operators
from .js_parser import Node
from .names import Names, check_attribute, is_variable
from .refusals import Refusal, Unknown, shown
from .terms import Kind, Term, call, common_kind, concatenate, connect, fill, literal

_NUMBERS = {"NaN": "dm.js.NAN", "Infinity": "dm.js.INFINITY"}
_INHERITED = ("constructor", "prototype", "__proto__")


def check_property(name: object) -> None:
    if name in _INHERITED:
        raise Refusal(f"the data model has no prototypes, and so no {shown(str(name))}")


class Translator:
    def __init__(self, names: Names) -> None:
        self.names = names
        self._holes: list[Term] = []

    def test(self, node: Node) -> Term:
        """A term of which only the truth matters."""
        match node:
            case Node("group", _, (inner,)):
                return self.test(inner)
            case Node("logical", "&&" | "||" as symbol, parts):
                operator = ast.And() if symbol == "&&" else ast.Or()
                return connect(operator, [self.test(part) for part in parts])
            case Node("name", "_event"):
                return fill("event is not dm.START", Kind.BOOL)
        return operators.truth(self.value(node))

    def value(self, node: Node) -> Term:
        match node:
            case Node("literal", value):
                return literal(value)
            case Node("name", name) if name in _NUMBERS and not self.names.is_bound(
                name
            ):
                return fill(_NUMBERS[name], Kind.NUMBER)
            case Node("name", name):
                return self.names.read(name)
            case Node("kept", name):
                return call("context.get", Kind.ANY, literal(name))
            case Node("group", _, (inner,)):
                return self.value(inner)
            case Node("unary", "!", (operand,)):
                return fill("not _0", Kind.BOOL, self.test(operand))
            case Node("unary", "typeof", (operand,)):
                return self._type_of(operand)
            case Node("unary", symbol, (operand,)):
                return operators.sign(symbol, self.value(operand))
            case Node("binary", "instanceof", (left, Node("name", "Array"))):
                return call("dm.js_globals.is_array", Kind.BOOL, self.value(left))
            case Node("binary", symbol, (left, right)):
                return operators.binary(symbol, self.value(left), self.value(right))
            case Node("logical", symbol, parts):
                *others, term = [self.value(part) for part in parts]
                for other in reversed(others):
                    term = operators.logical(symbol, other, term)
                return term
            case Node("choice", _, (test, chosen, otherwise)):
                arms = self.value(chosen), self.value(otherwise)
                return fill(
                    "_1 if _0 else _2", common_kind(*arms), self.test(test), *arms
                )
            case Node("dot", name, (owner,)):
                return self._dot(owner, name)
            case Node("index", _, (owner, key)):
                return call("dm.js.member", Kind.ANY, self.value(owner), self.key(key))
            case Node("optional", _, (base, rest)):
                return self._optional(self.value(base), rest)
            case Node("hole"):
                return self._holes[-1]
            case Node("call", _, (function, *arguments)):
                return js_calls.translate(self, function, arguments)
            case Node("template", _, parts):
                return concatenate([operators.text(self.value(part)) for part in parts])
            case Node("array", _, parts):
                return Term(
                    ast.List([self._element(part) for part in parts]), Kind.LIST
                )
            case Node("object", _, parts):
                return self._object(parts)
        what = "a function" if node.kind == "arrow" else "..."
        raise Refusal(f"an expression cannot use {what} here")

    def key(self, node: Node) -> Term:
        match node:
            case Node("unary", "-", (Node("literal"),)):  # only Python would mean it
                raise Unknown("in ECMAScript, no index is negative", "use at()")
        term = self.value(node)
        check_property(term.literal)
        return term

    def _dot(self, owner: Node, name: str) -> Term:
        check_attribute(name)
        check_property(name)
        if owner.kind == "name" and not self.names.is_bound(owner.value):
            if owner.value == "_event" and (found := self.names.event_field(name)):
                return found
            if (path := f"{owner.value}.{name}") in js_calls.CONSTANTS:
                return literal(js_calls.CONSTANTS[path])
        term = self.value(owner)
        if name == "length" and term.kind in (Kind.STRING, Kind.LIST):
            return call("len", Kind.INT, term)
        return call("dm.js.member", Kind.ANY, term, literal(name))

    def _optional(self, base: Term, rest: Node) -> Term:
        is_simple = base.is_cheap and not base.is_literal
        self._holes.append(base if is_simple else self.names.fresh())
        body = self.value(rest)
        hole = self._holes.pop()
        if is_simple:
            return fill("None if _0 is None else _1", Kind.ANY, base, body)
        template = "([_1 for _2 in dm.js.if_defined(_0)] or [None])[0]"
        return fill(template, Kind.ANY, base, body, hole)

    def _type_of(self, node: Node) -> Term:
        while node.kind == "group":
            node = node.parts[0]
        if node.kind == "name":
            if node.value == "null":
                return literal("object")
            if self._may_be_absent(node.value):
                node = Node("kept", node.value)
        return call("dm.js.type_of", Kind.STRING, self.value(node))

    def _may_be_absent(self, name: str) -> bool:
        """`typeof` is how ECMAScript asks whether a variable exists.

        One that a `<foreach>` or a script declares does not, until that has run.
        """
        if self.names.is_bound(name):
            return is_variable(name) and name not in self.names.locals
        is_global = name in js_calls.GLOBALS or name in _NUMBERS
        return is_variable(name) and not is_global

    def _element(self, node: Node) -> ast.expr:
        if node.kind != "spread":
            return self.value(node).node
        return ast.Starred(
            call("dm.sequence", Kind.ANY, self.value(node.parts[0])).node
        )

    def _object(self, parts: tuple[Node, ...]) -> Term:
        keys: list[ast.expr | None] = []
        values = []
        for part in parts:
            value = self.value(part.parts[-1])
            if part.kind == "spread":
                keys.append(None)
                value = call("dm.js_globals.spread", Kind.DICT, value)
            else:
                keys.append(operators.text(self.key(part.parts[0])).node)
            values.append(value.node)
        return Term(ast.Dict(keys, values), Kind.DICT)
