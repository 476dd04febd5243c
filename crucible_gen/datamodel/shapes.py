"""Texts that are better known by their shape than compiled."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection
from typing import Any

from ..limits import GUARD_DEPTH
from ..model import AllOf, AnyOf, Guard, InState, Link, Not
from . import js_calls, py_calls
from .names import Names, is_variable
from .py_parser import parse_expression
from .py_translator import Translator
from .refusals import CHARACTERS, Refusal
from .results import Scope
from .terms import json_value

_PIECE = re.compile(
    r"""\s*+(?: In \s*+ \( \s*+ (?: '([^'\\\n]+)' | "([^"\\\n]+)" | ([\w$]+) ) \s*+ \)
              | ( && | \|\| | [!()] | (?:not|and|or)\b ) )""",
    re.VERBOSE,
)
_WORDS = {"not": "!", "and": "&&", "or": "||"}
_OTHER_BUILT_INS = ("Infinity", "NaN", "exec")


def state_guard(
    source: str, datamodel: str, names: Collection[str] | None = None
) -> Guard | None:
    """The condition as a tree, if it only asks which states are active.

    Both languages agree on such text. Given the declared `names`, any other name in
    `In(name)` is taken for the id of a state.
    """
    source = source.strip()
    pieces: list[Guard | str] = []
    position = 0
    while position < len(source) <= CHARACTERS:
        found = _PIECE.match(source, position)
        if not found:
            return None
        single, double, bare, mark = found.groups()
        if bare and (names is None or bare in names or not is_variable(bare)):
            return None
        state = single or double or bare
        pieces.append(InState(Link(state)) if state else _WORDS.get(mark, mark))
        position = found.end()
    pieces = ["", *reversed(pieces)]
    try:
        guard = _joined(pieces, "||", 0)
    except Refusal:
        return None
    return guard if pieces == [""] else None


def _joined(pieces: list[Guard | str], mark: str, depth: int) -> Guard:
    """Takes pieces from the end of the list."""
    terms = []
    while True:
        is_outer = mark == "||"
        terms.append(_joined(pieces, "&&", depth) if is_outer else _term(pieces, depth))
        if pieces[-1] != mark:
            break
        pieces.pop()
    if len(terms) == 1:
        return terms[0]
    return AnyOf(tuple(terms)) if is_outer else AllOf(tuple(terms))


def _term(pieces: list[Guard | str], depth: int) -> Guard:
    piece = pieces.pop()
    if not isinstance(piece, str):
        return piece
    if depth < GUARD_DEPTH - 4:
        if piece == "!":
            return Not(_term(pieces, depth + 1))
        if piece == "(":
            guard = _joined(pieces, "||", depth + 2)
            if pieces.pop() == ")":
                return guard
    raise Refusal("it is not made of In() alone")


def named_call(source: str, scope: Scope) -> tuple[str, dict[str, Any]] | None:
    """The name and params of `isReady`, `isReady()` or `mod(m=3, r=1)`."""
    if len(source) > CHARACTERS:
        return None
    try:
        node = parse_expression(source)
        called = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        if called.args or not isinstance(called.func, ast.Name):
            return None
        value = Translator(Names(scope)).value
        params = {
            keyword.arg: json_value(value(keyword.value).node)
            for keyword in called.keywords
            if keyword.arg
        }
    except (Refusal, ValueError, RecursionError):
        return None
    name = called.func.id
    is_built_in = name in py_calls.BUILT_INS or name in js_calls.GLOBALS
    is_taken = is_built_in or name in scope.names or name in _OTHER_BUILT_INS
    if is_taken or not is_variable(name) or len(params) < len(called.keywords):
        return None
    return name, params
