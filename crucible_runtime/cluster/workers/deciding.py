"""Brings one message to its end: applied, or set aside. Only then may it be acknowledged.

A partition has one message in flight, so a message is first seen after all earlier ones
have ended. But any number of workers may still hold a copy of one that has ended, and wake
at any time. Such a copy must do nothing:

- If the message was applied, its key is in the journal, and the runner sees to that.
- If it was set aside, refusals included, its key is free. So a worker takes a handle
  *first*, and *then* looks for a record of the message. A later event is committed only
  after that record exists. Either the handle is from after that commit, and the record is
  found; or it is from before, and the store refuses its commit.

No clock or lease has a part in this.
"""

from __future__ import annotations

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ...drivers.supervisor import Backoff
from ...durable import ConflictError, DamageError, StoreError
from ...durable.errors import shown
from ...durable.journal import fingerprint
from . import wire
from .applying import Applier
from .aside import Inapplicable, Reason, write_record
from .errors import StreamError
from .wire import Command

if TYPE_CHECKING:
    from .jetstream import Link

T = TypeVar("T")

CONFLICTS = 20
"""After so many in a row, the message is given back."""

_log = logging.getLogger("crucible.workers")


class Received(NamedTuple):
    partition: int
    payload: bytes
    place: str
    """Where and when the stream stored it. That names a message which cannot be read."""
    may_be_shared: Callable[[], bool]
    """Whether another worker is likely to have had it too."""


class Decider:
    def __init__(
        self,
        link: Link,
        applier: Applier,
        pool: Executor,
        retry: Backoff,
        counts: Counter[str],
    ) -> None:
        self._link, self._applier, self._pool = link, applier, pool
        self._retry, self._counts = retry, counts

    async def decide(self, message: Received) -> None:
        """Whatever it raises is a passing fault, and the message has to come again."""
        try:
            command = self._read(message)
        except Inapplicable as why:
            await self._set_aside(fingerprint(message.place), message, why, "a message")
            return
        # Workers that hold a copy at once can differ, if a behavior fails only for one. The
        # journal is then right. Each looks after its own write, so one sees the other's.
        try:
            is_new = await self._persist(command)
        except Inapplicable as why:
            what = f"a message for instance {shown(command.id)}"
            await self._set_aside(command.mark, message, why, what)
            if await self._call(self._applier.has_applied, command):
                await self._link.clear(command.mark)
            return
        self._counts["applied" if is_new else "repeated"] += 1
        if is_new and message.may_be_shared() and await self._link.has(command.mark):
            await self._link.clear(command.mark)

    def _read(self, message: Received) -> Command:
        stream, size = self._link.stream, len(message.payload)
        if size > stream.size_limit:
            detail = f"its {size:,} bytes are over the limit of {stream.size_limit:,}"
            raise Inapplicable(Reason.TOO_LARGE, detail)
        try:
            command = wire.decode(message.payload)
        except ValueError as error:
            raise Inapplicable(Reason.MALFORMED, error) from None
        if (own := stream._partition_of(command.id)) != message.partition:
            detail = f"its id belongs to partition {own}, not {message.partition}"
            raise Inapplicable(Reason.MALFORMED, detail)
        return command

    async def _persist(self, command: Command) -> bool:
        conflicts = failures = 0
        while True:
            try:
                return await self._attempt(command)
            except ConflictError:
                if (conflicts := conflicts + 1) >= CONFLICTS:
                    raise
            except DamageError as error:
                raise Inapplicable(Reason.UNLOADABLE, error) from None
            except (Inapplicable, StoreError, StreamError):
                raise
            except Exception as error:  # noqa: BLE001
                if failures >= self._retry.times:
                    detail = self._applier.explain(command, error)
                    raise Inapplicable(Reason.FAILED, detail) from None
                await asyncio.sleep(self._retry.delay(failures) / 1e9)
                failures += 1

    async def _attempt(self, command: Command) -> bool:
        """False if the message had ended before. The order of these lines is the fence."""
        applier, handle = self._applier, None
        if command.event is not None and (handle := applier.take(command)) is None:
            handle = await self._call(applier.load, command)
            self._counts["loaded"] += 1
        if await self._link.has(command.mark):
            return False
        if handle is None:
            return await self._call(applier.start, command)
        return await self._call(applier.fire, command, handle)

    async def _set_aside(
        self, mark: str, message: Received, why: Inapplicable, what: str
    ) -> None:
        if await self._link.record(mark, write_record(why, message.payload)):
            self._counts["set aside"] += 1
            level = logging.INFO if why.reason is Reason.REFUSED else logging.WARNING
            _log.log(level, "%s was set aside: %s", what, why.reason)
        else:
            self._counts["repeated"] += 1

    async def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        def call() -> T:
            try:
                return function(*arguments)
            except BaseException as error:
                if isinstance(error, Exception) and type(error) is not StopIteration:
                    raise
                # A behavior's `sys.exit()` would end the loop that all partitions share.
                raise RuntimeError(f"it raised {type(error).__name__}") from None

        try:
            running = self._pool.submit(call)
        except RuntimeError as error:  # as when Python exits: no fault of the message's
            raise StreamError(f"the worker has no thread: {error}") from None
        return await asyncio.wrap_future(running)
