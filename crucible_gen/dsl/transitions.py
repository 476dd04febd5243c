"""Transitions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TypeAlias, TypedDict, Unpack

from crucible_runtime import Name
from crucible_runtime.frozen import FrozenDict

from ..formats.ir.shapes import LONGEST_DELAY
from ..formats.ir.timeouts import Timeout, own_event
from ..model import Descriptor, Extra, Link, Raise, Ref, Timer, Transition
from .actions import Actions, Refs, block_of
from .conditions import Condition, Operand, Term, all_of, condition_of, guard_ref
from .sites import CallSite, here
from .values import (
    Json,
    NameLike,
    check_keywords,
    extra_of,
    name_of,
    nanoseconds,
    plain,
    several,
    shown,
)

Trigger: TypeAlias = NameLike | Descriptor
"""An event; `"a.*"` for `a` and all that go on from it after a dot; or `exact(...)`."""

Length: TypeAlias = int | str | timedelta | None
"""Of a timeout: milliseconds, ISO 8601 text such as `"PT5S"`, or a `timedelta`."""

Handler: TypeAlias = NameLike | Transition | Sequence[Transition] | None
"""A target, a `branch(...)`, or a list of branches."""

WAIT_MODES = {"sync_reply": 0, "fire_and_forget": 1, "validate_poll": 2}


class _Unnamed(Descriptor):
    """An event that is named after the state that the transition is put in."""


_ANY = Descriptor("", prefix=True)
_OWN_EVENT = _Unnamed("after", prefix=True)
DONE = _Unnamed("done")


class Details(TypedDict, total=False):
    """What any transition can have besides its trigger."""

    to: NameLike | Sequence[NameLike] | None
    """The target, or one in each of several regions. Without one, nothing is exited or entered."""
    when: Term | Sequence[Term] | None
    """A guard, or a list that must all hold."""
    do: Actions
    """Actions, with any `assigning(...)` and `raising(...)` in their places."""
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


def on(event: Trigger, *more: Trigger, **details: Unpack[Details]) -> Transition:
    """A transition for an event, or any of several. A state's are tried in order."""
    return _transition(tuple(map(_descriptor, (event, *more))), details)


def exact(event: NameLike) -> Descriptor:
    """An event whose name really ends in `.*`."""
    return Descriptor(name_of(event, "an event"))


def _descriptor(event: Trigger) -> Descriptor:
    if isinstance(event, Descriptor):
        return event
    if type(event) is str and event.endswith(".*"):
        return Descriptor(event[:-2], prefix=True)
    return exact(event)


def on_any(**details: Unpack[Details]) -> Transition:
    """A transition for any event that the state's others do not take."""
    return _transition((_ANY,), details)


def always(**details: Unpack[Details]) -> Transition:
    """A transition that needs no event: it is taken whenever its guard holds."""
    return _transition((), details)


def branch(**details: Unpack[Details]) -> Transition:
    """One way out of a `choice`, or of a timeout. The first whose guard holds is taken."""
    return _transition((), details)


def done(**details: Unpack[Details]) -> Transition:
    """A transition for when a compound or parallel state completes."""
    return _transition((DONE,), details)


def after(
    delay: timedelta | int | str | Ref,
    *,
    event: NameLike | None = None,
    **details: Unpack[Details],
) -> Transition:
    """A transition for when the state has been active so long.

    A number is milliseconds, as it is for `timeout`.
    A timer fires `event`, which is `after.<state>.<delay>` unless it is given. A `ref`
    is a behavior that computes the delay from the context, on each entry.
    """
    trigger = _OWN_EVENT if event is None else Descriptor(name_of(event, "an event"))
    return timed(_transition((trigger,), details), delay)


def forbid(
    event: Trigger, *more: Trigger, meta: Json | None = None, extra: Json | None = None
) -> Transition:
    """Swallow an event, so that no ancestor sees it."""
    events, keys = tuple(map(_descriptor, (event, *more))), extra_of(extra, meta=meta)
    return Transition(events, forbidden=True, site=here(), extra=keys)


def forbid_any(*, meta: Json | None = None, extra: Json | None = None) -> Transition:
    """Swallow every event that the state's own transitions do not take."""
    return Transition(
        (_ANY,), forbidden=True, site=here(), extra=extra_of(extra, meta=meta)
    )


def timed(
    transition: Transition, delay: timedelta | int | str | Ref, event: NameLike = ""
) -> Transition:
    """Put a timer on a wildcard, eventless or forbidden transition, as the IR can.

    The timer fires the transition's own event if it has one, and else `event`.
    """
    length = plain(Ref, delay) if isinstance(delay, Ref) else nanoseconds(delay)
    if isinstance(length, Ref):
        if length.expression:
            raise TypeError("cel(...) can be a guard or an assign, but not a delay")
    elif not 0 <= length <= LONGEST_DELAY:
        raise ValueError(f"a delay is from 0 to 292 years, not {delay}")
    if DONE in transition.events:
        raise TypeError("a done transition cannot have a timer: add an after(...)")
    own = [trigger.name for trigger in transition.events[:1] if not trigger.prefix]
    fired = own[0] if own else name_of(event, "an event")
    return replace(transition, timer=Timer(length, fired))


def _transition(events: tuple[Descriptor, ...], details: Details) -> Transition:
    check_keywords(details, Details.__annotations__, "a transition")
    site = here()
    targets = [name_of(to, "the target") for to in several(details.get("to"))]
    internal = bool(details.get("internal", not targets))
    mode = details.get("wait_mode", "sync_reply")
    if mode not in WAIT_MODES:
        raise ValueError(f"wait_mode is one of {', '.join(WAIT_MODES)}, not {mode!r}")
    terms = list(several(details.get("when")))
    guards: list[Ref] = []
    while terms and not isinstance(terms[0], (Condition, Operand)):
        guards.append(guard_ref(terms.pop(0), site.at("when")))
    condition = (
        all_of(*terms) if len(terms) > 1 else condition_of(terms[0]) if terms else None
    )
    raised = [
        Raise(name_of(event, "an event")) for event in several(details.get("raises"))
    ]
    return Transition(
        events,
        targets=(
            () if internal else tuple(Link(to, site=site.at("to")) for to in targets)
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
            to=targets[0] if internal and targets else None,
            internal=internal or None,
            waitMode=WAIT_MODES[mode] or None,
            meta=details.get("meta"),
        ),
    )


def timeouts_of(site: CallSite, length: Length, handler: Handler) -> list[Timeout]:
    """One or none. Whether it is sound is settled in the state that it belongs to."""
    if length is None and handler is None:
        return []
    place = site.at("on_timeout")
    if isinstance(handler, (Transition, list, tuple, type(None))):
        branches = list(several(handler))
    else:
        target = Link(name_of(handler, "the target of on_timeout"), site=place)
        branches = [Transition(targets=(target,), site=place)]
    for each in branches:
        if not isinstance(each, Transition) or each.events or each.timer:
            raise TypeError(
                f"on_timeout takes a target, or branch(...), not {shown(each)}"
                + (" with a trigger" if isinstance(each, Transition) else "")
            )
    return [Timeout(length, branches or None, site.at("timeout"), place)]


def attach(
    source: Name | None, transitions: Sequence[Transition]
) -> Iterator[Transition]:
    """Complete transitions with what depends on their state, which is None for the root."""
    armed: dict[str, int | Ref] = {}
    for transition in transitions:
        if transition.timer and transition.events == (_OWN_EVENT,):
            delay = transition.timer.delay
            event = stem = own_event(source, delay)
            count = 1
            while armed.get(event, delay) != delay:  # one behavior, with other params
                event = f"{stem}.{(count := count + 1)}"
            # Guarded alternatives for one delay share a timer.
            timer = None if event in armed else Timer(delay, event)
            transition = replace(transition, events=(Descriptor(event),), timer=timer)
            armed[event] = delay
        keys = implied("" if source is None else source, transition)
        yield replace(transition, extra=FrozenDict({**keys, **transition.extra}))


def implied(source: Name, transition: Transition) -> Extra:
    """The keys that the Go kernel writes on every transition, and reads."""
    nothing = 0 if isinstance(source, int) else ""
    keys: dict[str, Name] = {"from": source}
    if not transition.targets and (
        nothing == "" or transition.forbidden or transition.extra.get("internal")
    ):
        keys["to"] = nothing
    if not transition.events or transition.events[0].is_wildcard:
        keys["on"] = transition.timer.event if transition.timer else nothing
    elif transition.events[0].name == "":
        keys["on"] = ""
    return keys
