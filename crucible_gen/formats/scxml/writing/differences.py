"""Where a chart would run differently in SCXML, however its transitions are written."""

from __future__ import annotations

from collections.abc import Iterator

from ....diagnostics import Site, quote
from ....model import (
    Action,
    Assign,
    Block,
    Descriptor,
    Named,
    Raise,
    Ref,
    Transition,
    walk_block,
)
from ...conversion.differences import (
    CHECK,
    report_chart_features,
    report_raise_order,
    report_regions,
)
from ...conversion.layout import Layout, Place
from ...conversion.remarks import Remarks
from .completion import completed_by, finishes
from .conditions import guards_in


def report_differences(layout: Layout, remarks: Remarks) -> None:
    _lost_features(layout, remarks)
    if layout.chart.semantics != "scxml":
        report_failures(layout, remarks)
    if layout.chart.semantics == "xstate":
        report_against_xstate(layout, remarks)
    if layout.chart.semantics == "crucible":
        _raised_events(layout, remarks)
        for place in layout.places:
            if place.is_parallel:
                report_regions(place, layout, remarks)
            if place.state.kind == "final":
                _crucible_final(place, remarks)
            for transition in place.state.transitions:
                report_raise_order(transition, layout, remarks)


def report_failures(layout: Layout, remarks: Remarks) -> None:
    """Once, at the first behavior, since it is the same for all."""
    for ref in _behaviors(layout):
        if not ref.name.startswith("crucible."):
            remarks.fails_otherwise(
                ref.site,
                f"if {quote(ref.name)} or another behavior raises, SCXML queues"
                " error.execution and goes on, where the other semantics undo the step",
                "check how the chart should handle a failure",
            )
            break
    for call in [call for place in layout.places for call in place.state.invocations]:
        if call.on_error == "" and remarks.format == "SCXML":
            message = f"in SCXML a failure of {quote(call.src.name)} is only an event"
            remarks.fails_otherwise(call.site, message, "give it an error event")


def report_against_xstate(layout: Layout, remarks: Remarks) -> None:
    """What differs between XState and SCXML, whichever of them the chart is in."""
    for place in layout.places:
        for transition in place.state.transitions:
            if not transition.events and _may_change_nothing(place, transition, layout):
                message = (
                    "if this eventless transition changes nothing, XState takes it once"
                    " for each event, and SCXML for as long as its guard holds"
                )
                remarks.changes(transition.site, message, CHECK)
        nested = [region for region in place.children if region.is_parallel]
        if place.is_parallel and nested and finishes(place):
            message = (
                f"XState sees that {place.label} is done when {nested[0].label} is the"
                " last to finish, and SCXML does not"
            )
            advice = f"put a compound state around {nested[0].label}"
            remarks.changes(place.state.site, message, advice)


class Selection:
    """SCXML looks for a transition upward from each leaf, so one on a parallel state or
    above it can be taken beside one in a region. If both have targets, the inner wins.
    """

    def __init__(self, layout: Layout, remarks: Remarks) -> None:
        self.layout, self.remarks = layout, remarks
        self._moves: dict[Place, list[tuple[Transition, bool]]] = {}

    def note(self, source: Place, transition: Transition, targets: list[Place]) -> None:
        self._moves.setdefault(source, []).append((transition, bool(targets)))

    def report(self) -> None:
        is_alike = self.remarks.format.lower() == self.layout.chart.semantics
        for source, moves in () if is_alike else self._moves.items():
            for outer in _above_regions(source):
                for transition, has_targets in moves:
                    self._compare(transition, has_targets, outer)

    def _compare(self, inner: Transition, has_targets: bool, outer: Place) -> None:
        for transition, moves in self._moves.get(outer, ()):
            acts = moves or (transition.block and not transition.forbidden)
            if (
                acts
                and not (moves and has_targets)
                and self._overlap(inner, transition)
            ):
                line = inner.site.locate().line
                self.remarks.changes(
                    transition.site,
                    "SCXML takes this for one region even while another takes the"
                    f" transition on line {line}, which otherwise hides it",
                    "guard it, or move it into a region",
                )

    def _overlap(self, one: Transition, other: Transition) -> bool:
        if not (one.events or other.events):
            return self.layout.chart.semantics == "crucible"
        return any(overlap(a, b) for a in one.events for b in other.events)


def overlap(one: Descriptor, other: Descriptor) -> bool:
    return one.name == other.name or any(
        a.is_wildcard or (a.prefix and str(b.name).startswith(f"{a.name}."))
        for a, b in ((one, other), (other, one))
    )


def _above_regions(place: Place) -> Iterator[Place]:
    """Its ancestors, from the first that has another region."""
    is_above = False
    for outer in list(place.lineage())[1:]:
        is_above = is_above or (outer.is_parallel and len(outer.members()) > 1)
        if is_above:
            yield outer


def _may_change_nothing(source: Place, transition: Transition, layout: Layout) -> bool:
    if any(isinstance(item, Assign) for item in transition.block):
        return False
    targets = [layout[link].anchor for link in transition.targets]
    return all(_coexist(source, target) for target in targets)


def _coexist(one: Place, other: Place) -> bool:
    shared = one.shared_with(other)
    return shared.is_parallel or shared in (one, other)


def _behaviors(layout: Layout) -> Iterator[Ref]:
    for block in [block for place in layout.places for block in place.state.blocks()]:
        yield from [i.ref for i in walk_block(block) if isinstance(i, (Action, Assign))]
    yield from [g.ref for g in guards_in(layout.chart) if isinstance(g, Named)]


def _lost_features(layout: Layout, remarks: Remarks) -> None:
    chart, root = layout.chart, layout.root
    report_chart_features(layout, remarks, ("requires", "error"))
    if chart.context_class:
        message = "SCXML's context is a dict, so behaviors no longer get this class"
        advice = "read the context by key, and give each <data> the class's default"
        remarks.changes(chart.context_class.site, message, advice)
    written = {
        ref.name: ref for ref in _behaviors(layout) if ref.name in chart.expressions
    }
    for name, ref in written.items():
        message = f"SCXML has no CEL, so only the name {quote(name)} is written"
        remarks.needs(ref.site, message, "implement a behavior of that name")
    ends = any(child.state.kind == "final" for child in root.children)
    for place in layout.places:
        if place.state.done and chart.semantics != "crucible":
            message = f"the done actions of {place.label} are left out"
            remarks.changes(place.state.site, message, "put them in a done transition")
        for each in place.state.transitions if ends and root.state.exit else ():
            if each.reenter and root in [place, *map(layout.find, each.targets)]:
                message = "in SCXML the machine's exit actions run only when it ends"
                remarks.changes(each.site, message, CHECK)


def _crucible_final(final: Place, remarks: Remarks) -> None:
    root, site = list(final.lineage())[-1], final.state.site
    if final.parent is not root:
        if root in completed_by(final):
            remarks.changes(
                site,
                f"in SCXML {final.label} completes only its parent: the machine is not done",
                "add a transition from the parent, when it is done, to a top-level final state",
            )
    elif final.state.exit or root.state.exit or root.state.transitions:
        message = f"SCXML stops in {final.label}: it runs the exit actions, and takes no more events"
        remarks.changes(site, message, CHECK)


def _raised_events(layout: Layout, remarks: Remarks) -> None:
    """Under `crucible` they are handled before eventless transitions are tried."""
    restless = [
        p for p in layout.places if any(not t.events for t in p.state.transitions)
    ]
    raisers = list(_raisers(layout)) if restless else []
    is_one_at_a_time = all(count == 1 for *_, count in raisers) and (
        len(raisers) == 1
        or not any(p.is_parallel or _raises_by_itself(p) for p in layout.places)
    )
    above = {outer for place in restless for outer in place.lineage()}
    around = {*restless, *[place for place in above if place.is_parallel]}
    for site, places, _ in raisers:
        is_near = any(p in above or not around.isdisjoint(p.lineage()) for p in places)
        if is_near or not is_one_at_a_time:
            message = "SCXML takes eventless transitions before this raised event"
            remarks.changes(site, message, CHECK)


def _raisers(layout: Layout) -> Iterator[tuple[Site, list[Place], int]]:
    """Where events are raised, what is active then, and how many there are."""
    for place in layout.places:
        state = place.state
        if count := _raises_by_itself(place):
            yield state.site, [layout.root if _count(state.exit) else place], count
        for each in state.transitions:
            if count := _count(each.block):
                places = [layout[link].anchor for link in each.targets]
                yield each.site, places or [place], count


def _raises_by_itself(place: Place) -> int:
    state = place.state
    return _count(state.entry + state.exit + state.done) + (
        state.done_event is not None
    )


def _count(block: Block) -> int:
    return sum(isinstance(item, Raise) for item in block)
