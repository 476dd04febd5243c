"""Descriptors that take the same events in SCXML, where each one is a prefix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from crucible_runtime import Name

from ....diagnostics import Site, quote
from ....model import Action, Descriptor, Raise, Send, Transition, walk_block
from ...conversion.layout import Layout, Place
from ...conversion.remarks import Remarks
from ...ir.timeouts import own_event
from .completion import Completion, finishes
from .names import Ids, Spellings, token

_FAILURES = ("error.execution", "error.communication")


class Match(NamedTuple):
    events: tuple[Descriptor, ...]
    strays: list[str]
    """The events that these take, and the chart's own descriptors did not."""
    test: str
    """Code that keeps them out."""


class Events:
    """Every event that a chart tells of, with its names before and after."""

    def __init__(
        self, layout: Layout, ids: Ids, completion: Completion, remarks: Remarks
    ) -> None:
        self.layout, self.ids, self.remarks = layout, ids, remarks
        self.semantics = layout.chart.semantics
        self._made_up: set[Name] = set()
        """Names that the user never wrote, and so cannot be sending."""
        self._told: set[Name] = set()
        self._new: dict[Name, dict[str, None]] = {}
        self._old: dict[str, set[Name | None]] = {}
        """None stands for an event that only SCXML has."""
        self._changed: dict[str, dict[str, None]] = {}
        """For each prefix, the old names beneath it that have new ones."""
        self._beneath: dict[str, list[str]] = {}
        sent = [name for place in layout.places for name in self._sent(place)]
        heard = [
            e for p in layout.places for t in p.state.transitions for e in t.events
        ]
        names = [
            *sent,
            *layout.chart.payloads,
            *[e.name for e in heard if e.name != ""],
        ]
        self._spellings = Spellings(names, token, self.semantics == "scxml")
        for place in layout.places:
            self._note_own(place, completion)
        replaced = {n for n in self._new if str(n).startswith("xstate.")} - {*sent}
        for name in [*names, *[e.name for e in heard if not e.is_wildcard]]:
            if name not in replaced:
                self._note(name, self._spellings[name])
        self._prefixes = {str(e.name) for e in heard if e.prefix and e.name}

    def name(self, event: Name, site: Site) -> str:
        new = self._spellings[event]
        is_made_up = event in self._made_up or str(event).startswith("xstate.")
        if new != event and not is_made_up and event not in self._told:
            self._told.add(event)
            self.remarks.renames(
                site,
                f"the event {quote(event)} becomes {quote(new)}, which SCXML allows",
                "send it by the new name, or rename it here",
            )
        return new

    def invoke_id(self, place: Place, index: int) -> str:
        call = place.state.invocations[index]
        kind = "actor" if call.machine else "invoke"
        usual = f"{self.layout.chart.name}:{place.state.name}:{kind}:{index}"
        is_chosen = call.id and call.id != f"{index}.{place.id}"
        return self.ids.other(call.id or usual, call.site if is_chosen else None)

    def match(self, events: tuple[Descriptor, ...], site: Site) -> Match:
        """The descriptors are all exact, or all prefixes."""
        if not events or (self.semantics == "scxml" and self._stand(events)):
            return Match(events, [], "")
        written = [name for event in events for name in self._written(event, site)]
        taken = {new: None for name in written for new in self._beneath.get(name, ())}
        strays = [
            new
            for new in taken
            if not all(_takes(events, old) for old in self._old[new])
        ]
        if any(_takes(events, old) for new in strays for old in self._old[new]):
            message = f"SCXML raises an event of its own named {quote(strays[0])}"
            self.remarks.changes(site, message, "rename the event")
        strays = [n for n in strays if not any(_takes(events, o) for o in self._old[n])]
        if events[0].prefix:
            test = f"_event.name not in {strays!r}"
        else:
            strays += [f for f in _FAILURES if "error" in written and f not in written]
            strays += [
                f"{event.name}.*"
                for event in events
                if self._prefixes.intersection(_stems(str(event.name)))
            ]
            is_one = len(written) == 1
            test = (
                f"_event.name {f'== {written[0]!r}' if is_one else f'in {written!r}'}"
            )
        descriptors = [Descriptor(name, prefix=True) for name in written]
        return Match(tuple(dict.fromkeys(descriptors)), strays, test)

    def _stand(self, events: tuple[Descriptor, ...]) -> bool:
        return all(
            e.is_wildcard or (e.prefix and self._written_prefix(e.name) == [e.name])
            for e in events
        )

    def _written(self, event: Descriptor, site: Site) -> list[str]:
        if event.is_wildcard:
            return [""]
        if self._spellings[event.name] in self._new[event.name] or event.prefix:
            self.name(event.name, site)
        if event.prefix:
            return self._written_prefix(event.name)
        return list(self._new[event.name])

    def _written_prefix(self, prefix: Name) -> list[str]:
        """Its own spelling, and the new names that this would miss."""
        own = self._spellings[prefix]
        missed = [
            new
            for old in self._changed.get(str(prefix), ())
            for new in self._new[old]
            if own not in _stems(new)
        ]
        return [own, *missed]

    def _note(self, old: Name | None, new: str) -> None:
        if old is not None:
            self._new.setdefault(old, {})[new] = None
            if new != old and isinstance(old, str):
                for stem in _stems(old):
                    self._changed.setdefault(stem, {})[old] = None
        if new not in self._old:
            for stem in ("", *_stems(new)):
                self._beneath.setdefault(stem, []).append(new)
        self._old.setdefault(new, set()).add(old)

    def _note_own(self, place: Place, completion: Completion) -> None:
        """The events that SCXML raises for a state, and those that they stand for."""
        state, old = place.state, self.layout.done_event(place)
        if finishes(place) and (place.parent or state.kind == "parallel"):
            if self.semantics == "crucible" and not completion.is_standard(place):
                old = None
            elif self.semantics == "scxml" and old is None:
                old = f"done.state.{state.name}"
            self._note(old if place.parent else None, f"done.state.{self.ids[place]}")
        if state.kind == "final" and place.parent and place.parent.is_parallel:
            self._note(
                None, f"done.state.{self.ids.other(f'{self.ids[place]}.region')}"
            )
        for index, call in enumerate(state.invocations):
            id = self.invoke_id(place, index)
            for old, stem in (
                (call.on_done, "done.invoke"),
                (call.on_error, "error.platform"),
            ):
                self._note(None if old == "" else old, f"{stem}.{id}")

    def _sent(self, place: Place) -> Iterator[Name]:
        state = place.state
        if state.done_event is not None and self.semantics == "crucible":
            yield state.done_event
        for timer in filter(None, [each.timer for each in state.transitions]):
            yield timer.event
            holder = state.name if place.parent else None
            if timer.event == own_event(holder, timer.delay):
                self._made_up.add(timer.event)
        for item in [item for block in state.blocks() for item in walk_block(block)]:
            if isinstance(item, (Raise, Send)) and isinstance(item.event, (str, int)):
                yield item.event
            elif isinstance(item, Action) and item.ref.name.startswith("crucible."):
                named = [item.ref.params.get(k) for k in ("event", "onDone", "onError")]
                yield from [name for name in named if isinstance(name, (str, int))]


def in_trying_order(
    transitions: tuple[Transition, ...], semantics: str
) -> list[Transition]:
    """One for each kind of descriptor, in the order that makes document order right."""
    parts: list[tuple[tuple[int, bool], Transition]] = []
    for transition in transitions:
        groups: dict[int, list[Descriptor]] = {} if transition.events else {0: []}
        for event in transition.events:
            length = 0 if semantics == "scxml" else len(str(event.name))
            groups.setdefault(2**31 - length if event.prefix else 0, []).append(event)
        for rank, events in groups.items():
            # Under `crucible` a forbidden event comes first, and a forbidden prefix last.
            is_late = semantics == "crucible" and transition.forbidden == bool(rank)
            if events or not transition.forbidden:
                part = replace(transition, events=tuple(events))
                parts.append(((rank, is_late), part))
    if semantics != "scxml":
        parts.sort(key=lambda part: part[0])
    return [transition for _, transition in parts]


def _stems(name: str) -> list[str]:
    """The prefixes that take it."""
    words = name.split(".")
    return [".".join(words[: count + 1]) for count in range(len(words))]


def _takes(events: tuple[Descriptor, ...], name: Name | None) -> bool:
    return name is not None and any(
        event.is_wildcard
        or event.name == name
        or (event.prefix and f"{name}".startswith(f"{event.name}."))
        for event in events
    )
