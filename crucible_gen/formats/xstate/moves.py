"""Transitions of `crucible` semantics, rewritten to exit and enter the same in XState.

Crucible exits by what is active: a target that is active already exits nothing unless
`reenter` is set. XState exits by where the transition is declared.
"""

from __future__ import annotations

from dataclasses import replace

from ...model import AllOf, Guard, InState, Link, Transition
from ..conversion.layout import Layout, Place
from ..conversion.remarks import Remarks


def rewritten(
    source: Place, transition: Transition, layout: Layout, remarks: Remarks
) -> list[Transition]:
    """The candidates that stand for one transition."""
    if transition.forbidden:
        return [Transition(transition.events, extra=transition.extra)]
    plain = replace(transition, reenter=False)
    if not transition.targets:
        return [plain]
    link, site = transition.targets[0], transition.site
    target = layout[link]
    anchor = target.anchor
    shared = source.shared_with(anchor)
    if shared not in (source, anchor):
        if shared.is_parallel and shared.has_work:
            remarks.changes(
                site,
                f"this moves between regions of {shared.label}, which XState does"
                " without exiting and entering that state",
                f"move the actions, timers and invocations of {shared.label} to a region",
            )
        return [plain]
    if len(transition.targets) > 1:
        remarks.changes(
            site,
            "in XState this exits every region, even one that has no target or is in it",
            "raise an event, and give each region its own transition",
        )
        return [transition]
    if shared is anchor and anchor is not target:
        return [_to_active_history(source, transition, target, layout, remarks)]
    if shared is anchor:
        if transition.reenter and anchor.parent is None:
            message = "XState runs the machine's own exit and entry actions here"
            remarks.changes(site, message, "target a state inside the machine")
        if transition.reenter or (target is source and not source.children):
            return [transition]
        return [replace(plain, targets=())]
    if target.parent is not source:
        remarks.changes(
            site,
            f"XState exits all that is active in {source.label} here, even states"
            f" that hold {target.label} or are in other regions",
            f"declare the transition on the parent of {target.label}",
        )
    if transition.reenter or anchor is not target:
        return [plain]
    there: Guard = InState(Link(link.name))
    if guard := plain.guard:
        there = AllOf((there, guard))
    return [replace(plain, targets=(), guards=(), condition=there), plain]


def _to_active_history(
    source: Place,
    transition: Transition,
    target: Place,
    layout: Layout,
    remarks: Remarks,
) -> Transition:
    owner = target.parent
    assert owner is not None
    if source is owner:
        return transition
    to_a_child = target.state.kind == "shallow" and all(
        layout[link].parent is owner for link in target.state.initial
    )
    if transition.reenter or not (source.parent is owner or to_a_child):
        exited = owner.label if transition.reenter else f"the child of {owner.label}"
        remarks.changes(
            transition.site,
            f"XState may exit less than {exited} on the way to {target.label}",
            f"declare the transition on {owner.label}",
        )
    return replace(transition, reenter=True)
