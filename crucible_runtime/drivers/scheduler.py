"""Timers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any

from ..effects import CancelScheduled, ScheduleAfter
from ..event import Name
from ..frozen import thaw
from ..instance import Instance
from .clock import SYSTEM_CLOCK, Clock, checked
from .driver import Driver, Message


class Timer:
    __slots__ = ("_live", "data", "deadline", "event", "handle", "id", "scheduler")

    handle: Any

    def __init__(
        self, scheduler: Scheduler, id: str, event: Name, deadline: int, data: Any
    ) -> None:
        self.scheduler, self.id, self.deadline = scheduler, id, deadline
        self.event, self.data = event, data
        self._live = True

    def __call__(self) -> None:
        self.scheduler._post(self.message())

    def message(self) -> Message:
        return Message(self.event, thaw(self.data), ticket=self)

    def _finish(self) -> None:
        self.scheduler.cancel(self.id)


class Scheduler(Driver):
    """Arms and cancels one instance's timers. `tick` fires those that have come due."""

    __slots__ = ("_timers", "clock")

    def __init__(
        self,
        instance: Instance[Any, Any, Any],
        clock: Clock = SYSTEM_CLOCK,
        *,
        _post: Callable[[Message], None] | None = None,
    ) -> None:
        super().__init__(instance, _post)
        self.clock = checked(clock)
        self._timers: dict[str, Timer] = {}

    @property
    def pending(self) -> Mapping[str, int]:
        """The deadline of each timer that has not been handled, by id."""
        return {id: timer.deadline for id, timer in list(self._timers.items())}

    def absorb(self, effects: Iterable[object]) -> None:
        for effect in effects:
            if isinstance(effect, ScheduleAfter):
                if effect.state is None and effect.id in self._timers:
                    self._make_way(self._timers[effect.id])
                deadline = self.clock.now() + effect.delay
                self._arm(effect.id, effect.event, deadline, effect.data)
            elif isinstance(effect, CancelScheduled):
                self.cancel(effect.id)
                if self.instance._machine._chart.semantics == "scxml":
                    self._cancel_earlier(effect.id)

    def _arm(self, id: str, event: Name, deadline: int, data: Any = None) -> None:
        """A timer of the same id is replaced. One with no id is given a free one."""
        id = id or self._free_id(event)
        self.cancel(id)
        timer = self._timers[id] = Timer(self, id, event, deadline, data)
        timer.handle = self.clock.call_at(deadline, timer)

    def _free_id(self, event: Name) -> str:
        names = (f"{event}#{n}" for n in count(len(self._timers) + 1))
        return next(name for name in names if name not in self._timers)

    def _make_way(self, timer: Timer) -> None:
        """A delayed event whose id is used again runs on under another, except in `crucible`."""
        semantics = self.instance._machine._chart.semantics
        if semantics != "crucible":
            stem = f"{timer.id} " if semantics == "scxml" else timer.event
            timer.id = self._free_id(stem)
            self._timers = {each.id: each for each in self._timers.values()}

    def _cancel_earlier(self, id: str) -> None:
        """SCXML's `<cancel>` is for every send of that id."""
        for other in [each for each in self._timers if each.startswith(f"{id} #")]:
            self.cancel(other)

    def cancel(self, id: str) -> None:
        if (timer := self._timers.pop(id, None)) is not None:
            timer._live = False
            self.clock.cancel(timer.handle)

    def close(self) -> None:
        """Cancel them all."""
        for id in list(self._timers):
            self.cancel(id)
