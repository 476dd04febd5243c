"""Calling a service from synchronous code, whichever kind of function it is."""

from __future__ import annotations

import threading
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from contextlib import aclosing, suppress
from contextvars import ContextVar, copy_context
from typing import Any

from ..effects import StartService
from ..frozen import thaw

_current: ContextVar[Call] = ContextVar("crucible_service")


def cancellation() -> threading.Event:
    """Inside a service: an event that is set once its state has been left.

    A thread cannot be interrupted, so a long blocking service should look at this, or
    wait on it in place of sleeping. An `async` service is cancelled in the usual way.
    """
    try:
        return _current.get().cancelled
    except LookupError:
        raise RuntimeError(
            "cancellation() is for use inside a running service"
        ) from None


class Call:
    """A service, with the arguments that it has when its state is entered."""

    def __init__(
        self, function: Callable[..., Any] | None, context: Any, effect: StartService
    ) -> None:
        self.function = function
        self.context = context
        self.effect = effect
        self.src: str = effect.src["name"]
        self.cancelled = threading.Event()
        self.on_cancel: Callable[[], object] | None = None
        self.variables = copy_context()
        self.variables.run(_current.set, self)

    def cancel(self) -> None:
        self.cancelled.set()
        if (hook := self.on_cancel) is not None:
            hook()

    def begin(self) -> Any:
        """Its result, or else a generator, a coroutine or an async generator."""
        if self.function is None:
            raise LookupError(f"the service {self.src!r} is not bound")
        params = thaw(self.effect.src.get("params") or {})
        return self.function(self.context, thaw(self.effect.input or {}), **params)

    def stream(self) -> Generator[Any, None, Any]:
        """Yields what the service yields, and returns its result. Closing it cleans up."""
        value = self.variables.run(self.begin)
        if isinstance(value, (Awaitable, AsyncGenerator)):
            return (yield from self._on_own_loop(value))
        if not isinstance(value, Generator):
            return value
        try:
            while True:
                yield self.variables.run(next, value)
        except StopIteration as end:
            return end.value
        finally:
            self.variables.run(value.close)

    def _on_own_loop(self, value: Any) -> Generator[Any, None, Any]:
        """One task runs it from start to end. The loop pauses at each item."""
        import asyncio

        runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        loop, items = runner.get_loop(), list[Any]()
        closing = ending = False  # nobody is reading; the task has begun to clean up

        async def produce() -> Any:
            nonlocal ending
            if not isinstance(value, AsyncGenerator):
                return await value
            async with aclosing(value):
                async for item in value:
                    if not closing:
                        items.append(item)
                        loop.stop()
                        await asyncio.sleep(0)
                    if closing or self.cancelled.is_set():
                        ending = True
                        break
            return None

        def cancel() -> None:
            nonlocal ending
            if not ending:  # a second cancellation would cut its clean-up short
                ending = task.cancel()

        def interrupt() -> None:
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(cancel)

        def finish() -> None:
            with runner:
                interrupt()
                loop.run_until_complete(asyncio.gather(task, return_exceptions=True))

        task = loop.create_task(produce(), context=self.variables)
        task.add_done_callback(lambda _: None if closing else loop.stop())
        self.on_cancel = interrupt
        try:
            if self.cancelled.is_set():
                interrupt()
            while not task.done():
                off_the_loop(loop.run_forever)
                if items:
                    yield items.pop()
            return task.result()
        except asyncio.CancelledError as error:
            raise RuntimeError(f"the service {self.src!r} was cancelled") from error
        finally:
            self.on_cancel, closing = None, True
            off_the_loop(finish)


def off_the_loop(job: Callable[[], Any]) -> Any:
    """A thread runs one event loop at a time, and this one may be running the caller's."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(job).result()
    return job()
