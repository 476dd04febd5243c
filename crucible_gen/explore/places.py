"""Deriving the SCXML code that is in no block: data, done data and invocations."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from crucible_runtime.scxml.invoking import TYPES

from ..datamodel import Inline, Place
from ..model import (
    Action,
    Assign,
    Case,
    Code,
    If,
    Named,
    Param,
    Payload,
    Ref,
    Session,
    State,
    Transition,
    Value,
)
from .derive import NUMBER, ours
from .inlines import function_of
from .questions import ERROR, Question

if TYPE_CHECKING:
    from .content import ContentDeriver

VALUE = "crucible_explore_value"
"""Undeclared, so a call of it is a behavior."""
CHILD = "crucible.explore.child"


def session_id(state: State, index: int) -> str:
    """In a derived chart none is made up, or no two visits would look alike."""
    return state.sessions[index].id or f"{state.name}[{index}]"


class Places:
    def __init__(self, deriver: ContentDeriver) -> None:
        self._deriver = deriver

    def of(self, location: Code | None) -> list[Place]:
        found = location and self._deriver.codes.place(location)
        return [found] if isinstance(found, Place) else []

    def state(self, state: State) -> State:
        data = [
            replace(datum, value=self._value(f"data {datum.name}", datum.value, True))
            for datum in state.data
        ]
        if payload := state.done_data:
            label = f"donedata {state.name}"
            params = [
                replace(p, value=self._value(f"{label}.{p.name}", p.value))
                for p in payload.params
            ]
            payload = Payload(tuple(params), self._value(label, payload.content))
        sessions = [self._session(state, i) for i in range(len(state.sessions))]
        return replace(
            state,
            data=tuple(data),
            done_data=payload,
            sessions=tuple(sessions),
            transitions=tuple(map(self._timed, state.transitions)),
        )

    def _timed(self, transition: Transition) -> Transition:
        timer = transition.timer
        if timer is None or not isinstance(ref := timer.delay, Ref):
            return transition
        question = Question("content", ref.name, ref.name, troubles=(ERROR,))
        if (number := self._deriver.ask(question)) is None:
            return transition
        delay = replace(ref, params={NUMBER: number})
        return replace(transition, timer=replace(timer, delay=delay))

    def _value(self, label: str, value: Value, is_datum: bool = False) -> Value:
        """Even a constant datum is asked for, since `cast` can be given another."""
        deriver = self._deriver
        found = deriver.codes.value(value) if isinstance(value, Code) else None
        is_constant = found is None or (isinstance(found, Inline) and found.is_constant)
        if is_constant and not (is_datum and deriver.explores):
            return value
        question = deriver.about(label, [value])
        assert question is not None
        question.kind = "value"
        question.writes = frozenset([label.removeprefix("data ")] * is_datum)
        if deriver.hears_errors and not is_constant:
            question.troubles = (ERROR,)
        if is_constant:
            constant = deriver.constant(value)
            question.evaluate = lambda context, event: constant
        elif isinstance(found, Inline) and "active" not in found.uses:
            question.evaluate = function_of(found.text, "context, event")
        else:
            question.is_computable = False
        number = deriver.ask(question)
        return value if number is None else Code(f"{VALUE}({NUMBER}={number})")

    def _session(self, state: State, index: int) -> Session:
        deriver, session = self._deriver, state.sessions[index]
        label, params = f"invoke {state.name}[{index}]", session.payload.params
        finalize = session.finalize and deriver.block(session.finalize)
        question = Question("value", label, troubles=(ERROR,))
        is_sure = self._is_sure(session)
        number = None if is_sure else deriver.ask(question)
        if number is None and not deriver.explores:
            return replace(session, finalize=finalize)
        deriver.derived.unknowable |= {p.name for p in self.of(session.id_location)}
        returned = [p for q in params if q.is_location for p in self.of(q.value)]
        if finalize == () and returned:
            writes = frozenset([place.name for place in returned])
            storing = Question("content", f"finalize {state.name}[{index}]")
            storing.writes = writes
            if any(place.path for place in returned):
                storing.troubles = (ERROR,)
            if (own := deriver.ask(storing)) is not None:
                instead = Assign(ours("forget", own)), Action(ours("fail"))
                runs = Case(Named(ours("runs", own)))
                finalize = (If((runs, Case(None, instead))),)
        asking = Param("started", Code(f"{VALUE}({NUMBER}={number})"))
        payload = Payload(() if is_sure else (asking,))
        id = session_id(state, index)
        return Session(type=CHILD, id=id, payload=payload, finalize=finalize)

    def _is_sure(self, session: Session) -> bool:
        """Whether it always starts."""
        deriver = self._deriver
        values = [p.value for p in session.payload.params] + [session.payload.content]
        return (
            session.type in TYPES
            and isinstance(session.src, str)
            and session.src in deriver.source.charts
            and not session.id_location
            and deriver.about("", values, is_needed=False) is None
        )
