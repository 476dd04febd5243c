"""How the translators give up, and how large a text may be."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import astuple
from functools import lru_cache
from typing import TypeVar

from ..diagnostics import nearest, quote
from .results import Refused

T = TypeVar("T")

CHARACTERS = 200_000
DEPTH = 64
TOO_DEEP = "it is nested too deeply"


class Refusal(Exception):
    def __init__(self, reason: str, help: str = "", is_hopeless: bool = False) -> None:
        super().__init__(reason)
        self.refused = Refused(reason, help, is_hopeless)

    def copy(self) -> Refusal:
        return type(self)(*astuple(self.refused))


class Unreadable(Refusal):
    """The text is not in this language at all."""


class Unknown(Refusal):
    """This language has no such function or method, though the other may."""


class Undeclared(Refusal):
    """The other language may not take the name for a variable: `{a: 1}`, `Math.PI`."""


def remembered(parse: Callable[[str], T]) -> Callable[[str], T]:
    """Caches a parser's refusals as well as its trees."""

    @lru_cache(maxsize=4096)
    def outcome(source: str) -> T | Refusal:
        try:
            return parse(source)
        except Refusal as refusal:
            return refusal.copy()  # without the frames

    def cached(source: str) -> T:
        found = outcome(source)
        if isinstance(found, Refusal):
            raise found.copy()
        return found

    return cached


def shown(name: str) -> str:
    return quote(name if len(name) <= 60 else name[:57] + "...")


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    near = nearest(name, sorted(known))
    return otherwise if near is None else f"did you mean {quote(near)}?"


def check_depth(root: T, children: Callable[[T], Iterable[T]], limit: int) -> None:
    level = [root]
    for _ in range(limit):
        level = [child for node in level for child in children(node)]
        if not level:
            return
    raise Refusal(TOO_DEEP)
