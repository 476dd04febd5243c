"""Events that no transition takes, and states that are written as events."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

from crucible_runtime import Name

from ..diagnostics import Diagnostic, Site, has_errors, nearest, quote
from ..model import Chart, Descriptor, Raise, walk_block
from .faults import SUGGESTIONS, fault
from .settings import RESERVED, sent_from_outside


def check_events(chart: Chart) -> Iterator[Diagnostic]:
    if has_errors(chart.warnings):  # the reader may have left transitions out
        return
    states = {state.name for state, _ in chart.root.walk()}
    yield from _states_as_events(chart, states)
    found = list(untaken(chart))
    names = dict.fromkeys(each.name for each in _triggers(chart)) if found else {}
    for count, (event, origin, site) in enumerate(found):
        near = nearest(event, names) if count < SUGGESTIONS else None
        if near is not None and any(
            other == near and at is site for other, _, at in _events(chart)
        ):
            near = None  # a failure is no slip for the same invocation's result
        advice = "add a transition on it, or remove it"
        if event in states:
            advice = "that is a state: name an event, and add a transition on it"
        yield fault(
            "unhandled-event",
            site,
            f"no transition takes the event {quote(event)}, which {origin}",
            advice if near is None else f"did you mean {quote(near)}?",
            "warning",
        )


def _states_as_events(chart: Chart, states: set[Name]) -> Iterator[Diagnostic]:
    """`on("go", "b")` is for two events, and goes nowhere."""
    transitions = [each for state, _ in chart.root.walk() for each in state.transitions]
    targeted = {link.name for each in transitions for link in each.targets}
    for each in transitions:
        if len(each.events) < 2 or each.targets or each.forbidden:
            continue
        last = each.events[-1]
        # With behaviors, it may well be meant, if the state has another way in.
        is_plausible = each.block and last.name in targeted
        if last.name in states and not last.prefix and not is_plausible:
            name = quote(last.name)
            yield fault(
                "state-as-event",
                each.site,
                f"the state {name} is listed as an event, and there is no target",
                f"to go there, write to={name}; if it is an event too, list it first",
                "warning",
            )


def untaken(chart: Chart) -> Iterator[tuple[Name, str, Site]]:
    """Each with a clause on where it comes from."""
    triggers = _triggers(chart)
    if any(trigger.is_wildcard for trigger in triggers):
        return
    names = {"", *(trigger.name for trigger in triggers)}
    stems = {str(trigger.name) for trigger in triggers if trigger.prefix}
    for event, origin, site in _events(chart):
        if event not in names and not str(event).startswith(RESERVED):
            parts = accumulate(str(event).split("."), "{}.{}".format)
            if stems.isdisjoint(parts):
                yield event, origin, site


def _triggers(chart: Chart) -> list[Descriptor]:
    return [
        trigger
        for state, _ in chart.root.walk()
        for transition in state.transitions
        for trigger in transition.events
    ]


def _events(chart: Chart) -> Iterator[tuple[Name, str, Site]]:
    for event, payload in chart.payloads.items():
        yield event, "is declared", payload.site
    for event in chart.private_events:
        if not str(event).endswith("*"):  # that is an error of its own
            yield event, "is private", chart.site_of("private_events", event)
    for state, _ in chart.root.walk():
        blocks = [(block, state.site) for block in state.own_blocks()]
        blocks += [(each.block, each.site) for each in state.transitions]
        for block, site in blocks:
            for item in walk_block(block):
                if isinstance(item, Raise):
                    yield item.event, "is raised", site
        if state.done_event is not None and state.children:
            origin = f"is raised when {quote(state.name)} completes"
            yield state.done_event, origin, state.site_of("done_event")
        for event, sender, site in sent_from_outside(state):
            yield event, f"{sender} sends", site
