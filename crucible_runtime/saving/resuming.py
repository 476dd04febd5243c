"""The timers and invocations of an instance's active states."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..effects import BuiltinEffect, timed
from ..errors import ActionError
from ..event import START
from ..frozen import thaw
from ..step import Failure, Move, Outcome
from ..topology import Delay, Node

if TYPE_CHECKING:
    from ..instance import Instance


def _running(instance: Instance[Any, Any, Any]) -> list[Node]:
    if not instance.done:
        return instance._active()
    is_over = instance._machine._chart.semantics != "crucible"
    return [] if is_over else instance._active()[1:]  # the root's have been stopped


def starts(instance: Instance[Any, Any, Any]) -> list[BuiltinEffect]:
    """The effects that start them. Nothing is called, so a computed delay is left at 0."""
    effects: list[BuiltinEffect] = []
    for node in _running(instance):
        if node.delays:
            effects += [effect for effect, _, _ in node.delays]
        effects += node.starts
    return effects + _invoked(instance)


def resume_effects(instance: Instance[Any, Any, Any]) -> tuple[BuiltinEffect, ...]:
    effects: list[BuiltinEffect] = []
    for node in _running(instance):
        effects += [_computed(instance, delay) for delay in node.delays]
        effects += node.starts
    return (*effects, *_invoked(instance))


def _invoked(instance: Instance[Any, Any, Any]) -> list[BuiltinEffect]:
    if "data" not in instance._machine._chart.traits:
        return []
    from ..scxml import invoking

    return invoking.starts(instance._context)


def _computed(instance: Instance[Any, Any, Any], delay: Delay) -> BuiltinEffect:
    effect, name, params = delay
    machine, config = instance._machine, instance._bits()
    behavior = machine._program.behaviors["delay", name]
    try:
        return timed(effect, behavior(instance._context, START, **thaw(params)))
    except Exception as cause:  # noqa: BLE001
        reason = f"delay {name!r} raised {type(cause).__name__}: {cause}"
        error = ActionError(machine.name, instance.state, START.name, reason)
        error.behavior, error.__cause__ = name, cause
        detail = (machine._chart, START.name, config, config, (Move(actions=(name,)),))
        Failure(detail, Outcome.EFFECT_ERROR, error)
        raise machine._concealed(error, instance._context)  # noqa: B904
