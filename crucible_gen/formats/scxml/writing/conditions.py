"""Guards, as the text of `cond`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any, NamedTuple, assert_never

from crucible_runtime.expressions import parse_duration

from ....datamodel import Scope, is_variable, named_call
from ....diagnostics import quote
from ....model import (
    AllOf,
    AnyOf,
    Chart,
    Comparison,
    Constant,
    Field,
    Guard,
    Holds,
    InState,
    Membership,
    Named,
    Not,
    Operand,
    Ref,
    walk_guard,
)
from ....spelling.literals import is_plain_name
from ....spelling.namer import Namer, snake_case
from ...conversion.layout import Layout
from ...conversion.remarks import Remarks
from .names import Ids


class Cond(NamedTuple):
    text: str = ""
    is_inline: bool = True
    """Whether more can be put beside it: a behavior is only ever the whole `cond`."""
    is_loose: bool = False
    """Whether it needs parentheses beside `and`."""

    def after(self, test: str) -> Cond:
        rest = f"({self.text})" if self.is_loose else self.text
        return Cond(f"{test} and {rest}" if rest else test)


def guards_in(chart: Chart) -> Iterator[Guard]:
    for state, _ in chart.root.walk():
        for transition in state.transitions:
            yield from walk_guard(transition.guard) if transition.guard else ()


def fields_in(guard: Guard) -> list[Field]:
    return [operand for operand in _operands(guard) if isinstance(operand, Field)]


def path_code(path: tuple[str, ...]) -> str | None:
    """None if its first key cannot be a variable."""
    first, *rest = path
    if not (is_plain_name(first) and is_variable(first)):
        return None
    return first + "".join(f"[{key!r}]" for key in rest)


class Conditions:
    def __init__(
        self, layout: Layout, ids: Ids, remarks: Remarks, data: list[str]
    ) -> None:
        self.layout, self.ids, self.remarks = layout, ids, remarks
        self._scope = Scope("", "python", frozenset(data), frozenset())
        self._namer = Namer()
        self._names: dict[str, str] = {}
        names = [g.ref.name for g in guards_in(layout.chart) if isinstance(g, Named)]
        for name in {*data, *names}:
            self._namer.unique(name)

    def alternatives(self, guard: Guard | None) -> list[Cond]:
        """Each is for a copy of the transition."""
        if guard is None:
            return [Cond()]
        if isinstance(guard, (AllOf, AnyOf)) and len(guard.terms) == 1:
            return self.alternatives(guard.terms[0])
        if isinstance(guard, AnyOf) and not _is_inline(guard):
            return [cond for term in guard.terms for cond in self.alternatives(term)]
        return [self.cond(guard)]

    def cond(self, guard: Guard) -> Cond:
        text = self._text(guard)
        if not (_is_inline(guard) or isinstance(guard, (Named, Holds))):
            named = [g.ref.site for g in walk_guard(guard) if isinstance(g, Named)]
            self.remarks.needs(
                named[0] if named else guard.site,
                f"the condition {quote(text)} is outside the data model's language,"
                " so all of it becomes one new guard",
                "implement the guard that `crucible stubs` writes for it",
            )
        return Cond(text, _is_inline(guard), isinstance(guard, AnyOf))

    def call(self, ref: Ref) -> str:
        """A mention of a behavior, as code."""
        if ref.name not in self._names:
            self._names[ref.name] = self._name(ref)
        name = self._names[ref.name]
        given = [f"{key}={value!r}" for key, value in plain(ref.params).items()]
        if not all(map(is_plain_name, ref.params)):
            message = f"{quote(ref.name)} has a param that cannot be a keyword in code"
            self.remarks.refuses(ref.site, message, "rename the param")
        return f"{name}({', '.join(given)})" if given else name

    def _name(self, ref: Ref) -> str:
        name = ref.name
        if self._is_free(name):
            return name
        wanted = snake_case(name).encode("ascii", "ignore").decode().strip("_")
        new = self._namer.unique(wanted if self._is_free(wanted) else f"is_{wanted}")
        self.remarks.renames(
            ref.site,
            f"{quote(name)} becomes {quote(new)}, to have a name of its own in code",
            "bind the behavior by the new name",
        )
        return new

    def _is_free(self, name: str) -> bool:
        """Whether the compiler would take it for a behavior."""
        is_plain = is_plain_name(name) and name not in ("In", "_event")
        return is_plain and named_call(name, self._scope) == (name, {})

    def _text(self, guard: Guard, nested: bool = False) -> str:
        match guard:
            case Named(ref):
                return self.call(ref)
            case InState(state):
                return f"In({self.ids[self.layout[state]]!r})"
            case Comparison(left, symbol, right):
                self._check_durations(guard)
                return f"{_operand(left)} {symbol} {_operand(right)}"
            case Membership(operand, members):
                self._check_durations(guard)
                return f"{_operand(operand)} in [{', '.join(map(_operand, members))}]"
            case Not(term):
                is_test = isinstance(term, (Comparison, Membership))
                text = self._text(term, True)
                return f"not ({text})" if is_test else f"not {text}"
            case AllOf(terms) | AnyOf(terms):
                word = " and " if isinstance(guard, AllOf) else " or "
                text = word.join([self._text(term, True) for term in terms])
            case Holds(code):
                text = code.source
            case _:
                assert_never(guard)
        return f"({text})" if nested else text

    def _check_durations(self, guard: Guard) -> None:
        for operand in _operands(guard):
            value = operand.value if isinstance(operand, Constant) else None
            if isinstance(value, str) and parse_duration(value) is not None:
                message = (
                    f"in SCXML {quote(value)} is compared as text, not as a duration"
                )
                self.remarks.changes(operand.site, message, "use a named guard")


def plain(value: object) -> Any:
    """Frozen JSON values as ordinary ones, whose `repr` is a literal."""
    return json.loads(json.dumps(value))


def _operands(guard: Guard) -> tuple[Operand, ...]:
    if isinstance(guard, Comparison):
        return guard.left, guard.right
    return (guard.operand, *guard.members) if isinstance(guard, Membership) else ()


def _operand(operand: Operand) -> str:
    if isinstance(operand, Constant):
        return repr(operand.value)
    return path_code(operand.path) or f"field({'.'.join(operand.path)!r})"


def _is_inline(guard: Guard) -> bool:
    return all(
        not isinstance(term, (Named, Holds))
        and all(path_code(field.path) for field in fields_in(term))
        for term in walk_guard(guard)
    )
