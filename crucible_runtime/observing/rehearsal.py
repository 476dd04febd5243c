"""Asking what a machine would do, without doing it.

A rehearsal is the same generated code linked again, with the user's guards and with
stand-ins for the actions and assigns.
"""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from ..binding import Behavior
from ..errors import GuardError, MicrostepOverflowError, NoPathError
from ..event import Event, Name
from ..frozen import thaw
from ..machine import Machine
from ..step import Failure, Move, Outcome
from ..topology import Requirement

if TYPE_CHECKING:
    from ..instance import Instance

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")

ASSAY = Event("crucible.assay")


class _Accepted(BaseException):
    """An action or assign was reached, so a transition was taken."""


def _accept(context: object, event: Event, /, **params: object) -> NoReturn:
    raise _Accepted


def _no_effect(context: object, event: Event, /, **params: object) -> None:
    return None


def _same_context(context: object, event: Event, /, **params: object) -> object:
    return context


def _no_delay(context: object, event: Event, /, **params: object) -> int:
    return 0


_STAND_INS: dict[str, dict[str, Behavior]] = {
    "can": {"action": _accept, "assign": _accept, "delay": _accept},
    "plan": {"action": _no_effect, "assign": _same_context, "delay": _no_delay},
}


def _rehearsal(machine: Machine[S, E, C], purpose: str) -> Machine[S, E, C]:
    if purpose not in machine._rehearsals:
        program, stand_ins = machine._program, _STAND_INS[purpose]
        bound = {key: stand_ins.get(key[0], f) for key, f in program.behaviors.items()}
        machine._rehearsals[purpose] = Machine(program.chart, bound, program.links)
    return machine._rehearsals[purpose]


def accepts(instance: Instance[S, E, C], event: E, data: Any) -> bool:
    try:
        return instance._copy(_rehearsal(instance._machine, "can")).fire(event, data).ok
    except (_Accepted, MicrostepOverflowError):
        return True


def enabled(instance: Instance[S, E, C]) -> tuple[E, ...]:
    found = []
    declared: Any = instance._machine._chart.declared_events(instance._bits())
    for event in declared:
        with suppress(GuardError):  # it may well need the event's data
            found += [event] if accepts(instance, event, None) else []
    return tuple(found)


def meets(machine: Machine[S, E, C], state: S, context: C, need: Requirement) -> bool:
    name, params = need
    guard = machine._program.behaviors["guard", name]
    try:
        return bool(guard(context, ASSAY, **thaw(params)))
    except Exception as cause:
        error = GuardError(
            machine.name, state, ASSAY.name, f"guard {name!r} raised {cause!r}"
        )
        error.behavior, config = name, machine._origin(state)
        detail = (machine._chart, ASSAY.name, config, config, (Move(guards=(name,)),))
        Failure(detail, Outcome.GUARD_PANIC, error)
        raise error from cause


def plan_path(
    machine: Machine[S, E, C], source: S, target: S, context: C, limit: int
) -> tuple[E, ...]:
    """Breadth-first search over configurations and their history."""
    rehearsal, chart = _rehearsal(machine, "plan"), machine._chart
    goal = chart.node(target)
    # The source itself counts, even if an eventless transition leaves it at once.
    if chart.topology.is_active(goal, machine._origin(source)):
        return ()
    settled = rehearsal.cast(context, state=source)
    start = settled._bits(), settled._history
    unnamed = tuple({prefix: 0 for node in chart.states for prefix in node.prefixes})
    unnamed += ("*",) if any(node.wildcard for node in chart.states) else ()
    reached: dict[tuple[int, int], Any] = {start: None}
    # The stand-ins leave it as it is. SCXML's own content binds and assigns variables.
    frontier = deque([(start, settled._context)])
    where = f"machine {machine.name!r} has no path from {source!r} to {target!r}"
    while frontier:
        place, context = frontier.popleft()
        if chart.topology.is_active(goal, place[0]):
            path: list[E] = []
            while reached[place] is not None:
                place, event = reached[place]
                path.append(event)
            return tuple(reversed(path))
        if len(reached) > limit:
            raise NoPathError(f"{where} within the limit of {limit} configurations")
        events: Any = chart.declared_events(place[0]) + unnamed
        for event in events:
            instance = rehearsal._at(*place, context)
            try:
                instance.fire(event)
            except (GuardError, MicrostepOverflowError):
                continue
            after = instance._bits(), instance._history
            if after not in reached:
                reached[after] = place, event
                frontier.append((after, instance._context))
    raise NoPathError(f"{where} with this context")
