"""Which events the old chart's journals can hold, and in which states.

A runner does not record a caller's event that is refused. So a new transition leaves
replay alone, unless its event could be part of a recorded step while its state was active.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property

from ..event import Name
from .meaning import Json
from .outline import ANY, Descriptor, Node, Outline

_OWN_EVENTS = {"xstate": ("xstate",), "scxml": ("done", "error")}
_TO_PARENT = ("crucible.sendParent", "crucible.respond")


def stems(name: Name) -> Iterator[str]:
    """Each prefix that an event has, itself and the empty one included."""
    yield ""
    if isinstance(name, str) and name:
        yield from (name[:at] for at, each in enumerate(name) if each == "." and at)
        yield name


class Index:
    """Numbers, in ascending order, by the events that they stand for."""

    def __init__(self, entries: Iterable[tuple[Descriptor, int]]) -> None:
        self._at: dict[Descriptor, list[int]] = {}
        self._under: dict[Name, list[int]] = {}
        for event, number in entries:
            self._at.setdefault(event, []).append(number)
            for stem in stems(event[0]):
                self._under.setdefault(stem, []).append(number)

    def meeting(self, event: Descriptor) -> list[list[int]]:
        """Those that have some event in common with it."""
        name, is_prefix = event
        lists = [self._at.get((stem, True)) for stem in stems(name)]
        lists.append(self._under.get(name) if is_prefix else self._at.get(event))
        return [numbers for numbers in lists if numbers]


def _any_in(lists: list[list[int]], start: int, end: int) -> bool:
    return any(bisect_left(each, start) < bisect_left(each, end) for each in lists)


class Hearing:
    def __init__(self, chart: Outline, is_child: bool) -> None:
        self.chart, self._is_given_as_child = chart, is_child

    @cached_property
    def is_child(self) -> bool:
        """A child's start, and the events that it refuses, are in its parent's steps."""
        sends = [step["send"] for step in self._steps() if "send" in step]
        return (
            self._is_given_as_child
            or any(name in _TO_PARENT for name in self.users)
            or any(send.get("target") == "#_parent" for send in sends)
        )

    @cached_property
    def users(self) -> dict[str, list[Node]]:
        """The states that name each behavior."""
        found: dict[str, list[Node]] = {}
        for node in self.chart.nodes:
            for name in {ref["name"] for ref in node.mentions.behaviors}:
                found.setdefault(name, []).append(node)
        return found

    @cached_property
    def has_family(self) -> bool:
        """Whether another machine may send it events, which can be any at any time."""
        kinds = {1} if self.chart.semantics == "crucible" else {0, 1}
        return (
            self.is_child
            or "crucible.spawn" in self.users
            or any(
                node.rest.get("spawnAll")
                or node.rest.get("sessions")
                or any(call["kind"] in kinds for call in node.rest.get("invoke", ()))
                for node in self.chart.nodes
            )
        )

    def taker_above(self, node: Node, event: Descriptor) -> Node | None:
        """The nearest ancestor that has a transition for it."""
        lists = self._takers.meeting(event)
        above = list(node.lineage())[1:] if lists else []
        return next((a for a in above if _any_in(lists, a.index, a.index + 1)), None)

    def why_recorded(self, node: Node, event: Descriptor) -> str:
        """How a journal could have an event in a state. Empty if it could not."""
        beneath = self.chart.semantics == "scxml"  # where both may take it
        if self._is_beside(node, self._takers.meeting(event), beneath):
            return "another transition may have taken it there"
        if self._own.meeting(event):
            return "the chart sends it to itself"
        if self.has_family:
            return "another machine may have sent it"
        if self._is_beside(node, [self._streaming], True):
            return "a service may have yielded it there"
        if self._is_beside(node, [self._restless], True):
            return "it may have let an eventless transition run"
        return ""

    def may_record(self, event: Name) -> bool:
        """The same, for any state."""
        lists = self._takers.meeting((event, False))
        return bool(lists or self.why_recorded(self.chart.root, (event, False)))

    @staticmethod
    def _is_beside(node: Node, lists: list[list[int]], beneath: bool) -> bool:
        """Whether any of the states can be active together with this one."""
        if beneath and _any_in(lists, node.index, node.end):
            return True
        for each in node.lineage() if any(lists) else ():
            parent = each.parent
            spans = [(each.index, each.index + 1)]
            if parent and parent.kind == "parallel":
                spans += [(parent.index, each.index), (each.end, parent.end)]
            if any(_any_in(lists, *span) for span in spans):
                return True
        return False

    @cached_property
    def _takers(self) -> Index:
        return Index(
            (event, node.index)
            for node in self.chart.nodes
            for edge in node.edges
            for event in edge.events
        )

    @cached_property
    def _streaming(self) -> list[int]:
        return [node.index for node in self.chart.nodes if node.rest.get("invoke")]

    @cached_property
    def _restless(self) -> list[int]:
        if self.chart.semantics == "crucible":
            return []
        nodes = self.chart.nodes
        return [n.index for n in nodes if any(not edge.events for edge in n.edges)]

    @cached_property
    def _own(self) -> Index:
        return Index((event, 0) for event in set(self._own_events()))

    def _own_events(self) -> Iterator[Descriptor]:
        """These are part of a recorded step even where nothing takes them."""
        yield from ((stem, True) for stem in _OWN_EVENTS.get(self.chart.semantics, ()))
        names: list[object] = []
        for step in self._steps():
            send = step.get("send", {})
            names += [step.get("raise"), send.get("event")]
            if "eventExpr" in send:
                yield ANY
        for node in self.chart.nodes:
            names += [node.rest.get("doneEvent"), *[e.timer for e in node.edges]]
            for call in node.rest.get("invoke", ()):
                names += [call.get("onDone"), call.get("onError")]
            for ref in node.mentions.behaviors:
                if ref["name"].startswith("crucible."):
                    names.append((ref.get("params") or {}).get("event"))
        yield from ((name, False) for name in names if isinstance(name, (str, int)))

    def _steps(self) -> Iterator[Json]:
        for node in self.chart.nodes:
            yield from node.mentions.steps
            for edge in node.edges:
                yield from edge.block
