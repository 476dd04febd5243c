"""A chart with the same steps, which asks an oracle wherever the original is left open.

Nothing here knows how a step runs. A condition `c` becomes `yes(q) or (own() and c)`, so
the oracle can give a verdict or let the generated code work it out, and each transition
gets an action that says it was taken. `standins.py` has those behaviors.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from crucible_runtime import Name
from crucible_runtime.frozen import FrozenDict

from ..analysis.wording import describe
from ..model import (
    EMPTY,
    Action,
    AllOf,
    AnyOf,
    Assign,
    Block,
    Chart,
    Comparison,
    Guard,
    InState,
    Link,
    Membership,
    Named,
    Not,
    Ref,
    State,
    Transition,
)
from ..model.builtins import BUILTIN_ACTIONS
from .comparisons import Comparisons
from .questions import Answer, Leaf, Question, call_label
from .samples import Leaves

OURS = "crucible.explore."
NUMBER = "crucible_question"
"""The param by which a stand-in knows its place."""


class TransitionId(NamedTuple):
    """A transition, by its state and its place among that state's transitions."""

    source: Name
    """The root's name is empty."""
    position: int
    """Among the transitions of its source, from 0."""


@dataclass
class Derived:
    forced: Collection[str] | None
    """The labels that may be given answers. None for all: it is for exploring."""
    unbound: bool = False
    """SCXML that is not compiled gets no stand-in, and so fails."""
    chart: Chart = field(init=False)
    questions: list[Question] = field(default_factory=list)
    transitions: list[tuple[TransitionId, Transition]] = field(default_factory=list)
    """Those of the top chart that can be taken, so without the forbidden ones."""
    assigns: dict[str, Question] = field(default_factory=dict)
    """Those that are written in CEL."""
    unknowable: set[str] = field(default_factory=set)
    """Variables that the runtime writes made-up ids to."""
    texts: dict[str, str] = field(default_factory=dict)
    """How a trace words each condition that was changed, and how it worded it before."""
    leaves: Leaves = field(default_factory=Leaves)


def derive(
    chart: Chart, forced: Collection[str] | None = None, unbound: bool = False
) -> Derived:
    """For a chart that has been checked."""
    derived, deriver = Derived(forced, unbound), Deriver
    if chart.semantics == "scxml":
        from .content import ContentDeriver

        deriver = ContentDeriver
    children = {} if forced is None else chart.charts
    derived.chart = replace(
        deriver(chart, derived, is_top=True).chart(),
        charts={k: deriver(c, derived).chart() for k, c in children.items()},
    )
    if forced is None:
        derived.leaves.sample()
    return derived


def ours(name: str, number: object = None) -> Ref:
    return Ref(OURS + name, EMPTY if number is None else FrozenDict({NUMBER: number}))


class Deriver:
    troubles: tuple[Answer, ...] = ()
    """Those of a guard. Unless errors are events, one that raises changes nothing."""

    def __init__(self, chart: Chart, derived: Derived, is_top: bool = False) -> None:
        self.source, self.derived, self.is_top = chart, derived, is_top
        self.explores = derived.forced is None
        self.comparisons = Comparisons(chart, derived.leaves)
        states = [state for state, _ in chart.root.walk()]
        self._parents = {s.name: states[p] for s, p in chart.root.walk()}
        self._has_handlers = any(_calls(s.entry + s.exit) for s in states)

    def chart(self) -> Chart:
        root = self.state(self.source.root)
        return replace(self.source, root=root, context_class=None, payloads=EMPTY)

    def ask(self, question: Question) -> int | None:
        """Its number; None if it is never given an answer, and so can stay as it is."""
        questions, forced = self.derived.questions, self.derived.forced
        questions.append(question)
        is_asked = forced is None or question.label in forced
        return len(questions) - 1 if is_asked else None

    def state(self, state: State) -> State:
        transitions = [
            self.transition(state, position, transition)
            for position, transition in enumerate(state.transitions)
        ]
        joins = [
            replace(j, need=self.opaque(j.need)) if isinstance(j.need, Ref) else j
            for j in state.joins
        ]
        return replace(
            state,
            transitions=tuple(transitions),
            entry=self.block(state.entry),
            exit=self.block(state.exit),
            done=self.block(state.done),
            joins=tuple(joins),
            output_key="" if self.explores else state.output_key,
            children=tuple(map(self.state, state.children)),
        )

    def transition(self, state: State, position: int, old: Transition) -> Transition:
        if old.forbidden:
            return old
        block, listed = self.block(old.block), self.derived.transitions
        if self.is_top:
            block = (Action(ours("taken", len(listed))), *block)
            listed.append((TransitionId(state.name, position), old))
        if self._may_go_round(state, old):
            label = f"{state.name}[{position}] changes the context"
            if (number := self.ask(Question("changes", label))) is not None:
                block = (*block, Assign(ours("changes", number)))
        guard = old.guard and self.condition(old.guard)
        if guard and old.guard:
            self.derived.texts[describe(guard)] = describe(old.guard)
        return replace(old, guards=(), condition=guard, block=block)

    def _may_go_round(self, state: State, transition: Transition) -> bool:
        """Under `xstate`, one that moves nothing runs again only for a new context."""
        if transition.events or self.source.semantics != "xstate":
            return False
        if not transition.targets:
            return _calls(transition.block)
        parent, target = self._parents[state.name], transition.targets[0].name
        moves = parent.kind == "compound" and any(
            other.name == target and other is not state and not other.is_history
            for other in parent.children
        )
        return not moves and (self._has_handlers or _calls(transition.block))

    def block(self, block: Block) -> Block:
        for item in block:
            if isinstance(item, Assign):
                self.note_assign(item.ref.name)
        return block

    def note_assign(self, name: str) -> None:
        if name in self.source.expressions and name not in self.derived.assigns:
            reads, writes = self.comparisons.cel_assign(name)
            question = self.derived.assigns[name] = Question(
                "content", name, name, reads=reads, is_computable=True, writes=writes
            )
            question.troubles = self.troubles
            self.ask(question)

    def condition(self, guard: Guard) -> Guard:
        """A whole one, where `guard` is for any of its parts."""
        return self.guard(guard)

    def guard(self, guard: Guard) -> Guard:
        match guard:
            case AllOf(terms) | AnyOf(terms):
                return replace(guard, terms=tuple(map(self.guard, terms)))
            case Not(term):
                return replace(guard, term=self.guard(term))
            case Named(ref) if ref.name not in self.source.expressions:
                return replace(guard, ref=self.opaque(ref))
            case Named(ref):
                question = Question("condition", ref.name, ref.name)
                question.formula, question.reads = self.comparisons.cel_guard(ref.name)
            case Comparison() | Membership():
                question = Question("condition", describe(guard))
                question.formula, question.reads = self.comparisons.core(guard)
            case _:
                return guard
        question.is_computable = True
        return self.open(guard, question)

    def open(
        self, guard: Guard, question: Question, states: Collection[str] = ()
    ) -> Guard:
        """Before it asks, the oracle is told which of `states` are active."""
        question.troubles, question.steers = self.troubles, True
        if (number := self.ask(question)) is None:
            return guard
        told = [AllOf((InState(Link(s)), Named(ours("active", s)))) for s in states]
        own = AllOf((Named(ours("own")), guard))
        return AnyOf((*told, Named(ours("yes", number)), own))

    def opaque(self, ref: Ref, label: str = "") -> Ref:
        label = label or call_label(ref)
        text = "guard", call_label(ref)
        leaf = self.derived.leaves.shared(text, Leaf(reads_event=True))
        self.ask(Question("guard", label, ref.name, ref.params, leaf))
        self.derived.questions[-1].troubles = self.troubles
        return replace(ref, params={NUMBER: len(self.derived.questions) - 1})


def _calls(block: Block) -> bool:
    return any(
        isinstance(item, (Action, Assign)) and item.ref.name not in BUILTIN_ACTIONS
        for item in block
    )
