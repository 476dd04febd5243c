"""States and regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypedDict, Unpack

from crucible_runtime import Name
from crucible_runtime.topology import Kind

from ..analysis.faults import fault
from ..diagnostics import quote
from ..formats.ir.timeouts import expand
from ..model import Invocation, Join, Link, State, Transition
from .actions import Actions, Refs, block_of
from .conditions import guard_ref
from .invocations import timeouts_in
from .sites import CallSite, here
from .transitions import DONE, Handler, Length, attach, timeouts_of
from .values import (
    Json,
    NameLike,
    check_keywords,
    extra_of,
    json_of,
    name_of,
    plain,
    several,
    shown,
    text_of,
)

StatePart: TypeAlias = State | Transition | Invocation | Join


class Conduct(TypedDict, total=False):
    """What any state can have, and the machine itself too."""

    entry: Actions
    """Actions, with any `assigning(...)` and `raising(...)` in their places."""
    entry_assign: Refs
    """Assigns. They run after the actions."""
    exit: Actions
    exit_assign: Refs
    on_done: Actions
    """Actions for when it completes. For a transition, put `done(...)` in it."""
    requires: Refs
    """Guards that `assay` checks."""
    tags: str | Sequence[str] | None
    """Labels that an instance has while the state is active."""
    timeout: Length
    """Milliseconds, ISO 8601 text such as `"PT5S"`, or a `timedelta`."""
    on_timeout: Handler
    """Where to go then: a target, a `branch(...)` or a list of branches."""
    output_key: str
    """For a final state: the dotted path of the result in the context."""


class Options(Conduct, total=False):
    output: Any
    """For a final state: the result, as JSON values."""
    error: bool
    """For a final state: it stands for failure."""
    done_event: NameLike | None
    """The event to raise when it completes, in place of the usual one."""
    owned_by: str | None
    meta: Json | None
    extra: Json | None


def state(
    name: NameLike,
    *parts: StatePart,
    initial: NameLike | Sequence[NameLike] | None = None,
    parallel: bool = False,
    **options: Unpack[Options],
) -> State:
    """A state, with its transitions, invocations, and children or regions.

    With children it is compound, and starts in the first unless `initial` says otherwise.
    With regions it is parallel. Except under `crucible`, `parallel` makes regions of its
    children. Under `scxml`, `initial` may be any descendants.
    """
    check_keywords(options, Options.__annotations__, "a state")
    site, own = here(), name_of(name, "a state")
    kind, children = kind_of(parts, parallel, f"state {own!r}")
    if initial is not None and not children:
        raise TypeError(f"state {own!r} has initial= but no children")
    is_inert = initial is not None and kind == "parallel"
    owner, event = options.get("owned_by"), options.get("done_event")
    return State(
        own,
        kind,
        children,
        first_of(children, initial, site) if kind == "compound" else (),
        **conduct_of(own, parts, options, site),
        done_event=None if event is None else name_of(event, "an event"),
        output=json_of(options.get("output"), "output"),
        error=bool(options.get("error")),
        site=site.at(0, "name"),
        extra=extra_of(
            options.get("extra"),
            ownedBy=None if owner is None else text_of(owner, "owned_by"),
            initialChild=name_of(initial, "a state") if is_inert else None,
            meta=options.get("meta"),
        ),
    )


def kind_of(
    parts: Sequence[object], parallel: bool, holder: str
) -> tuple[Kind, tuple[State, ...]]:
    """The kind that some parts make, and the states among them."""
    for part in parts:
        if not isinstance(part, StatePart):
            rule = f"{holder} holds transitions, invocations and states or regions"
            raise TypeError(misplaced(part, rule))
    children = tuple(part for part in parts if isinstance(part, State))
    regions = [child.kind == "region" for child in children if not child.is_history]
    if any(regions) and not all(regions) and not parallel:
        raise TypeError(
            f"{holder} has both regions and states: put every state in a region"
        )
    if parallel and not children:
        raise TypeError(f"{holder} has parallel=True but no children")
    if parallel or any(regions):
        return "parallel", children
    return "compound" if children else "atomic", children


def conduct_of(
    name: Name | None, parts: Sequence[StatePart], given: Conduct, site: CallSite
) -> dict[str, Any]:
    """What a state does, as keyword arguments for it. The root's `name` is None."""
    transitions = list(attach(name, [p for p in parts if isinstance(p, Transition)]))
    timeouts = timeouts_of(site, given.get("timeout"), given.get("on_timeout"))
    timeouts += [timeout for part in parts for timeout in timeouts_in(part)]
    timed, faults = expand(name, timeouts, transitions, "on_timeout")
    placed = ("tags", "output", "output_key", "error", "done_event")
    sites: dict[str, Any] = {key: site.at(key) for key in placed if key in given}
    for transition in transitions:
        if DONE in transition.events:
            sites.setdefault("done_event", transition.site)
    return {
        "transitions": (*attach(name, timed), *transitions),
        "entry": block_of(
            site, entry=given.get("entry"), entry_assign=given.get("entry_assign")
        ),
        "exit": block_of(
            site, exit=given.get("exit"), exit_assign=given.get("exit_assign")
        ),
        "done": block_of(site, on_done=given.get("on_done")),
        "invocations": tuple(
            plain(Invocation, part) for part in parts if isinstance(part, Invocation)
        ),
        "joins": tuple(plain(Join, part) for part in parts if isinstance(part, Join)),
        "tags": tuple(text_of(tag, "a tag") for tag in several(given.get("tags"))),
        "requires": tuple(
            guard_ref(item, site.at("requires"))
            for item in several(given.get("requires"))
        ),
        "output_key": text_of(given.get("output_key", ""), "output_key"),
        "sites": sites,
        "faults": tuple(faults),
    }


def final(name: NameLike, *parts: StatePart, **options: Unpack[Options]) -> State:
    """A state that completes its parent, with `output` or `output_key` as the result."""
    made = state(name, *parts, **options)
    if not made.children:
        return replace(made, kind="final")
    message = f"the final state {quote(made.name)} has children"
    advice = "make it a state(...), with a final(...) among them"
    problem = fault("conflicting-kind", made.children[0].site, message, advice)
    return replace(made, faults=(*made.faults, problem))


def choice(name: NameLike, *branches: Transition, **options: Unpack[Options]) -> State:
    """A state that is left at once, by the first `branch(...)` whose guard holds.

    The last branch has no guard.
    """
    return replace(state(name, *branches, **options), choice=True)


def history(
    name: NameLike,
    *,
    deep: bool = False,
    default: NameLike | Sequence[NameLike] | None = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> State:
    """A target that leads to where its parent last was: the child or, if `deep`, the leaves."""
    site = here()
    targets = [name_of(target, "a state") for target in several(default)]
    return State(
        name_of(name, "a state"),
        "deep" if deep else "shallow",
        initial=tuple(Link(target, site=site.at("default")) for target in targets),
        site=site.at(0, "name"),
        extra=extra_of(extra, meta=meta),
    )


def region(
    name: str,
    *states: State,
    initial: NameLike | Sequence[NameLike] | None = None,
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
    elif isinstance(part, (Transition, Invocation, Join)):
        advice = ": put it in a state, which may hold all the others"
    return f"{rule}, not {'a list' if isinstance(part, (list, tuple)) else shown(part)}{advice}"


def first_of(
    states: Sequence[State],
    initial: NameLike | Sequence[NameLike] | None,
    site: CallSite,
) -> tuple[Link, ...]:
    if names := [name_of(name, "a state") for name in several(initial)]:
        return tuple(Link(name, site=site.at("initial")) for name in names)
    first = next((state for state in states if not state.is_history), states[0])
    return (Link(first.name, site=first.site),)
