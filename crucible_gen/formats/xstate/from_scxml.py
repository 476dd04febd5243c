"""An SCXML chart without content, as one of the semantics `xstate` that does the same."""

from __future__ import annotations

from dataclasses import replace

from crucible_runtime import Name

from ...diagnostics import quote
from ...model import Chart, Descriptor, State, Transition
from ..conversion.differences import CHECK
from ..conversion.layout import Layout, Place
from ..conversion.remarks import Remarks
from ..scxml.writing.completion import finishes
from ..scxml.writing.differences import (
    Selection,
    overlap,
    report_against_xstate,
    report_failures,
)
from ..scxml.writing.moves import domain_of, is_busy, parallels_from


def from_scxml(chart: Chart, remarks: Remarks) -> Chart:
    layout = Layout(chart)
    report_failures(layout, remarks)
    report_against_xstate(layout, remarks)
    rewriter = _Rewriter(layout, remarks)
    root = rewriter.state(layout.root)
    rewriter.selection.report()
    return replace(chart, root=root, semantics="xstate")


class _Rewriter:
    def __init__(self, layout: Layout, remarks: Remarks) -> None:
        self.layout, self.remarks = layout, remarks
        self.selection = Selection(layout, remarks)
        self.own = [event for place in layout.places for event in _own_events(place)]
        """The events that XState has names of its own for."""

    def state(self, place: Place) -> State:
        state, children = place.state, []
        for child in place.children:  # a comprehension would halve the depth that fits
            children.append(self.state(child))
        self.check_order(state.transitions)
        return replace(
            state,
            children=tuple(children),
            transitions=tuple(self.transition(place, t) for t in state.transitions),
            done_event=_done_event(place),
        )

    def check_order(self, transitions: tuple[Transition, ...]) -> None:
        """XState tries an event's own name first, then the longest prefix."""
        earlier: dict[Descriptor, Transition] = {}
        for transition in transitions:
            events = self.events(transition)
            for event in events:
                for prefix, first in earlier.items():
                    if _is_wider(prefix, event):
                        self.remarks.changes(
                            transition.site,
                            f"for {quote(event.name)}, XState tries this before the"
                            f" transition on line {first.site.locate().line}",
                            "put the more specific transition first",
                        )
            for event in events:
                earlier.setdefault(event, transition)

    def events(self, transition: Transition) -> tuple[Descriptor, ...]:
        """XState's own events can only be named one by one."""
        found: list[Descriptor] = []
        for event in transition.events:
            if event.name not in self.own:
                found.append(event)
                continue
            found += [d for d in map(Descriptor, self.own) if overlap(event, d)]
        return tuple(dict.fromkeys(found))

    def transition(self, source: Place, transition: Transition) -> Transition:
        targets = [self.layout[link] for link in transition.targets]
        self.selection.note(source, transition, targets)
        changed = replace(transition, events=self.events(transition), reenter=False)
        if not targets:
            return changed
        is_inside = all(source.holds(target) for target in targets)
        stays = is_inside and source not in targets and not source.is_parallel
        if stays and not transition.reenter:
            return changed
        domain = domain_of(source, targets)
        for index, place in enumerate(parallels_from(domain)):
            if is_busy(place) or (index and len(place.members()) > 1):
                message = f"XState does this without exiting and entering {place.label}"
                self.remarks.changes(transition.site, message, CHECK)
                break
        recalls = [t.anchor for t in targets if t.state.is_history]
        for owner in [owner for owner in recalls if owner.holds(source)]:
            if owner is not source and (
                owner.is_parallel or source.parent is not owner
            ):
                message = (
                    f"XState may exit less on the way to the history of {owner.label}"
                )
                self.remarks.changes(transition.site, message, CHECK)
            is_inside = True
        return replace(changed, reenter=is_inside)


def _done_event(place: Place) -> Name | None:
    state = place.state
    if state.done_event is None and place.parent and finishes(place):
        return f"done.state.{state.name}"
    return state.done_event


def _own_events(place: Place) -> list[Name]:
    state = place.state
    events = [
        _done_event(place),
        *[t.timer.event for t in state.transitions if t.timer],
    ]
    events += [e for call in state.invocations for e in (call.on_done, call.on_error)]
    return [event for event in events if event is not None and event != ""]


def _is_wider(one: Descriptor, other: Descriptor) -> bool:
    if not one.prefix or one == other or not overlap(one, other):
        return False
    return not other.prefix or len(str(one.name)) < len(str(other.name))
