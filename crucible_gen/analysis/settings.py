"""What a chart declares about itself: private events, a limit, paths into the context."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crucible_runtime import Name

from ..diagnostics import Diagnostic, Site, nearest, quote
from ..model import Action, Chart, State
from .faults import fault

RESERVED = ("xstate.", "crucible.")
_SENT_LATER = {
    "crucible.spawn": ("a child machine", ("onDone", "onError")),
    "crucible.schedule": ("a timer", ("event",)),
}
_SCALARS = ("string", "enum", "int", "float", "bool", "duration", "time")


def check_settings(chart: Chart) -> Iterator[Diagnostic]:
    if chart.microstep_limit is not None and chart.microstep_limit < 1:
        message = f"a microstep limit of {quote(chart.microstep_limit)} allows no step"
        site = chart.site_of("microstep_limit")
        yield fault("bad-value", site, message, "write 1 or more")
    if chart.private_events:
        yield from _private(chart)
    for path in chart.sensitive:
        yield from _path(chart, path, chart.site_of("sensitive", path), spreads=True)
    for state, _ in chart.root.walk():
        if state.output_key:
            yield from _path(chart, state.output_key, state.site_of("output_key"))


def _private(chart: Chart) -> Iterator[Diagnostic]:
    seen: set[Name] = set()
    for event in chart.private_events:
        site, text = chart.site_of("private_events", event), str(event)
        if event in seen:
            message = f"the private event {quote(event)} is listed twice"
            yield fault("bad-private-event", site, message, "remove one")
        elif text in ("", "*") or text.endswith(".*"):
            message = f"{quote(event)} is not the name of one event"
            yield fault("bad-private-event", site, message, "list each by its name")
        elif text.startswith(RESERVED):
            message = f"{quote(event)} is in the names of built-in events"
            advice = "make only the chart's own events private"
            yield fault("reserved-event", site, message, advice)
        seen.add(event)
    for state, _ in chart.root.walk():
        for event, sender, site in sent_from_outside(state):
            if event in seen and event != "" and not str(event).startswith(RESERVED):
                message = (
                    f"{quote(event)} is private, so it would be refused "
                    f"when {sender} sends it"
                )
                advice = "use another event here, or do not make this one private"
                yield fault("private-event-sent", site, message, advice)


def sent_from_outside(state: State) -> Iterator[tuple[Name, str, Site]]:
    for transition in state.transitions:
        if transition.timer:
            yield transition.timer.event, "a timer", transition.site
    for sender, calls in ("an invocation", state.invocations), ("a join", state.joins):
        for call in calls:
            yield call.on_done, sender, call.site
            yield call.on_error, sender, call.site
    for block in state.blocks():
        for item in block:
            if isinstance(item, Action) and item.ref.name in _SENT_LATER:
                sender, keys = _SENT_LATER[item.ref.name]
                for key in keys:
                    if isinstance(event := item.ref.params.get(key), (str, int)):
                        yield event, sender, item.ref.site


def _path(
    chart: Chart, path: str, site: Site, spreads: bool = False
) -> Iterator[Diagnostic]:
    """With `spreads`, a path may go through lists, and `*` stands for any part."""
    parts = path.split(".")
    if not all(parts):
        advice = 'write field names joined by dots, such as "card.number"'
        yield fault(
            "bad-value", site, f"the path {quote(path)} has an empty part", advice
        )
        return
    shapes: Sequence[Any] = [{**(chart.schema or {}), "kind": "object"}]
    for depth, part in enumerate(parts):
        found = [inner for shape in shapes for inner in _inside(shape, part, spreads)]
        if not found:
            owner = quote(".".join(parts[:depth])) if depth else "the context"
            known = [name for shape in shapes for name in _members(_item(shape))]
            near = nearest(part, known)
            options = f"use one of {', '.join(map(quote, known[:8]))}"
            advice = options if known else f"end the path at {owner}"
            yield fault(
                "unknown-field",
                site,
                f"{owner} has no field {quote(part)}",
                advice if near is None else f"did you mean {quote(near)}?",
            )
            return
        shapes = found


def _inside(shape: Any, part: str, spreads: bool) -> list[Any]:
    """The shapes that a part of a path leads to. None stands for anything."""
    kind = shape.get("kind") if isinstance(shape, Mapping) else None
    if kind == "map":
        return [shape.get("elem")]
    if kind == "list" and spreads:
        elem = shape.get("elem")
        return [elem] if part == "*" or part.isdecimal() else _inside(elem, part, True)
    if members := _members(shape):
        return [s for name, s in members.items() if part in (name, spreads and "*")]
    return [] if kind in (*_SCALARS, "list") else [None]


def _item(shape: Any) -> Any:
    while isinstance(shape, Mapping) and shape.get("kind") == "list":
        shape = shape.get("elem")
    return shape


def _members(shape: Any) -> dict[str, Any]:
    is_object = isinstance(shape, Mapping) and shape.get("kind") == "object"
    fields = shape.get("fields") if is_object else None
    return {
        field["name"]: field
        for field in (fields if isinstance(fields, list) else ())
        if isinstance(field, Mapping) and isinstance(field.get("name"), str)
    }
