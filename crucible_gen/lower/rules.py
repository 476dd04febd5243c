"""The `crucible` semantics: which transitions an event finds, and what each one exits."""

from __future__ import annotations

from crucible_runtime.rows import ALWAYS, OTHER, Trigger
from crucible_runtime.topology import Node

from ..model import State, Transition
from .tree import Tree, common_ancestor, is_active

Domain = tuple[Node | None, Node | None]
"""(unless, container): if `unless` is None or inactive, the transition exits and enters
beneath `container`. A container of None means that it exits nothing."""


def candidates(state: State) -> dict[Trigger, list[Transition]]:
    """A state's transitions for each trigger, in the order that they are tried."""
    found: dict[Trigger, list[Transition]] = {}
    forbidden: dict[Trigger, Transition] = {}
    for transition in state.transitions:
        if not transition.events:
            found.setdefault(ALWAYS, []).append(transition)
        for event in transition.events:
            trigger = OTHER if event.is_wildcard else event.name
            if transition.forbidden:
                found.setdefault(trigger, [])
                forbidden[trigger] = Transition(transition.events, forbidden=True)
            else:
                found.setdefault(trigger, []).append(transition)
    if OTHER in forbidden:
        found[OTHER].append(forbidden[OTHER])
    for trigger, listed in found.items():
        if trigger is not OTHER and trigger is not ALWAYS:
            own = [forbidden[trigger]] if trigger in forbidden else listed
            found[trigger] = own + found.get(OTHER, [])
    return found


def domains(
    tree: Tree, focus: Node, source: Node, transition: Transition
) -> list[Domain]:
    """What a transition exits, as cases to try in order. `focus` is known to be active.

    It depends on which of the target's ancestors are active, not on where the
    transition is declared.
    """
    if not transition.targets:
        return [(None, None)]
    target = tree.resolve(transition.targets[0])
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
    if transition.reenter:
        return [*cases, (None, tree.parent(anchor))]
    return [*cases, (None, anchor if target.is_history else None)]
