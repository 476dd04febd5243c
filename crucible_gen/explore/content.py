"""Deriving an SCXML chart, where any code may fail and a failure is an event.

An item of a block becomes `if runs(q): item; else: stand in for it`. What stands in
forgets the variables that the item writes, and may then fail.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from crucible_runtime.behaviors.standard import STANDARD
from crucible_runtime.scxml import sending
from crucible_runtime.scxml.signals import COMMUNICATION, EXECUTION

from ..analysis.codes import Opaque, codes_of, written
from ..datamodel import Inline, Place
from ..model import (
    Action,
    AllOf,
    Assign,
    Block,
    Cancel,
    Case,
    Chart,
    Code,
    Foreach,
    Foreign,
    Group,
    Guard,
    Holds,
    If,
    Item,
    Log,
    Named,
    Raise,
    Script,
    Send,
    State,
    Store,
    Transition,
    Value,
    walk_block,
    walk_guard,
)
from ..model.builtins import BUILTIN_ACTIONS
from .alphabet import covers
from .derive import Derived, Deriver, ours
from .inlines import formula_of, reading
from .places import Places
from .questions import (
    ERROR,
    INTERNAL,
    UNDELIVERED,
    Question,
    call_label,
    one_line,
)

_GIVEN = {*BUILTIN_ACTIONS, *[name for _, name in STANDARD]}


class ContentDeriver(Deriver):
    troubles = (ERROR,)

    def __init__(self, chart: Chart, derived: Derived, is_top: bool = False) -> None:
        super().__init__(chart, derived, is_top)
        self.codes = codes_of(chart)
        transitions = [t for state, _ in chart.root.walk() for t in state.transitions]
        self.hears_errors = any(map(self._may_hear_errors, transitions))
        self.places = Places(self)

    def _may_hear_errors(self, transition: Transition) -> bool:
        """An eventless condition is asked again after each event, and can read it."""
        if transition.events:
            errors = EXECUTION, COMMUNICATION
            return any(covers(d, e) for d in transition.events for e in errors)
        terms = walk_guard(transition.guard) if transition.guard else ()
        for term in terms:
            found = self.codes.condition(term.code) if isinstance(term, Holds) else term
            if isinstance(found, (Named, Opaque)):
                return True
            if isinstance(found, Inline) and "event" in found.uses:
                return True
        return False

    def state(self, state: State) -> State:
        changed = super().state(state)
        return self.places.state(
            replace(changed, initial_block=self.block(state.initial_block))
        )

    def condition(self, guard: Guard) -> Guard:
        """Unless errors are heard, an opaque guard that fails may as well be false."""
        first, changed = len(self.derived.questions), self.guard(guard)
        is_plain = all(isinstance(t, (AllOf, Named)) for t in walk_guard(changed))
        if is_plain and not self.hears_errors:
            for question in self.derived.questions[first:]:
                question.troubles = ()
        return changed

    def guard(self, guard: Guard) -> Guard:
        if not isinstance(guard, Holds):
            return super().guard(guard)
        found, label = self.codes.condition(guard.code), one_line(guard.code.source)
        if isinstance(found, Opaque):
            ref = self.opaque(found.ref, label)
            is_left = self.derived.unbound and label not in (self.derived.forced or ())
            return guard if is_left else Named(ref)
        if not isinstance(found, Inline) or found.is_constant:
            return guard
        formula, states = formula_of(found, self.derived.leaves)
        question = Question("condition", label, formula=formula)
        question.reads, question.is_computable = reading([found])
        known = [state for state in states if state in self.codes.scope.states]
        return self.open(guard, question, known)

    def block(self, block: Block, is_followed: bool = False) -> Block:
        """`is_followed`: a failure would also skip something that matters, after it."""
        last = max([i for i, item in enumerate(block) if _matters(item)], default=0)
        return tuple(
            [self._item(item, is_followed or i < last) for i, item in enumerate(block)]
        )

    def _item(self, item: Item, is_followed: bool) -> Item:
        if isinstance(item, Group):
            return Group(self.block(item.block))
        if isinstance(item, If):
            cases = [
                replace(
                    case,
                    condition=case.condition and self.condition(case.condition),
                    block=self.block(case.block, is_followed),
                )
                for case in item.cases
            ]
            return replace(item, cases=tuple(cases))
        if isinstance(item, Assign) and item.ref.name in self.source.expressions:
            self.note_assign(item.ref.name)
            return item
        question, instead = self._question(item), Block()
        if question and (is_followed or self.hears_errors):
            question.troubles = (ERROR,)
        if isinstance(item, Foreach):
            item = replace(item, block=self.block(item.block, True))
        elif question and isinstance(item, Send):
            instead = self._sending(item, question)
        if question is None or (number := self.ask(question)) is None:
            return item
        instead = (Assign(ours("forget", number)), Action(ours("fail")), *instead)
        return If((Case(Named(ours("runs", number)), (item,)), Case(None, instead)))

    def _question(self, item: Item) -> Question | None:
        """None for what is the same every time."""
        match item:
            case Action(ref) | Assign(ref) | Foreign(ref) if ref.name not in _GIVEN:
                label = call_label(ref)
                return Question("content", label, ref.name, ref.params, writes=None)
            case Store(location, value):
                label = f"{location.source} = {written(value)}"
                place = self.codes.store(item)
                if isinstance(place, Place):
                    return self.about(label, [value], [place], is_needed=False)
                return _unread(label, place)
            case Script(code):
                found = self.codes.script(item)
                if isinstance(found, tuple):
                    values, places = [v for _, v in found], [p for p, _ in found]
                    return self.about(code.source, values, places, is_needed=False)
                return _unread(code.source, found)
            case Log(value=Code() as code):
                return self.about(f"log {code.source}", [code], is_needed=False)
            case Cancel(id=Code() as code):
                return self.about(f"cancel {code.source}", [code], is_needed=False)
            case Foreach():
                return self._loop(item)
            case Send():
                params = [param.value for param in item.payload.params]
                parts = [item.event, item.target, item.type, item.delay, *params]
                event = getattr(item.event, "source", item.event)
                is_needed = bool(item.id_location) or not self._is_plain(item)
                return self.about(
                    f"send {event}",
                    [*parts, item.payload.content],
                    self.places.of(item.id_location),
                    is_needed=is_needed,
                )
        return None

    def about(
        self,
        label: str,
        values: Iterable[Value | Inline],
        places: Iterable[Place] = (),
        *,
        is_needed: bool = True,
    ) -> Question | None:
        """For what evaluates `values` and stores to `places`."""
        places = list(places)
        found = [self.codes.value(v) if isinstance(v, Code) else v for v in values]
        inlines = [each for each in found if isinstance(each, Inline)]
        reads, is_computable = reading(inlines + [k for p in places for k in p.path])
        reads |= {place.name for place in places if place.path}
        is_computable &= not any(isinstance(each, Opaque) for each in found)
        if is_computable and not reads and not is_needed:
            return None
        writes = frozenset([place.name for place in places])
        question = Question("content", one_line(label), reads=reads, writes=writes)
        question.is_computable = is_computable
        return question

    def _loop(self, loop: Foreach) -> Question | None:
        question = self.about(f"foreach {loop.array.source}", [loop.array])
        assert question is not None
        question.steers, question.writes = True, frozenset([loop.item, loop.index])
        for item in walk_block(loop.block):
            if question.writes is not None:
                writes = self._writes(item)
                question.writes = None if writes is None else question.writes | writes
            may_raise = isinstance(item, Send) and self._may_be_internal(item)
            # These go on after an error, and a send has a second kind of error.
            may_repeat = self.hears_errors and isinstance(item, (If, Group, Send))
            question.is_open_ended |= isinstance(item, Raise) or may_raise or may_repeat
        return question

    def _writes(self, item: Item) -> frozenset[str] | None:
        match item:
            case Store() if isinstance(place := self.codes.store(item), Place):
                return frozenset([place.name])
            case Script() if isinstance(found := self.codes.script(item), tuple):
                return frozenset([place.name for place, _ in found])
            case Store() | Script() | Action() | Assign() | Foreign():
                return None
            case Foreach():
                return frozenset([item.item, item.index])
            case Send(id_location=location):
                return frozenset([place.name for place in self.places.of(location)])
        return frozenset()

    def constant(self, value: Value) -> Any:
        """None unless it is known at build time."""
        found = self.codes.value(value) if isinstance(value, Code) else value
        return getattr(found, "value", None) if isinstance(value, Code) else found

    def _is_plain(self, send: Send) -> bool:
        """Whether it can be delivered, or not, whatever else is running."""
        target = self.constant(send.target)
        if not isinstance(target, str):
            return False
        return target in (sending.INTERNAL, sending.PARENT) or target[:2] != "#_"

    def _may_be_internal(self, send: Send) -> bool:
        return self.constant(send.target) in (None, sending.INTERNAL)

    def _sending(self, send: Send, question: Question) -> Block:
        """What it may do in the step, besides failing."""
        if send.id_location or not self._is_plain(send):
            question.is_computable = False
        if self.hears_errors and not self._is_plain(send):
            question.troubles += (UNDELIVERED,)
        if not self._may_be_internal(send):
            return ()
        question.steers = True
        if not isinstance(event := self.constant(send.event), str):
            question.is_open_ended = True
            return ()
        raised = (Raise(event, {}),)  # with data, so that no guard must treat it alike
        if self._is_plain(send):
            question.troubles = (ERROR,)
            return raised
        question.troubles += (INTERNAL,)
        return (If((Case(Named(ours("internal")), raised),)),)


def _unread(label: str, found: object) -> Question | None:
    """A script that is not compiled; or one that can only fail, and so stays."""
    if not isinstance(found, Opaque):
        return None
    ref = found.ref
    return Question("content", one_line(label), ref.name, ref.params, writes=None)


def _matters(item: Item) -> bool:
    if isinstance(item, Send):
        return item.target not in ("", sending.PARENT) or bool(item.id_location)
    return not isinstance(item, (Log, Cancel, Foreign))
