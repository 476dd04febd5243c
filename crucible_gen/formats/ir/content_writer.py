"""Blocks, and all that only SCXML has, as IR.

Code is text under a key of its own, such as `expr` or `eventExpr`, so that it is never
taken for a value.
"""

from __future__ import annotations

from typing import Any, assert_never

from ...model import (
    Action,
    Assign,
    Block,
    Cancel,
    Case,
    Code,
    Foreach,
    Foreign,
    Group,
    If,
    Item,
    Log,
    Payload,
    Raise,
    Script,
    Send,
    Session,
    State,
    Store,
    Text,
    Value,
)
from .guards import write_guard, write_ref


def write_steps(block: Block) -> list[dict[str, Any]]:
    return list(map(_step, block))


def write_scxml_of(state: State) -> dict[str, Any]:
    """What goes under a state's key `scxml`."""
    further = () if state.is_history else state.initial[1:]
    written = _filled(
        alsoInitial=[link.name for link in further],
        initialSteps=write_steps(state.initial_block),
        data=[{"name": each.name, **_value(each.value)} for each in state.data],
        sessions=list(map(_session, state.sessions)),
    )
    if state.done_data is not None:
        written["doneData"] = _payload(state.done_data)
    return written


def _step(item: Item) -> dict[str, Any]:
    match item:
        case Action(ref):
            return {"action": write_ref(ref)}
        case Assign(ref):
            return {"assign": write_ref(ref)}
        case Raise(event, data):
            return {"raise": event} | ({} if data is None else {"data": data})
        case Store(location, value):
            return {"store": {"location": location.source, **_value(value)}}
        case Script(code):
            return {"script": code.source}
        case Log(label, value):
            return {"log": _filled(label=label) | _value(value)}
        case If(cases):
            return {"if": list(map(_case, cases))}
        case Foreach(array, name, index, block):
            rest = _filled(index=index, steps=write_steps(block))
            return {"foreach": {"array": array.source, "item": name, **rest}}
        case Send():
            return {"send": _send(item)}
        case Cancel(id):
            return {"cancel": _text("id", id)}
        case Foreign(ref, text):
            return {"foreign": _filled(ref=write_ref(ref), text=text)}
        case Group(block):
            return {"group": write_steps(block)}
    assert_never(item)


def _case(case: Case) -> dict[str, Any]:
    condition = case.condition and write_guard(case.condition)
    return _filled(guardExpr=condition, steps=write_steps(case.block))


def _send(send: Send) -> dict[str, Any]:
    return {
        **_text("event", send.event),
        **_text("target", send.target),
        **_text("delay", send.delay),
        **_message(send),
    }


def _session(session: Session) -> dict[str, Any]:
    written = _text("src", session.src) | _message(session)
    if session.finalize is not None:
        written["finalize"] = write_steps(session.finalize)
    return written | _filled(autoforward=session.autoforward)


def _message(part: Send | Session) -> dict[str, Any]:
    written = _text("type", part.type) | _filled(id=part.id) | _payload(part.payload)
    if part.id_location is not None:
        written["idLocation"] = part.id_location.source
    return written


def _payload(payload: Payload) -> dict[str, Any]:
    params = [
        {
            "name": each.name,
            "location" if each.is_location else "expr": each.value.source,
        }
        for each in payload.params
    ]
    return _filled(params=params) | _value(payload.content)


def _value(value: Value) -> dict[str, Any]:
    if isinstance(value, Code):
        return {"expr": value.source}
    return {} if value is None else {"value": value}


def _text(key: str, text: Text | int) -> dict[str, Any]:
    if isinstance(text, Code):
        return {f"{key}Expr": text.source}
    return _filled(**{key: text})


def _filled(**written: Any) -> dict[str, Any]:
    return {key: value for key, value in written.items() if value}
