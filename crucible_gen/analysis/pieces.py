"""Every part of an SCXML chart that has code in it, or that stands for a behavior."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ..model import (
    Block,
    Cancel,
    Chart,
    Code,
    Foreach,
    Foreign,
    Guard,
    Holds,
    If,
    Log,
    Payload,
    Script,
    Send,
    Session,
    Store,
    walk_block,
    walk_guard,
)


@dataclass(frozen=True, slots=True)
class Piece:
    role: Literal["value", "condition", "location", "whole"]
    part: Code | Store | Script | Foreach | Foreign | Send | Session
    selects: bool = False
    """It is in the condition of a transition."""


def pieces(chart: Chart) -> Iterator[Piece]:
    for state, _ in chart.root.walk():
        yield from _values(*[datum.value for datum in state.data])
        yield from _payload(state.done_data or Payload())
        for transition in state.transitions:
            yield from _conditions(transition.condition, selects=True)
        for session in state.sessions:
            yield from _message(session, session.src)
            if session.finalize == ():
                params = [p for p in session.payload.params if p.is_location]
                yield from (Piece("location", param.value) for param in params)
        for block in state.blocks():
            yield from _block(block)


def _block(block: Block) -> Iterator[Piece]:
    for item in walk_block(block):
        match item:
            case Store() | Script() | Foreign():
                yield Piece("whole", item)
            case Foreach():
                yield Piece("whole", item)
                yield Piece("value", item.array)
            case If():
                for case in item.cases:
                    yield from _conditions(case.condition)
            case Send():
                yield from _message(item, item.event, item.target, item.delay)
            case Log(value=value) | Cancel(id=value):
                yield from _values(value)


def _message(part: Send | Session, *more: object) -> Iterator[Piece]:
    yield Piece("whole", part)
    yield from _values(part.type, *more)
    yield from _payload(part.payload)
    if part.id_location:
        yield Piece("location", part.id_location)


def _payload(payload: Payload) -> Iterator[Piece]:
    return _values(*[param.value for param in payload.params], payload.content)


def _values(*values: object) -> Iterator[Piece]:
    return (Piece("value", value) for value in values if isinstance(value, Code))


def _conditions(guard: Guard | None, selects: bool = False) -> Iterator[Piece]:
    for term in walk_guard(guard) if guard else ():
        if isinstance(term, Holds):
            yield Piece("condition", term.code, selects)
