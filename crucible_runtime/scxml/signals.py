"""Events with the standard's further fields, and the errors that become events.

Between machines those fields travel inside the data, as plain JSON values, so that
mailboxes, timers and journals keep them. Only a chart that reads them is sent them.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

from ..errors import CrucibleError
from ..event import Event, Name
from ..rows import Queue

PROCESSOR = "http://www.w3.org/TR/scxml/#SCXMLEventProcessor"
EXECUTION, COMMUNICATION = "error.execution", "error.communication"
DONE, FAILED = "done.invoke.", "error.platform."
STAMP = "crucible.scxml"
FIELDS = ("type", "sendid", "origin", "origintype", "invokeid")


class Signal(Event):
    type: str = "external"
    sendid: str | None = None
    origin: str | None = None
    origintype: str | None = None
    invokeid: str | None = None
    error: BaseException | None = None
    """What an invocation failed with."""


class Invalid(Exception):
    """What the standard says must fail. Its text is the whole reason."""


class Unreachable(Invalid):
    """A send that has nowhere to go."""


class Watched(list[Name | Event]):
    """A step's queue, where content asks `In()`: it knows what is active just now."""

    __slots__ = ("active",)

    active: Container[Name]


def active_in(queue: Any) -> Container[Name]:
    active: Container[Name] = queue.active
    return active


def signal(name: Name, data: Any, **fields: Any) -> Signal:
    event = Signal(name, data)
    vars(event).update(fields)
    return event


def stamped(data: Any, **fields: Any) -> dict[str, Any]:
    given = {name: value for name, value in fields.items() if value is not None}
    return {STAMP: given, "data": data}


def received(event: Event) -> Signal:
    """An event from outside, with its fields taken out of its data."""
    name, data = event
    fields = data.get(STAMP) if type(data) is dict else None
    if isinstance(fields, Mapping):
        known = {key: fields[key] for key in FIELDS if key in fields}
        return signal(name, data.get("data"), **known)
    if isinstance(name, str) and name.startswith(DONE):
        return signal(name, data, invokeid=name.removeprefix(DONE))
    if isinstance(name, str) and name.startswith(FAILED):
        return _failure(name, data)
    return Signal(name, data)


def _failure(name: str, data: Any) -> Signal:
    """An exception becomes data like any other error's, which a chart can store or log."""
    id = name.removeprefix(FAILED)
    if not isinstance(data, BaseException):
        return signal(name, data, type="platform", invokeid=id)
    told = {"where": f"the invocation {id!r}", "reason": _reason(data)}
    return signal(name, told, type="platform", invokeid=id, error=data)


def raised(item: Name | Event) -> Signal:
    if isinstance(item, Signal):
        return item
    name, data = item if isinstance(item, Event) else (item, None)
    is_done = str(name).startswith("done.state.")
    return signal(name, data, type="platform" if is_done else "internal")


def refuse(reason: str) -> Any:
    """In place of a statement that can only fail."""
    raise Invalid(reason)


def fail(queue: Queue, error: Exception, where: str, sendid: str | None = None) -> bool:
    """Queue the event for an error. Returns the verdict of a condition that had one."""
    name = COMMUNICATION if isinstance(error, Unreachable) else EXECUTION
    data = {"where": where, "reason": _reason(error)}
    queue.append(signal(name, data, type="platform", sendid=sendid))
    return False


def _reason(error: BaseException) -> str:
    try:
        text = str(error)
    except Exception:  # noqa: BLE001 - a broken __str__ must not end the step
        text = ""
    if isinstance(error, Invalid):
        return text
    kind = type(error).__name__
    if isinstance(error, CrucibleError):  # one from a journal has its original's class
        kind = getattr(error, "type", kind)
    return ": ".join(filter(None, (kind, text)))
