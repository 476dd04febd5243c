"""The steps of a stored instance, as places in a diagram.

A journal has each step's event and the states after it, but not the transitions taken.
They are worked out from those two, without running anything.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from crucible_runtime import Name
from crucible_runtime.durable.journal import Record, history, read

from ..diagnostics import ChartError, Diagnostic, quote
from ..model import Descriptor
from .diagram import Arrow, Box, Detail, Diagram
from .steps import Moment, arrows_of, boxes_of, data_text, facts_of, title_of

if TYPE_CHECKING:
    from crucible_runtime.durable import Store

_MOST_STEPS = 10_000


def moments_of(diagram: Diagram, store: Store, id: str) -> list[Moment]:
    records, is_hidden = _read(store, id)
    is_hidden = is_hidden or bool(diagram.chart.sensitive)
    known = diagram.box_of.keys()
    if not any(known >= set(record.configuration) for record in records):
        message = f"the instance {quote(id)} has never been in this chart's states"
        advice = "give the chart that the instance was started with"
        at = diagram.chart.site.locate()
        raise ChartError([Diagnostic("wrong-journal", message, at, help=advice)])
    taken = cache(_Inference(Diagram(diagram.chart, diagram.names, Detail())).taken)
    moments: list[Moment] = []
    before: tuple[Name, ...] = ()
    for record in records:
        after, event = record.configuration, record.event
        # What a child is sent may make it send its parent something else.
        ids = [] if event is None or record.actor else taken(before, event, after)
        arrows = arrows_of(diagram, ids)
        facts = facts_of(
            time=record.time.isoformat(" ", "milliseconds"),
            kind=record.kind,
            child=" / ".join(record.actor),
            # A child's chart is not at hand, and may have sensitive paths of its own.
            data=data_text(record.data, is_hidden or bool(record.actor)),
            effects=", ".join(str(effect.get("kind")) for effect in record.effects),
            missing=", ".join(str(name) for name in after if name not in known),
        )
        title = record.kind if event is None else title_of(diagram, event, arrows)
        moments.append(
            Moment(record.step, title, boxes_of(diagram, after), arrows, facts)
        )
        before = after
    return moments


def _read(store: Store, id: str) -> tuple[deque[Record], bool]:
    """The latest steps, and whether any version of the chart had sensitive paths."""
    latest = read(store, id)
    is_sensitive = bool(latest.checkpoint.sensitive)
    records: deque[Record] = deque(maxlen=_MOST_STEPS)
    for record in history(store, id, max(0, latest.step + 1 - _MOST_STEPS)):
        if not is_sensitive and (not records or record.kind == "migration"):
            is_sensitive = bool(read(store, id, record.step).checkpoint.sensitive)
        records.append(record)
    return records, is_sensitive


class _Inference:
    def __init__(self, whole: Diagram) -> None:
        self._whole = whole
        self._ids = {arrow: id for id, arrow in whole.arrow_of.items()}

    def taken(
        self, before: tuple[Name, ...], event: Name, after: tuple[Name, ...]
    ) -> list[tuple[Name, int]]:
        """Where only a guard could tell two transitions apart, both."""
        active = {b for leaf in boxes_of(self._whole, after) for b in leaf.lineage()}
        found: list[Arrow] = []
        for leaf in boxes_of(self._whole, before):
            offers = [group for box in leaf.lineage() for group in _offers(box, event)]
            for group in offers:
                fitting = [a for a in group if _arrives(a, leaf, active)]
                fitting = fitting or [step for a in group for step in _route(a, active)]
                if not fitting and any(
                    a.transition and not a.transition.guard for a in group
                ):
                    fitting = group if len(group) == 1 else []
                if fitting:
                    found += fitting
                    break
        return [self._ids[arrow] for arrow in found]


def _offers(box: Box, event: Name) -> Iterator[list[Arrow]]:
    """Its transitions for an event: those that name it, then those with a wildcard."""
    for prefix in (False, True):
        yield [
            arrow
            for arrow in box.arrows
            if arrow.transition
            and any(
                e.prefix == prefix and _matches(e, event)
                for e in arrow.transition.events
            )
        ]


def _matches(descriptor: Descriptor, event: Name) -> bool:
    is_longer = descriptor.prefix and str(event).startswith(f"{descriptor.name}.")
    return descriptor.name == event or descriptor.is_wildcard or is_longer


def _arrives(arrow: Arrow, leaf: Box, active: set[Box]) -> bool:
    ends = [t.parent if t.is_history else t for t in arrow.targets] or [leaf]
    return all(end in active for end in ends)


def _route(first: Arrow, active: set[Box]) -> list[Arrow]:
    """A shortest way from an arrow to the active states, by eventless transitions."""
    queue, seen = deque([[first]]), {first}
    while queue:
        path = queue.popleft()
        last = path[-1]
        if len(path) > 1 and last.targets and _arrives(last, last.source, active):
            return [arrow for arrow in path if arrow.transition]
        for target in last.targets or (last.source,):
            dots = [child for child in target.children if child.shape == "initial"]
            for box in (*dots, *target.lineage()):
                for arrow in box.arrows:
                    is_free = not (arrow.transition and arrow.transition.events)
                    if is_free and arrow not in seen:
                        seen.add(arrow)
                        queue.append([*path, arrow])
    return []
