"""The part of the context that is known. A variable that is absent can be anything."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from crucible_runtime.scxml.data import INVOKED, UNBOUND

from .derive import Derived

Context = dict[str, Any]

UNKNOWN: Any = object()
VALUES = 100
"""A variable that has had this many values is unknown when it gets yet another."""
FEW_VALUES = 10
"""The same, once a search has been given up because of another variable."""
_LONGEST = 10_000
_BOOKS = (INVOKED, UNBOUND)


class Values:
    """Numbers the contexts that steps end with. The empty one is 0."""

    def __init__(self, derived: Derived, coarse: Collection[str]) -> None:
        """`coarse` has the variables that are not followed at all."""
        self.contexts: list[Context] = [{}]
        self.dropped = set(coarse)
        """The variables that had too many values to follow."""
        self._most = FEW_VALUES if coarse else VALUES
        self._numbers: dict[tuple[tuple[str, str], ...], int] = {(): 0}
        self._unknowable = derived.unknowable.union(coarse)
        self._books = _BOOKS if derived.chart.semantics == "scxml" else ()
        self._seen: dict[str, set[str]] = {
            name: set() for name in _relevant(derived).difference(coarse)
        }

    def knows(self, context: Context, names: Iterable[str]) -> bool:
        waiting = context.get(UNBOUND, ()) if self._books else ()
        for name in names:
            if context.get(name, UNKNOWN) is UNKNOWN:
                return False
            if name in waiting or name in self._unknowable:
                return False
        return True

    def without(self, context: Context, names: Iterable[str] | None) -> Context:
        if names is None:
            return {key: context[key] for key in self._books if key in context}
        return {key: value for key, value in context.items() if key not in names}

    def texts(self, context: Context) -> tuple[tuple[str, str], ...]:
        """By text, because 1, 1.0 and True are equal but not the same."""
        kept = [key for key in context if key in self._seen or key in self._books]
        return tuple(
            [(k, _text(context[k])) for k in sorted(kept) if context[k] is not UNKNOWN]
        )

    def number(self, context: Context) -> int:
        texts = self.texts(context)
        if (number := self._numbers.get(texts)) is None:
            texts = tuple([item for item in texts if self._admits(*item)])
            number = self._numbers.setdefault(texts, len(self.contexts))
            if number == len(self.contexts):
                self.contexts.append({key: context[key] for key, _ in texts})
        return number

    def _admits(self, name: str, text: str) -> bool:
        if (seen := self._seen.get(name)) is None or text in seen:
            return True
        if len(seen) >= self._most or len(text) > _LONGEST:
            self.dropped.add(name)
            return False
        seen.add(text)
        return True


def _text(value: object) -> str:
    try:
        return repr(value)
    except ValueError:  # an integer of thousands of digits
        return f"{id(value):{_LONGEST + 1}}"


def _relevant(derived: Derived) -> set[str]:
    """The variables whose values can have a bearing on the configuration."""
    questions = derived.questions
    found = {n for q in questions if q.steers or q.troubles for n in q.reads}
    feeding: dict[str, set[str]] = {}
    for question in questions:
        for name in question.writes or ():
            feeding.setdefault(name, set()).update(question.reads)
    pending = list(found)
    while pending:
        pending += (new := feeding.get(pending.pop(), set()) - found)
        found |= new
    return found
