"""The host for asyncio.

Work is done on the spot, in whichever task or callback brings it. Only when a handler has
to be awaited does a task of the host's own take over, so cancelling a caller never leaves
a step's effects half carried out.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from contextvars import ContextVar
from datetime import timedelta
from typing import Any, Self, TypeVar

from ..errors import SnapshotError
from ..event import Event, Name
from ..instance import Instance
from ..snapshot import Snapshot
from ..step import Step
from .actor import Actor
from .async_services import serve
from .clock import Clock, nanoseconds, seconds
from .directory import Address
from .driver import Message
from .errors import HostClosedError, MailboxFullError
from .hosting import CLOSING, Hosting
from .services import Run

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")
T = TypeVar("T")

_BURST = 256  # pieces of work, after which other tasks get a turn

_awaited: ContextVar[list[AsyncHost[Any, Any, Any]]] = ContextVar("crucible_handler")
"""In a handler and the tasks that it starts: its host, for as long as that awaits it."""


class _LoopClock:
    """Real time, on the event loop's own heap of timers."""

    def __init__(self) -> None:
        self._offset = time.time_ns() - time.monotonic_ns()

    def now(self) -> int:
        return time.monotonic_ns() + self._offset

    def call_at(
        self, deadline: int, callback: Callable[[], object]
    ) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(
            (deadline - self.now()) / 1e9, callback
        )

    def cancel(self, handle: asyncio.TimerHandle) -> None:
        handle.cancel()


_LOOP_CLOCK = _LoopClock()


class _Request:
    """A caller's place in the queue, and then what came of its call."""

    __slots__ = ("call", "error", "future", "result")

    def __init__(self, call: Callable[[], Any], future: asyncio.Future[Any]) -> None:
        self.call, self.future = call, future
        self.result: Any = None
        self.error: Exception | None = None


class AsyncHost(Hosting[S, E, C]):
    """Carries out an instance's effects on an event loop. Handlers may be `async`.

    An `async` service is a task, and any other runs in a thread. Made outside a loop, it
    starts at its first use inside one.
    """

    async def send(
        self, event: E, data: Any = None, *, to: Address | None = None
    ) -> Step[S] | None:
        """Fire an event, and return its step once all that it causes is done.

        From inside a handler the event is queued instead, and the result is None. If the
        caller is cancelled before its turn, the event is not fired.
        """
        if self._busy and (self._working or len(_awaited.get(()))):
            self.post(event, data, to=to)  # waiting here could be waiting for ever
            return None
        return await self._in_turn(
            lambda: self._system._fire(self._target(to), event, data, None)
        )

    def post(self, event: E, data: Any = None, *, to: Address | None = None) -> None:
        """Queue an event from synchronous code.

        Another thread waits until it is handled. On the loop's own thread nothing can
        wait, so a full queue raises `MailboxFullError`.
        """
        if self._loop is not None and self._loop is not _running_loop():
            self._check_open()
            asyncio.run_coroutine_threadsafe(
                self.send(event, data, to=to), self._loop
            ).result()
            return
        self._start()
        system, target = self._system, self._target(to)
        if self._is_inside():
            system._send(target, event, data, None)
        elif len(system._outer) >= system.capacity:
            raise MailboxFullError(
                f"{target!r} is too busy for {event!r}", Event(event, data)
            )
        else:
            target._post(Message(event, data))

    async def advance(self, span: timedelta) -> None:
        """Move a `FakeClock`, handling each timer in full at its own due time."""
        self._not_in_a_handler("advance")
        clock = self._fake_clock()
        end = clock.now() + nanoseconds(span)
        await self._in_turn(self._check_open)
        while clock._fire_next(end):
            await self._in_turn(lambda: None)

    async def settle(self, service: str, result: object = None) -> None:
        """End a service in flight, by its id or its name, with this result."""
        await self._in_turn(
            lambda: self._end_service(service, lambda run: run.returned(result))
        )

    async def fail(self, service: str, error: BaseException) -> None:
        """End a service in flight with this error."""
        await self._in_turn(
            lambda: self._end_service(service, lambda run: run.raised(error))
        )

    def forget(self, address: Address) -> None:
        """Give an actor its whole budget of restarts again. One that is down stays down."""
        self._system.forget(address)

    def snapshot(self) -> Snapshot:
        """The whole tree as it is now, with its timers, services and mailboxes.

        While a handler is being awaited, effects may be outstanding that no snapshot
        holds. Other tasks are then refused: they use `snapshot_in_turn`.
        """
        self._start()
        if (
            self._worker is not None
            and self._system._on_effect
            and not self._is_inside()
        ):
            raise SnapshotError(
                "the host is in mid-step: await snapshot_in_turn() instead"
            )
        return self._snapshot()

    async def snapshot_in_turn(self) -> Snapshot:
        """The same, once the events before this call have been handled in full."""
        return await self._in_turn(self._snapshot)

    async def wait_for(
        self,
        goal: S | Callable[[Instance[S, E, C]], object] | None = None,
        *,
        timeout: timedelta | None = None,
    ) -> Snapshot:
        """Wait until a state is active, a predicate holds or, by default, it is done.

        Returns the instance's snapshot at that moment. The timeout is in real time, and a
        `FakeClock` is not moved.
        """
        self._not_in_a_handler("wait_for")
        limit, woken = seconds(timeout), asyncio.Event()
        self._start()
        watch = self._watch(goal, woken.set)
        alarm = (
            None
            if limit is None
            else asyncio.get_running_loop().call_later(limit, woken.set)
        )
        try:
            await woken.wait()
        finally:
            watch.close()
            if alarm is not None:
                alarm.cancel()
        return watch.result(timeout)

    async def close(self, *, timeout: timedelta | None = CLOSING) -> None:
        """Handle what is waiting, stop all timers, services and children, and wait for them."""
        limit = seconds(timeout)
        if self._is_inside():
            self._shut()
            return
        in_turn = False
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(limit):
                    await self._in_turn(self._shut)
                    in_turn = True
        finally:
            if not in_turn:
                self._shut()
                if self._worker is not None:
                    self._worker.cancel()
        if tasks := self._tasks - {asyncio.current_task()}:
            for task in (await asyncio.wait(tasks, timeout=limit))[1]:
                self._system._report(
                    TimeoutError(f"{task.get_name()} is still running after close")
                )

    async def __aenter__(self) -> Self:
        try:
            await self._in_turn(self._check_open)
        except BaseException:
            await self.close(timeout=timedelta(0) if self._worker else CLOSING)
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    # Taking turns.

    def _real_clock(self) -> Clock:
        return _LOOP_CLOCK

    def _open(self, begin: Callable[[], None]) -> None:
        self._begin: Callable[[], None] | None = begin
        self._loop: asyncio.AbstractEventLoop | None = None
        self._busy = False
        self._working = False  # busy, and not awaiting
        self._worker: asyncio.Task[None] | None = None
        self._waiting: tuple[Any, ...] | None = None  # what the worker awaits next
        self._tasks: set[asyncio.Task[None]] = set()
        self._request: _Request | None = None  # the one whose work is in hand
        if _running_loop() is not None:
            self._start()

    def _start(self) -> None:
        if self._begin is not None:
            self._loop = asyncio.get_running_loop()
            begin, self._begin = self._begin, None
            begin()
            self._pump()

    def _is_inside(self) -> bool:
        return self._working or self in _awaited.get(())

    def _not_in_a_handler(self, method: str) -> None:
        if self._is_inside():
            raise RuntimeError(
                f"{method} cannot be awaited in one of the host's own handlers"
            )

    async def _in_turn(self, call: Callable[[], T]) -> T:
        if self._is_inside():
            return call()
        self._start()
        request = _Request(call, asyncio.get_running_loop().create_future())
        self._system._outer.append(request)
        self._pump()
        try:
            result: T = await request.future
        except asyncio.CancelledError:
            with suppress(ValueError):
                self._system._outer.remove(request)
            if request.error is not None and not request.future.cancelled():
                self._system._report(request.future.exception() or request.error)
            raise
        return result

    def _post(self, message: Message) -> None:
        # A clock that was given may call from a thread of its own.
        if self._loop is not None and self._loop is not _running_loop():
            self._loop.call_soon_threadsafe(self._post, message)
        else:
            self._system._outer.append(message)
            self._pump()

    def _pump(self) -> None:
        if not self._busy:
            self._busy = True
            try:
                self._waiting = self._work()
                if self._waiting is not None:
                    self._worker = self._create_task(self._carry_on(), "crucible host")
                    self._worker.add_done_callback(self._abandon)
            finally:
                self._busy = self._worker is not None

    def _work(self) -> tuple[Any, ...] | None:
        """Returns a job that has to be awaited, () to let other tasks in, or None at the end."""
        system, self._working = self._system, True
        try:
            for _ in range(_BURST):
                done = self._call_job() if system._jobs else system._work()
                if isinstance(done, tuple):
                    return done
                if done:
                    continue
                self._answer()
                if not system._outer:
                    return None
                if isinstance(item := system._outer.popleft(), Message):
                    system._handle(item)
                elif not item.future.cancelled():
                    self._request = item
                    try:
                        item.result = item.call()
                    except Exception as error:  # noqa: BLE001
                        item.error = error
            return ()
        finally:
            self._working = False

    def _call_job(self) -> object:
        """Tasks that a handler starts before it is awaited are part of it too."""
        token = _awaited.set(marker := [self])
        done = None
        try:
            done = self._system._work()
        finally:
            _awaited.reset(token)
            if not isinstance(done, tuple):
                marker.clear()
        return (*done, marker) if isinstance(done, tuple) else done

    def _answer(self) -> None:
        request, self._request = self._request, None
        if request is None:
            return
        if request.future.cancelled():
            if request.error is not None:
                self._system._report(request.error)
        elif request.error is not None:
            request.future.set_exception(request.error)
        else:
            request.future.set_result(request.result)

    async def _carry_on(self) -> None:
        while (waiting := self._waiting) is not None:
            self._waiting = None
            await (self._await_job(*waiting) if waiting else asyncio.sleep(0))
            self._waiting = self._work()
        self._busy, self._worker = False, None

    async def _await_job(
        self, job: object, argument: object, result: Awaitable[Any], marker: list[Any]
    ) -> None:
        token = _awaited.set(marker)
        try:
            await result
        except Exception as error:  # noqa: BLE001
            self._system._job_raised(job, argument, error)
        except asyncio.CancelledError as error:
            self._system._job_raised(job, argument, error)
            if self._worker is not None and self._worker.cancelling():
                raise
        finally:
            marker.clear()
            _awaited.reset(token)

    def _abandon(self, worker: asyncio.Task[None]) -> None:
        """If the worker was cancelled, say what it leaves undone, and let no caller hang."""
        if self._worker is not worker:
            return
        system = self._system
        closed = HostClosedError("the host was closed with work in hand")
        self._shut()
        if self._waiting:  # the worker was cancelled before it began
            job, argument, result, marker = self._waiting
            marker.clear()
            getattr(result, "close", bool)()
            system._job_raised(job, argument, closed)
        while system._jobs:
            job, argument = system._jobs.popleft()
            if job is system._on_effect:
                system._job_raised(job, argument, closed)
        self._busy, self._worker = False, None
        self._pump()

    def _create_task(self, job: Any, name: str, **options: Any) -> asyncio.Task[None]:
        task = asyncio.get_running_loop().create_task(job, name=name, **options)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _launch(self, actor: Actor, run: Run) -> None:
        async def deliver(message: Message) -> None:
            await self._in_turn(lambda: self._system._enqueue(actor, message))

        name = f"crucible service {run.effect.id!r}"
        run.on_cancel = self._create_task(
            serve(run, deliver), name, context=run.variables
        ).cancel


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
