"""A derived chart, bound to behaviors that put its questions to an oracle."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any, Protocol

from crucible_runtime import Event, Machine
from crucible_runtime.behaviors.standard import STANDARD
from crucible_runtime.binding import Behavior, ByKind
from crucible_runtime.scxml.signals import Invalid, Unreachable

from ..analysis.behaviors import is_expression, mentions
from ..compiler import to_module
from .derive import NUMBER, OURS, Derived
from .places import CHILD, VALUE
from .questions import ERROR, INTERNAL, UNDELIVERED, Answer, Question

AnyMachine = Machine[Any, Any, Any]


class Oracle(Protocol):
    taken: list[int]
    """Gets the number of each transition as it is taken."""
    active: set[str]
    """Gets those of the next condition's states that are active."""

    def answer(self, question: Question, context: Any, event: Event) -> Answer: ...

    def forget(self, question: Question, context: Any) -> Any:
        """The context after content that was not run."""

    def value(self, question: Question) -> Any:
        """In place of an expression that was not evaluated."""

    def stand_in(self, kind: str, name: str) -> Behavior:
        """For one of the chart's own behaviors, other than a guard."""


def bind(derived: Derived, oracle: Oracle) -> AnyMachine:
    chart, own = derived.chart, _Asking(derived, oracle)
    found: dict[tuple[str, str], Behavior] = {}
    for mention in mentions(chart):
        kind, name = key = mention.kind, mention.ref.name
        is_standard = key in STANDARD or ("assign", name) in STANDARD
        if key in found or is_standard or is_expression(chart, mention):
            continue
        if name == VALUE:
            found[key] = own.value
        elif name.startswith(OURS) and kind != "service":
            found[key] = getattr(own, name.removeprefix(OURS))
        elif derived.unbound and mention.original is not None and name != CHILD:
            continue
        elif kind == "guard":
            found[key] = own.guard
        elif kind == "delay":
            found[key] = own.delay(oracle.stand_in(kind, name))
        else:
            found[key] = oracle.stand_in(kind, name)
    machine: AnyMachine = to_module(chart).quench(_Table(found))
    if not derived.assigns:
        return machine
    program = machine._program  # linking it is what defines the assigns
    bound = dict(program.behaviors)
    for name, question in derived.assigns.items():
        question.evaluate = bound["assign", name]
        bound["assign", name] = own.assign(question)
    return Machine(program.chart, bound, program.links)


class _Table(ByKind):
    def __init__(self, found: Mapping[tuple[str, str], Behavior]) -> None:
        self._found = found

    def _by_kind(self) -> Mapping[tuple[str, str], Behavior]:
        return self._found


class _Asking:
    """The behaviors that deriving adds, by their names."""

    def __init__(self, derived: Derived, oracle: Oracle) -> None:
        self._questions, self._oracle = derived.questions, oracle
        self._latest: Answer = None

    def _ask(self, number: int, context: Any, event: Event) -> Answer:
        self._latest = self._oracle.answer(self._questions[number], context, event)
        return self._latest

    def fail(self, context: Any, event: Event, /) -> None:
        if self._latest is UNDELIVERED:
            raise Unreachable("it is set to be undelivered")
        if self._latest is ERROR:
            raise Invalid("it is set to fail")

    def taken(self, context: Any, event: Event, /, *, crucible_question: int) -> None:
        self._oracle.taken.append(crucible_question)

    def active(self, context: Any, event: Event, /, *, crucible_question: str) -> bool:
        self._oracle.active.add(crucible_question)
        return False

    def guard(self, context: Any, event: Event, /, **params: Any) -> bool:
        if NUMBER not in params:  # a requirement, which no step asks
            return True
        answer = self._ask(params[NUMBER], context, event)
        self.fail(context, event)
        return answer is not False

    def yes(self, context: Any, event: Event, /, *, crucible_question: int) -> bool:
        answer = self._ask(crucible_question, context, event)
        self.fail(context, event)
        return bool(answer)

    def own(self, context: Any, event: Event, /) -> bool:
        return self._latest is None

    def runs(self, context: Any, event: Event, /, *, crucible_question: int) -> bool:
        return self._ask(crucible_question, context, event) is None

    def internal(self, context: Any, event: Event, /) -> bool:
        return self._latest is INTERNAL

    def forget(self, context: Any, event: Event, /, *, crucible_question: int) -> Any:
        return self._oracle.forget(self._questions[crucible_question], context)

    def changes(self, context: Any, event: Event, /, *, crucible_question: int) -> Any:
        if self._ask(crucible_question, context, event) is True:
            return {} if context is None else copy(context)
        return context

    def value(self, context: Any, event: Event, /, *, crucible_question: int) -> Any:
        question = self._questions[crucible_question]
        if self._ask(crucible_question, context, event) is None and question.evaluate:
            return question.evaluate(context, event)
        self.fail(context, event)
        return self._oracle.value(question)

    def delay(self, stand_in: Behavior) -> Behavior:
        def delay(context: Any, event: Event, /, **params: Any) -> Any:
            if NUMBER in params:
                self._ask(params[NUMBER], context, event)
                self.fail(context, event)
            return stand_in(context, event)

        return delay

    def assign(self, question: Question) -> Behavior:
        number, compute = self._questions.index(question), question.evaluate
        assert compute is not None

        def assign(context: Any, event: Event, /) -> Any:
            if self._ask(number, context, event) is None:
                return compute(context, event)
            self.fail(context, event)
            return self._oracle.forget(question, context)

        return assign
