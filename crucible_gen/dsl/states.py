"""States, regions and invocations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from crucible_runtime.frozen import FrozenDict
from crucible_runtime.topology import Kind

from ..model import Invocation, Link, Ref, State, Transition
from .actions import Refs, block_of, ref_of
from .sites import CallSite, here
from .transitions import attach
from .values import (
    Json,
    NameLike,
    extra_of,
    name_of,
    object_of,
    several,
    shown,
    text_of,
)

StatePart: TypeAlias = State | Transition | Invocation


def state(
    name: NameLike,
    *parts: StatePart,
    initial: NameLike | None = None,
    entry: Refs = None,
    entry_assign: Refs = None,
    exit: Refs = None,
    exit_assign: Refs = None,
    on_done: Refs = None,
    requires: Refs = None,
    owned_by: str | None = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> State:
    """A state, with its transitions, invocations, and children or regions.

    With children it is compound, and starts in the first unless `initial` says otherwise.
    With regions it is parallel. `on_done` has the actions for when all its active leaves
    are final; `requires` has the guards that `assay` checks.
    """
    site, own = here(), name_of(name, "a state")
    for part in parts:
        if not isinstance(part, (State, Transition, Invocation)):
            raise TypeError(
                misplaced(
                    part,
                    f"state {own!r} holds transitions, invocations and states or regions",
                )
            )
    children = tuple(part for part in parts if isinstance(part, State))
    regions = [child.kind == "region" for child in children]
    if any(regions) and not all(regions):
        raise TypeError(
            f"state {own!r} has both regions and states: put every state in a region"
        )
    kind: Kind = "parallel" if any(regions) else "compound" if children else "atomic"
    if initial is not None and not children:
        raise TypeError(f"state {own!r} has initial= but no children")
    inert = (
        name_of(initial, "a state") if initial is not None and any(regions) else None
    )
    owner = None if owned_by is None else text_of(owned_by, "owned_by")
    return State(
        own,
        kind,
        children,
        first_of(children, initial, site) if kind == "compound" else (),
        tuple(attach(own, [part for part in parts if isinstance(part, Transition)])),
        entry=block_of(site, entry=entry, entry_assign=entry_assign),
        exit=block_of(site, exit=exit, exit_assign=exit_assign),
        done=block_of(site, on_done=on_done),
        invocations=tuple(part for part in parts if isinstance(part, Invocation)),
        requires=tuple(ref_of(item, site.at("requires")) for item in several(requires)),
        site=site.at(0, "name"),
        extra=extra_of(extra, ownedBy=owner, initialChild=inert, meta=meta),
    )


def final(
    name: NameLike,
    *invocations: Invocation,
    entry: Refs = None,
    entry_assign: Refs = None,
    exit: Refs = None,
    exit_assign: Refs = None,
    on_done: Refs = None,
    requires: Refs = None,
    owned_by: str | None = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> State:
    """A state that completes its parent. It has no transitions and no children."""
    for part in invocations:
        if not isinstance(part, Invocation):
            raise TypeError(
                f"a final state cannot hold {shown(part)}: give that to its parent"
            )
    made = state(
        name,
        *invocations,
        entry=entry,
        entry_assign=entry_assign,
        exit=exit,
        exit_assign=exit_assign,
        on_done=on_done,
        requires=requires,
        owned_by=owned_by,
        meta=meta,
        extra=extra,
    )
    return replace(made, kind="final")


def history(
    name: NameLike,
    *,
    deep: bool = False,
    default: NameLike | None = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> State:
    """A target that leads to where its parent last was: the child or, if `deep`, the leaves."""
    site = here()
    links = (
        ()
        if default is None
        else (Link(name_of(default, "a state"), site=site.at("default")),)
    )
    return State(
        name_of(name, "a state"),
        "deep" if deep else "shallow",
        initial=links,
        site=site.at(0, "name"),
        extra=extra_of(extra, meta=meta),
    )


def region(
    name: str,
    *states: State,
    initial: NameLike | None = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> State:
    """One of the parts of a parallel state that are all active together."""
    site, own = here(), text_of(name, "the name of a region")
    check_states(states, f"region {own!r}")
    links, keys = first_of(states, initial, site), extra_of(extra, meta=meta)
    return State(own, "region", states, links, site=site.at(0, "name"), extra=keys)


def check_states(states: Sequence[object], holder: str) -> None:
    if not states:
        raise TypeError(f"{holder} needs at least one state")
    for part in states:
        if not isinstance(part, State):
            raise TypeError(misplaced(part, f"{holder} holds only states"))
        if part.kind == "region":
            raise TypeError(
                f"{holder} cannot hold region {part.name!r}: put the regions in a state"
            )


def misplaced(part: object, rule: str) -> str:
    advice = ""
    if isinstance(part, (list, tuple)):
        advice = ": put * before a list to spread it"
    elif isinstance(part, (Transition, Invocation)):
        advice = ": put it in a state, which may hold all the others"
    return f"{rule}, not {'a list' if isinstance(part, (list, tuple)) else shown(part)}{advice}"


def first_of(
    states: Sequence[State], initial: NameLike | None, site: CallSite
) -> tuple[Link]:
    if initial is not None:
        return (Link(name_of(initial, "a state"), site=site.at("initial")),)
    first = next((state for state in states if not state.is_history), states[0])
    return (Link(first.name, site=first.site),)


def invoke(
    src: str | Ref,
    *,
    on_done: NameLike | None = None,
    on_error: NameLike | None = None,
    input: Json | None = None,
    id: str = "",
    meta: Json | None = None,
    extra: Json | None = None,
) -> Invocation:
    """A service that runs while the state is active. `on_done` and `on_error` are events."""
    site = here()
    events = {
        key: "" if event is None else name_of(event, "an event")
        for key, event in (("onDone", on_done), ("onError", on_error))
    }
    blank = {key: "" for key, event in events.items() if event == ""}
    return Invocation(
        ref_of(src, site.at(0, "src")),
        id=text_of(id, "id"),
        input=object_of(input, "input"),
        on_done=events["onDone"],
        on_error=events["onError"],
        site=site,
        extra=FrozenDict({**blank, **extra_of(extra, meta=meta)}),
    )


def invoke_actor(
    src: str | Ref,
    *,
    on_done: NameLike | None = None,
    on_error: NameLike | None = None,
    input: Json | None = None,
    id: str = "",
    system_id: str = "",
    meta: Json | None = None,
    extra: Json | None = None,
) -> Invocation:
    """A child machine that runs while the state is active. The host binds `src`."""
    made = invoke(
        src,
        on_done=on_done,
        on_error=on_error,
        input=input,
        id=id,
        meta=meta,
        extra=extra,
    )
    return replace(made, machine=True, system_id=text_of(system_id, "system_id"))
