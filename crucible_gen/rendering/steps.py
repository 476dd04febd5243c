"""The steps of a simulated run, as places in a diagram."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from crucible_runtime import Name
from crucible_runtime.observing.redaction import REDACTED

from ..formats.ir.timeouts import duration_text
from .diagram import Arrow, Box, Diagram
from .text import clipped, shown, visible

if TYPE_CHECKING:
    from ..simulation import Frame, Run

_FACT = 500


@dataclass(frozen=True, slots=True)
class Moment:
    number: int
    title: str
    active: list[Box]
    """The innermost ones."""
    arrows: list[Arrow]
    facts: list[tuple[str, str]]
    is_refused: bool = False


def moments_of(diagram: Diagram, run: Run) -> list[Moment]:
    return [_moment(diagram, *each) for each in enumerate(run.frames)]


def _moment(diagram: Diagram, number: int, frame: Frame) -> Moment:
    arrows = arrows_of(diagram, frame.taken) if frame.ok else []
    nanoseconds = frame.time // timedelta(microseconds=1) * 1000
    facts = facts_of(
        time=duration_text(nanoseconds) if nanoseconds else "",
        outcome="" if frame.ok else frame.outcome,
        error=frame.error,
        data=data_text(frame.data, bool(diagram.chart.sensitive)),
        actions=", ".join(frame.actions),
        assigns=", ".join(frame.assigns),
    )
    active = boxes_of(diagram, frame.configuration)
    title = title_of(diagram, frame.event, arrows)
    return Moment(number, title, active, arrows, facts, not frame.ok)


def boxes_of(diagram: Diagram, states: Iterable[Name]) -> list[Box]:
    return list(dict.fromkeys(filter(None, map(diagram.box_of.get, states))))


def arrows_of(diagram: Diagram, taken: Iterable[tuple[Name, int]]) -> list[Arrow]:
    return list(dict.fromkeys(filter(None, map(diagram.arrow_of.get, taken))))


def title_of(diagram: Diagram, event: Name | None, arrows: Sequence[Arrow]) -> str:
    """A timer's event, say, is called what its arrow is called."""
    if event is None:
        return "start"
    for arrow in arrows:
        if arrow.transition and [e.name for e in arrow.transition.events] == [event]:
            return arrow.trigger
    return clipped(shown(diagram.names.event(event)), _FACT)


def data_text(data: Any, is_hidden: bool) -> str:
    if data is None:
        return ""
    return REDACTED if is_hidden else json.dumps(data, ensure_ascii=False, default=repr)


def facts_of(**facts: str) -> list[tuple[str, str]]:
    return [(key, visible(clipped(text, _FACT))) for key, text in facts.items() if text]


def highlight(moments: Sequence[Moment]) -> None:
    """Mark the whole path in the diagram, for a picture that cannot be stepped through."""
    for moment in moments:
        for arrow in moment.arrows:
            arrow.steps.append(moment.number)
            for box in (arrow.source, *arrow.targets):
                box.is_visited |= not box.children
        for box in moment.active:
            box.is_visited = True
    for box in moments[-1].active if moments else ():
        box.is_active = True
