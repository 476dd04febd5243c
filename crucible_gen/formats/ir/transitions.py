"""Transitions and blocks, from the IR."""

from __future__ import annotations

from dataclasses import replace

from ...model import Descriptor, Link, Timer, Transition
from .content import check_delay, read_block
from .fields import Fields, describe, items
from .guards import read_guard, read_ref
from .timeouts import Timeout

_TRIGGERS = ("on", "eventLess", "wildcard")
_NOT_OF_A_BRANCH = ("on", "wildcard", "prefix", "alsoOn", "after", "delay", "forbidden")


class Transitions:
    """Reads those of one state, and collects its timeouts."""

    def __init__(self, has_blank_state: bool) -> None:
        self.has_blank_state = has_blank_state
        self.timeouts: list[Timeout] = []

    def transition(self, fields: Fields) -> Transition:
        timer = _timer(fields)
        events = _events(fields)
        return self._rest(fields, events, timer, fields.take("forbidden", False))

    def branch(self, fields: Fields) -> Transition:
        """A transition whose trigger follows from where it stands."""
        for key in _NOT_OF_A_BRANCH:
            if fields.take(key):
                fields.ignore(key, "a branch has no trigger of its own")
        fields.take("eventLess")
        return self._rest(fields, (), None, False)

    def _rest(
        self,
        fields: Fields,
        events: tuple[Descriptor, ...],
        timer: Timer | None,
        forbidden: bool,
    ) -> Transition:
        written = fields.values
        # "" is how Go writes no target, unless the chart has a state of that name.
        blank = (
            written.get("to") == ""
            and not written.get("targets")
            and (not self.has_blank_state or any(e.is_wildcard for e in events))
        )
        ignored = forbidden or written.get("internal") or blank
        condition = fields.take_part("guardExpr")
        return Transition(
            events,
            targets=() if ignored else fields.take_links("to", "targets"),
            guards=tuple(map(read_ref, fields.take_list("guards"))),
            condition=read_guard(condition) if condition else None,
            block=read_block(fields, "steps", "effects", "assigns", "raise"),
            timer=timer,
            reenter=fields.take("reenter", False),
            forbidden=forbidden,
            site=fields.site,
            extra=fields.extra(),
        )

    def note_timeout(self, owner: Fields) -> None:
        length, branches = owner.take_exact("timeout"), self._handler(owner)
        if length is None and branches is None:
            return
        # A half that is misspelt has its own warning, and is still missing.
        at = owner.site.at
        self.timeouts.append(Timeout(length, branches, at("timeout"), at("onTimeout")))

    def _handler(self, owner: Fields) -> list[Transition] | None:
        value = owner.take_exact("onTimeout")
        if value is None or value == []:
            return None
        site, problems = owner.site.at("onTimeout"), owner.problems
        if type(value) in (str, int):
            return [Transition(targets=(Link(value, site=site),), site=site)]
        if isinstance(value, dict):
            return [self.branch(Fields(value, site, "transition", problems))]
        if isinstance(value, list):
            return list(map(self.branch, items(value, "transition", site, problems)))
        message = f'"onTimeout" must be a state or a branch, not {describe(value)}'
        problems.add("wrong-type", site, message, 'write a name, or {"to": ...}')
        return []


def _timer(fields: Fields) -> Timer | None:
    delay, computed = fields.take_exact("after"), fields.take_part("delay")
    check_delay(fields, "after", delay)
    if computed:
        if delay is not None:
            fields.clash("after", "delay")
        delay = read_ref(computed)
    event, own = fields.values.get("on"), fields.take_exact("timerEvent")
    if own is not None and delay is not None and fields.values.get("prefix"):
        event = own
    elif own is not None:
        fields.ignore("timerEvent", 'it is for a timer on a transition with "prefix"')
    return None if delay is None else Timer(delay, "" if event is None else event)


def _events(fields: Fields) -> tuple[Descriptor, ...]:
    if fields.take("eventLess"):
        for key in ("prefix", "alsoOn"):
            if fields.take(key):
                fields.ignore(key, "the transition is eventless")
        return ()
    if fields.take("wildcard"):
        if fields.take("prefix"):
            fields.ignore("prefix", "the transition is for every event")
        first = Descriptor("", prefix=True)
    else:
        if fields.values.get("on") is None and not fields.is_spoilt(*_TRIGGERS):
            message = 'this transition has no "on", so it is for the event ""'
            advice = 'add "on", or "eventLess": true, or "wildcard": true'
            fields.problems.add(
                "missing-event", fields.site, message, advice, "warning"
            )
        first = _descriptor(fields)
        if first.is_wildcard:
            message, advice = "this prefix is empty", 'for any event, use "wildcard"'
            fields.problems.add("bad-value", fields.site.key("prefix"), message, advice)
    more = [each for each in fields.take_list("alsoOn") if each.require("on")]
    return (first, *map(_descriptor, more))


def _descriptor(fields: Fields) -> Descriptor:
    # An empty name stays in `extra`, which tells it from one that is absent.
    is_blank = fields.values.get("on") in (None, "")
    found = Descriptor("" if is_blank else fields.take_exact("on"))
    if not fields.take("prefix"):
        return found
    if isinstance(found.name, int):
        message = f"a prefix must be a string, not {describe(found.name)}"
        advice = 'put it in quotes, or remove "prefix"'
        fields.problems.add("wrong-type", fields.site.at("on"), message, advice)
    return replace(found, prefix=True)
