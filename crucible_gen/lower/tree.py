"""A chart laid out as the runtime will lay it out, with the facts that lowering asks for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import accumulate

from crucible_runtime import BuiltinEffect, Name
from crucible_runtime.topology import Node, Topology

from ..model import Action, Assign, Block, Chart, Link, Raise, State
from ..model.builtins import BUILTIN_ACTIONS, lifecycle


class Tree:
    def __init__(self, chart: Chart) -> None:
        self._schema = chart.schema or {}
        rows = list(chart.root.walk())
        self._states = [state for state, _ in rows]
        row_of = {
            s.name: i for i, s in enumerate(self._states) if i and s.kind != "region"
        }
        self.nodes = [
            Node(
                state.name,
                parent,
                state.kind,
                initial=row_of[state.initial[0].name] if state.initial else 0,
                events=tuple(dict.fromkeys(_events(state))),
                wildcard=any(
                    event.is_wildcard and not transition.forbidden
                    for transition in state.transitions
                    for event in transition.events
                ),
                tags=state.tags,
            )
            for state, parent in rows
        ]
        self.topology = Topology(self.nodes)
        self.root = self.topology.root
        self.lifecycle: list[list[tuple[BuiltinEffect, BuiltinEffect]]] = [
            lifecycle(chart.name, state) for state in self._states
        ]
        self.raised = list(
            dict.fromkeys(
                item.event
                for state in self._states
                for block in state.blocks()
                for item in block
                if isinstance(item, Raise)
            )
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

    def __getitem__(self, node: Node) -> State:
        return self._states[node.index]

    def resolve(self, link: Link) -> Node:
        return self.topology.by_name[link.name]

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


def _events(state: State) -> Iterator[Name]:
    for transition in state.transitions:
        if not transition.forbidden:
            yield from (event.name for event in transition.events if not event.prefix)


def _is_eventless(state: State) -> bool:
    return any(not transition.events for transition in state.transitions)
