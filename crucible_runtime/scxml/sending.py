"""`<send>`, `<cancel>` and `<log>`, where something about them is not constant."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..effects import (
    RELAY,
    BuiltinEffect,
    CancelScheduled,
    Logged,
    ScheduleAfter,
    SendEvent,
    nanoseconds_of,
)
from ..rows import Queue
from .data import session_of
from .invoking import running
from .signals import PROCESSOR, Invalid, Unreachable, signal, stamped

if TYPE_CHECKING:
    from ..program import Program

INTERNAL, PARENT, SESSIONS = "#_internal", "#_parent", "#_scxml_"
TYPES = ("", "scxml", PROCESSOR)
LONGEST_DELAY = 2**63 - 1  # nanoseconds: 292 years
UNITS = {"": 10**6, "ms": 10**6, "s": 10**9}
UNITS |= {"m": 60 * 10**9, "h": 3600 * 10**9, "d": 86400 * 10**9}
"""In nanoseconds. The standard's text has those of CSS, and its schema the longer ones."""


def send(
    program: Program,
    context: Any,
    effects: list[Any],
    queue: Queue,
    event: object,
    *,
    target: object = "",
    type: object = "",
    id: str | None = None,
    delay: object = None,
    data: Any = None,
) -> None:
    """`delay` is CSS time, or a number of milliseconds."""
    if not isinstance(event, str) or not event:
        raise Invalid(f"the name of an event is text, not {event!r:.60}")
    if type is not None and type not in TYPES:
        raise Invalid(f"there is no event processor {type!r:.80}")
    wait = 0 if delay is None else nanoseconds(delay)
    if target == INTERNAL:
        if wait:
            raise Invalid(f"a send to {INTERNAL} cannot be delayed")
        queue.append(signal(event, data, type="internal", sendid=id))
        return
    session = session_of(context, program.chart.name)
    address = _address(context, session, "" if target is None else target, wait)
    if wait and not address and "stamps" in program.chart.traits:
        data = stamped(data, sendid=id, origin=SESSIONS + session, origintype=PROCESSOR)
    effects.append(effect_of(event, address, id, wait, data))


def effect_of(
    event: str, target: str, id: str | None, delay: int, data: Any
) -> BuiltinEffect:
    if delay and not target:
        return ScheduleAfter(id=id or "", delay=delay, event=event, data=data)
    effect = SendEvent(target=target, event=event, data=data, id=id)
    if not delay:
        return effect
    payload = effect.to_envelope()["payload"]
    return ScheduleAfter(id=id or "", delay=delay, event=RELAY, data=payload)


def _address(context: Any, session: str, target: object, wait: int) -> str:
    """Empty for the sender itself. What is certain to be missing fails within the step."""
    if target in ("", SESSIONS + session):
        return ""
    if not isinstance(target, str) or not target.startswith("#_"):
        raise Invalid(f"{target!r:.80} is not a target")
    if target.startswith(SESSIONS):
        if not in_one_tree(target.removeprefix(SESSIONS), session):
            raise Unreachable(f"there is no session at {target!r:.80}")
    elif target != PARENT and not wait:
        ids = [each["start"]["id"] for each in running(context)]
        if target[2:] not in ids:
            raise Unreachable(f"nothing with the id {target[2:]!r:.80} is invoked")
    return target


def in_one_tree(session: str, other: str) -> bool:
    """A child's session id is its parent's, a slash, and the id of its invocation."""
    return session.partition("/")[0] == other.partition("/")[0]


def nanoseconds(delay: object) -> int:
    wait = _css_time(delay) if isinstance(delay, str) else nanoseconds_of(delay)
    if wait > LONGEST_DELAY:
        raise Invalid("a delay cannot be longer than 292 years")
    return wait


def _css_time(delay: str) -> int:
    text = delay.strip().lower()
    number = text.rstrip("msdh")
    unit = UNITS.get(text[len(number) :])
    is_number = number.isascii() and number.replace(".", "", 1).isdigit()
    if unit is None or (text and not is_number):
        raise Invalid(f'a delay is written "2s" or "250ms", not {delay!r:.60}')
    whole, _, fraction = number.partition(".")
    scale: int = 10 ** len(fraction := fraction[:30])
    return int(f"0{whole}{fraction}") * unit // scale


def cancel(effects: list[Any], id: object) -> None:
    if not isinstance(id, str):
        raise Invalid(f"the id of a send is text, not {id!r:.60}")
    effects.append(CancelScheduled(id=id))


def log(effects: list[Any], label: str | None, message: object) -> None:
    effects.append(Logged(message=message, label=label))
