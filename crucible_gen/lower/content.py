"""Executable content on a trail. What cannot fail is held back like any other constant."""

from __future__ import annotations

from typing import Any

from crucible_runtime.effects import CancelScheduled, Logged, WireEffect
from crucible_runtime.scxml import sending
from crucible_runtime.scxml.signals import Invalid

from ..analysis.codes import Codes, Opaque
from ..model import (
    Action,
    Assign,
    Block,
    Cancel,
    Code,
    Foreign,
    Group,
    If,
    Item,
    Log,
    Payload,
    Raise,
    Send,
    Value,
    walk_block,
)
from ..model.builtins import effect_of
from .plan import Attempt
from .trail import Trail


class _Varies(Exception):
    """A value is not known at build time."""


def run(trail: Trail, block: Block, where: str) -> None:
    codes = trail.tables.tree.codes
    for index, item in enumerate(block):
        if isinstance(item, Group):
            run(trail, item.block, where)
        elif isinstance(item, Raise):
            trail.run((item,))
        elif effect := constant_effect(codes, item):
            trail.produce([trail.tables.effect(effect)])
        else:
            _attempt(trail, block[index:], where)
            return


def _attempt(trail: Trail, block: Block, where: str) -> None:
    list_effects(trail, block)
    changes = {"queue"}
    for item in walk_block(block):
        if isinstance(item, Action) and effect_of(item.ref):
            changes.add("effects")
        elif isinstance(item, (Action, Foreign)):
            changes |= {"context", "effects"}
            trail.note("actions", item.ref.name)
            trail.note("assigns", item.ref.name)  # a trace keeps it in the right one
        elif isinstance(item, (Send, Log, Cancel)):
            changes |= {"effects", *["context"] * bool(getattr(item, "id_location", 0))}
        elif not isinstance(item, (Raise, If, Group)):
            changes.add("context")
            trail.note("assigns", *[item.ref.name] if isinstance(item, Assign) else [])
    trail.execute(Attempt(block, where), *changes)


def list_effects(trail: Trail, block: Block) -> None:
    """Give each constant effect of a block its row in the table."""
    for item in walk_block(block):
        if effect := constant_effect(trail.tables.tree.codes, item):
            trail.tables.effect(effect)


def constant_effect(codes: Codes, item: Item) -> WireEffect | None:
    try:
        match item:
            case Action(ref):
                return effect_of(ref)
            case Log(label=label, value=value):
                return Logged(message=_known(codes, value), label=label or None)
            case Cancel(id=id):
                return CancelScheduled(id=_text(codes, id))
            case Send():
                return _send(codes, item)
    except _Varies:
        pass
    return None


def _send(codes: Codes, send: Send) -> WireEffect:
    event, target = _text(codes, send.event), _text(codes, send.target)
    delay = send.delay
    if isinstance(delay, Code):
        try:
            delay = sending.nanoseconds(_known(codes, delay))
        except (Invalid, TypeError, ValueError, OverflowError):
            raise _Varies from None
    is_stamped = delay and not target and "stamps" in codes.traits
    is_plain = _text(codes, send.type) in sending.TYPES and not send.id_location
    if is_stamped or not (event and is_plain and target in ("", sending.PARENT)):
        raise _Varies
    data = _data(codes, send.payload)
    return sending.effect_of(event, target, send.id or None, delay, data)


def _data(codes: Codes, payload: Payload) -> Any:
    if payload.params:
        return {param.name: _known(codes, param.value) for param in payload.params}
    return _known(codes, payload.content)


def _text(codes: Codes, value: Value) -> str:
    if not isinstance(found := _known(codes, value), str):
        raise _Varies
    return found


def _known(codes: Codes, value: Value) -> Any:
    if not isinstance(value, Code):
        return value
    found = codes.value(value)
    if isinstance(found, Opaque) or not found.is_constant:
        raise _Varies
    return found.value
