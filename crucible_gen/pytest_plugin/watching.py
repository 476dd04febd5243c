"""Seeing every step of every machine, by replacing a few methods for the length of a run.

The runtime has no hook for this, so that nothing is paid while it is off.
"""

from __future__ import annotations

import sys
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

import pytest

from crucible_runtime import Instance, Machine, Step
from crucible_runtime.durable.world import World
from crucible_runtime.observing.observe import ObservedInstance

from ..model import Chart
from .locating import place
from .tally import Tallies, Tally
from .taping import Call, tap, tape
from .twins import Again, AnyMachine, retrace, twin_of

_REHEARSALS = "crucible_runtime.observing.rehearsal"
_TOOLS = (
    "crucible_gen.explore.",
    "crucible_gen.simulation.",
    f"{__package__}.twins",
)
_replaying: ContextVar[bool] = ContextVar("crucible.replaying", default=False)


@dataclass(slots=True)
class _Watch:
    tally: Tally
    is_tapped: bool
    twin: AnyMachine | None = None


class Watcher:
    def __init__(self) -> None:
        self.tallies = Tallies()
        self._watches: WeakKeyDictionary[AnyMachine, _Watch | None]
        self._watches = WeakKeyDictionary()
        self._patch = pytest.MonkeyPatch()

    def start(self) -> None:
        self._watch_quenching()
        self._watch_steps()
        self._watch_replays()

    def stop(self) -> None:
        self._patch.undo()

    def _watch_quenching(self) -> None:
        plain_init, plain_quench = Machine.__init__, Chart.quench

        def init(
            machine: Any, chart: Any, behaviors: Any, *rest: Any, **more: Any
        ) -> None:
            __tracebackhide__ = True
            is_watched = not _is_for_a_tool(sys._getframe(1))
            if is_watched:
                tap(behaviors)
            plain_init(machine, chart, behaviors, *rest, **more)
            self._watches[machine] = self._begin(machine, True) if is_watched else None

        def quench(chart: Chart, *rest: Any, **more: Any) -> AnyMachine:
            __tracebackhide__ = True
            machine = plain_quench(chart, *rest, **more)
            if (watch := self._watches.get(machine)) and not watch.tally.places:
                place(chart, self.tallies)
            return machine

        self._patch.setattr(Machine, "__init__", init)
        self._patch.setattr(Chart, "quench", quench)

    def _watch_steps(self) -> None:
        plain_fire, plain_start = Instance.fire, Machine._start

        def fire(instance: Any, event: Any, data: Any = None) -> Step[Any]:
            __tracebackhide__ = True
            if (watch := self._watch_of(machine := instance._machine)) is None:
                return plain_fire(instance, event, data)
            before = instance._bits(), instance._history, instance._context
            token = tape.set(calls := list[Call]())
            try:
                step = plain_fire(instance, event, data)
            finally:
                tape.reset(token)

            def again(twin: AnyMachine) -> Step[Any]:
                return plain_fire(twin._at(*before), event, data)

            if step:
                _note(machine, watch, step, again, calls)
            return step

        def start(machine: Any, instance: Any, config: int, state: Any) -> None:
            __tracebackhide__ = True
            if (watch := self._watch_of(machine)) is None:
                return plain_start(machine, instance, config, state)
            context, token = instance._context, tape.set(calls := list[Call]())
            try:
                plain_start(machine, instance, config, state)
            finally:
                tape.reset(token)

            def again(twin: AnyMachine) -> Step[Any]:
                plain_start(twin, other := twin._at(config, 0, context), config, state)
                return other.start

            return _note(machine, watch, instance.start, again, calls)

        self._patch.setattr(Instance, "fire", fire)
        self._patch.setattr(ObservedInstance, "_step", fire)
        self._patch.setattr(Machine, "_start", start)

    def _watch_replays(self) -> None:
        plain = World.apply

        def apply(
            world: World, number: int, at: int, input: Any, replay: bool = False
        ) -> Any:
            __tracebackhide__ = True
            token = _replaying.set(replay)
            try:
                return plain(world, number, at, input, replay)
            finally:
                _replaying.reset(token)

        self._patch.setattr(World, "apply", apply)

    def _watch_of(self, machine: AnyMachine) -> _Watch | None:
        if _replaying.get():
            return None
        try:
            return self._watches[machine]
        except KeyError:  # it was quenched before pytest started
            return self._watches.setdefault(machine, self._begin(machine, False))

    def _begin(self, machine: AnyMachine, is_tapped: bool) -> _Watch:
        tally = self.tallies[machine.to_json()]
        tally.module = tally.module or machine._program.namespace.get("__file__", "")
        is_harmless = all(kind == "service" for kind, _ in machine._program.behaviors)
        return _Watch(tally, is_tapped or is_harmless)


def _note(
    machine: AnyMachine, watch: _Watch, step: Step[Any], again: Again, calls: list[Call]
) -> None:
    def numbers() -> list[int] | None:
        if watch.twin is None and watch.is_tapped and watch.tally.tables:
            watch.twin = twin_of(machine, watch.tally.tables)
        return retrace(watch.twin, again, calls, step) if watch.twin else None

    watch.tally.note(step, numbers)


def _is_for_a_tool(frame: FrameType | None) -> bool:
    """Whether a machine is made for `can`, `plan_path`, a simulation or the like."""
    if frame and frame.f_globals.get("__name__") == _REHEARSALS:
        return True
    while frame:
        if str(frame.f_globals.get("__name__")).startswith(_TOOLS):
            return True
        frame = frame.f_back
    return False
