"""What can be settled only once the whole chart has been read.

An actor's failure is an event only if the chart can take it; otherwise it escalates.
And `xstate.cancel` may name the timer of an `after`, which has another id here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from crucible_runtime.frozen import FrozenDict

from ...model import Action, Block, Descriptor, Invocation, Item, State
from ..xstate_names import after_event, delay_key
from .outline import Node, Outline

_LINKED = ("crucible.spawn", "crucible.cancel")


def timer_ids(machine: str, state: State, id: str) -> Iterator[tuple[str, str]]:
    """XState's id and ours, for each timer of a state."""
    for index, transition in enumerate(state.transitions):
        if timer := transition.timer:
            theirs = after_event(delay_key(timer), id)
            yield theirs, f"{machine}:{state.name}:after:{index}"


def linked(root: State, outline: Outline) -> State:
    states = [state for state, _ in root.walk()]
    if not any(map(_needs_linking, states)):
        return root
    return _Linker(states, outline).state(root)


def _needs_linking(state: State) -> bool:
    return bool(state.invocations) or any(
        isinstance(item, Action) and item.ref.name in _LINKED
        for block in state.blocks()
        for item in block
    )


class _Audience:
    """The states that have a transition for one descriptor."""

    def __init__(self) -> None:
        self.members: set[Node] = set()
        self.branches: dict[Node, set[Node]] = {}
        """For each state above a member, its children that are or hold one."""

    def add(self, node: Node) -> None:
        self.members.add(node)
        for child, parent in pairwise(node.lineage()):
            self.branches.setdefault(parent, set()).add(child)

    def hears(self, node: Node) -> bool:
        """Whether a member can be active while this state is."""
        if node in self.branches or not self.members.isdisjoint(node.lineage()):
            return True
        return any(
            parent.kind == "parallel"
            and any(other is not child for other in self.branches.get(parent, ()))
            for child, parent in pairwise(node.lineage())
        )


class _Linker:
    def __init__(self, states: list[State], outline: Outline) -> None:
        self.nodes = outline.by_name
        self.listeners: dict[Descriptor, _Audience] = {}
        self.timers: dict[str, str] = {}
        for state in states:
            node = self.nodes[str(state.name)]
            self.timers.update(timer_ids(outline.root.id, state, node.id))
            for descriptor in {e for t in state.transitions for e in t.events}:
                if descriptor.prefix or str(descriptor.name).startswith("xstate.error"):
                    self.listeners.setdefault(descriptor, _Audience()).add(node)

    def state(self, state: State) -> State:
        node = self.nodes[str(state.name)]
        return replace(
            state,
            children=tuple([self.state(child) for child in state.children]),
            transitions=tuple(
                [replace(t, block=self.block(t.block)) for t in state.transitions]
            ),
            entry=self.block(state.entry),
            exit=self.block(state.exit),
            invocations=tuple([self.invocation(node, i) for i in state.invocations]),
        )

    def audiences(self, event: str) -> list[_Audience]:
        words = event.split(".")
        stems = [".".join(words[:count]) for count in range(len(words) + 1)]
        descriptors = [Descriptor(event), *[Descriptor(stem, True) for stem in stems]]
        return [self.listeners[each] for each in descriptors if each in self.listeners]

    def invocation(self, node: Node, call: Invocation) -> Invocation:
        if any(each.hears(node) for each in self.audiences(str(call.on_error))):
            return call
        return replace(call, on_error="")

    def block(self, block: Block) -> Block:
        return tuple(map(self.item, block))

    def item(self, item: Item) -> Item:
        if not isinstance(item, Action) or item.ref.name not in _LINKED:
            return item
        params = dict(item.ref.params)
        id, event = str(params.get("id")), str(params.get("onError"))
        if item.ref.name == "crucible.cancel" and id in self.timers:
            params["id"] = self.timers[id]
        elif event.startswith("xstate.error") and not self.audiences(event):
            del params["onError"]
        return Action(replace(item.ref, params=FrozenDict(params)))
