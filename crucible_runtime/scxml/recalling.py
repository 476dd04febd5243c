"""Whole steps, kept for a chart with the trait `fixed`.

Such a chart reads neither its context nor an event's data. What a step does follows from
the event's name, the configuration and the history, so the loop runs once for each case.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..event import Event, Name
from ..rows import Handler, Row
from ..step import Step
from ..topology import Topology

if TYPE_CHECKING:
    from ..instance import Instance

_MOVES_PER_STEP = 16


class Recall:
    """It is bounded by what the steps hold, as one of many regions is a long one."""

    def __init__(self, topology: Topology) -> None:
        self.known: dict[tuple[Name, int, int], tuple[Row, int, int, Step[Any]]] = {}
        self._capacity = _MOVES_PER_STEP * topology.capacity
        self._kept = 0

    def around(self, handler: Handler) -> Handler:
        known = self.known.get

        def recall(instance: Instance[Any, Any, Any], event: Event) -> Step[Any]:
            case = event[0], instance._row.config or instance._config, instance._history
            if (found := known(case)) is not None:
                instance._row, instance._config, instance._history, step = found
                return step
            step = handler(instance, event)
            if step.ok:  # a refusal keeps its error, which is its caller's to raise
                self._keep(case, instance, step)
            return step

        return recall

    def _keep(
        self,
        case: tuple[Name, int, int],
        instance: Instance[Any, Any, Any],
        step: Step[Any],
    ) -> None:
        weight = max(_MOVES_PER_STEP, len(step._detail[4]))
        self._kept += weight
        if self._kept > self._capacity:
            self.known.clear()
            self._kept = weight
        self.known[case] = instance._row, instance._config, instance._history, step
