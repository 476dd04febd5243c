"""The behaviors that a chart names, and how each one is called."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from crucible_runtime.behaviors.standard import STANDARD
from crucible_runtime.blueprint import BehaviorKind

from ..model import (
    Action,
    Assign,
    Block,
    Chart,
    If,
    Named,
    PyType,
    Raise,
    Ref,
    Transition,
    walk_block,
    walk_guard,
)
from ..model.builtins import BUILTIN_ACTIONS

_PARAM_TYPES: dict[type, str] = {bool: "bool", int: "int", float: "float", str: "str"}


class Mention(NamedTuple):
    kind: BehaviorKind
    ref: Ref
    transition: Transition | None = None
    """The transition whose event it receives, if it is on one."""
    original: str | None = None
    """The SCXML that it stands in for. Such a behavior may be left unbound."""


class Param(NamedTuple):
    name: str
    types: tuple[str, ...]
    """The union of its values' types, from `bool`, `float`, `int` and `str`; or `Any`."""
    required: bool
    """Whether every mention passes it."""


@dataclass(slots=True)
class Signature:
    """One function to be bound. A name that is used in two roles is still one function."""

    name: str
    mentions: list[Mention] = field(default_factory=list)
    payload: PyType | None = None
    """The type of `event.data`, if it only ever receives events of that one type."""

    @property
    def kinds(self) -> list[BehaviorKind]:
        return list(dict.fromkeys(mention.kind for mention in self.mentions))

    @property
    def is_optional(self) -> bool:
        return all(mention.original is not None for mention in self.mentions)

    @property
    def is_standard(self) -> bool:
        """Whether the runtime has a function for it, so that none need be bound."""
        return all(
            (kind, self.name) in STANDARD
            or (kind == "action" and ("assign", self.name) in STANDARD)
            for kind in self.kinds
        )

    @property
    def params(self) -> list[Param]:
        values: dict[str, list[Any]] = {}
        for mention in self.mentions:
            for key, value in mention.ref.params.items():
                values.setdefault(key, []).append(value)
        total = len(self.mentions)
        return [
            Param(k, _types(values[k]), len(values[k]) == total) for k in sorted(values)
        ]


def mentions(chart: Chart) -> Iterator[Mention]:
    """Every use of a behavior, in document order. Built-in actions are left out."""
    for state, _ in chart.root.walk():
        for ref in state.requires:
            yield Mention("guard", ref)
        for block in state.own_blocks():
            yield from _in_block(block, None)
        for transition in state.transitions:
            for term in walk_guard(guard) if (guard := transition.guard) else ():
                if isinstance(term, Named):
                    yield Mention("guard", term.ref, transition)
            yield from _in_block(transition.block, transition)
            if transition.timer and isinstance(transition.timer.delay, Ref):
                yield Mention("delay", transition.timer.delay)
        for join in state.joins:
            if isinstance(join.need, Ref):
                yield Mention("guard", join.need)
        for invocation in state.invocations:
            if not invocation.machine:
                yield Mention("service", invocation.src)
        if chart.semantics == "xstate":
            for block in state.blocks():
                yield from _spawned(block)
    if chart.semantics == "scxml":
        yield from _stand_ins(chart)
    for child in chart.charts.values():
        yield from mentions(child)


def _stand_ins(chart: Chart) -> Iterator[Mention]:
    from .codes import Opaque, codes_of

    for _, found in codes_of(chart).outcomes():
        if isinstance(found, Opaque):
            yield Mention(found.kind, found.ref, original=found.text)


def is_expression(chart: Chart, mention: Mention) -> bool:
    """Whether the chart has this behavior's text in CEL, so that it is not bound."""
    return mention.kind in ("guard", "assign") and mention.ref.name in chart.expressions


def signatures(chart: Chart) -> list[Signature]:
    """What `quench` binds, sorted by name."""
    found: dict[str, Signature] = {}
    for mention in mentions(chart):
        if not is_expression(chart, mention):
            name = mention.ref.name
            found.setdefault(name, Signature(name)).mentions.append(mention)
    if chart.payloads:
        _add_payloads(chart, list(found.values()))
    return [found[name] for name in sorted(found)]


def _add_payloads(chart: Chart, found: list[Signature]) -> None:
    typed = dict(chart.payloads)
    for state, _ in chart.root.walk():  # the chart's own events come with no data
        for event in [t.timer.event for t in state.transitions if t.timer]:
            typed.pop(event, None)
        for event in [
            i.event for b in state.blocks() for i in b if isinstance(i, Raise)
        ]:
            typed.pop(event, None)
    for signature in found:
        received: list[PyType | None] = []
        for mention in signature.mentions:
            events = mention.transition.events if mention.transition else ()
            received += [None if e.prefix else typed.get(e.name) for e in events] or [
                None
            ]
        if all(payload == received[0] for payload in received):
            signature.payload = received[0]


def _in_block(block: Block, transition: Transition | None) -> Iterator[Mention]:
    for item in walk_block(block):
        if isinstance(item, If):
            guards = [case.condition for case in item.cases if case.condition]
            terms = [term for guard in guards for term in walk_guard(guard)]
            yield from (Mention("guard", t.ref) for t in terms if isinstance(t, Named))
        elif isinstance(item, Assign):
            yield Mention("assign", item.ref, transition)
        elif isinstance(item, Action) and item.ref.name not in BUILTIN_ACTIONS:
            yield Mention("action", item.ref, transition)


def _spawned(block: Block) -> Iterator[Mention]:
    """Under `xstate`, what is spawned may be a service, like what is invoked."""
    for item in block:
        if isinstance(item, Action) and item.ref.name == "crucible.spawn":
            src = item.ref.params.get("src")
            if src and isinstance(src, str):
                yield Mention("service", Ref(src, site=item.ref.site))


def _types(values: list[Any]) -> tuple[str, ...]:
    types = {_PARAM_TYPES.get(type(value), "Any") for value in values}
    if "Any" in types:
        return ("Any",)
    return tuple(sorted(types - {"int"} if "float" in types else types))
