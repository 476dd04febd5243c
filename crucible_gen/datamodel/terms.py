"""Pieces of output: a Python syntax tree, and what is evident about its type."""

from __future__ import annotations

import ast
import math
import warnings
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from ..spelling.characters import escaped
from .refusals import DEPTH, Refusal, check_depth
from .results import Inline


class Kind(Enum):
    ANY = auto()
    NULL = auto()
    BOOL = auto()
    INT = auto()
    NUMBER = auto()
    """Unlike an INT, it may be NaN."""
    STRING = auto()
    LIST = auto()
    DICT = auto()
    # Python's values that a snapshot cannot hold. They become lists unless used at once.
    SET = auto()
    LAZY = auto()
    ROW = auto()
    """A tuple."""
    ROWS = auto()
    """An iterable of tuples."""


NUMERIC = frozenset({Kind.INT, Kind.NUMBER})
_KINDS = {
    type(None): Kind.NULL,
    bool: Kind.BOOL,
    int: Kind.INT,
    float: Kind.NUMBER,
    str: Kind.STRING,
}
_FREE = frozenset({"context", "event", "active"})


class Term(NamedTuple):
    node: ast.expr
    kind: Kind = Kind.ANY

    @property
    def is_literal(self) -> bool:
        return isinstance(self.node, ast.Constant)

    @property
    def literal(self) -> Any:
        return self.node.value if isinstance(self.node, ast.Constant) else None

    @property
    def is_cheap(self) -> bool:
        """Whether it is a variable or a literal, and so may be written twice."""
        match self.node:
            case ast.Subscript(ast.Name("context"), ast.Constant()):
                return True
        return isinstance(self.node, (ast.Name, ast.Constant))


def literal(value: object) -> Term:
    if type(value) not in _KINDS:
        raise Refusal(f"the data model has no values of type {type(value).__name__}")
    if isinstance(value, int) and value.bit_length() > 1024:
        raise Refusal("a number is too large")
    assert value is None or isinstance(value, (str, int, float))
    return Term(ast.Constant(value), _KINDS[type(value)])


class _Filler(ast.NodeTransformer):
    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.terms[int(node.id[1:])].node if node.id[0] == "_" else node


def fill(template: str, kind: Kind, *terms: Term) -> Term:
    """Our own Python text, with the terms in place of `_0`, `_1` and so on."""
    return Term(_Filler(terms).visit(ast.parse(template, mode="eval").body), kind)


def call(function: str, kind: Kind, *arguments: Term) -> Term:
    nodes = [argument.node for argument in arguments]
    return Term(ast.Call(fill(function, kind).node, nodes, []), kind)


def common_kind(*terms: Term) -> Kind:
    kinds = {term.kind for term in terms}
    if len(kinds) == 1:
        return kinds.pop()
    return Kind.NUMBER if kinds <= NUMERIC else Kind.ANY


def connect(operator: ast.boolop, terms: Sequence[Term]) -> Term:
    values: list[ast.expr] = []
    for node, _ in terms:
        if isinstance(node, ast.BoolOp) and type(node.op) is type(operator):
            values += node.values
        else:
            values.append(node)
    return Term(ast.BoolOp(operator, values), common_kind(*terms))


def concatenate(parts: Sequence[Term]) -> Term:
    """Strings, end to end."""
    if len(parts) > 4:
        listed = Term(ast.List([part.node for part in parts]))
        return fill("''.join(_0)", Kind.STRING, listed)
    joined = parts[0] if parts else literal("")
    for part in parts[1:]:
        joined = fill("_0 + _1", Kind.STRING, joined, part)
    return joined


def json_value(node: ast.expr | None) -> Any:
    """The value of a literal. Raises ValueError if it is not one, or is not JSON."""
    match node:
        case ast.Constant(float(value)) if math.isfinite(value):
            return value
        case ast.Constant(None | int() | str() as value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float()) as operand):
            return -json_value(operand)
        case ast.List(items):
            return [json_value(item) for item in items]
        case ast.Dict(keys, values):
            names = [json_value(key) for key in keys]
            if all(isinstance(name, str) for name in names):
                return dict(zip(names, map(json_value, values), strict=True))
    raise ValueError("not a JSON literal")


def finish(term: Term) -> Inline:
    root: ast.AST = term.node
    check_depth(root, ast.iter_child_nodes, DEPTH + 32)
    text = escaped(ast.unparse(term.node))
    try:
        return Inline(text, is_constant=True, value=json_value(term.node))
    except ValueError:
        pass
    with warnings.catch_warnings(action="error"):  # or importing the module would warn
        try:
            compile(text, "<expression>", "eval")
        except SyntaxError as error:
            raise Refusal(f"Python objects to it: {error.msg}") from None
    names = {node.id for node in ast.walk(term.node) if isinstance(node, ast.Name)}
    return Inline(text, _FREE & names, states=tuple(_states(term.node)))


def _states(root: ast.expr) -> Iterator[str]:
    for node in ast.walk(root):
        match node:
            case ast.Compare(ast.Constant(state), [ast.In()], [ast.Name("active")]):
                yield str(state)
