"""ECMAScript's operators: inline where the types are evident, or else through `dm.js`."""

from __future__ import annotations

import ast
import math

from crucible_runtime.datamodel import js

from .refusals import Refusal, Unknown
from .terms import NUMERIC, Kind, Term, call, common_kind, connect, fill, literal

_SAME_TRUTH = (Kind.NULL, Kind.BOOL, Kind.INT, Kind.STRING)
_NEVER_TEXT = {Kind.NULL, Kind.BOOL, *NUMERIC}
_ON_INTS = ("+", "-", "<", "<=", ">", ">=", "==", "!=", "===", "!==")
"""Between a variable and a whole number, these call nothing if the variable is an int."""
_ARITHMETIC = {"/": "dm.js.divide", "%": "dm.js.remainder", "**": "dm.js.power"}
_BITWISE = {
    "&": "_0 & _1",
    "|": "_0 | _1",
    "^": "_0 ^ _1",
    "<<": "dm.js.int32(_0 << (_1 & 31))",
    ">>": "_0 >> (_1 & 31)",
    ">>>": "_0 % 2**32 >> (_1 & 31)",
}


def truth(term: Term) -> Term:
    """A term whose truth in Python is this one's in ECMAScript."""
    return term if term.kind in _SAME_TRUTH else call("dm.js.truthy", Kind.BOOL, term)


def number(term: Term) -> Term:
    return term if term.kind in NUMERIC else call("dm.js.number", Kind.NUMBER, term)


def text(term: Term) -> Term:
    if term.is_literal:
        return literal(js.text(term.literal))
    return term if term.kind is Kind.STRING else call("dm.js.text", Kind.STRING, term)


def _int32(term: Term) -> Term:
    if term.is_literal and js.int32(term.literal) >= 0:
        return literal(js.int32(term.literal))
    return call("dm.js.int32", Kind.INT, term)


def sign(symbol: str, term: Term) -> Term:
    if symbol == "~":
        return fill("~_0", Kind.INT, _int32(term))
    term = number(term)
    return fill("-_0", term.kind, term) if symbol == "-" else term


def logical(symbol: str, left: Term, right: Term) -> Term:
    """`&&`, `||` and `??`, which give one of their operands."""
    kind = common_kind(left, right)
    if symbol != "??" and left.kind in _SAME_TRUTH:
        return connect(ast.And() if symbol == "&&" else ast.Or(), [left, right])
    if left.is_cheap and not left.is_literal:
        template = {
            "&&": "_1 if dm.js.truthy(_0) else _0",
            "||": "_0 if dm.js.truthy(_0) else _1",
            "??": "_1 if _0 is None else _0",
        }[symbol]
        return fill(template, kind, left, right)
    keep = {"&&": "if_falsy", "||": "if_truthy", "??": "if_defined"}[symbol]
    return fill(f"(dm.js.{keep}(_0) or [_1])[0]", kind, left, right)


def binary(symbol: str, left: Term, right: Term) -> Term:
    term = _binary(symbol, left, right)
    is_counter = left.is_cheap and left.kind is Kind.ANY and type(right.literal) is int
    if is_counter and symbol in _ON_INTS:
        quick = fill(f"_0 {symbol[:2]} _1", term.kind, left, right)
        if ast.dump(quick.node) != ast.dump(term.node):
            return fill("_1 if type(_0) is int else _2", term.kind, left, quick, term)
    return term


def _binary(symbol: str, left: Term, right: Term) -> Term:
    if symbol == "+":
        return _add(left, right)
    if symbol in ("-", "*"):
        left, right = number(left), number(right)
        return fill(f"_0 {symbol} _1", common_kind(left, right), left, right)
    if symbol in _ARITHMETIC:
        return call(_ARITHMETIC[symbol], Kind.NUMBER, number(left), number(right))
    if symbol in _BITWISE:
        return fill(_BITWISE[symbol], Kind.INT, _int32(left), _int32(right))
    if symbol in ("<", "<=", ">", ">="):
        return _order(symbol, left, right)
    if symbol == "in":
        if right.kind in (Kind.LIST, Kind.STRING):  # nobody means the test of an index
            raise Unknown('in ECMAScript, "in" looks for a key', "use includes()")
        return call("dm.js.is_in", Kind.BOOL, left, right)
    if symbol == "instanceof":
        raise Refusal("instanceof can only test for Array")
    return _equality(symbol, left, right)


def _add(left: Term, right: Term) -> Term:
    kinds = {left.kind, right.kind}
    if Kind.STRING in kinds:
        if left.literal == "" or right.literal == "":
            return text(right if left.literal == "" else left)
        return fill("_0 + _1", Kind.STRING, text(left), text(right))
    if kinds <= _NEVER_TEXT:
        left, right = number(left), number(right)
    elif kinds != {Kind.LIST}:
        return call("dm.js.add", Kind.ANY, left, right)
    return fill("_0 + _1", common_kind(left, right), left, right)


def _order(symbol: str, left: Term, right: Term) -> Term:
    kinds = {left.kind, right.kind}
    if kinds & _NEVER_TEXT:
        left, right = number(left), number(right)
    elif kinds != {Kind.STRING}:
        return fill(f"dm.js.compare(_0, _1) {symbol} 0", Kind.BOOL, left, right)
    return fill(f"_0 {symbol} _1", Kind.BOOL, left, right)


def _equality(symbol: str, left: Term, right: Term) -> Term:
    is_strict, is_negated = len(symbol) == 3, symbol[0] == "!"
    for one, other in ((left, right), (right, left)):
        is_singleton = other.kind is Kind.NULL or is_strict and other.kind is Kind.BOOL
        if other.is_literal and is_singleton and one.kind is Kind.ANY:
            return fill(
                "_0 is not _1" if is_negated else "_0 is _1", Kind.BOOL, one, other
            )
    kind = common_kind(left, right)
    if kind is not Kind.ANY or any(_needs_no_help(t, is_strict) for t in (left, right)):
        return fill("_0 != _1" if is_negated else "_0 == _1", Kind.BOOL, left, right)
    verdict = call("dm.js.same" if is_strict else "dm.js.equal", Kind.BOOL, left, right)
    return fill("not _0", Kind.BOOL, verdict) if is_negated else verdict


def _needs_no_help(term: Term, is_strict: bool) -> bool:
    """Whether Python's `==` gives the same verdict, whatever the other operand is."""
    if not is_strict:
        return isinstance(term.literal, str) and math.isnan(js.number(term.literal))
    if term.kind in NUMERIC:
        return term.is_literal and term.literal not in (0, 1)  # True == 1
    return term.kind in (Kind.STRING, Kind.LIST, Kind.DICT)
