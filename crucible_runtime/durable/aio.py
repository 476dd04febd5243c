"""The runner for asyncio. Stores and behaviors run in threads, so the loop never waits.

An `async` effect handler or service runs on the caller's loop. Cancelling a call does not
stop its step: to learn the outcome, fire again with the same key.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import timedelta
from typing import Any, Generic, Self, TypeVar, Unpack

from ..batch import Batch
from ..drivers.directory import Address
from ..event import Event, Name
from ..instance import Instance
from ..machine import _UNSET, Machine
from ..snapshot import Snapshot
from ..step import Step
from .awaiting import home
from .errors import DurableError
from .handle import Handle
from .journal import Record
from .migration import Migration
from .runner import Runner, SetAside
from .settings import RunnerOptions
from .stores.base import Store
from .worker import POLL, Worker

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")
T = TypeVar("T")

THREADS = 32


class AsyncRunner(Generic[S, E, C]):
    """A `Runner` whose methods are awaited."""

    def __init__(
        self, machine: Machine[S, E, C], store: Store, **options: Unpack[RunnerOptions]
    ) -> None:
        self.machine, self.store = machine, store
        self.runner = Runner(machine, store, **options)
        """The one that blocks, as a `Worker` takes it."""
        self._pool = ThreadPoolExecutor(THREADS, "crucible-durable")
        self._workers: set[Worker] = set()
        self._is_closed = False

    async def _call(
        self, function: Callable[..., T], /, *args: Any, **options: Any
    ) -> T:
        """Run something that blocks, off the loop."""
        loop, context = asyncio.get_running_loop(), copy_context()
        is_nested = home.get(None) is not None
        if self._is_closed and not is_nested:
            raise DurableError("the runner is closed")
        context.run(home.set, loop)
        # A handler's own thread is waiting for this call, so the pool may have none left.
        pool = ThreadPoolExecutor(1, "crucible-durable") if is_nested else self._pool
        try:
            return await loop.run_in_executor(
                pool, lambda: context.run(function, *args, **options)
            )
        finally:
            if is_nested:
                pool.shutdown(wait=False)

    async def start(self, id: str, context: C = _UNSET) -> AsyncHandle[S, E, C]:
        return AsyncHandle(self, await self._call(self.runner.start, id, context))

    async def load(self, id: str) -> AsyncHandle[S, E, C]:
        return AsyncHandle(self, await self._call(self.runner.load, id))

    async def recover(self, id: str) -> AsyncHandle[S, E, C]:
        return AsyncHandle(self, await self._call(self.runner.recover, id))

    async def fire(
        self,
        id: str,
        event: E,
        data: Any = None,
        *,
        key: str | None = None,
        to: Address | None = None,
    ) -> Step[S]:
        return await self._call(self.runner.fire, id, event, data, key=key, to=to)

    async def state_at(self, id: str, step: int) -> Instance[S, E, C]:
        return await self._call(self.runner.state_at, id, step)

    async def history(self, id: str, *, first: int = 0) -> list[Record]:
        return await self._call(lambda: list(self.runner.history(id, first=first)))

    async def ids(self) -> list[str]:
        return await self._call(lambda: list(self.runner.ids()))

    async def migrate(
        self, id: str, *migrations: Migration, key: str | None = None
    ) -> AsyncHandle[S, E, C]:
        handle = await self._call(self.runner.migrate, id, *migrations, key=key)
        return AsyncHandle(self, handle)

    async def delete(self, id: str) -> None:
        await self._call(self.runner.delete, id)

    async def set_aside(self) -> list[SetAside]:
        return await self._call(self.runner.set_aside)

    async def retry(self, work: SetAside) -> bool:
        return await self._call(self.runner.retry, work)

    async def discard(self, work: SetAside) -> bool:
        return await self._call(self.runner.discard, work)

    async def work(self) -> None:
        await self._call(self.runner.work)

    async def serve(
        self, *, poll: timedelta = POLL, threads: int = 4, services: int = 16
    ) -> None:
        """Run a `Worker` until this is cancelled, or the runner is closed."""
        worker = Worker(self.runner, poll=poll, threads=threads, services=services)
        running = asyncio.ensure_future(self._call(worker.run))
        self._workers.add(worker)
        try:
            await asyncio.shield(running)
        finally:
            worker.stop()
            self._workers.discard(worker)
            await asyncio.wait([running])

    async def close(self) -> None:
        """End `serve`, and wait for the calls that are under way. The store stays open."""
        self._is_closed = True
        for worker in self._workers:
            worker.stop()
        await asyncio.to_thread(self._pool.shutdown)
        await asyncio.to_thread(self.runner.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


class AsyncHandle(Generic[S, E, C]):
    """A `Handle` whose methods are awaited."""

    def __init__(self, runner: AsyncRunner[S, E, C], handle: Handle[S, E, C]) -> None:
        self._call, self._handle = runner._call, handle

    @property
    def id(self) -> str:
        return self._handle.id

    @property
    def instance(self) -> Instance[S, E, C]:
        return self._handle.instance

    @property
    def step_count(self) -> int:
        return self._handle.step_count

    async def fire(
        self,
        event: E,
        data: Any = None,
        *,
        key: str | None = None,
        to: Address | None = None,
    ) -> Step[S]:
        return await self._call(self._handle.fire, event, data, key=key, to=to)

    async def fire_seq(
        self,
        events: Iterable[E | Event | tuple[E, Any]],
        *,
        key: str | None = None,
        collect_all: bool = False,
    ) -> Batch[S]:
        fire_seq = self._handle.fire_seq
        return await self._call(fire_seq, events, key=key, collect_all=collect_all)

    async def tick(self) -> None:
        await self._call(self._handle.tick)

    async def refresh(self) -> None:
        await self._call(self._handle.refresh)

    async def snapshot(self) -> Snapshot:
        return await self._call(self._handle.snapshot)

    def __repr__(self) -> str:
        return f"<Async{repr(self._handle).removeprefix('<')}"
