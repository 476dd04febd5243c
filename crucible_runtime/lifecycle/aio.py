"""The manager for asyncio. The store and mutators run in threads, so the loop never waits.

An `async` mutator runs on the caller's loop. Cancelling a call does not stop its write.
"""

from __future__ import annotations

import asyncio
import os
from collections.abc import Callable, Coroutine, Generator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextvars import copy_context
from datetime import timedelta
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from ..durable.awaiting import home
from ..durable.errors import StoreError
from ..durable.stores.timeouts import seconds
from .manager import Manager
from .watching import NO_WAIT, POLL, Watch

P = ParamSpec("P")
T = TypeVar("T")

THREADS = 16
_NAME = "crucible-lifecycle"


def _awaitable(
    method: Callable[Concatenate[Manager, P], T],
) -> Callable[Concatenate[AsyncManager, P], Coroutine[Any, Any, T]]:
    @wraps(method, assigned=("__name__", "__doc__"))
    async def call(self: AsyncManager, /, *args: P.args, **options: P.kwargs) -> T:
        return await self._call(partial(method, self._manager, *args, **options))

    return call


def _plain(
    method: Callable[Concatenate[Manager, P], T],
) -> Callable[Concatenate[AsyncManager, P], T]:
    @wraps(method, assigned=("__name__", "__doc__"))
    def call(self: AsyncManager, /, *args: P.args, **options: P.kwargs) -> T:
        return method(self._manager, *args, **options)

    return call


class AsyncManager:
    """Each method of `Manager` that reaches the store is a coroutine here."""

    def __init__(self, url: str | os.PathLike[str], **options: Any) -> None:
        self._connect = partial(Manager.open, url, **options)
        self._opened: Manager | None = None
        self._pool = ThreadPoolExecutor(THREADS, _NAME)
        # Behind a queue of writes, a watch would lag until it missed some of them.
        self._watchers = ThreadPoolExecutor(THREADS, _NAME)
        self._is_closed = False

    @classmethod
    def open(cls, url: str | os.PathLike[str], **options: Any) -> Self:
        """It takes what `Manager.open` takes, and connects in `await` or `async with`."""
        return cls(url, **options)

    @property
    def _manager(self) -> Manager:
        if self._opened is None:
            raise StoreError("the manager is not open: await it, or use `async with`")
        return self._opened

    async def _call(self, work: Callable[[], T], pool: Executor | None = None) -> T:
        """A mutator's calls belong to its write, so `close` lets them through."""
        is_nested = home.get(None) is not None
        if self._is_closed and not is_nested:
            raise StoreError("the manager is closed")
        loop, context = asyncio.get_running_loop(), copy_context()
        context.run(home.set, loop)
        # A mutator's own thread is waiting for this call, so the pool may have none left.
        pool = ThreadPoolExecutor(1, _NAME) if is_nested else pool or self._pool
        try:
            return await loop.run_in_executor(pool, context.run, work)
        finally:
            if is_nested:
                pool.shutdown(wait=False)

    get_workflow_definition = _plain(Manager.get_workflow_definition)
    list_workflows = _plain(Manager.list_workflows)
    assert_rule_writable = _plain(Manager.assert_rule_writable)
    field_type = _plain(Manager.field_type)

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
    workflow_of = _awaitable(Manager.workflow_of)
    children = _awaitable(Manager.children)
    ancestors = _awaitable(Manager.ancestors)

    def watch(self, workflow: str, *, timeout: timedelta | None = None) -> AsyncWatch:
        """For `async for`. It starts there, or in `async with`, or when it is awaited."""
        self._manager.get_workflow_definition(workflow)
        return AsyncWatch(self, workflow, timeout)

    async def close(self) -> None:
        """Calls that are under way finish first."""

        def close() -> None:
            self._pool.shutdown()
            self._watchers.shutdown()
            if self._opened is not None:
                self._opened.close()

        self._is_closed = True
        await asyncio.to_thread(close)

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        if self._opened is None:
            opening = asyncio.get_running_loop().run_in_executor(None, self._connect)
            try:
                await asyncio.shield(opening)
                if self._opened is None and not self._is_closed:
                    self._opened = opening.result()
            finally:
                opening.add_done_callback(self._discard)
        return self

    def _discard(self, opening: asyncio.Future[Manager]) -> None:
        """Close a manager that nobody waited for, or that came second."""
        if opening.cancelled() or opening.exception() is not None:
            return
        if (manager := opening.result()) is not self._opened:
            opening.get_loop().run_in_executor(None, manager.close)

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class AsyncWatch:
    """It holds no thread while it waits, and a cancelled wait loses no write."""

    def __init__(
        self, owner: AsyncManager, workflow: str, timeout: timedelta | None
    ) -> None:
        self._owner = owner
        self._workflow = workflow
        self._timeout = timeout
        self._watch: Watch | None = None
        self._is_closed = False

    @property
    def closed(self) -> bool:
        return self._is_closed or self._owner._is_closed

    async def _started(self) -> Watch:
        if self._watch is None:
            start = partial(self._owner._manager.watch, self._workflow)
            watch = await self._owner._call(start, self._owner._watchers)
            self._watch = self._watch or watch
        return self._watch

    async def poll(self, *, timeout: timedelta | None = NO_WAIT) -> Any | None:
        """The next entity; or None after `timeout`, or once it is closed."""
        clock = asyncio.get_running_loop().time
        deadline = None if timeout is None else clock() + seconds(timeout)
        while not self.closed:
            watch = await self._started()
            if watch._held:
                await asyncio.sleep(0)  # a long backlog must not keep the loop
            elif not self.closed:
                await self._owner._call(watch._fill, self._owner._watchers)
            if (entity := watch._take()) is not None:
                return entity
            left = POLL if deadline is None else deadline - clock()
            if left <= 0:
                break
            await asyncio.sleep(min(POLL, left))
        return None

    def close(self) -> None:
        self._is_closed = True

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        if (entity := await self.poll(timeout=self._timeout)) is None:
            raise StopAsyncIteration
        return entity

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        await self._started()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()
