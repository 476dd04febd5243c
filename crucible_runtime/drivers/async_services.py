"""Calling a service from an event loop, whichever kind of function it is."""

from __future__ import annotations

import asyncio
import inspect
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from typing import Any

from .driver import Message
from .services import Run

Deliver = Callable[[Message], Awaitable[None]]


async def serve(run: Run, deliver: Deliver) -> None:
    """The task of one run. A blocking service keeps it waiting until it has returned."""
    thread = _Thread(run)
    try:
        outcome = run.returned(await _call(run, deliver, thread))
    except asyncio.CancelledError as error:
        task = asyncio.current_task()
        if task is None or task.cancelling():
            raise
        outcome = run.raised(error)  # something that it awaited was cancelled, not it
    except (Exception, SystemExit) as error:  # noqa: BLE001
        outcome = run.raised(error)
    finally:
        await thread.close()
    run.on_cancel = None
    await deliver(outcome)


async def _call(run: Run, deliver: Deliver, thread: _Thread) -> Any:
    function = run.function
    is_async = inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(
        function
    )
    value = run.begin() if is_async else await thread.call(run.begin)
    if isinstance(value, Awaitable):
        return await value
    if isinstance(value, AsyncGenerator):
        async with aclosing(value):
            async for item in value:
                await deliver(run.yielded(item))
                await asyncio.sleep(0)  # it may never wait by itself
        return None
    if not isinstance(value, Generator):
        return value
    thread.last = value.close
    while True:
        ended, item = await thread.call(lambda: _next(value))
        if ended:
            return item
        await deliver(run.yielded(item))


def _next(generator: Generator[Any, None, Any]) -> tuple[bool, Any]:
    try:
        return False, next(generator)
    except StopIteration as end:  # which a future cannot carry
        return True, end.value


class _Thread:
    """One for each blocking service. The loop's own pool would outlive the host."""

    def __init__(self, run: Run) -> None:
        self._variables = run.variables.copy()
        self._pool: ThreadPoolExecutor | None = None
        self.last: Callable[[], object] = lambda: None

    async def call(self, job: Callable[[], Any]) -> Any:
        def guarded() -> Any:
            try:
                return self._variables.run(job)
            except StopIteration as error:
                raise RuntimeError("the service raised StopIteration") from error

        self._pool = self._pool or ThreadPoolExecutor(1, "crucible service")
        return await asyncio.wrap_future(self._pool.submit(guarded))

    async def close(self) -> None:
        if self._pool is not None:
            cleaned = self._pool.submit(self._variables.run, self.last)
            self._pool.shutdown(wait=False)
            try:
                await asyncio.wait([asyncio.wrap_future(cleaned)])
            finally:
                if cleaned.done():
                    self._pool.shutdown()
