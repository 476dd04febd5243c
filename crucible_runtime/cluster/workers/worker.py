"""A process's part in applying a stream's messages."""

from __future__ import annotations

import asyncio
import logging
import threading
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AsyncExitStack
from datetime import timedelta
from typing import Any, Self

from ... import nats_link
from ...drivers.clock import nanoseconds
from ...drivers.supervisor import Backoff
from ...durable import Runner, Worker
from .applying import AnyRunner, Applier
from .deciding import Decider
from .errors import StreamError
from .layout import DEFAULT, WorkStream, checked

ACK_WAIT = timedelta(seconds=10)
RETRY = Backoff(2, timedelta(milliseconds=50), timedelta(seconds=1))
TIMEOUT = timedelta(seconds=30)

_log = logging.getLogger("crucible.workers")


class StreamWorker:
    """Applies messages through `runners`, and does their timers, effects and services.

    Any number, in any processes, can share a stream if they share the stores. `options`
    go to `nats.connect`.
    """

    def __init__(
        self,
        servers: str | Sequence[str],
        *runners: AnyRunner,
        stream: WorkStream = DEFAULT,
        ack_wait: timedelta = ACK_WAIT,
        retry: Backoff = RETRY,
        cache: int = 10_000,
        threads: int = 8,
        duties: Worker | None = None,
        timeout: timedelta = TIMEOUT,
        **options: Any,
    ) -> None:
        if not runners or not all(isinstance(each, Runner) for each in runners):
            raise TypeError("a worker takes one or more runners, after the servers")
        if not isinstance(retry, Backoff):
            raise TypeError(f"retry is a Backoff, not {retry!r}")
        if nanoseconds(ack_wait) < 100_000_000 or cache < 0 or threads < 1:
            raise ValueError(
                "a worker needs an ack_wait of 0.1 s or more, a cache of 0 or more, "
                "and a thread"
            )
        self.stream = checked(stream)
        self.counts: Counter[str] = Counter()
        """Messages `applied`, `repeated` and `set aside`; and instances `loaded`."""
        self._servers, self._options = nats_link.addresses(servers), options
        self._ack_wait = ack_wait.total_seconds()
        self._timeout = nanoseconds(timeout) / 1e9
        self._retry, self._threads = retry, threads
        self._applier = Applier(runners, cache)
        self._duties = duties or Worker(*runners)
        self._stop = asyncio.Event()
        self._serving: Future[None] | None = None
        self._is_running = False

    def start(self) -> Self:
        """Connect and set the stream up, or raise; then work in the background."""
        if self._serving is not None:
            raise RuntimeError("a worker is started once")
        nats_link.require()
        ready: Future[None] = Future()
        self._serving = nats_link.submit(self._serve(ready))
        try:
            wait((ready, self._serving), return_when=FIRST_COMPLETED)
        except BaseException:
            self._ask_to_stop()
            raise
        if not ready.done():
            self._serving.result()
        return self

    def run(self) -> None:
        """Work until `stop`, which a signal handler may call."""
        self._is_running = True
        self.start()
        assert self._serving is not None
        try:
            self._serving.result()
        finally:
            self._ask_to_stop()
            self._serving.exception()

    def stop(self) -> None:
        """Finish the messages in hand. After `start` it waits for that; `run` waits itself."""
        self._ask_to_stop()
        is_own = threading.current_thread().name.startswith("crucible-")
        if self._serving is not None and not (self._is_running or is_own):
            self._serving.result()

    def _ask_to_stop(self) -> None:
        nats_link.background_loop().call_soon_threadsafe(self._stop.set)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return (
            f"<StreamWorker {self.stream.name!r} at {nats_link.shown(self._servers)}>"
        )

    async def _serve(self, ready: Future[None]) -> None:
        from .jetstream import Link
        from .jetstream_pulling import Puller

        async with AsyncExitStack() as stack:
            link = await Link.open(
                self._servers, self.stream, self._timeout, self._options
            )
            stack.push_async_callback(link.close)
            pool = ThreadPoolExecutor(self._threads, "crucible-stream")
            stack.callback(pool.shutdown, wait=False)
            decider = Decider(link, self._applier, pool, self._retry, self.counts)
            puller = Puller(link, decider, self._ack_wait)
            await puller.open()
            self._duties.start()
            stack.push_async_callback(asyncio.to_thread, self._duties.stop)
            ready.set_result(None)
            await puller.run(self._stop)
            if link.client.is_closed:
                where = nats_link.shown(self._servers)
                lost = f"the connection to NATS at {where} is lost for good"
                _log.error("a worker has stopped: %s", lost)  # `stop` may be far off
                raise StreamError(lost)
