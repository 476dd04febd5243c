"""Changes in the transitions and timers of a state that both charts have."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from .blocks import compare_blocks, compare_refs
from .changes import listed
from .findings import Harm, Place
from .hearing import Index, stems
from .meaning import Json, shown, text_of
from .outline import Descriptor, Edge, Node


def _guards(edge: Edge) -> Hashable:
    return tuple(sorted(ref["name"] for ref in edge.guards))


def _whole(edge: Edge) -> Hashable:
    return edge.events, edge.targets, text_of([edge.guards, edge.block, edge.rest])


def paired(old: list[Edge], new: list[Edge]) -> dict[Edge, Edge]:
    """By their events; among several for the same events, by the names of their guards."""
    events = [edge.events for edge in old]
    if events == [edge.events for edge in new] and (
        len(set(events)) == len(events) or all(map(_is_same, old, new))
    ):
        return dict(zip(old, new, strict=True))
    was, now = (Counter(edge.events for edge in edges) for edges in (old, new))

    def alone(edge: Edge) -> Hashable:
        return edge.events if was[edge.events] == now[edge.events] == 1 else edge

    def flipped(edge: Edge) -> Hashable:
        """A flag may have changed which events a transition is for."""
        return edge if was[edge.events] and now[edge.events] else edge.on

    keys: list[Callable[[Edge], Hashable]] = [
        _whole,
        lambda edge: (edge.events, _guards(edge), text_of(edge.rest.get("guardExpr"))),
        lambda edge: (edge.events, _guards(edge), edge.targets),
        lambda edge: (edge.events, _guards(edge)),
        alone,
        flipped,
    ]
    pairs: dict[Edge, Edge] = {}
    for key in keys:
        taken, waiting = set(pairs.values()), dict[Hashable, deque[Edge]]()
        for edge in new:
            if edge not in taken:
                waiting.setdefault(key(edge), deque()).append(edge)
        for edge in old if waiting else ():
            if edge not in pairs and (queue := waiting.get(key(edge))):
                pairs[edge] = queue.popleft()
    return pairs


def _is_same(old: Edge, new: Edge) -> bool:
    return (
        (old.events, old.targets, old.timer) == (new.events, new.targets, new.timer)
        and (old.guards, old.block) == (new.guards, new.block)
        and old.rest == new.rest
    )


def compare_transitions(place: Place, old: Node, new: Node) -> None:
    pairs = paired(old.edges, new.edges)
    for edge in old.edges:
        if edge in pairs:
            _compare(place.on(edge, pairs[edge]), edge, pairs[edge])
        else:
            place.on(edge, None).add("transition_removed", Harm.REPLAY, "is removed")
    kept = set(pairs.values())
    if added := [edge for edge in new.edges if edge not in kept]:
        _added(place, old, added, pairs)
    _compare_order(place, pairs)
    _compare_timers(place, old, new, pairs)


def _compare(place: Place, old: Edge, new: Edge) -> None:
    place.notes(old.notes, new.notes)
    if _is_same(old, new):
        return
    if old.events != new.events:
        is_flipped = bool(old.events) != bool(new.events)
        kind = "eventless_changed" if is_flipped else "unknown_structural_delta"
        place.add(kind, Harm.REPLAY, f"is now taken {new.trigger}")
    if old.targets != new.targets:
        was, now = (listed(edge.targets) or "no state" for edge in (old, new))
        text = f"leads to {now}, in place of {was}"
        place.add("transition_retargeted", Harm.REPLAY, text)
    compare_refs(place, old.guards, new.guards, "guard")
    compare_blocks(place, old.block, new.block, "")
    before, after = dict(old.rest), dict(new.rest)
    tests = before.pop("guardExpr", None), after.pop("guardExpr", None)
    if _without_params(tests[0]) != _without_params(tests[1]):
        place.add("guard_structure_changed", Harm.REPLAY, "has another condition")
    elif tests[0] != tests[1]:
        text = "gives other params to a guard in its condition"
        place.add("guard_params_changed", Harm.REPLAY, text)
    if before.pop("waitMode", 0) != after.pop("waitMode", 0):
        place.add("waitmode_changed", Harm.NONE, 'has another "waitMode"')
    for key in sorted({*before, *after}):
        if before.get(key) != after.get(key):
            was, now = (_setting(key, rest.get(key)) for rest in (before, after))
            text = f"has {shown(key)} {now}, in place of {was}"
            place.add("unknown_structural_delta", Harm.REPLAY, text)


def _setting(key: str, value: Any) -> str:
    if value is None:
        return "unset"
    return f"{value / 1e9:.12g} s" if key == "after" else shown(value)


def _without_params(guard: Json | None) -> Json | None:
    if guard is None:
        return None
    terms = list(map(_without_params, guard.get("children", ())))
    return guard | {"ref": guard.get("ref", {}).get("name"), "children": terms}


def _added(place: Place, old: Node, added: list[Edge], pairs: dict[Edge, Edge]) -> None:
    hearing = place.findings.hearing
    settled = {e for edge in old.edges if not edge.is_guarded for e in edge.events}
    broad = {event for edge in pairs for event in edge.events if event[1]}
    semantics = place.findings.new.semantics
    by_position = semantics == "scxml"
    kept = sorted(pairs.values(), key=lambda edge: edge.index)
    rivals = Index((event, edge.index) for edge in kept for event in edge.events)
    last = {event: edge.index for edge in kept for event in edge.events}

    def overtakes(edge: Edge, event: Descriptor) -> bool:
        if by_position:
            return any(each[-1] > edge.index for each in rivals.meeting(event))
        # Under `crucible`, an event that is forbidden by name is so wherever that stands.
        is_first = semantics == "crucible" and "forbidden" in edge.rest and not event[1]
        return event in last and (is_first or last[event] > edge.index)

    for edge in added:
        here = place.on(None, edge)
        if not edge.events:
            here.add("eventless_changed", Harm.REPLAY, "is new")
            continue
        reasons = (hearing.why_recorded(old, event) for event in edge.events)
        if reason := next(filter(None, reasons), ""):
            text = f"is new, and journals may hold that event: {reason}"
            here.add("transition_added", Harm.REPLAY, text)
        else:
            here.add("transition_added", Harm.NONE, "is new")
        for event in edge.events:
            if overtakes(edge, event):
                loser = "another transition of the state"
            elif event in settled:
                continue
            elif not by_position and not broad.isdisjoint(_wider(event)):
                loser = "the state's wildcard"
            elif above := hearing.taker_above(old, event):
                loser = above.title
            else:
                continue
            here.add("event_intercepted", Harm.REPLAY, f"takes the event from {loser}")
            break


def _wider(event: Descriptor) -> Iterable[Descriptor]:
    return [(stem, True) for stem in stems(event[0]) if (stem, True) != event]


def _compare_order(place: Place, pairs: dict[Edge, Edge]) -> None:
    """It counts only among transitions that compete for an event."""
    by_position = place.findings.new.semantics == "scxml"
    if all(old.index == new.index for old, new in pairs.items()):
        return
    rivals: dict[Descriptor | None, list[Edge]] = {}
    for edge in pairs:
        for event in edge.events or (None,):
            rivals.setdefault(event, []).append(edge)
    reported: set[Edge] = set()
    for event, edges in rivals.items():
        first = min(edges, key=lambda edge: edge.index)
        if event is not None and by_position:
            edges = edges + [e for w in _wider(event) for e in rivals.get(w, ())]
        order = [pairs[e].index for e in sorted(edges, key=lambda edge: edge.index)]
        if order != sorted(order) and first not in reported:
            reported.add(first)
            text = "and its rivals are tried in another order"
            here = place.on(first, pairs[first])
            here.add("transition_reordered", Harm.REPLAY, text)


def _timer(edge: Edge | None) -> Hashable:
    """All that a snapshot or a checkpoint holds of it, but for the deadline."""
    if edge is None or edge.timer is None:
        return None
    return edge.index, edge.timer, "delay" in edge.rest


def _compare_timers(
    place: Place, old: Node, new: Node, pairs: dict[Edge, Edge]
) -> None:
    was, now = ({_timer(edge) for edge in node.edges} for node in (old, new))
    if was - {None} == now - {None}:
        return
    told = set()
    for edge in old.edges:
        twin = pairs.get(edge)
        if edge.timer is None or _timer(edge) in now:
            continue
        if twin is None or twin.timer is None:
            text = "had a timer, which stored instances are waiting for"
        elif twin.index != edge.index:
            text = (
                f"has moved, and its timer's id with it, from after:{edge.index} "
                f"to after:{twin.index}"
            )
        else:
            text = "has a timer of another sort than stored instances have"
        told.add(twin)
        place.on(edge, twin).add("timer_changed", Harm.RESUME, text)
    for edge in new.edges:
        if edge.timer is not None and _timer(edge) not in was and edge not in told:
            text = "has a timer, which stored instances have not started"
            place.on(None, edge).add("timer_changed", Harm.RESUME, text)
