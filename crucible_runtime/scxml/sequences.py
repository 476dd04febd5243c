"""Whom to ask for a transition, and what to call for a microstep, under `scxml`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..cascades import Phase
from ..event import Event, Name
from ..xstate import runs, selections
from ..xstate.microsteps import Microstep
from ..xstate.selections import Selection, joined
from .planning import Planner


class Selections(selections.Selections):
    """Each leaf takes the first enabled transition on its way up, for events too."""

    __slots__ = ()

    def _plan(self, config: int) -> Selection:
        _, chains = self._chains(config)
        if all(type(chain[0]) is int for chain in chains):
            return joined([chain[0] for chain in chains], self.base), ()
        return 0, chains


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
        active = {node.name for node in before}
        usual = super()._calls(plan, config)
        for task, (phases, moves) in zip(plan.tasks, usual, strict=True):
            if task.final and (own := self._phases.get((task.final.index, "result"))):
                phases, moves = [own[0]], [own[1], *moves]
            if task.moment == "data":
                active.add(nodes[task.row].name)
            if watches and phases:
                phases = [_watcher(frozenset(active)), *phases]
            if task.moment == "exit":
                active.discard(nodes[task.row].name)
            yield phases, moves


def _watcher(active: frozenset[Name]) -> Phase:
    def watch(event: Event, context: Any, effects: Any, queue: Any) -> Any:
        queue.active = active
        return context

    return watch
