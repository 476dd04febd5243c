"""Where a chart would run differently in XState, however its transitions are written."""

from __future__ import annotations

from ...model import (
    Assign,
    Transition,
)
from .. import xstate_names as names
from ..conversion.differences import (
    CHECK,
    raises_event,
    report_chart_features,
    report_raise_order,
    report_regions,
)
from ..conversion.layout import Layout, Place
from ..conversion.remarks import Remarks


def report_lost_features(layout: Layout, remarks: Remarks) -> None:
    """Under any semantics."""
    report_chart_features(layout, remarks, ("requires", "output_key", "error"))
    for place in layout.places:
        state = place.state
        if state.output is not None and place.parent is layout.root:
            message = f"in XState the output of {place.label} is not the machine's"
            advice = 'give the machine itself an "output"'
            remarks.changes(state.site_of("output"), message, advice)
        keys = [child.key for child in place.children]
        if state.kind == "parallel" and names.in_js_order(keys) != keys:
            message = f"JavaScript puts the numbered regions of {place.label} first"
            remarks.changes(state.site, message, "give them names that are not numbers")


def report_differences(layout: Layout, remarks: Remarks) -> None:
    """Between `crucible` semantics and XState's."""
    transitions = [t for place in layout.places for t in place.state.transitions]
    has_eventless = any(not t.events for t in transitions)
    completes = any(_is_nested_final(place) for place in layout.places)
    escalates = any(not i.on_error for p in layout.places for i in p.state.invocations)
    for place in layout.places:
        state = place.state
        _completion(place, remarks)
        if state.kind == "parallel":
            report_regions(place, layout, remarks)
        blocks = [(state.site, block) for block in (state.entry, state.exit)]
        for site, block in [*blocks, *[(t.site, t.block) for t in state.transitions]]:
            if has_eventless and raises_event(block):
                message = "XState takes eventless transitions before this raised event"
                remarks.changes(site, message, CHECK)
        for transition in state.transitions:
            _transition(transition, layout, remarks)
            is_wild = any(event.is_wildcard for event in transition.events)
            if is_wild and (completes or escalates) and not transition.forbidden:
                message = "in XState this wildcard also takes done and error events"
                advice = 'add "xstate.done.*": {} beside it, and handle every error'
                remarks.changes(transition.site, message, advice)


def _is_nested_final(place: Place) -> bool:
    return place.state.kind == "final" and bool(place.parent and place.parent.parent)


def _completion(place: Place, remarks: Remarks) -> None:
    state = place.state
    if _is_nested_final(place):
        remarks.changes(
            state.site,
            f"in XState {place.label} completes only its parent: the machine is not done",
            "add a transition from the parent, when it is done, to a top-level final state",
        )
    elif state.kind == "final" and place.parent:
        outer = place.parent.state
        if state.exit or outer.exit or state.invocations or outer.transitions:
            message = (
                f"XState stops in {place.label}: it runs the exit actions, ends the"
                " invocations and takes no more events"
            )
            remarks.changes(state.site, message, CHECK)
    if state.done and state.children:
        message = (
            f"XState runs the done actions of {place.label} later, on an event from the"
            " queue, and not for a final state deeper down"
        )
        remarks.changes(state.site, message, CHECK)
    elif state.done:
        message = f"{place.label} has no children, so its done actions are left out"
        remarks.changes(state.site, message, "move them to its entry actions")


def _transition(transition: Transition, layout: Layout, remarks: Remarks) -> None:
    assigns = any(isinstance(item, Assign) for item in transition.block)
    if not (transition.events or transition.targets or assigns):
        message = "XState takes this eventless transition once for each event"
        remarks.changes(transition.site, message, "give it a target, or an assign")
    report_raise_order(transition, layout, remarks)
