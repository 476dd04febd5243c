"""Blocks, and all that only SCXML has, from the IR."""

from __future__ import annotations

from typing import Any

from ... import limits
from ...diagnostics import quote
from ...model import (
    Action,
    Assign,
    Block,
    Cancel,
    Case,
    Code,
    Datum,
    Foreach,
    Foreign,
    Group,
    If,
    Item,
    Link,
    Log,
    Param,
    Payload,
    Raise,
    Script,
    Send,
    Session,
    Store,
    Text,
    Value,
)
from .content_shapes import CONTENT_STEPS
from .fields import Fields
from .guards import read_guard, read_ref
from .shapes import LONGEST_DELAY

_STEPS = ("action", "assign", "raise", *CONTENT_STEPS)


def read_block(
    fields: Fields, steps: str, actions: str, assigns: str = "", raises: str = ""
) -> Block:
    """IR 1.0 has a list for each kind of item. 1.1 can mix them, in `steps`."""
    return (
        *[Action(read_ref(ref)) for ref in fields.take_list(actions)],
        *[Assign(read_ref(ref)) for ref in fields.take_list(assigns)],
        *map(Raise, fields.take_list(raises)),
        *_steps(fields, steps),
    )


def read_scxml_of(state: Fields) -> dict[str, Any]:
    """A state's key `scxml`, as keyword arguments for it. `initial` is only the rest."""
    fields = state.take_part("scxml")
    if fields is None:
        return {}
    placed, done = fields.take_placed("alsoInitial"), fields.take_part("doneData")
    found = {
        "initial": tuple([Link(name, site=site) for name, site in placed]),
        "initial_block": _steps(fields, "initialSteps"),
        "data": tuple(map(_datum, fields.take_list("data"))),
        "done_data": done and _payload(done),
        "sessions": tuple(map(_session, fields.take_list("sessions"))),
    }
    for part in filter(None, (fields, done)):
        part.close()
    return found


def check_delay(fields: Fields, key: str, delay: int | None) -> None:
    if delay is not None and not 0 <= delay <= LONGEST_DELAY:
        message = f"a delay of {quote(delay)} nanoseconds is out of range"
        advice = "write 0 or more, up to 292 years"
        fields.problems.add("bad-value", fields.site.at(key), message, advice)


def _steps(fields: Fields, key: str, depth: int = 0, loops: int = 0) -> Block:
    """`depth` and `loops` count what is around them."""
    if depth > limits.CONTENT_DEPTH:
        what, limit = "executable content", limits.CONTENT_DEPTH
    elif loops > limits.LOOP_DEPTH:
        what, limit = '"foreach"', limits.LOOP_DEPTH
    else:
        found = [_step(each, depth, loops) for each in fields.take_list(key)]
        return tuple(filter(None, found))
    fields.take(key)
    message = f"{what} is nested more than {limit} deep"
    fields.problems.add("too-deep", fields.site, message, "flatten it")
    return ()


def _step(fields: Fields, depth: int, loops: int) -> Item | None:
    keys = [key for key in _STEPS if fields.values.get(key) is not None]
    if not keys:
        if fields.broken.isdisjoint(_STEPS):
            message = 'this step has no "action", "assign" or "raise"'
            advice = 'write {"action": {"name": ...}}, or {"raise": "EVENT"}'
            fields.problems.add("missing-key", fields.site, message, advice)
        return None
    if len(keys) > 1:
        fields.clash(*keys[:2])
    step = _item(fields, keys[0], depth, loops)
    for key, value in fields.values.items():
        if value is not None and key not in keys:
            fields.ignore(key, 'a step keeps only what it runs, and a raise its "data"')
    return step


def _item(step: Fields, key: str, depth: int, loops: int) -> Item | None:
    if key == "raise":
        return Raise(step.take_exact(key), step.take_value("data"))
    if key == "script":
        return Script(_needed_code(step, key))
    if key == "group":  # the one around a whole <onentry> is no level of the chart's
        is_outermost = step.site.parent and str(step.site.parent.step).endswith("Steps")
        return Group(_steps(step, key, depth + (not is_outermost), loops))
    if key == "if":
        step.require(key)
        cases = [_case(case, depth + 1, loops) for case in step.take_list(key)]
        return If(tuple(cases), site=step.site)
    fields = step.take_part(key)
    assert fields is not None
    if key in ("action", "assign"):
        return (Action if key == "action" else Assign)(read_ref(fields))
    item = _foreach(fields, depth, loops) if key == "foreach" else _simple(fields)
    fields.close()
    return item


def _simple(fields: Fields) -> Item | None:
    site = fields.site
    match fields.shape:
        case "store":
            return Store(_needed_code(fields, "location"), _value(fields), site=site)
        case "log":
            return Log(fields.take("label", ""), _code(fields, "expr"), site=site)
        case "cancel":
            return Cancel(_text(fields, "id"), site=site)
        case "send":
            check_delay(fields, "delay", fields.values.get("delay"))
            event, target = _text(fields, "event"), _text(fields, "target")
            delay = _twin(fields, "delay", "delayExpr") or 0
            return Send(event, target, delay=delay, **_message(fields))
    ref = fields.take_part("ref") if fields.require("ref") else None
    return Foreign(read_ref(ref), fields.take("text", "")) if ref else None


def _case(fields: Fields, depth: int, loops: int) -> Case:
    condition = fields.take_part("guardExpr")
    block = _steps(fields, "steps", depth, loops)
    fields.close()
    return Case(read_guard(condition) if condition else None, block, site=fields.site)


def _foreach(fields: Fields, depth: int, loops: int) -> Foreach:
    return Foreach(
        _needed_code(fields, "array"),
        _needed_code(fields, "item").source,
        fields.take("index", ""),
        _steps(fields, "steps", depth + 1, loops + 1),
        site=fields.site,
    )


def _datum(fields: Fields) -> Datum:
    found = Datum(_needed_code(fields, "name").source, _value(fields), site=fields.site)
    fields.close()
    return found


def _session(fields: Fields) -> Session:
    has_finalize = fields.values.get("finalize") is not None
    found = Session(
        _text(fields, "src"),
        autoforward=fields.take("autoforward", False),
        finalize=_steps(fields, "finalize") if has_finalize else None,
        **_message(fields),
    )
    fields.close()
    return found


def _message(fields: Fields) -> dict[str, Any]:
    """What a send and a session have in common."""
    return {
        "type": _text(fields, "type"),
        "id": fields.take("id", ""),
        "id_location": _code(fields, "idLocation"),
        "payload": _payload(fields),
        "site": fields.site,
    }


def _payload(fields: Fields) -> Payload:
    return Payload(tuple(map(_param, fields.take_list("params"))), _value(fields))


def _param(fields: Fields) -> Param:
    name, place = _needed_code(fields, "name").source, _code(fields, "location")
    if place and fields.take_exact("expr") is not None:
        fields.clash("location", "expr")
    if place is None and "location" in fields.broken:
        place = Code("", site=fields.site)
    value = place or _needed_code(fields, "expr")
    fields.close()
    return Param(name, value, place is not None, site=fields.site)


def _value(fields: Fields) -> Value:
    return _twin(fields, "value", "expr")


def _text(fields: Fields, key: str) -> Text:
    return _twin(fields, key, f"{key}Expr") or ""


def _twin(fields: Fields, plain: str, computed: str) -> Any:
    value, code = fields.take_value(plain), _code(fields, computed)
    if code and value is not None:
        fields.clash(plain, computed)
    return code or value


def _code(fields: Fields, key: str) -> Code | None:
    source = fields.take_exact(key)
    return None if source is None else Code(source, site=fields.site.at(key))


def _needed_code(fields: Fields, key: str) -> Code:
    fields.require(key)
    return _code(fields, key) or Code("", site=fields.site)
