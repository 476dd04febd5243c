"""Tries a text in each language, and says why if neither takes it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from .languages import Language, Python, in_order
from .names import Names, is_variable
from .refusals import CHARACTERS, TOO_DEEP, Refusal, Undeclared, Unknown, Unreadable
from .results import Assignment, Inline, Place, Refused, Scope
from .terms import finish, literal

T = TypeVar("T")

_QUOTED = re.compile(r"""'(?:\\.|[^\\'])*+'?|"(?:\\.|[^\\"])*+"?""", re.DOTALL)
_AMBIGUOUS = Refused(
    "// is a comment in ECMAScript and a division in Python",
    "write Math.floor(a / b), or put the comment in /* */",
)


def expression(source: str, scope: Scope) -> Inline | Refused:
    """A value that may be stored or sent."""
    return _compile(source, scope, lambda to, names: finish(to.value(source, names)))


def condition(source: str, scope: Scope) -> Inline | Refused:
    """Text whose truth in Python is the verdict."""
    if not source.strip():
        return finish(literal(True))
    return _compile(source, scope, lambda to, names: finish(to.test(source, names)))


def location(source: str, scope: Scope) -> Place | Refused:
    return _compile(source, scope, lambda to, names: to.place(source, names))


def script(source: str, scope: Scope) -> tuple[Assignment, ...] | Refused:
    """Assignments to make in order, each on the context that the one before left."""
    scope = replace(scope, names=scope.names | assigned_names(source, scope.datamodel))
    return _compile(source, scope, lambda to, names: to.script(source, names))


def assigned_names(source: str, datamodel: str) -> frozenset[str]:
    """The variables that a script of plain assignments declares, by `=` or `var`."""
    for language in in_order(datamodel) if len(source) <= CHARACTERS else ():
        try:
            return frozenset(filter(is_variable, language.declared(source)))
        except (Refusal, RecursionError):
            continue
    return frozenset()


def _compile(
    source: str, scope: Scope, translate: Callable[[Language, Names], T]
) -> T | Refused:
    if len(source) > CHARACTERS:
        return Refused(f"it is longer than {CHARACTERS:,} characters")

    def attempt(language: Language) -> T | Refusal:
        try:
            return translate(language, Names(scope))
        except Refusal as refusal:
            return refusal
        except RecursionError:
            return Refusal(TOO_DEEP)

    own, other = in_order(scope.datamodel)
    first = attempt(own)
    has_slashes = "//" in source and "//" in _QUOTED.sub("", source)
    if not isinstance(first, Refusal):
        if has_slashes and not isinstance(own, Python):
            return first if isinstance(attempt(other), Refusal) else _AMBIGUOUS
        return first
    # Python text must not get another meaning, as a misspelt divisor would as a comment.
    doubts = Unreadable if has_slashes else (Unreadable, Unknown, Undeclared)
    if isinstance(own, Python) and not isinstance(first, doubts):
        return first.refused
    second = attempt(other)
    if not isinstance(second, Refusal):
        return second
    return max(first, second, key=_insight).refused


def _insight(refusal: Refusal) -> int:
    """How well a language understood the text that it refused."""
    return {Unreadable: 0, Unknown: 1}.get(type(refusal), 2)
