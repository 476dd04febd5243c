"""Behaviors that a chart can name without binding them. One that is bound wins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..binding import Behavior, assign
from ..effects import Emitted, Logged, ScheduleAfter
from ..event import Event, Name
from ..frozen import thaw


@assign
def set_values(context: Any, event: Event, /, *, values: Mapping[str, Any]) -> Any:
    """The context with these fields replaced. No two steps share a list or a dict."""
    changes = thaw(values)
    if context is None:
        return changes
    if isinstance(context, Mapping):
        return {**context, **changes}
    if hasattr(context, "__dataclass_fields__"):
        from dataclasses import replace

        return replace(context, **changes)
    if hasattr(context, "model_copy"):
        return context.model_copy(update=changes)
    if replacer := getattr(context, "__replace__", getattr(context, "_replace", None)):
        return replacer(**changes)
    raise TypeError(
        f"a context of type {type(context).__name__} cannot be copied with changes: "
        "bind your own 'crucible.set'"
    )


def log(
    context: object, event: Event, /, *, message: Any = None, label: str | None = None
) -> Logged:
    return Logged(message=message, label=label)


def emit(context: object, _: Event, /, *, event: Name, data: Any = None) -> Emitted:
    return Emitted(event=event, data=data)


def schedule(
    context: object,
    _: Event,
    /,
    *,
    event: Name,
    delay: int,
    id: str = "",
    data: Any = None,
) -> ScheduleAfter:
    if type(delay) is not int or delay < 0:
        raise ValueError(f"delay is a whole number of nanoseconds, not {delay!r}")
    return ScheduleAfter(id=id or "", delay=delay, event=event, data=data)


STANDARD: Mapping[tuple[str, str], Behavior] = {
    ("assign", "crucible.set"): set_values,
    ("action", "crucible.log"): log,
    ("action", "crucible.emit"): emit,
    ("action", "crucible.schedule"): schedule,
}
"""By kind and name."""
