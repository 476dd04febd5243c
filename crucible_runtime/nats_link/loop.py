"""The event loop on which synchronous callers' coroutines run."""

from __future__ import annotations

import asyncio
import os
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")

_loops: dict[int, asyncio.AbstractEventLoop] = {}  # by process: a fork has no threads


def background_loop() -> asyncio.AbstractEventLoop:
    """This process's one background event loop, on a daemon thread."""
    if (loop := _loops.get(os.getpid())) is None:
        new = asyncio.new_event_loop()
        if (loop := _loops.setdefault(os.getpid(), new)) is new:
            name = "crucible-nats"
            threading.Thread(target=new.run_forever, name=name, daemon=True).start()
        else:
            new.close()
    return loop


def submit(coroutine: Coroutine[Any, Any, T]) -> Future[T]:
    """Start a coroutine on the background loop. `asyncio.wrap_future` awaits it."""
    return asyncio.run_coroutine_threadsafe(coroutine, background_loop())


def run(coroutine: Coroutine[Any, Any, T], timeout: float | None = None) -> T:
    """Run a coroutine on the background loop and wait. Giving up cancels it."""
    try:
        inside = asyncio.get_running_loop() is background_loop()
    except RuntimeError:
        inside = False
    if inside:
        coroutine.close()
        raise RuntimeError("the background loop cannot wait for itself: use await")
    future = submit(coroutine)
    try:
        return future.result(timeout)
    finally:
        future.cancel()
