"""Running an `async` handler or service from the thread that does a runner's work.

Under an `AsyncRunner` it runs on the caller's event loop, where its clients live.
"""

from __future__ import annotations

import threading
from collections.abc import AsyncGenerator, Awaitable, Coroutine, Generator
from contextlib import suppress
from contextvars import ContextVar, copy_context
from typing import TYPE_CHECKING, Any

from ..drivers.calls import Call, off_the_loop

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop
    from concurrent.futures import Future

home: ContextVar[AbstractEventLoop | None] = ContextVar("crucible.loop")

_LOOK_AGAIN = 0.1  # seconds; a loop that closes tells nobody


def _home() -> AbstractEventLoop | None:
    """None as well on the loop's own thread, where waiting for it would never end."""
    if (loop := home.get(None)) is not None:
        import asyncio

        with suppress(RuntimeError):
            if asyncio.get_running_loop() is loop:
                return None
    return loop


def settled(result: Any, call: Call | None = None) -> Any:
    """A result as it is; or if it is awaitable, what comes of it."""
    if result is None or not isinstance(result, Awaitable):
        return result
    import asyncio
    from concurrent.futures import CancelledError

    async def wait() -> Any:
        return await result

    waiting = wait()
    try:
        if (loop := _home()) is None:
            context = copy_context()  # it may run on another thread
            context.run(home.set, None)
            return off_the_loop(lambda: context.run(asyncio.run, waiting))
        if (future := _done_on(loop, waiting, call)) is not None:
            return future.result()
    except (CancelledError, asyncio.CancelledError) as error:
        raise Interrupted("it was cancelled") from error
    for unfinished in (waiting, result):
        if isinstance(unfinished, Coroutine):
            with suppress(Exception):
                unfinished.close()
    raise Interrupted("its event loop has closed")


def refuse_awaitable(result: object, reason: str) -> None:
    """For the result of a function that did not show itself to be `async`."""
    if result is not None and isinstance(result, Awaitable):
        if isinstance(result, Coroutine):
            result.close()
        raise TypeError(reason)


def _done_on(
    loop: AbstractEventLoop, work: Coroutine[Any, Any, Any], call: Call | None
) -> Future[Any] | None:
    """None if the loop closes first."""
    import asyncio

    try:
        future = asyncio.run_coroutine_threadsafe(work, loop)
    except RuntimeError:
        return None
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    if call is not None:
        call.on_cancel = future.cancel
        if call.cancelled.is_set():
            future.cancel()
    while not done.wait(_LOOK_AGAIN):
        if loop.is_closed():
            return future if future.done() else None
    return future


class Interrupted(Exception):
    """Its task was cancelled or its loop has closed, so it has no outcome."""


class HomeCall(Call):
    def _on_own_loop(self, value: Any) -> Generator[Any, None, Any]:
        if _home() is None:
            return (yield from super()._on_own_loop(value))
        if not isinstance(value, AsyncGenerator):
            return self.variables.run(settled, value, self)
        try:
            while (
                item := self.variables.run(settled, anext(value, self), self)
            ) is not self:
                yield item
        finally:
            if not value.ag_running:  # type: ignore[attr-defined]
                self.variables.run(settled, value.aclose())
        return None
