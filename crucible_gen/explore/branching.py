"""The oracle that gives every consistent set of answers in turn.

A step is run again for each. The *tape* has a number for each fork of the run: how many
options come after the one that is chosen. A run repeats an earlier one up to some fork,
takes the next option there, and from then on the first.

The earliest fork is taken up first. Going deep first would wind through the loops of a
step for as long as there is a transition left to take, and repeat all that in every run.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import Any

from crucible_runtime import Event, assign
from crucible_runtime.binding import Behavior
from crucible_runtime.blueprint import Semantics

from .questions import (
    ERROR,
    OK,
    Answer,
    Formula,
    Junction,
    Leaf,
    Negation,
    Question,
)
from .values import UNKNOWN, Context, Values

FROM_OUTSIDE: Any = object()
"""The data of each event that is tried. Nothing ever reads it."""

Facts = dict[tuple[object, object], Any]
"""By a leaf or a subject, and the event if it reads that: a verdict, or samples."""


class Branching:
    def __init__(self, values: Values, semantics: Semantics, is_fixed: bool) -> None:
        self.taken: list[int] = []
        self.active: set[str] = set()
        self.asked: list[tuple[Question, Answer]] = []
        self.forks = 0
        """How many this run has passed."""
        self.gaps: dict[str, None] = {}
        """The labels of content that can do more than was tried."""
        self.tape = bytearray()
        self._fork = 0  # where this run parts from an earlier one
        self._waiting: list[tuple[int, bytes]] = []
        self._values, self._is_fixed = values, is_fixed
        self._semantics = semantics
        self._facts: dict[int, tuple[Context, Facts]] = {}
        self._carrier: Event | None = None

    def rewind(self) -> None:
        self.forks = 0
        self.asked = []
        self._facts = {}

    def advance(self) -> bool:
        """Move to the next run. False if there is none."""
        self._put_off(bytes(self.tape), self._fork)
        if not self._waiting:
            return False
        self._fork, tape = heappop(self._waiting)
        self._put_off(tape, self._fork + 1)
        self.tape[:] = tape[: self._fork + 1]
        self.tape[-1] -= 1
        return True

    def _put_off(self, tape: bytes, start: int) -> None:
        if rest := tape[start:].lstrip(b"\0"):
            heappush(self._waiting, (len(tape) - len(rest), tape))

    def end_step(self) -> None:
        self.tape.clear()
        self._fork, self._waiting = 0, []

    def choose(self, options: Sequence[Answer]) -> Answer:
        if len(options) == 1:
            return options[0]
        if self.forks == len(self.tape):
            self.tape.append(len(options) - 1)
        self.forks += 1
        return options[-1 - self.tape[self.forks - 1]]

    def answer(self, question: Question, context: Any, event: Event) -> Answer:
        answer = self._decide(question, context, event)
        self.asked.append((question, answer))
        self.active.clear()
        return answer

    def _decide(self, question: Question, context: Context, event: Event) -> Answer:
        kind = question.kind
        if question.is_computable and self._values.knows(context, question.reads):
            if kind == "value":
                if self._is_fixed or not question.writes:
                    return None
            elif self._can_run(question, context, event):
                return None
        if kind in ("guard", "condition"):
            return self._verdict(question.formula, question, context, event)
        if kind == "changes":
            return self.choose((False, True))
        if question.is_open_ended:
            self.gaps[question.label] = None
        return self.choose((OK, *question.troubles))

    def _can_run(self, question: Question, context: Context, event: Event) -> bool:
        """A CEL assign looks at the values that it replaces, and may need them."""
        if question.evaluate and not self._values.knows(context, question.writes or ()):
            try:
                question.evaluate(context, event)
            except Exception:  # noqa: BLE001
                return False
        return True

    def _verdict(
        self, formula: Formula, question: Question, context: Context, event: Event
    ) -> Answer:
        if isinstance(formula, Leaf):
            return self._leaf(formula, question, context, event)
        if isinstance(formula, Negation):
            inner = self._verdict(formula.term, question, context, event)
            return inner if inner is ERROR else not inner
        if isinstance(formula, Junction):
            for term in formula.terms:
                verdict = self._verdict(term, question, context, event)
                if verdict is ERROR or verdict is formula.decisive:
                    return verdict
            return not formula.decisive
        return formula if isinstance(formula, bool) else formula in self.active

    def _leaf(
        self, leaf: Leaf, question: Question, context: Context, event: Event
    ) -> Answer:
        if leaf.evaluate and self._values.knows(context, leaf.reads):
            try:
                return bool(leaf.evaluate(context))
            except Exception:  # noqa: BLE001
                if question.troubles and not question.name:  # CEL may absorb an error
                    return ERROR
        options: Sequence[Answer] = (True, False, *question.troubles)
        if leaf.varies:
            return self.choose(options)
        facts = self.facts(context)
        about = self.event_key(event) if leaf.reads_event else None
        if (known := facts.get((leaf, about))) is not None:
            verdict: Answer = known
            return verdict
        if leaf.subject is None:
            verdict = facts[leaf, about] = self.choose(options)
            return verdict
        # The bits beyond the samples stand for a subject that cannot be read at all.
        left = facts.get((leaf.subject, about), -1)
        samples: dict[Answer, int] = {True: left & leaf.holds, False: left & leaf.fails}
        samples[ERROR] = left & ~(leaf.holds | leaf.fails)
        # With no option left the step fails, so whatever follows is more than can be.
        verdict = self.choose([each for each in options if samples[each]] or [False])
        facts[leaf.subject, about] = samples[verdict] or left
        facts[leaf, about] = verdict
        return verdict

    def facts(self, context: Context) -> Facts:
        """They last as long as the context is the same object, which is kept alive."""
        if (found := self._facts.get(id(context))) is None:
            found = self._facts[id(context)] = context, {}
        return found[1]

    def event_key(self, event: Event) -> object:
        """Equal for events that no guard can tell apart."""
        if event.data is FROM_OUTSIDE:
            return event.name, 0
        if event.data is None:
            return event.name, 1, *getattr(event, "__dict__", {}).values()
        if event is not self._carrier:  # nothing is known of another's data
            self._carrier = event
            for _, facts in self._facts.values():
                for key in [key for key in facts if key[1] is UNKNOWN]:
                    del facts[key]
        return UNKNOWN

    def forget(self, question: Question, context: Any) -> Any:
        if question.writes is not None and not question.writes:
            return context
        return self._values.without(context, question.writes)

    def blur(self, context: Context) -> None:
        """Forget all about a context, which stays the same object."""
        kept = self._values.without(context, None)
        context.clear()
        context.update(kept)
        self._facts.pop(id(context), None)

    def value(self, question: Question) -> Any:
        return UNKNOWN if question.writes else None

    def stand_in(self, kind: str, name: str) -> Behavior:
        if self._semantics == "xstate" and kind in ("action", "assign"):
            return assign(lambda context, event, /, **_: self._blurred(context))
        if kind == "assign":
            return lambda context, event, /, **_: self._values.without(context, None)
        return lambda context, event, /, **_: 0 if kind == "delay" else None

    def _blurred(self, context: Context) -> Context:
        """Whether it is a new object is asked apart, in the few places that care."""
        self.blur(context)
        return context
