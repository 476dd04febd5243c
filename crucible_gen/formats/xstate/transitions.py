"""The transitions of one state: `on`, `always`, `after` and the `onDone` kind."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...diagnostics import quote
from ...model import (
    AllOf,
    Descriptor,
    Guard,
    InState,
    Link,
    Named,
    Not,
    Ref,
    Timer,
    Transition,
)
from .. import xstate_names as names
from ..json_source import JsonSite
from .actions import nanoseconds, read_block
from .exports import check_placeholders
from .fields import KEYS, Fields, each, is_foreign, meant, older, wrong_type
from .guards import Guards
from .outline import Node
from .targets import Mention, Targets

_OLD_KEYS = ("cond", "internal", "in")


class Transitions:
    def __init__(self, source: Node, targets: Targets) -> None:
        self.source, self.targets = source, targets
        self.fields, self.problems = source.fields, source.fields.problems
        self.found: list[Transition] = []

    def on(self) -> None:
        if isinstance(self.fields.values.get("on"), list):
            self._refuse_list("on", '{"EVENT": {"target": ...}}')
        site = self.fields.at("on")
        for key, value in self.fields.take("on", dict, {}).items():
            if key:
                events = (self._descriptor(key, site.key(key)),)
                self._add(events, value, site.at(key), f"transition on {quote(key)}")
            else:
                older(self.problems, site.key(key), 'the event ""', '"always"')
                self._add((), value, site.at(key), "eventless transition")

    def always(self) -> None:
        if (value := self.fields.take("always", object)) is not None:
            self._add((), value, self.fields.at("always"), "eventless transition")

    def after(self) -> None:
        if isinstance(self.fields.values.get("after"), list):
            self._refuse_list("after", '{"1000": {"target": ...}}')
        site, table = self.fields.at("after"), self.fields.take("after", dict, {})
        timed: set[str] = set()
        for key in names.in_js_order(table):
            delay: int | Ref = Ref(key, site=site.key(key))
            text, number = key, names.milliseconds(key) if key.strip() else 0
            if number is not None:
                delay = nanoseconds(number, site.key(key), self.problems)
                text = names.delay_text(delay)
            event, first = names.after_event(text, self.source.id), len(self.found)
            what = f"transition after {quote(key)}"
            self._add((Descriptor(event),), table[key], site.at(key), what)
            if table[key] == []:
                # The timer still fires, for a wildcard or an ancestor to take.
                place = site.at(key)
                never = Not(InState(Link(self.source.name, site=place)))
                events = (Descriptor(event),)
                self.found.append(Transition(events, condition=never, site=place))
                message = "this delay has no transition of its own"
                advice = "write {} for a transition that does nothing"
                self.problems.add(
                    "ignored-key", site.key(key), message, advice, "warning"
                )
            if len(self.found) > first and event not in timed:
                timed.add(event)
                self.found[first] = replace(
                    self.found[first], timer=Timer(delay, event)
                )
        # A stored timer's id has its position, which must not move when "on" grows.
        self.found.sort(key=lambda t: not (t.events and t.events[0].name in timed))

    def handler(self, owner: Fields, key: str, event: str) -> None:
        """`onDone` or `onError`. In XState it replaces what `on` has for its event."""
        if (value := owner.take(key, object)) is None:
            return
        events = (Descriptor(event),)
        if hidden := [t for t in self.found if t.events == events]:
            message = (
                f"this transition is never taken: {quote(key)} is for the same event"
            )
            advice = f"move it to {quote(key)}"
            self.problems.add("ignored-key", hidden[0].site, message, advice, "warning")
            self.found = [t for t in self.found if t.events != events]
        self._add(events, value, owner.at(key), f"{quote(key)} transition")

    def links(self, fields: Fields, within: str) -> tuple[Link, ...]:
        found = []
        for text, site in fields.take_each("target"):
            if not isinstance(text, str):
                wrong_type(self.problems, site, text, "the name of a state")
            elif text:
                found.append(
                    self.targets.target(self.source, Mention(text, site, within))
                )
        return tuple(dict.fromkeys(filter(None, found)))

    def _refuse_list(self, key: str, example: str) -> None:
        if self.fields.values.pop(key):
            message = f"{quote(key)} as a list is from before XState v5"
            advice = f"write an object: {example}"
            self.problems.add("old-spelling", self.fields.at(key), message, advice)

    def _descriptor(self, key: str, site: JsonSite) -> Descriptor:
        if key == "*":
            return Descriptor("", prefix=True)
        stem = key.removesuffix(".*")
        if stem and stem != key and "*" not in stem.split("."):
            return Descriptor(stem, prefix=True)
        if key.endswith("*") or "*" in key.split("."):
            message = (
                f"{quote(key)} is not a wildcard, so it matches only that very name"
            )
            advice = 'a wildcard is "*", or ends in ".*" and has no other'
            self.problems.add("bad-value", site, message, advice, "warning")
        for old in ("done.state.", "done.invoke.", "error.platform."):
            if key.startswith(old):
                kind = (
                    "error.actor." if old[0] == "e" else old.replace("invoke", "actor")
                )
                new = f"xstate.{kind}{key.removeprefix(old)}"
                message = (
                    f"XState v5 does not raise {quote(key)}; it is an ordinary event"
                )
                advice = f"write {quote(new)} for the built-in one"
                self.problems.add("old-spelling", site, message, advice, "warning")
        return Descriptor(key)

    def _add(
        self, events: tuple[Descriptor, ...], value: Any, site: JsonSite, what: str
    ) -> None:
        within = f"the {what} from {self.source.label}"
        first = len(self.found)
        for item, place in each(value, site):
            if item is None or item == "":
                self.found.append(Transition(events, site=place))
            elif isinstance(item, str):
                link = self.targets.target(self.source, Mention(item, place, within))
                self.found.append(
                    Transition(events, (link,) if link else (), site=place)
                )
            elif not isinstance(item, dict):
                wanted = 'a target, or an object such as {"target": ...}'
                wrong_type(self.problems, place, item, wanted)
            elif self._is_keyed_by_target(item):
                self._keyed_by_target(events, item, place, within)
            else:
                self.found.append(self._transition(events, item, place, within))
        if len(self.found) > first + 1:
            check_placeholders(self.fields, self.found[first:])

    def _is_keyed_by_target(self, item: dict[str, Any]) -> bool:
        siblings = (self.source.parent or self.source).children
        return bool(item) and all(
            isinstance(body, dict)
            and key not in (*KEYS["transition"], *_OLD_KEYS)
            and (key in siblings or _is_stray(key))
            for key, body in item.items()
        )

    def _keyed_by_target(
        self,
        events: tuple[Descriptor, ...],
        item: dict[str, Any],
        site: JsonSite,
        within: str,
    ) -> None:
        for key, body in item.items():
            new = f'{{"target": {quote(key)}, ...}}'
            older(self.problems, site.key(key), "a target as a key", new)
            link = self.targets.target(self.source, Mention(key, site.key(key), within))
            transition = self._transition(events, body, site.at(key), within)
            targets = (*filter(None, [link]), *transition.targets)
            self.found.append(replace(transition, targets=targets))

    def _transition(
        self,
        events: tuple[Descriptor, ...],
        item: dict[str, Any],
        site: JsonSite,
        within: str,
    ) -> Transition:
        fields = Fields(item, site, "transition", self.problems)
        guard = self._guard(fields, within)
        return Transition(
            events,
            self.links(fields, within),
            guards=(guard.ref,) if isinstance(guard, Named) else (),
            condition=None if isinstance(guard, Named) else guard,
            block=read_block(fields, "actions"),
            reenter=self._reenter(fields),
            site=site,
            extra=self._extra(fields),
        )

    def _guard(self, fields: Fields, within: str) -> Guard | None:
        fields.rename("cond", "guard")
        guards, terms = Guards(self.targets, within), []
        if (state := fields.take("in", object)) is not None:
            new = 'the guard {"type": "xstate.stateIn", "params": {"stateValue": ...}}'
            older(self.problems, fields.key("in"), '"in"', new)
            scope = [*self.source.lineage()][:3][-1]  # v4 starts at the grandparent
            terms.append(guards.state_in(scope, state, fields.at("in")))
        if (guard := fields.take("guard", object)) is not None:
            terms.append(guards.read(guard, fields.at("guard")))
        if len(terms) > 1:
            return AllOf(tuple(terms), site=fields.at("guard"))
        return terms[0] if terms else None

    def _reenter(self, fields: Fields) -> bool:
        reenter: bool | None = fields.take("reenter", bool)
        internal: bool | None = fields.take("internal", bool)
        if internal is None:
            return bool(reenter)
        site = fields.key("internal")
        if reenter == internal:
            message = '"internal" is the older opposite of "reenter", and they disagree'
            self.problems.add("old-spelling", site, message, 'remove "internal"')
        else:
            old, new = (
                f'"internal": {quote(internal)}',
                f'"reenter": {quote(not internal)}',
            )
            older(self.problems, site, old, new)
        return not internal

    def _extra(self, fields: Fields) -> Any:
        """A stray key is all but certainly a slip if the transition has nothing else."""
        if fields.values == fields.written:
            for key in fields.values:
                if _is_stray(key):
                    advice = (
                        'a transition has "target", "guard", "actions" and "reenter"'
                    )
                    fields.ignore(key, "this transition does nothing", advice)
        return fields.extra()


def _is_stray(key: str) -> bool:
    """Whether nothing else is known of this key of a transition."""
    is_known = key in KEYS["transition"] or is_foreign("transition", key)
    return not (
        is_known or meant("transition", key) or key.startswith(("$", "x-", "_"))
    )
