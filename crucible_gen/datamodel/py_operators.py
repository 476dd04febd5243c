"""Python's operators."""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING

from .names import CONSTANTS
from .refusals import Refusal, Unknown
from .terms import NUMERIC, Kind, Term, call, fill

if TYPE_CHECKING:
    from .py_translator import Translator

_ON_SETS = (ast.BitOr, ast.BitAnd, ast.BitXor, ast.Sub)
_MAY_BE_SETS = (Kind.SET, Kind.LAZY, Kind.ROWS)  # a dict's views are sets too


def unary(python: Translator, node: ast.UnaryOp) -> Term:
    if isinstance(node.op, ast.Not):
        return fill("not _0", Kind.BOOL, python.test(node.operand))
    inner = node.operand
    if (
        isinstance(inner, ast.UnaryOp)
        and isinstance(node.op, (ast.UAdd, ast.USub))
        and type(inner.op) is type(node.op)
        and inner.col_offset == node.col_offset + 1
    ):
        raise Refusal("an expression cannot change a variable", "use <assign>")
    operand = python.value(inner)
    kind = operand.kind if operand.kind in NUMERIC else Kind.ANY
    return Term(ast.UnaryOp(node.op, operand.node), kind)


def binary(python: Translator, node: ast.BinOp) -> Term:
    if isinstance(node.op, ast.MatMult):
        raise Refusal("an expression cannot use @")
    if isinstance(node.op, _ON_SETS):
        left, right = _set_or_value(python, node.left), _set_or_value(
            python, node.right
        )
        is_set = left.kind in _MAY_BE_SETS or right.kind in _MAY_BE_SETS
        if is_set:
            left, right = _as_set(left), _as_set(right)
        kind = Kind.SET if is_set else Kind.ANY
        return Term(ast.BinOp(left.node, node.op, right.node), kind)
    left = python.value(node.left)
    is_format = isinstance(node.op, ast.Mod) and isinstance(node.right, ast.Tuple)
    right = python.term(node.right) if is_format else python.value(node.right)
    kinds, kind = {left.kind, right.kind}, Kind.ANY
    if isinstance(node.op, ast.Add) and Kind.STRING in kinds:
        if not kinds <= {Kind.STRING, Kind.ANY}:
            raise Unknown("Python can only add a string to a string", "use str()")
        kind = Kind.STRING
    return Term(ast.BinOp(left.node, node.op, right.node), kind)


def _set_or_value(python: Translator, node: ast.expr) -> Term:
    is_literal = isinstance(node, (ast.Dict, ast.DictComp, ast.Tuple, ast.GeneratorExp))
    return python.value(node) if is_literal else python.term(node)


def comparison(python: Translator, node: ast.Compare) -> Term:
    nodes = [node.left, *node.comparators]
    for index, operator in enumerate(node.ops):
        is_identity = isinstance(operator, (ast.Is, ast.IsNot))
        if is_identity and not any(map(_is_singleton, nodes[index : index + 2])):
            raise Refusal('"is" can only test for None, True or False', "use ==")
    if len(nodes) == 2 and isinstance(node.ops[0], (ast.In, ast.NotIn)):
        terms = _membership(python, *nodes)
    else:
        terms = [python.term(each) for each in nodes]
        if Kind.SET not in [t.kind for t in terms] and not any(map(_is_view, nodes)):
            terms = [_as_list(python, term) for term in terms]
        else:
            terms = [_as_set(term) for term in terms]
        if any(isinstance(each, ast.Tuple) for each in nodes):
            terms = [_without_tuples(term) for term in terms]
    first, *rest = [term.node for term in terms]
    return Term(ast.Compare(first, node.ops, rest), Kind.BOOL)


def _membership(python: Translator, left: ast.expr, right: ast.expr) -> list[Term]:
    member, container = python.value(left), python.term(right)
    if container.kind is Kind.ROWS:
        container = python.settled(container)
    if isinstance(right, (ast.List, ast.Tuple)) and any(
        isinstance(item, ast.Tuple) for item in right.elts
    ):
        member = _without_tuples(member)
    return [member, container]


def _as_list(python: Translator, term: Term) -> Term:
    if isinstance(term.node, ast.Tuple):
        return Term(ast.List(term.node.elts), Kind.LIST)
    return python.settled(term)


def _is_view(node: ast.expr) -> bool:
    match node:
        case ast.Call(ast.Attribute(_, "keys" | "items")):
            return True
    return False


def _as_set(term: Term) -> Term:
    """A set that was stored is a list, and must still compare as a set."""
    return call("dm.as_set", Kind.ANY, term) if term.kind is Kind.ANY else term


def _without_tuples(term: Term) -> Term:
    """The chart's tuples are lists, and a payload's must still be equal to them."""
    return call("dm.plain", Kind.ANY, term) if term.kind is Kind.ANY else term


def _is_singleton(node: ast.expr) -> bool:
    if isinstance(node, ast.Constant):
        return node.value is None or isinstance(node.value, bool)
    return isinstance(node, ast.Name) and node.id in CONSTANTS
