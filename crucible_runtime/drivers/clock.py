"""Time, real and fake. A clock keeps all its timers in one heap."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from heapq import heapify, heappop, heappush
from typing import Any, Protocol

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_IDLE_SECONDS = 1.0  # the timer thread stays this long, in case another timer comes
_LONGEST_SLEEP = 3600.0
_SAME_INSTANT = 100_000


def nanoseconds(span: timedelta) -> int:
    if not isinstance(span, timedelta):
        raise TypeError(f"a length of time is a timedelta, not {span!r}")
    if span < timedelta(0):
        raise ValueError(f"a length of time cannot be negative: {span}")
    return span // _MICROSECOND * 1000


def seconds(span: timedelta | None) -> float | None:
    return None if span is None else min(nanoseconds(span) / 1e9, threading.TIMEOUT_MAX)


class Clock(Protocol):
    """Times are nanoseconds since 1970, UTC."""

    def now(self) -> int: ...

    def call_at(self, deadline: int, callback: Callable[[], object]) -> Any:
        """Call back once, at that time or soon after. Returns a handle for `cancel`."""

    def cancel(self, handle: Any) -> None: ...


def checked(clock: Clock) -> Clock:
    """`FakeClock` for `FakeClock()` would otherwise fail only at the first timer."""
    if isinstance(clock, type) or not hasattr(clock, "now"):
        raise TypeError(f"clock is a Clock, such as FakeClock(), not {clock!r}")
    return clock


class _Heap:
    """Timers by deadline, then by age. A cancelled one stays until most are like it."""

    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._entries: list[list[Any]] = []  # deadline, serial number, callback or None
        self._serial = 0
        self._live = 0

    @property
    def pending(self) -> int:
        """How many timers are armed."""
        return self._live

    def cancel(self, handle: list[Any]) -> None:
        with self._mutex:
            if handle[2] is None:
                return
            callback, handle[2] = handle[2], None
            self._live -= 1
            if len(self._entries) > 2 * self._live + 32:
                self._entries = [entry for entry in self._entries if entry[2]]
                heapify(self._entries)
        del callback  # only now, as what it kept alive might take the mutex as it goes

    def _push(self, deadline: int, callback: Callable[[], object]) -> list[Any]:
        self._serial += 1
        self._live += 1
        heappush(self._entries, entry := [deadline, self._serial, callback])
        return entry

    def _earliest(self) -> int | None:
        while self._entries and self._entries[0][2] is None:
            heappop(self._entries)
        return self._entries[0][0] if self._entries else None

    def _pop(self) -> Callable[[], object]:
        entry = heappop(self._entries)
        callback: Callable[[], object] = entry[2]
        entry[2] = None
        self._live -= 1
        return callback


class FakeClock(_Heap):
    """Time that moves only when it is told to. Any number of hosts can share one."""

    def __init__(self, start: datetime = _EPOCH) -> None:
        super().__init__()
        self._now = (start - _EPOCH) // _MICROSECOND * 1000
        self._serial_at_instant = 0

    def now(self) -> int:
        return self._now

    def call_at(self, deadline: int, callback: Callable[[], object]) -> list[Any]:
        with self._mutex:
            return self._push(deadline, callback)

    def advance(self, span: timedelta) -> None:
        """Move on, firing each timer at its own due time, and those that it starts."""
        end = self._now + nanoseconds(span)
        self._serial_at_instant = self._serial
        while self._fire_next(end):
            pass

    def _fire_next(self, end: int | None = None) -> bool:
        """Move to the next timer and fire it. If none is due by `end`, move to `end`."""
        with self._mutex:
            deadline = self._earliest()
            if deadline is None or (end is not None and deadline > end):
                self._now = self._now if end is None else max(self._now, end)
                self._serial_at_instant = self._serial
                return False
            if deadline > self._now:
                self._now, self._serial_at_instant = deadline, self._serial
            elif (
                self._entries[0][1]
                > self._serial_at_instant + _SAME_INSTANT + self._live
            ):
                raise RuntimeError("timers with no delay keep starting each other")
            callback = self._pop()
        callback()
        return True


class SystemClock(_Heap):
    """Real time. One thread fires all its timers, and ends when there are none.

    It follows the monotonic clock, so setting the date neither hastens nor delays them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._offset = time.time_ns() - time.monotonic_ns()
        self._changed = threading.Condition(self._mutex)
        self._thread: threading.Thread | None = None
        self._wakes_at = 0  # 0 while the thread is awake

    def now(self) -> int:
        return time.monotonic_ns() + self._offset

    def call_at(self, deadline: int, callback: Callable[[], object]) -> list[Any]:
        with self._mutex:
            if self._thread is None or not self._thread.is_alive():  # or after a fork
                self._thread = threading.Thread(
                    target=self._run, name="crucible-timers", daemon=True
                )
                self._thread.start()
            elif deadline < self._wakes_at:
                self._changed.notify_all()
            return self._push(deadline, callback)

    def _rest(self) -> None:
        """End the thread now, if it has no timer to wait for."""
        with self._mutex:
            thread = None if self._live else self._thread
            if thread is not None:
                self._thread = None
                self._changed.notify_all()
        if thread is not None and thread is not threading.current_thread():
            thread.join(_IDLE_SECONDS)  # longer only if it is in another host's handler

    def _run(self) -> None:
        while (callback := self._wait_for_next()) is not None:
            try:
                callback()
            except BaseException:
                logging.getLogger("crucible").exception("a timer's callback raised")
            del callback

    def _wait_for_next(self) -> Callable[[], object] | None:
        me, idled = threading.current_thread(), False
        with self._mutex:
            while self._thread is me:
                deadline, now = self._earliest(), self.now()
                if deadline is not None and deadline <= now:
                    return self._pop()
                if deadline is None and idled:
                    self._thread = None
                    break
                idled = deadline is None
                sleep = _IDLE_SECONDS if deadline is None else (deadline - now) / 1e9
                sleep = min(sleep, _LONGEST_SLEEP)
                self._wakes_at = now + int(sleep * 1e9)
                self._changed.wait(sleep)
                self._wakes_at = 0
        return None


SYSTEM_CLOCK = SystemClock()
"""The default, so that any number of hosts need one thread between them."""
