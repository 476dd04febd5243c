"""Whom to ask for a transition, and what to call for a microstep, under `scxml`."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator
from typing import Any, TypeAlias

from ..cascades import Phase
from ..event import Event
from ..xstate import runs, selections
from ..xstate.microsteps import Microstep
from .planning import Planner

Flips: TypeAlias = dict[object, tuple[int, ...]]
"""By a state's name, the tasks from which it is active, then is not, and so on."""


class Selections(selections.Selections):
    """Each leaf takes the first enabled transition on its way up, for events too."""

    __slots__ = ()

    def _asked(self, config: int) -> selections.Asked:
        return self._upward(config)


class Runs(runs.Runs):
    planner_type = Planner

    def _masks_of(self, edge: int) -> tuple[int, int]:
        masks = super()._masks_of(edge)
        if "active" in self._chart.traits:  # content may ask about any state
            masks = self._masks[edge] = self._topology.top.span, masks[1]
        return masks

    def _calls(self, plan: Microstep, config: int) -> Iterator[runs.Stretch]:
        nodes, watches = self._topology.nodes, "active" in self._chart.traits
        before = self._topology.active(config) if watches and plan.taken else []
        flips: Flips = {node.name: (0,) for node in before}
        usual = super()._calls(plan, config)
        calls = zip(plan.tasks, usual, strict=True)
        for turn, (task, (phases, moves)) in enumerate(calls):
            if task.final and (own := self._phases.get((task.final.index, "result"))):
                phases, moves = [own[0]], [own[1], *moves]
            if watches and task.moment in ("data", "exit"):
                name = nodes[task.row].name  # it is active all through its own exit
                flips[name] = (*flips.get(name, ()), turn + (task.moment == "exit"))
            if watches and phases:
                phases = [_watcher(_Active(flips, turn)), *phases]
            yield phases, moves


class _Active:
    """The names of the states that are active at one task of a microstep."""

    __slots__ = ("flips", "turn")

    def __init__(self, flips: Flips, turn: int) -> None:
        self.flips, self.turn = flips, turn

    def __contains__(self, name: object) -> bool:
        return bisect(self.flips.get(name, ()), self.turn) % 2 == 1


def _watcher(active: _Active) -> Phase:
    def watch(event: Event, context: Any, effects: Any, queue: Any) -> Any:
        queue.active = active
        return context

    return watch
