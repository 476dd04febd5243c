"""From a `Chart` to canonical JSON IR.

Known keys come in the order of `SHAPES`, and all others after them, sorted. Values are
those that were read, so equal documents give equal text.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from ...model import Action, Assign, Block, Chart, Invocation, Raise, State, Transition
from .facts import write_facts
from .guards import write_guard, write_ref
from .shapes import REQUIRES, SCHEMA_VERSION, SHAPES

_SURROGATE = re.compile("[\ud800-\udfff]")


def to_json(chart: Chart, *, compact: bool = False) -> str:
    document = _ordered(_machine(chart), "machine")
    if compact:
        text = json.dumps(document, ensure_ascii=False, separators=(",", ":"))
    else:
        text = json.dumps(document, ensure_ascii=False, indent=2) + "\n"
    return _SURROGATE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _ordered(value: Any, kind: str) -> Any:
    if isinstance(value, list):
        inner = kind[1:-1]
        ordered = []
        for item in value:  # no comprehension: it would halve the depth that fits
            ordered.append(_ordered(item, inner))
        return ordered
    if not isinstance(value, dict):
        return value
    keys = SHAPES.get(kind, {})
    members = {}
    for key in [key for key in keys if key in value] + sorted(
        value.keys() - keys.keys()
    ):
        members[key] = _ordered(value[key], keys[key].type if key in keys else "")
    return members


def _with(extra: Mapping[str, Any], **written: Any) -> dict[str, Any]:
    """`extra`, and each of `written` that is not empty. 0 is a value here."""
    return {**extra, **{k: v for k, v in written.items() if v or type(v) is int}}


def _machine(chart: Chart) -> dict[str, Any]:
    document = _with(
        chart.extra,
        id=chart.id,
        name=chart.name,
        version=chart.version,
        states=list(map(_state, chart.root.children)),
        hasInitial=True,
        meta=write_facts(chart),
    )
    document["schemaVersion"] = document.get("schemaVersion") or SCHEMA_VERSION
    if chart.schema is not None:
        document["context"] = chart.schema
    return document | _initial(chart.root, "initial")


def _initial(state: State, key: str) -> dict[str, Any]:
    return {key: state.initial[0].name} if state.initial else {}


def _state(state: State) -> dict[str, Any]:
    children = list(map(_state, state.children))
    if state.kind == "region":
        region = {**state.extra, "name": state.name, "states": children}
        return region | _initial(state, "initialChild")
    document = _with(
        state.extra,
        transitions=list(map(_transition, state.transitions)),
        onEntry=_refs(state.entry, Action),
        onEntryAssign=_refs(state.entry, Assign),
        onExit=_refs(state.exit, Action),
        onExitAssign=_refs(state.exit, Assign),
        onDone=_refs(state.done, Action),
        isFinal=state.kind == "final",
        historyType={"shallow": 1, "deep": 2}.get(state.kind),
        invoke=list(map(_invocation, state.invocations)),
        **{"regions" if state.kind == "parallel" else "children": children},
    )
    document["name"] = state.name
    if state.requires:
        requires = {REQUIRES: list(map(write_ref, state.requires))}
        document["meta"] = {**(document.get("meta") or {}), **requires}
    return document | _initial(
        state, "historyDefault" if state.is_history else "initialChild"
    )


def _refs(block: Block, kind: type[Action | Assign]) -> list[dict[str, Any]]:
    return [write_ref(item.ref) for item in block if isinstance(item, kind)]


def _transition(transition: Transition) -> dict[str, Any]:
    event = transition.events[0] if transition.events else None
    timer = transition.timer
    document = _with(
        transition.extra,
        on=event.name if event and not event.prefix else timer and timer.event,
        guards=list(map(write_ref, transition.guards)),
        guardExpr=transition.condition and write_guard(transition.condition),
        effects=_refs(transition.block, Action),
        assigns=_refs(transition.block, Assign),
        after=timer.delay if timer and isinstance(timer.delay, int) else None,
        reenter=transition.reenter,
        eventLess=event is None,
        wildcard=event and event.is_wildcard,
        forbidden=transition.forbidden,
        **{
            "raise": [
                item.event for item in transition.block if isinstance(item, Raise)
            ]
        },
    )
    if transition.targets:
        document["to"] = transition.targets[0].name
    return document


def _invocation(invocation: Invocation) -> dict[str, Any]:
    return _with(
        invocation.extra,
        id=invocation.id,
        src=write_ref(invocation.src),
        input=invocation.input,
        onDone=invocation.on_done,
        onError=invocation.on_error,
        kind=1 if invocation.machine else None,
        systemId=invocation.system_id,
    )
