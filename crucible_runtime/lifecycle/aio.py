"""The manager for asyncio. The store and mutators run in threads, so the loop never waits.

An `async` mutator runs on the caller's loop. Cancelling a call does not stop its write.
"""

from __future__ import annotations

import asyncio
import os
from collections.abc import Awaitable, Callable, Coroutine, Generator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from ..durable.awaiting import home
from ..durable.errors import StoreError
from .manager import Manager
from .watching import POLL, Watch

P = ParamSpec("P")
T = TypeVar("T")

THREADS = 16


def _awaitable(
    method: Callable[Concatenate[Manager, P], T],
) -> Callable[Concatenate[AsyncManager, P], Coroutine[Any, Any, T]]:
    @wraps(method, assigned=("__name__", "__doc__"))
    async def call(self: AsyncManager, /, *args: P.args, **options: P.kwargs) -> T:
        bound: Callable[P, T] = getattr(self.manager, method.__name__)
        return await self._call(partial(bound, *args, **options))

    return call


class AsyncManager:
    """Each method of `Manager` that reaches the store is a coroutine here."""

    def __init__(self, manager: Manager) -> None:
        self.manager = manager
        self._pool = ThreadPoolExecutor(THREADS, "crucible-lifecycle")
        self._is_closed = False
        self.get_workflow_definition = manager.get_workflow_definition
        self.list_workflows = manager.list_workflows
        self.assert_rule_writable = manager.assert_rule_writable
        self.field_type = manager.field_type

    @classmethod
    def open(cls, url: str | os.PathLike[str], **options: Any) -> Opening:
        """For `await` or `async with`. It takes what `Manager.open` takes."""
        return Opening(lambda: cls(Manager.open(url, **options)))

    async def _call(self, work: Callable[[], T]) -> T:
        if self._is_closed:
            raise StoreError("the manager is closed")
        loop, context = asyncio.get_running_loop(), copy_context()
        is_nested = home.get(None) is not None
        context.run(home.set, loop)
        # A mutator's own thread is waiting for this call, so the pool may have none left.
        pool = ThreadPoolExecutor(1, "crucible-lifecycle") if is_nested else self._pool
        try:
            return await loop.run_in_executor(pool, context.run, work)
        finally:
            if is_nested:
                pool.shutdown(wait=False)

    register = _awaitable(Manager.register)
    create = _awaitable(Manager.create)
    get = _awaitable(Manager.get)
    update = _awaitable(Manager.update)
    update_from_operator = _awaitable(Manager.update_from_operator)
    transition = _awaitable(Manager.transition)
    transition_with = _awaitable(Manager.transition_with)
    complete = _awaitable(Manager.complete)
    fail = _awaitable(Manager.fail)
    delete = _awaitable(Manager.delete)
    list = _awaitable(Manager.list)
    history = _awaitable(Manager.history)
    lookup_by_entity_id = _awaitable(Manager.lookup_by_entity_id)
    children = _awaitable(Manager.children)
    ancestors = _awaitable(Manager.ancestors)

    def watch(self, workflow: str, *, timeout: float | None = None) -> AsyncWatch:
        """For `async for`. It starts there, or in `async with`, or when it is awaited."""
        self.manager.get_workflow_definition(workflow)
        return AsyncWatch(self, workflow, timeout)

    async def close(self) -> None:
        """Calls that are under way finish first."""

        def close() -> None:
            self._pool.shutdown()
            self.manager.close()

        self._is_closed = True
        await asyncio.to_thread(close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class Opening(Awaitable[AsyncManager]):
    def __init__(self, connect: Callable[[], AsyncManager]) -> None:
        self._connect = connect

    def __await__(self) -> Generator[Any, None, AsyncManager]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> AsyncManager:
        opening = asyncio.get_running_loop().run_in_executor(None, self._connect)
        try:
            self._manager = await asyncio.shield(opening)
        except asyncio.CancelledError:
            opening.add_done_callback(_discard)
            raise
        return self._manager

    async def __aexit__(self, *_: object) -> None:
        await self._manager.close()


def _discard(opening: asyncio.Future[AsyncManager]) -> None:
    """Close a manager that nobody waited for."""
    if not opening.cancelled() and opening.exception() is None:
        opening.get_loop().run_in_executor(None, opening.result().manager.close)


class AsyncWatch:
    """It holds no thread while it waits, and a cancelled wait loses no write."""

    def __init__(
        self, owner: AsyncManager, workflow: str, timeout: float | None
    ) -> None:
        self._owner = owner
        self._workflow = workflow
        self._timeout = timeout
        self._watch: Watch | None = None
        self._is_closed = False

    @property
    def closed(self) -> bool:
        owner = self._owner
        return self._is_closed or owner._is_closed or owner.manager._ended.is_set()

    async def _started(self) -> Watch:
        if self._watch is None:
            start = partial(self._owner.manager.watch, self._workflow)
            watch = await self._owner._call(start)
            self._watch = self._watch or watch
        return self._watch

    async def poll(self, timeout: float | None = 0) -> Any | None:
        """The next entity; or None after so many seconds, or once it is closed."""
        clock = asyncio.get_running_loop().time
        deadline = None if timeout is None else clock() + timeout
        while not self.closed:
            watch = await self._started()
            if watch._held:
                await asyncio.sleep(0)  # a long backlog must not keep the loop
            elif not self.closed:
                await self._owner._call(watch._fill)
            if (entity := watch._take()) is not None:
                return entity
            left = POLL if deadline is None else deadline - clock()
            if left <= 0:
                break
            await asyncio.sleep(min(POLL, left))
        return None

    def close(self) -> None:
        self._is_closed = True

    async def aclose(self) -> None:
        self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        if (entity := await self.poll(self._timeout)) is None:
            raise StopAsyncIteration
        return entity

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        await self._started()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()
