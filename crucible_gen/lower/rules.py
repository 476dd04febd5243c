"""Which transitions an event finds, and under `crucible` semantics what each exits."""

from __future__ import annotations

from functools import reduce

from crucible_runtime.rows import ALWAYS, OTHER, Trigger, covering
from crucible_runtime.topology import Node

from ..model import Descriptor, State, Transition
from .tree import Tree, common_ancestor, is_active

Domain = tuple[Node | None, Node | None]
"""(unless, container): if `unless` is None or inactive, the transition exits and enters
beneath `container`. A container of None means that it exits nothing."""


def candidates(state: State, *, in_order: bool) -> dict[Trigger, list[Transition]]:
    """A state's transitions for each trigger, in the order that they are tried.

    Wildcards come after the event's own, longest first. Unless `in_order`, forbidding an
    event overrides its other transitions, and a forbidden wildcard comes after them.
    """
    found: dict[Trigger, list[Transition]] = {}
    forbidden: dict[Trigger, Transition] = {}
    for transition in state.transitions:
        if not transition.events:
            found.setdefault(ALWAYS, []).append(transition)
        for event in transition.events:
            listed = found.setdefault(trigger := trigger_of(event), [])
            if transition.forbidden and not in_order:
                forbidden[trigger] = Transition(transition.events, forbidden=True)
            else:
                listed.append(transition)
    for trigger, block in forbidden.items():
        is_event = isinstance(trigger, (str, int))
        found[trigger] = [block] if is_event else [*found[trigger], block]
    return {
        trigger: [t for key in covering(trigger) for t in found.get(key, ())]
        for trigger in found
    }


def in_document_order(state: State) -> dict[Trigger, list[Transition]]:
    """The same under `scxml`, where only their order counts. A prefix is a name too."""
    places: dict[Trigger, list[int]] = {}
    for place, transition in enumerate(state.transitions):
        for trigger in list(map(trigger_of, transition.events)) or [ALWAYS]:
            if isinstance(trigger, tuple):
                places.setdefault(trigger[0], [])
            places.setdefault(trigger, []).append(place)
    return {
        trigger: [
            state.transitions[place]
            for place in sorted(
                {p for k in covering(trigger) for p in places.get(k, ())}
            )
        ]
        for trigger in places
    }


def trigger_of(event: Descriptor) -> Trigger:
    if event.is_wildcard:
        return OTHER
    return (str(event.name),) if event.prefix else event.name


def domains(
    tree: Tree, focus: Node, source: Node, transition: Transition
) -> list[Domain]:
    """What a transition exits, as cases to try in order. `focus` is known to be active.

    It depends on which of the target's ancestors are active, not on where the
    transition is declared.
    """
    if not transition.targets:
        return [(None, None)]
    # Several targets are one move into the parallel state that they share.
    target = reduce(common_ancestor, map(tree.resolve, transition.targets))
    anchor = tree.parent(target) if target.is_history else target
    common = common_ancestor(source, anchor)
    if common.kind == "parallel" and common is not source and common is not anchor:
        return [(None, tree.parent(common))]
    cases: list[Domain] = []
    path = []
    for node in anchor.lineage():
        if node.holds(focus):
            break
        path.append(node)
    for node in reversed(path):
        parent = tree.parent(node)
        if is_active(node, focus) is False:
            return [(None, parent)]
        if len(parent.children) > 1 and parent.kind != "parallel":
            cases.append((node, parent))
    if transition.reenter or len(transition.targets) > 1:
        return [*cases, (None, tree.parent(anchor))]
    return [*cases, (None, anchor if target.is_history else None)]
