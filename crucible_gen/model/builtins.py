"""The built-in effects that a chart's actions, timers and invocations stand for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from crucible_runtime import (
    BuiltinEffect,
    CancelScheduled,
    ForwardEvent,
    RespondToSender,
    ScheduleAfter,
    SendParent,
    SendTo,
    SpawnActor,
    SpawnAll,
    StartService,
    StopActor,
    StopAll,
    StopService,
)

from .references import Ref
from .states import Join, State

BUILTIN_PREFIX = "crucible."

PARAM_TYPES = {
    "src": "string",
    "id": "string",
    "target": "string",
    "systemId": "string",
    "input": "object",
    "event": "name",
    "data": "object",
    "onDone": "name",
    "onError": "name",
}


class BuiltinAction(NamedTuple):
    params: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...]
    """To do anything, it needs one param of each group."""
    effect: Callable[[Mapping[str, Any]], BuiltinEffect]


def _address(params: Mapping[str, Any]) -> dict[str, Any]:
    return {"target_id": params.get("target"), "system_id": params.get("systemId")}


def _message(params: Mapping[str, Any]) -> dict[str, Any]:
    return {"event": params.get("event", ""), "data": params.get("data")}


BUILTIN_ACTIONS = {
    "crucible.spawn": BuiltinAction(
        ("src", "id", "input", "systemId", "onDone", "onError"),
        (("src",),),
        lambda params: SpawnActor(
            id=params.get("id", ""),
            src={"name": params.get("src", "")},
            input=params.get("input"),
            system_id=params.get("systemId"),
            on_done=params.get("onDone"),
            on_error=params.get("onError"),
        ),
    ),
    "crucible.stopActor": BuiltinAction(
        ("id",), (("id",),), lambda params: StopActor(id=params.get("id", ""))
    ),
    "crucible.cancel": BuiltinAction(
        ("id",), (("id",),), lambda params: CancelScheduled(id=params.get("id", ""))
    ),
    "crucible.sendTo": BuiltinAction(
        ("target", "systemId", "event", "data"),
        (("target", "systemId"), ("event",)),
        lambda params: SendTo(**_message(params), **_address(params)),
    ),
    "crucible.forwardTo": BuiltinAction(
        ("target", "systemId"),
        (("target", "systemId"),),
        lambda params: ForwardEvent(**_address(params)),
    ),
    "crucible.sendParent": BuiltinAction(
        ("event", "data"),
        (("event",),),
        lambda params: SendParent(**_message(params)),
    ),
    "crucible.respond": BuiltinAction(
        ("event", "data"),
        (("event",),),
        lambda params: RespondToSender(**_message(params)),
    ),
}


def given(ref: Ref) -> dict[str, Any]:
    """A built-in action's params, without those that are empty. 0 is an event."""
    return {key: value for key, value in ref.params.items() if value or value == 0}


def effect_of(ref: Ref) -> BuiltinEffect | None:
    """The effect of a built-in action; None for an action that has to be bound."""
    builtin = BUILTIN_ACTIONS.get(ref.name)
    return None if builtin is None else builtin.effect(given(ref))


def lifecycle(machine: str, state: State) -> list[tuple[BuiltinEffect, BuiltinEffect]]:
    """What a state starts on entry, each with what stops it on exit."""
    name = str(state.name)
    pairs: list[tuple[BuiltinEffect, BuiltinEffect]] = []
    for index, transition in enumerate(state.transitions):
        if timer := transition.timer:
            id = f"{machine}:{name}:after:{index}"
            start = ScheduleAfter(
                id=id,
                delay=timer.delay if isinstance(timer.delay, int) else 0,
                event=timer.event,
                state=name,
            )
            pairs.append((start, CancelScheduled(id=id)))
    for index, call in sorted(enumerate(state.invocations), key=lambda i: i[1].machine):
        id = (
            call.id
            or f"{machine}:{name}:{'actor' if call.machine else 'invoke'}:{index}"
        )
        shared: dict[str, Any] = {
            "id": id,
            "src": _source(call.src),
            "input": call.input or None,
            "on_done": call.on_done,
            "on_error": call.on_error,
            "state": name,
            "system_id": call.system_id or None,
        }
        if call.machine:
            pairs.append((SpawnActor(**shared), StopActor(id=id)))
        else:
            pairs.append((StartService(**shared), StopService(id=id)))
    for index, join in enumerate(state.joins):
        id = join.id or f"{machine}:{name}:join:{index}"
        pairs.append((_spawn_all(id, name, join), StopAll(id=id)))
    return pairs


def _source(ref: Ref) -> dict[str, Any]:
    src = {"name": ref.name, "params": ref.params, **ref.extra}
    return {k: v for k, v in src.items() if v or k not in ("params", "meta")}


def _spawn_all(id: str, state: str, join: Join) -> SpawnAll:
    children = [
        {
            "key": child.id or str(index),
            "src": _source(child.src),
            **({"input": child.input} if child.input else {}),
            **({"systemId": child.system_id} if child.system_id else {}),
        }
        for index, child in enumerate(join.children)
    ]
    return SpawnAll(
        id=id,
        children=children,
        need=_source(join.need) if isinstance(join.need, Ref) else join.need,
        cancel=join.cancel,
        on_done=join.on_done,
        on_error=join.on_error,
        state=state,
    )
