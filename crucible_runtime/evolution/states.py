"""Changes in the tree of states, which decide whether a stored configuration still fits.

States are paired by name wherever they are. One with another parent is reported as removed
and added, but its instances may still resume: a snapshot names only leaves.
"""

from __future__ import annotations

from collections.abc import Hashable

from .changes import listed
from .conduct import compare_conduct
from .findings import Findings, Harm, Place
from .outline import Node, Outline

_KINDS = {
    "atomic": "a leaf",
    "shallow": "a shallow history state",
    "deep": "a deep history state",
}


def compare_states(findings: Findings) -> None:
    old, new = findings.old, findings.new
    working = {node: node.starts_work for node in (*old.nodes, *new.nodes)}
    for node in old.nodes:
        if twin := new.by_key.get(node.key):
            place = findings.at(node, twin)
            if node.parent and twin.parent and node.parent.key != twin.parent.key:
                _moved(place, node, twin, working)
            _compare_kinds(place, node, twin)
            _compare_defaults(place, node, twin)
            _compare_records(place, node, twin)
            if node.kind == twin.kind == "parallel":
                _compare_regions(place, node, twin, working)
            compare_conduct(place, node, twin)
        elif node.parent and node.parent.key in new.by_key:
            _removed(findings.at(node, None), node, new)
    for node in new.nodes:
        is_new = node.key not in old.by_key
        if is_new and node.parent and (parent := old.by_key.get(node.parent.key)):
            findings.at(None, node).add(
                "state_added", Harm.NONE, "is new", parent.names
            )


def _removed(place: Place, node: Node, new: Outline) -> None:
    gone, stack = [], [node]
    while stack:
        gone.append(each := stack.pop())
        stack += [c for c in reversed(each.children) if c.key not in new.by_key]
    if node.is_history:  # what it remembered is its parent's
        place.add("state_removed", Harm.REPLAY, "is removed")
        return
    names = tuple(each.name for each in gone if each.kind != "region") or node.names
    harm = Harm.REPLAY if all(each.children for each in gone) else Harm.RESUME
    place.add("state_removed", harm, "is removed", names)


def _footing(node: Node, working: dict[Node, bool]) -> list[Hashable]:
    """What a checkpoint holds because of the ancestors of a state."""
    found: list[Hashable] = []
    for each in node.lineage():
        if parent := each.parent:
            if parent.kind == "parallel" or parent.histories:
                found.append((parent.key, each.key))
            elif working[parent]:
                found.append((parent.key,))
    return found


def _moved(place: Place, old: Node, new: Node, working: dict[Node, bool]) -> None:
    assert old.parent and new.parent
    findings = place.findings
    completes = "isFinal" in old.rest and findings.new.semantics != "crucible"
    fits = not completes and _footing(old, working) == _footing(new, working)
    harm = Harm.REPLAY if fits else Harm.RESUME
    text = f"has moved out of {old.parent.title}"
    findings.at(old, None).add("state_removed", harm, text)
    text = f"has moved into {new.parent.title}"
    findings.at(None, new).add("state_added", Harm.NONE, text, old.names)


def _compare_kinds(place: Place, old: Node, new: Node) -> None:
    if old.kind != new.kind:
        was, now = (_KINDS.get(n.kind, f"a {n.kind} state") for n in (old, new))
        is_history = old.is_history or new.is_history
        kind = "history_changed" if is_history else "configuration_changed"
        harm = Harm.REPLAY if old.is_history else Harm.RESUME
        place.add(kind, harm, f"was {was}, and is {now}")
    if (is_final := "isFinal" in new.rest) != ("isFinal" in old.rest):
        text = "is now final" if is_final else "is no longer final"
        place.add("final_changed", Harm.RESUME, text)


def _compare_defaults(place: Place, old: Node, new: Node) -> None:
    if old.rest["initial"] == new.rest["initial"]:
        return
    was, now = (listed(node.rest["initial"]) or "no state" for node in (old, new))
    how = f"{now}, in place of {was}"
    if old.is_history and new.is_history:
        place.add("history_changed", Harm.REPLAY, f"defaults to {how}")
    elif old.parent is None:
        # A journal begins with a checkpoint, so the start itself is never replayed.
        restarts = place.findings.hearing.is_child or _restarts(place.findings.old)
        harm = Harm.REPLAY if restarts else Harm.NONE
        place.add("initial_changed", harm, f"starts in {how}")
    elif old.kind == new.kind:
        place.add("initial_child_changed", Harm.REPLAY, f"starts in {how}")


def _restarts(chart: Outline) -> bool:
    """Whether a step can enter the root by default."""
    targets = (edge.targets for node in chart.nodes for edge in node.edges)
    return bool(chart.root.histories) or any("" in names for names in targets)


def _compare_records(place: Place, old: Node, new: Node) -> None:
    """A snapshot has a record for each state that has a history child."""
    was, now = ((bool(n.histories), "deep" in n.histories) for n in (old, new))
    if was == now:
        return
    if not old.histories:
        text = "now keeps a history record, which recorded steps lack"
        place.add("history_added", Harm.REPLAY, text)
    else:
        how = "another sort of" if new.histories else "no"
        text = f"keeps {how} history record, so the stored ones do not fit"
        place.add("history_changed", Harm.RESUME, text)


def _compare_regions(
    place: Place, old: Node, new: Node, working: dict[Node, bool]
) -> None:
    was, now = ({child.key: child for child in n.children} for n in (old, new))
    if added := [child.name for key, child in now.items() if key not in was]:
        text = (
            f"has the new region {listed(added)}, where stored instances have no state"
        )
        place.add("configuration_changed", Harm.RESUME, text)
    if [key for key in was if key in now] != [key for key in now if key in was]:
        # Checkpoints list work and history in the order of the regions.
        inside = place.findings.old.nodes[old.index + 1 : old.end]
        is_listed = any(map(working.get, inside)) or any(
            each.histories for each in old.lineage()
        )
        harm = Harm.RESUME if is_listed else Harm.REPLAY
        place.add("regions_reordered", harm, "has its regions in another order")
