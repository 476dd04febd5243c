"""The order in which a host carries out the effects of one step under `xstate`.

A step lists a state's entry actions before its starts. XState runs the step's own actions
first, and then its sends, starts and stops, where a send waits for its child to start.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ..effects import BuiltinEffect, ForwardEvent, SendTo, SpawnActor, StartService
from .actor import Actor


def in_xstate_order(actor: Actor, effects: Iterable[object]) -> Iterator[object]:
    """Carry each out before taking the next: it looks at which children are running."""
    builtins: list[BuiltinEffect] = []
    for effect in effects:
        if isinstance(effect, BuiltinEffect):
            builtins.append(effect)
        else:
            yield effect
    waiting: dict[int, list[BuiltinEffect]] = {}
    for index, builtin in enumerate(builtins):
        if (start := _awaited_start(actor, builtins, index)) is not None:
            waiting.setdefault(start, []).append(builtin)
        else:
            yield builtin
            yield from waiting.pop(index, ())


def _awaited_start(
    actor: Actor, effects: Sequence[BuiltinEffect], index: int
) -> int | None:
    """For a send to a child that is not running: where the step invokes it later."""
    send = effects[index]
    if not isinstance(send, (SendTo, ForwardEvent)):
        return None
    for later in range(index + 1, len(effects)):
        start = effects[later]
        if not isinstance(start, (StartService, SpawnActor)) or start.state is None:
            continue
        if _is_for(send, start.id, start.system_id):
            children = actor._children.values()
            is_running = any(_is_for(send, c.id, c.system_id) for c in children)
            return None if is_running else later
    return None


def _is_for(send: SendTo | ForwardEvent, id: str, system_id: str | None) -> bool:
    if send.target_id:
        return send.target_id == id
    return system_id is not None and send.system_id == system_id
