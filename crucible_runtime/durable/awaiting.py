"""Running an `async` handler or service from the thread that does a runner's work.

Under an `AsyncRunner` it runs on the caller's event loop, where its clients live.
"""

from __future__ import annotations

from collections.abc import AsyncGenerator, Awaitable, Generator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from ..drivers.calls import Call, off_the_loop

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

home: ContextVar[AbstractEventLoop] = ContextVar("crucible.loop")


def settled(result: Any, call: Call | None = None) -> Any:
    """A result as it is; or if it is awaitable, what comes of it."""
    if not isinstance(result, Awaitable):
        return result
    import asyncio
    from concurrent.futures import CancelledError

    async def wait() -> Any:
        return await result

    if (loop := home.get(None)) is None:
        return off_the_loop(lambda: asyncio.run(wait()))
    future = asyncio.run_coroutine_threadsafe(wait(), loop)
    if call is not None:
        call.on_cancel = future.cancel
        if call.cancelled.is_set():
            future.cancel()
    try:
        return future.result()
    except CancelledError as error:
        raise Interrupted from error


class Interrupted(Exception):
    """Its task was cancelled, so it has no outcome."""


class HomeCall(Call):
    def _on_own_loop(self, value: Any) -> Generator[Any, None, Any]:
        if home.get(None) is None:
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
