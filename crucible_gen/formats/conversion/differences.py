"""Where a chart would run differently both in XState and in SCXML."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...diagnostics import quote
from ...model import (
    Block,
    Descriptor,
    InState,
    Raise,
    Transition,
    walk_guard,
)
from .layout import Layout, Place
from .remarks import Remarks

CHECK = "check that the difference does not matter here"


def report_chart_features(
    layout: Layout, remarks: Remarks, of_states: tuple[str, ...]
) -> None:
    """What neither XState nor SCXML has. `of_states` names the fields that are lost."""
    chart = layout.chart
    lacks = f"{'XState JSON' if remarks.format == 'XState' else remarks.format} has no"
    for name, what in (
        ("private_events", "private events: anyone can send them"),
        ("microstep_limit", "limit on microsteps in a chart"),
        ("output_schema", "schema for the output: it is not checked"),
        ("sensitive", "sensitive paths: their values are not redacted"),
    ):
        if getattr(chart, name):
            remarks.changes(chart.site_of(name), f"{lacks} {what}", CHECK)
    for place in layout.places:
        state = place.state
        for name, what in (
            ("requires", f"requirements, so those of {place.label} are left out"),
            ("output_key", f"output from the context, so {place.label} gives none"),
            ("error", f"failing final states, so {place.label} is an ordinary one"),
        ):
            if name in of_states and getattr(state, name):
                remarks.changes(state.site_of(name), f"{lacks} {what}", CHECK)
        for join in state.joins:
            advice = "write a parallel state, with an invocation in each region"
            remarks.refuses(join.site, f"{remarks.format} has no joins", advice)


def raises_event(block: Block) -> bool:
    return any(isinstance(item, Raise) for item in block)


def report_raise_order(
    transition: Transition, layout: Layout, remarks: Remarks
) -> None:
    """Under `crucible` a transition's events are raised last."""
    if raises_event(transition.block) and any(
        raises_event(place.state.entry + place.state.done)
        or (remarks.format == "SCXML" and place.state.done_event is not None)
        for link in transition.targets
        for place in (*layout[link].lineage(), *layout[link].subtree())
    ):
        message = f"{remarks.format} raises this transition's events before those raised on entry"
        remarks.changes(transition.site, message, CHECK)


class _Move(NamedTuple):
    """What one transition does, as far as another region can tell."""

    transition: Transition
    leaves: bool
    looks: bool
    phases: list[int]
    """Those that run something: 0 for the exits, 1 its own, and 2 the entries."""


def report_regions(parallel: Place, layout: Layout, remarks: Remarks) -> None:
    """`crucible` moves regions one after the other, and the other semantics together."""
    exiting = [r for r in parallel.children if any(p.state.exit for p in r.subtree())]
    if len(exiting) > 1:
        message = (
            f"{remarks.format} exits the regions of {parallel.label} from last to first"
        )
        remarks.changes(parallel.state.site, message, CHECK)
    # For each trigger, one example of each kind of move in the regions before.
    earlier: dict[Descriptor | None, dict[object, _Move]] = {}
    for region in parallel.children:
        moves = list(_moves(region, layout))
        for move in moves:
            rivals = [
                rival
                for trigger in _overlapping(move.transition, earlier)
                for rival in earlier[trigger].values()
            ]
            if rival := next((r for r in rivals if _interfere(r, move)), None):
                line = rival.transition.site.locate().line
                events = move.transition.events
                cause = f"on {quote(events[0].name or '*')}" if events else "at once"
                remarks.changes(
                    move.transition.site,
                    f"another region of {parallel.label} can move {cause} (line {line}),"
                    f" and {remarks.format} takes both together, not one after the other",
                    "it runs all exits, then all actions, then all entries: " + CHECK,
                )
        for move in moves:
            for trigger in move.transition.events or (None,):
                kind = move.leaves, bool(move.transition.targets), *move.phases
                earlier.setdefault(trigger, {}).setdefault(kind, move)


def _overlapping(
    transition: Transition, known: dict[Descriptor | None, dict[object, _Move]]
) -> list[Descriptor | None]:
    if not transition.events:
        return [None] if None in known else []
    if any(event.prefix for event in transition.events):
        return [trigger for trigger in known if trigger]
    return [t for t in known if t and (t.prefix or t in transition.events)]


def _moves(region: Place, layout: Layout) -> Iterator[_Move]:
    for source in region.subtree():
        for transition in source.state.transitions:
            targets = [layout[link] for link in transition.targets]
            exits = entries = False
            for target in targets:
                goal = target.parent if target.state.is_history else None
                shared = source.shared_with(goal := goal or target)
                is_nested = shared in (source, goal)
                old = shared if is_nested else shared.towards(source)
                new = shared if is_nested else shared.towards(goal)
                exits |= any(place.state.exit for place in old.subtree())
                entries |= any(place.state.entry for place in new.subtree())
            acts = bool(transition.block)
            terms = walk_guard(transition.condition) if transition.condition else ()
            yield _Move(
                transition,
                leaves=not all(region.holds(target) for target in targets),
                looks=any(isinstance(term, InState) for term in terms),
                phases=[n for n, runs in enumerate((exits, acts, entries)) if runs],
            )


def _interfere(first: _Move, second: _Move) -> bool:
    if first.leaves or second.leaves or (second.looks and first.transition.targets):
        return True
    if not first.transition.events:  # Crucible looks again after each, XState does not
        return bool(first.phases or first.transition.targets)
    if not (first.phases and second.phases):
        return False
    both_exit = 0 in first.phases and 0 in second.phases
    return both_exit or first.phases[-1] > second.phases[0]
