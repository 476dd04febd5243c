"""References to behaviors, and the built-in actions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

from .. import model
from ..model import Assign, Block, Raise, Ref
from .sites import CallSite, here
from .values import (
    Json,
    NameLike,
    json_of,
    name_of,
    object_of,
    plain,
    several,
    shown,
    text_of,
)

Refs: TypeAlias = str | Ref | Sequence[str | Ref] | None
"""One behavior or a list of them, each by its name or as a `ref`."""

Action: TypeAlias = str | Ref | Assign | Raise
"""A name, a `ref`, a built-in action, `assigning(...)` or `raising(...)`."""

Actions: TypeAlias = Action | Sequence[Action] | None


def ref_of(given: object, site: CallSite) -> Ref:
    """A reference as the model has it: without the operators that `ref` gives it."""
    if isinstance(given, Ref):
        return plain(Ref, given)
    return Ref(behavior_name(given), site=site)


def behavior_name(name: object) -> str:
    if getattr(name, "__name__", None) == "<lambda>":
        raise TypeError(
            "a chart names its behaviors, so it cannot hold a lambda: write a name in "
            "quotes and give the function to quench. A guard can also be written with "
            "field(...), and a guard or an assign with cel(...)"
        )
    if callable(name) and hasattr(name, "__name__"):
        raise TypeError(
            f'a chart names its behaviors, and quench binds them: write "{name.__name__}" '
            "in quotes"
        )
    if not isinstance(name, str) or not name:
        raise TypeError(
            f"a behavior is given by its name or by ref(...), not {shown(name)}"
        )
    return text_of(name, "the name of a behavior")


def assigning(behavior: str | Ref) -> Assign:
    """An assign in a list of actions. Those after it see the context that it returns."""
    return Assign(ref_of(behavior, here().at(0, "behavior")))


def raising(event: NameLike, data: Any = None) -> Raise:
    """In a list of actions: an event to handle within the same step."""
    return Raise(name_of(event, "an event"), json_of(data, "data"))


def block_of(site: CallSite, **phase: Actions) -> Block:
    """The first keyword has the actions, and the second the assigns."""
    block: list[model.Action | Assign | Raise] = []
    for position, (keyword, given) in enumerate(phase.items()):
        for item in several(given):
            if isinstance(item, (Assign, Raise)):
                block.append(item)
            else:
                named = ref_of(item, site.at(keyword))
                block.append(Assign(named) if position else model.Action(named))
    for item in block:
        if isinstance(item, model.Action) and item.ref.expression:
            raise TypeError("cel(...) can be a guard or an assign, but not an action")
    return tuple(block)


def _builtin(name: str, **params: Any) -> Ref:
    given = {key: value for key, value in params.items() if value is not None}
    for key in given.keys() & {"event", "onDone", "onError"}:
        given[key] = name_of(given[key], "an event")
    return Ref(f"crucible.{name}", object_of(given, "params"), site=here())


def spawn(
    src: str,
    *,
    id: str | None = None,
    input: Json | None = None,
    system_id: str | None = None,
    on_done: NameLike | None = None,
    on_error: NameLike | None = None,
) -> Ref:
    """Start a child machine that outlives the state that starts it."""
    return _builtin(
        "spawn",
        src=src,
        id=id,
        input=input,
        systemId=system_id,
        onDone=on_done,
        onError=on_error,
    )


def stop_actor(id: str) -> Ref:
    """An action that stops the child machine with this id."""
    return _builtin("stopActor", id=id)


def cancel(id: str) -> Ref:
    """Cancel a timer."""
    return _builtin("cancel", id=id)


def send_to(
    target: str | None = None,
    *,
    event: NameLike,
    system_id: str | None = None,
    data: Json | None = None,
) -> Ref:
    """Send an event to an actor, by its id or by its system id."""
    return _builtin("sendTo", target=target, event=event, systemId=system_id, data=data)


def forward_to(target: str | None = None, *, system_id: str | None = None) -> Ref:
    """Send the event being handled on to an actor."""
    return _builtin("forwardTo", target=target, systemId=system_id)


def send_parent(event: NameLike, *, data: Json | None = None) -> Ref:
    """An action that sends an event to the machine that started this one."""
    return _builtin("sendParent", event=event, data=data)


def respond(event: NameLike, *, data: Json | None = None) -> Ref:
    """Send an event to the actor that sent the one being handled."""
    return _builtin("respond", event=event, data=data)
