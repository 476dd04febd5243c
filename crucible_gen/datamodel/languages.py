"""The two languages behind one interface. Each method returns, or raises `Refusal`."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from itertools import pairwise

from . import js_parser, js_translator, py_parser, py_translator
from .js_parser import Node
from .names import Names, check_attribute
from .refusals import Refusal
from .results import Assignment, Place
from .terms import Kind, Term, call, finish, literal

_NO_LOCATION = "it is not a variable, or a key or an index within one"


class Python:
    def value(self, source: str, names: Names) -> Term:
        return py_translator.Translator(names).value(py_parser.parse_expression(source))

    def test(self, source: str, names: Names) -> Term:
        return py_translator.Translator(names).test(py_parser.parse_expression(source))

    def place(self, source: str, names: Names) -> Place:
        return self._place(py_parser.parse_expression(source), names)

    def script(self, source: str, names: Names) -> tuple[Assignment, ...]:
        value = py_translator.Translator(names).value
        return tuple(
            Assignment(self._place(target, names), finish(value(node)))
            for target, node, _ in self._statements(source)
        )

    def declared(self, source: str) -> list[str]:
        return [
            target.id
            for target, _, declares in self._statements(source)
            if declares and isinstance(target, ast.Name)
        ]

    def _statements(self, source: str) -> Iterator[tuple[ast.expr, ast.expr, bool]]:
        for statement in py_parser.parse_script(source):
            match statement:
                case ast.Assign(targets, value):
                    if len(targets) > 1 and {type(t) for t in targets} != {ast.Name}:
                        raise Refusal("a chain of assignments can only set variables")
                    for given, target in pairwise([value, *targets]):
                        yield target, given, True
                case ast.AugAssign(target, operator, value):
                    yield target, ast.BinOp(target, operator, value), False
                case ast.Pass():
                    pass
                case _:
                    raise Refusal("the script does more than assign")

    def _place(self, node: ast.expr, names: Names) -> Place:
        match node:
            case ast.Name(name):
                names.check_writable(name)
                return Place(name)
            case ast.Attribute(owner, name):
                parent = self._place(owner, names)
                check_attribute(name)
                return _beneath(parent, literal(name))
            case ast.Subscript(owner, index) if not isinstance(index, ast.Slice):
                parent = self._place(owner, names)
                return _beneath(parent, py_translator.Translator(names).value(index))
        raise Refusal(_NO_LOCATION)


class ECMAScript:
    def value(self, source: str, names: Names) -> Term:
        return js_translator.Translator(names).value(js_parser.parse_expression(source))

    def test(self, source: str, names: Names) -> Term:
        return js_translator.Translator(names).test(js_parser.parse_expression(source))

    def place(self, source: str, names: Names) -> Place:
        return self._place(js_parser.parse_expression(source), names)

    def script(self, source: str, names: Names) -> tuple[Assignment, ...]:
        value = js_translator.Translator(names).value
        return tuple(
            Assignment(self._place(target, names), finish(value(node)))
            for target, node, _ in js_parser.parse_script(source)
        )

    def declared(self, source: str) -> list[str]:
        return [
            target.value
            for target, _, declares in js_parser.parse_script(source)
            if declares and target.kind == "name"
        ]

    def _place(self, node: Node, names: Names) -> Place:
        match node:
            case Node("name", name):
                names.check_writable(name)
                return Place(name)
            case Node("dot", name, (owner,)):
                parent = self._place(owner, names)
                check_attribute(name)
                js_translator.check_property(name)
                return _beneath(parent, literal(name))
            case Node("index", _, (owner, index)):
                parent = self._place(owner, names)
                key = js_translator.Translator(names).key(index)
                if not isinstance(key.literal, str) or key.literal.isdigit():
                    key = call("dm.js.slot", Kind.ANY, key)
                return _beneath(parent, key)
        raise Refusal(_NO_LOCATION)


def _beneath(parent: Place, key: Term) -> Place:
    return Place(parent.name, (*parent.path, finish(key)))


Language = Python | ECMAScript


def is_ecmascript(datamodel: str) -> bool:
    return datamodel.strip().lower() in ("ecmascript", "javascript", "js")


def in_order(datamodel: str) -> tuple[Language, Language]:
    """The language to try first, and the one to fall back on."""
    if is_ecmascript(datamodel):
        return ECMAScript(), Python()
    return Python(), ECMAScript()
