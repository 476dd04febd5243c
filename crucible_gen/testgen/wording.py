"""A transition as one line: `source: event [guard] / actions -> target`."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

from crucible_runtime import Name

from ..analysis.wording import describe
from ..explore.questions import call_label
from ..model import (
    Action,
    AllOf,
    AnyOf,
    Assign,
    Chart,
    Descriptor,
    Guard,
    Named,
    Not,
    Raise,
    Ref,
    Timer,
    Transition,
)
from ..simulation.words import duration, printable, word


def state_text(state: Name) -> str:
    return "(machine)" if state == "" else word(state)


def transition_text(chart: Chart, source: Name, transition: Transition) -> str:
    events = [_event_text(chart, event) for event in transition.events]
    parts = [f"{state_text(source)}:", " | ".join(events) or "always"]
    if transition.guard is not None:
        parts.append(f"[{describe(_with_params(transition.guard))}]")
    deeds = [
        f"raise {word(item.event)}" if isinstance(item, Raise) else call_label(item.ref)
        for item in transition.block
        if isinstance(item, (Action, Assign, Raise))
    ]
    if deeds:
        parts.append(f"/ {', '.join(deeds)}")
    if transition.targets:
        parts.append(f"-> {', '.join([word(t.name) for t in transition.targets])}")
    return printable(" ".join(parts))


def delay_text(timer: Timer) -> str:
    """Its length, or the behavior that computes it."""
    if isinstance(timer.delay, Ref):
        return call_label(timer.delay)
    if timer.delay % 1000:
        return f"{timer.delay}ns"
    return duration(timedelta(microseconds=timer.delay // 1000))


def _event_text(chart: Chart, event: Descriptor) -> str:
    if event.is_wildcard:
        return "*"
    is_marked = event.prefix and chart.semantics != "scxml"  # there, all are prefixes
    return word(event.name) + ".*" * is_marked


def _with_params(guard: Guard) -> Guard:
    match guard:
        case Named(ref):
            return replace(guard, ref=Ref(call_label(ref)))
        case AllOf(terms) | AnyOf(terms):
            return replace(guard, terms=tuple(map(_with_params, terms)))
        case Not(term):
            return replace(guard, term=_with_params(term))
    return guard
