"""An actor's failure is an event only if the chart can take it. Otherwise it escalates."""

from __future__ import annotations

from dataclasses import replace

from crucible_runtime.frozen import FrozenDict

from ...model import Action, Block, Descriptor, State
from .outline import Node, Outline


def escalate_unhandled(root: State, outline: Outline) -> State:
    """Take the error event from each invocation and spawn that nothing listens to."""
    listeners: dict[Descriptor, list[Node]] = {}
    for state, _ in root.walk():
        for events in {transition.events for transition in state.transitions}:
            for descriptor in events:
                node = outline.by_name[str(state.name)]
                listeners.setdefault(descriptor, []).append(node)

    def hearing(event: object) -> list[Node]:
        words = str(event).split(".")
        stems = [".".join(words[:count]) for count in range(len(words) + 1)]
        descriptors = [Descriptor(str(event)), *[Descriptor(s, True) for s in stems]]
        return [node for each in descriptors for node in listeners.get(each, ())]

    def block(items: Block) -> Block:
        found = list(items)
        for index, item in enumerate(items):
            if isinstance(item, Action) and item.ref.name == "crucible.spawn":
                params = dict(item.ref.params)
                event = str(params.pop("onError", ""))
                if event.startswith("xstate.") and not hearing(event):
                    found[index] = Action(replace(item.ref, params=FrozenDict(params)))
        return tuple(found)

    def visit(state: State) -> State:
        node = outline.by_name[str(state.name)]
        invocations = [
            (
                call
                if any(map(node.can_be_active_with, hearing(call.on_error)))
                else replace(call, on_error="")
            )
            for call in state.invocations
        ]
        return replace(
            state,
            children=tuple([visit(child) for child in state.children]),
            transitions=tuple(
                [replace(t, block=block(t.block)) for t in state.transitions]
            ),
            entry=block(state.entry),
            exit=block(state.exit),
            invocations=tuple(invocations),
        )

    return visit(root) if any(_has_actors(s) for s, _ in root.walk()) else root


def _has_actors(state: State) -> bool:
    return bool(state.invocations) or any(
        isinstance(item, Action) and item.ref.name == "crucible.spawn"
        for block in state.blocks()
        for item in block
    )
