"""Timers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..effects import CancelScheduled, ScheduleAfter
from ..event import Name
from ..instance import Instance
from .clock import SYSTEM_CLOCK, Clock
from .driver import Driver, Message


class Timer:
    __slots__ = ("deadline", "event", "handle", "id", "live", "scheduler")

    handle: Any

    def __init__(
        self, scheduler: Scheduler, id: str, event: Name, deadline: int
    ) -> None:
        self.scheduler, self.id, self.event, self.deadline = (
            scheduler,
            id,
            event,
            deadline,
        )
        self.live = True

    def __call__(self) -> None:
        self.scheduler._post(Message(self.event, ticket=self))

    def finish(self) -> None:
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
        self.clock = clock
        self._timers: dict[str, Timer] = {}

    @property
    def pending(self) -> Mapping[str, int]:
        """The deadline of each timer that has not been handled, by id."""
        return {id: timer.deadline for id, timer in list(self._timers.items())}

    def absorb(self, effects: Iterable[object]) -> None:
        for effect in effects:
            if isinstance(effect, ScheduleAfter):
                self.arm(effect.id, effect.event, self.clock.now() + effect.delay)
            elif isinstance(effect, CancelScheduled):
                self.cancel(effect.id)

    def arm(self, id: str, event: Name, deadline: int) -> None:
        """A timer of the same id is replaced."""
        self.cancel(id)
        timer = self._timers[id] = Timer(self, id, event, deadline)
        timer.handle = self.clock.call_at(deadline, timer)

    def cancel(self, id: str) -> None:
        if (timer := self._timers.pop(id, None)) is not None:
            timer.live = False
            self.clock.cancel(timer.handle)

    def close(self) -> None:
        """Cancel them all."""
        for id in list(self._timers):
            self.cancel(id)
