"""A chart laid out as the runtime will lay it out, with the facts that lowering asks for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

from crucible_runtime import BuiltinEffect, Name
from crucible_runtime.completion import OUTPUT
from crucible_runtime.topology import Node, Topology

from ..model import (
    Action,
    Assign,
    Block,
    Chart,
    Link,
    Raise,
    State,
    Transition,
    walk_block,
)
from ..model.builtins import BUILTIN_ACTIONS, lifecycle

if TYPE_CHECKING:
    from ..analysis.codes import Codes


class Tree:
    def __init__(self, chart: Chart) -> None:
        self._schema = chart.schema or {}
        rows = list(chart.root.walk())
        self._states = [state for state, _ in rows]
        self._chart = chart
        self.semantics = chart.semantics
        self.binds_late = chart.late_binding
        self.data = [datum for state in self._states for datum in state.data]
        self.private = frozenset(chart.private_events)
        self._row_of = row_of = {
            s.name: i for i, s in enumerate(self._states) if s.kind != "region"
        }
        self.nodes = [
            Node(
                state.name,
                parent,
                state.kind,
                initial=row_of[state.initial[0].name] if state.initial else 0,
                also=tuple([row_of[link.name] for link in state.initial[1:]]),
                events=tuple(dict.fromkeys(_events(state, prefix=False))),
                prefixes=tuple(dict.fromkeys(map(str, _events(state, prefix=True)))),
                wildcard=any(
                    event.is_wildcard and not transition.forbidden
                    for transition in state.transitions
                    for event in transition.events
                ),
                tags=state.tags,
                done=done_event(chart, state),
                output=state.output,
                output_key=(
                    OUTPUT if state.done_data and not parent else state.output_key
                ),
                error=state.error,
            )
            for state, parent in rows
        ]
        self.topology = Topology(self.nodes)
        self.root = self.topology.root
        largest = {
            "config": self.topology.top.span,
            "history": self.topology.history_span,
        }
        self.wide = tuple(name for name, value in largest.items() if value > 256)
        self.lifecycle: list[list[tuple[BuiltinEffect, BuiltinEffect]]] = [
            lifecycle(chart.name, state) for state in self._states
        ]
        self.raised = list(
            dict.fromkeys(
                item.event
                for state in self._states
                for block in state.blocks()
                for item in walk_block(block)
                if isinstance(item, Raise)
            )
        )
        self.raised += [s.done_event for s in self._states if s.done_event is not None]
        self.phases_raise = any(
            state.done_event is not None
            or any(isinstance(i, Raise) for i in state.entry + state.exit + state.done)
            for state in self._states
        )
        self.has_eventless = self._search(lambda node: _is_eventless(self[node]))
        self.has_final = self._search(lambda node: node.kind == "final")
        self.has_parallel = self._search(lambda node: node.kind == "parallel")
        self.has_owner = self._search(lambda node: node.record is not None)
        self.has_exit_calls = self._search(
            lambda node: calls(self[node].exit), below=True
        )
        self.has_exit_work = self._search(
            lambda node: bool(
                self[node].exit or self.lifecycle[node.index] or node.record
            ),
            below=True,
        )

    @cached_property
    def codes(self) -> Codes:
        from ..analysis.codes import codes_of

        return codes_of(self._chart)

    def __getitem__(self, node: Node) -> State:
        return self._states[node.index]

    def resolve(self, link: Link) -> Node:
        return self.nodes[self._row_of[link.name]]

    def targets(self, transition: Transition) -> list[Node]:
        """None at all if one is missing, which only a child chart gets away with."""
        links = transition.targets
        is_sound = all(link.name in self._row_of for link in links)
        return list(map(self.resolve, links)) if is_sound else []

    def parent(self, node: Node) -> Node:
        return self.nodes[node.parent_index]

    def _search(
        self, wanted: Callable[[Node], bool], *, below: bool = False
    ) -> Callable[[Node], bool]:
        """A constant-time test for a wanted state beneath one, or unless `below`, at it."""
        counts = [0, *accumulate(map(wanted, self.nodes))]
        return lambda node: counts[node.end] > counts[node.index + below]

    def is_duration(self, path: tuple[str, ...]) -> bool:
        """Whether the schema says that a part of the context is a duration."""
        shape = self._schema
        for name in path:
            members = [m for m in shape.get("fields") or () if m.get("name") == name]
            shape = members[0] if members else shape.get("elem") or {}
        return shape.get("kind") == "duration"

    def can_complete(self, node: Node) -> bool:
        """False if some region beneath a state has no final state to get to."""
        if node.kind == "parallel":
            return all(map(self.can_complete, node.children))
        return self.has_final(node)

    def finishes(self, node: Node) -> bool:
        """Whether a state does anything when it completes."""
        stops = node is self.root and self.lifecycle[node.index]
        return bool(
            node.children and (self[node].done or node.done is not None or stops)
        )

    def is_eventless(self, node: Node) -> bool:
        return self.has_eventless(node) and _is_eventless(self[node])


def up_the_lane(node: Node) -> Iterator[Node]:
    """A state, then its ancestors as far as the top of its lane."""
    yield node
    while node is not node.lane.root and node.parent:
        node = node.parent
        yield node


def common_ancestor(a: Node, b: Node) -> Node:
    """The deepest state that is or holds both."""
    while not a.holds(b) and a.parent:
        a = a.parent
    return a


def is_active(node: Node, focus: Node) -> bool | None:
    """What follows for `node` from `focus` being active. None if either is possible."""
    if node.is_history:
        return False
    common = common_ancestor(node, focus)
    if common is node:
        return True
    return None if common is focus or common.kind == "parallel" else False


def calls(block: Block) -> bool:
    """Whether a block calls any of the user's behaviors."""
    return any(
        isinstance(item, Assign)
        or (isinstance(item, Action) and item.ref.name not in BUILTIN_ACTIONS)
        for item in block
    )


def _events(state: State, *, prefix: bool) -> Iterator[Name]:
    for transition in state.transitions:
        for event in () if transition.forbidden else transition.events:
            if event.prefix == prefix and not event.is_wildcard:
                yield event.name


def done_event(chart: Chart, state: State) -> Name | None:
    if state.done_event is not None or chart.semantics == "crucible":
        return state.done_event
    if chart.semantics == "scxml":
        is_inner = state.children and state is not chart.root
        return f"done.state.{state.name}" if is_inner else None
    path = f".{state.name}" if state is not chart.root else ""
    return f"xstate.done.state.{chart.name}{path}" if state.children else None


def _is_eventless(state: State) -> bool:
    return any(not transition.events for transition in state.transitions)
