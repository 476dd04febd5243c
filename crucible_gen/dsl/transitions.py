"""Transitions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TypedDict, Unpack

from crucible_runtime import Name
from crucible_runtime.frozen import FrozenDict

from ..diagnostics import nearest
from ..formats.ir.shapes import LONGEST_DELAY
from ..model import Descriptor, Extra, Link, Raise, Ref, Timer, Transition
from .actions import Refs, block_of, ref_of
from .conditions import Condition, Operand, Term, all_of, condition_of
from .sites import here
from .values import (
    Json,
    NameLike,
    duration_text,
    extra_of,
    name_of,
    nanoseconds,
    several,
)

WAIT_MODES = {"sync_reply": 0, "fire_and_forget": 1, "validate_poll": 2}

_ANY = Descriptor("", prefix=True)
_OWN_EVENT = Descriptor("after", prefix=True)  # until the timer's state gives it a name


class Details(TypedDict, total=False):
    """What any transition can have besides its trigger."""

    to: NameLike | None
    """The target. Without one, nothing is exited or entered."""
    when: Term | Sequence[Term] | None
    """A guard, or a list that must all hold."""
    do: Refs
    """Actions."""
    assign: Refs
    """Assigns. They run after the actions."""
    raises: NameLike | Sequence[NameLike] | None
    """Events to handle within the same step."""
    reenter: bool
    """Exit and enter a target that is already active."""
    internal: bool
    """Ignore `to`. It is implied when there is none."""
    wait_mode: str
    """A hint for hosts: `sync_reply`, `fire_and_forget` or `validate_poll`."""
    meta: Json | None
    extra: Json | None
    """Other IR keys. They have no effect, and are kept."""


def on(event: NameLike, **details: Unpack[Details]) -> Transition:
    """A transition for an event. A state's transitions are tried in order."""
    return _transition((Descriptor(name_of(event, "an event")),), details)


def on_any(**details: Unpack[Details]) -> Transition:
    """A transition for any event that the state's others do not take."""
    return _transition((_ANY,), details)


def always(**details: Unpack[Details]) -> Transition:
    """A transition that needs no event: it is taken whenever its guard holds."""
    return _transition((), details)


def after(
    delay: timedelta | str, *, event: NameLike | None = None, **details: Unpack[Details]
) -> Transition:
    """A transition for when the state has been active so long.

    A timer fires `event`, which is `after.<state>.<delay>` unless it is given.
    """
    trigger = _OWN_EVENT if event is None else Descriptor(name_of(event, "an event"))
    return timed(_transition((trigger,), details), delay)


def forbid(
    event: NameLike, *, meta: Json | None = None, extra: Json | None = None
) -> Transition:
    """Swallow an event, so that no ancestor sees it."""
    trigger, keys = Descriptor(name_of(event, "an event")), extra_of(extra, meta=meta)
    return Transition((trigger,), forbidden=True, site=here(), extra=keys)


def forbid_any(*, meta: Json | None = None, extra: Json | None = None) -> Transition:
    """Swallow every event that the state's own transitions do not take."""
    return Transition(
        (_ANY,), forbidden=True, site=here(), extra=extra_of(extra, meta=meta)
    )


def timed(
    transition: Transition, delay: timedelta | str, event: NameLike = ""
) -> Transition:
    """Put a timer on a wildcard, eventless or forbidden transition, as the IR can.

    The timer fires the transition's own event if it has one, and else `event`.
    """
    length = nanoseconds(delay)
    if not 0 <= length <= LONGEST_DELAY:
        raise ValueError(f"a delay is from 0 to 292 years, not {delay}")
    own = [trigger.name for trigger in transition.events if not trigger.prefix]
    fired = own[0] if own else name_of(event, "an event")
    return replace(transition, timer=Timer(length, fired))


def _transition(events: tuple[Descriptor, ...], details: Details) -> Transition:
    for key in details.keys() - Details.__annotations__.keys():
        near = nearest(key, Details.__annotations__)
        advice = (
            f"did you mean {near}=?"
            if near
            else f"it has {', '.join(Details.__annotations__)}"
        )
        raise TypeError(f"a transition has no {key}=; {advice}")
    site, to = here(), details.get("to")
    target = None if to is None else name_of(to, "the target")
    internal = bool(details.get("internal", target is None))
    mode = details.get("wait_mode", "sync_reply")
    if mode not in WAIT_MODES:
        raise ValueError(f"wait_mode is one of {', '.join(WAIT_MODES)}, not {mode!r}")
    terms = list(several(details.get("when")))
    guards: list[Ref] = []
    while terms and not isinstance(terms[0], (Condition, Operand, bool)):
        guards.append(ref_of(terms.pop(0), site.at("when")))
    condition = (
        all_of(*terms) if len(terms) > 1 else condition_of(terms[0]) if terms else None
    )
    raised = [
        Raise(name_of(event, "an event")) for event in several(details.get("raises"))
    ]
    return Transition(
        events,
        targets=(
            () if internal or target is None else (Link(target, site=site.at("to")),)
        ),
        guards=tuple(guards),
        condition=None if condition is None else condition.guard,
        block=(
            *block_of(site, do=details.get("do"), assign=details.get("assign")),
            *raised,
        ),
        reenter=bool(details.get("reenter")),
        site=site,
        extra=extra_of(
            details.get("extra"),
            to=target if internal else None,
            internal=internal or None,
            waitMode=WAIT_MODES[mode] or None,
            meta=details.get("meta"),
        ),
    )


def attach(source: Name, transitions: Sequence[Transition]) -> Iterator[Transition]:
    """Complete transitions with what depends on the state that holds them."""
    armed = set()
    for transition in transitions:
        if transition.timer and transition.events == (_OWN_EVENT,):
            delay = transition.timer.delay
            event = own_event(source, delay)
            # Guarded alternatives for one delay share a timer.
            timer = None if delay in armed else Timer(delay, event)
            transition = replace(transition, events=(Descriptor(event),), timer=timer)
            armed.add(delay)
        yield replace(
            transition,
            extra=FrozenDict({**implied(source, transition), **transition.extra}),
        )


def own_event(source: Name, delay: int) -> str:
    return f"after.{source}.{duration_text(delay)}"


def implied(source: Name, transition: Transition) -> Extra:
    """The keys that the Go kernel writes on every transition, and reads."""
    nothing = 0 if isinstance(source, int) else ""
    keys: dict[str, Name] = {"from": source}
    if not transition.targets and (
        nothing == "" or transition.forbidden or transition.extra.get("internal")
    ):
        keys["to"] = nothing
    if not transition.events or transition.events[0].prefix:
        keys["on"] = transition.timer.event if transition.timer else nothing
    elif transition.events[0].name == "":
        keys["on"] = ""
    return keys
