"""`timeout` and its handler, which the IR and the DSL both turn into a plain timer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from typing import NamedTuple

from crucible_runtime import Name
from crucible_runtime.expressions import parse_duration

from ...analysis.faults import fault
from ...diagnostics import Diagnostic, Site, quote
from ...model import Descriptor, Ref, Timer, Transition
from .shapes import LONGEST_DELAY

_SECOND = 10**9
_MILLISECOND = 10**6
_DAY = 86400 * _SECOND
_UNITS = (
    ("h", 3600 * _SECOND),
    ("m", 60 * _SECOND),
    ("s", _SECOND),
    ("ms", _MILLISECOND),
    ("us", 10**3),
    ("ns", 1),
)
_ISO = re.compile(
    "P(?=.)(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?=.)(?:#H)?(?:#M)?(?:#S)?)?".replace(
        "#", "([0-9]{1,20}(?:[.,][0-9]{1,20})?)"
    ),
    re.IGNORECASE | re.ASCII,
)
_ISO_UNITS = (365 * _DAY, 30 * _DAY, 7 * _DAY, _DAY, *[size for _, size in _UNITS[:3]])


class Timeout(NamedTuple):
    """As it was written. None is a half that is missing."""

    length: object
    branches: Sequence[Transition] | None
    site: Site
    handler_site: Site


def parse_iso(text: str) -> int | None:
    """An ISO 8601 duration in nanoseconds. A year is 365 days, and a month 30."""
    match = _ISO.fullmatch(text)
    if match is None:
        return None
    counts = [Fraction(part.replace(",", ".")) for part in match.groups("0")]
    return round(sum(n * size for n, size in zip(counts, _ISO_UNITS, strict=True)))


def duration_text(total: int) -> str:
    """Nanoseconds as Go duration text."""
    parts, rest = [], abs(total)
    for unit, size in _UNITS:
        count, rest = divmod(rest, size)
        parts += [f"{count}{unit}"] if count else []
    return ("-" if total < 0 else "") + "".join(parts) or "0s"


def own_event(source: Name | None, delay: int | Ref) -> str:
    """What a timer fires if it is given no event. The root's `source` is None."""
    length = delay.name if isinstance(delay, Ref) else duration_text(delay)
    return f"after.{length}" if source is None else f"after.{source}.{length}"


def expand(
    source: Name | None,
    timeouts: Sequence[Timeout],
    others: Sequence[Transition],
    handler: str,
) -> tuple[list[Transition], list[Diagnostic]]:
    """The transitions for a state's timeouts. `handler` is how the format spells it.

    They go before the others: a stored timer's id has its position, which must not move
    when the state gains a transition.
    """
    made: list[Transition] = []
    faults: list[Diagnostic] = []
    for timeout in timeouts:
        faults += _faults(timeout, handler)
        delay = length_of(timeout.length) or 0
        timers = [t for t in (*others, *made) if t.timer and t.timer.delay == delay]
        if delay and timers:
            message = (
                f"this timeout is due after {duration_text(delay)}, "
                f"as is the timer on line {timers[0].site.locate().line}"
            )
            advice = "change one of the delays, or merge the two as guarded branches"
            faults.append(fault("timeout-collision", timeout.site, message, advice))
        event = own_event(source, delay)
        for index, branch in enumerate(timeout.branches or ()):
            timer = None if index else Timer(delay, event)
            made.append(replace(branch, events=(Descriptor(event),), timer=timer))
    return made, faults


def length_of(length: object) -> int | None:
    """A `timedelta`, whole milliseconds or ISO 8601 text, in nanoseconds."""
    if isinstance(length, timedelta):
        return length // timedelta(microseconds=1) * 1000
    if type(length) is int:
        return length * _MILLISECOND
    return parse_iso(length) if isinstance(length, str) else None


def _faults(timeout: Timeout, handler: str) -> list[Diagnostic]:
    length, site = timeout.length, timeout.site
    if length is None:
        message = f'{quote(handler)} is never used: there is no "timeout"'
        advice = 'add "timeout", in milliseconds or as ISO 8601 text such as "PT5S"'
        return [fault("missing-timeout", timeout.handler_site, message, advice)]
    found = []
    delay = length_of(length)
    if delay is None:
        message = "a timeout is whole milliseconds or an ISO 8601 duration"
        advice = 'write a number such as 5000, or text such as "PT5S" or "PT1H30M"'
        if isinstance(length, (str, float)):
            message += f", not {quote(length)}"
        meant = parse_duration(length) if isinstance(length, str) else None
        if meant and meant > 0 and not meant % _MILLISECOND:
            advice = f"write {meant // _MILLISECOND}"
        found.append(fault("bad-timeout", site, message, advice))
    elif not 0 < delay <= LONGEST_DELAY:
        message, advice = (
            "this timeout is out of range",
            "write more than 0, up to 292 years",
        )
        found.append(fault("bad-timeout", site, message, advice))
    if timeout.branches is None:
        message = f"this timeout has no {quote(handler)}, so nothing would come of it"
        advice = f"add {quote(handler)} with the state to go to"
        found.append(fault("unhandled-timeout", site, message, advice))
    return found
