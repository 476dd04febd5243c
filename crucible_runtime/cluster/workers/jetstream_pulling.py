"""Takes messages from the partitions, each of which is a consumer with one in flight.

Every worker keeps a request open on every partition, so none has to be assigned or taken
over. If the server dealt messages out in turn, no worker's cached handle would be current.
So a worker draws a priority for each partition, and the server prefers the lowest. Workers
that find themselves taking turns draw again. Only speed depends on any of this.
"""

from __future__ import annotations

import asyncio
import json
import logging
import random
import time
from contextlib import suppress
from functools import partial

from nats import errors
from nats.aio.msg import Msg
from nats.js import api

from ...errors import CrucibleError
from .deciding import Decider, Received
from .errors import StreamError
from .jetstream import ANSWER, Link

GROUP = "workers"
LAST = 9
"""The worst priority. It is kept for a worker that has just had a fault."""

_NO_RESPONDERS = "503"
_SHY = 5.0
_BATCH = 100_000
_FIRST_WAIT, _LONGEST_WAIT = 0.05, 2.0

_log = logging.getLogger("crucible.workers")
_chance = random.SystemRandom()  # workers that seed or fork `random` must still differ


class Lane:
    """One worker's part in one partition."""

    def __init__(
        self, link: Link, decider: Decider, number: int, priority: int, ack_wait: float
    ) -> None:
        self._link, self._decider, self._number = link, decider, number
        self._priority, self._ack_wait = priority, ack_wait
        self._name = f"partition-{number}"
        self._inbox = link.client.new_inbox()
        self._queue: asyncio.Queue[Msg | None] = asyncio.Queue()
        self._held: Msg | None = None
        self._expected = self._gaps = self._faults = 0
        self._shy_until = self._redrawn = 0.0
        self._is_closing = False
        self.is_unheard = False
        """Whether a request has found no consumer, which may have been deleted."""

    async def open(self) -> None:
        await self.add_consumer(self._link.timeout)
        client = self._link.client
        self._subscription = await client.subscribe(self._inbox, cb=self._arrive)

    async def add_consumer(self, patience: float) -> None:
        """If it is there already, nothing changes."""
        link, self.is_unheard = self._link, False
        config = api.ConsumerConfig(
            name=self._name,
            durable_name=self._name,
            filter_subject=link.stream._subject(self._number),
            ack_wait=self._ack_wait,
            max_ack_pending=1,
            max_deliver=-1,
            max_waiting=4096,
            priority_policy=api.PriorityPolicy.PRIORITIZED,
            priority_groups=[GROUP],
        )
        add = partial(link.js.add_consumer, link.stream._work_name, config)
        await link.ask(add, patience)

    async def _arrive(self, message: Msg) -> None:
        if message.reply:  # the others say that a request has expired, or has no leader
            self._queue.put_nowait(message)
        elif (message.headers or {}).get(api.Header.STATUS) == _NO_RESPONDERS:
            self.is_unheard = True

    async def renew(self, seconds: float) -> None:
        """Ask for the messages of the next seconds, and for more time for the one in hand."""
        link = self._link
        request = {
            "batch": _BATCH,
            "expires": int(seconds * 1e9),
            "group": GROUP,
            "priority": LAST if time.monotonic() < self._shy_until else self._priority,
        }
        prefix = f"{api.DEFAULT_PREFIX}.CONSUMER.MSG.NEXT"
        subject = f"{prefix}.{link.stream._work_name}.{self._name}"
        with suppress(errors.Error):
            if not self._is_closing:
                await link.client.publish(
                    subject, json.dumps(request).encode(), self._inbox
                )
            if self._held is not None:
                await self._held.in_progress()

    async def run(self) -> None:
        while (message := await self._queue.get()) is not None:
            self._held = message
            wait = 0.0 if self._is_closing else await self._handle(message)
            self._held = None
            # After an error it comes again, and is seen to have ended.
            with suppress(errors.Error):
                await (message.ack() if wait is None else message.nak(wait))

    async def _handle(self, message: Msg) -> float | None:
        """After a passing fault, gives the seconds until the next try."""
        facts, began = message.metadata, time.monotonic()
        self._gaps = 0 if facts.sequence.consumer == self._expected else self._gaps + 1
        self._expected = facts.sequence.consumer + 1
        # One gap is a takeover. The draw takes effect at the next renewal.
        if self._gaps == 3:
            self._priority = _chance.randrange(LAST)
            self._redrawn = began
        elif self._gaps > 3 and began - self._redrawn > 3 * _renewal(self._ack_wait):
            self._gaps = 0

        def may_be_shared() -> bool:
            is_slow = time.monotonic() - began > _renewal(self._ack_wait)
            return is_slow or facts.num_delivered > 1

        place = f"{facts.sequence.stream} {facts.timestamp.timestamp()}"
        try:
            await self._decider.decide(
                Received(self._number, message.data, place, may_be_shared)
            )
        except Exception as error:  # noqa: BLE001
            if not self._faults:
                said = (
                    error if isinstance(error, CrucibleError) else type(error).__name__
                )
                _log.warning("partition %d waits to try again: %s", self._number, said)
            self._faults += 1
            self._shy_until = time.monotonic() + _SHY
            return min(_FIRST_WAIT * 2.0 ** min(self._faults - 1, 10), _LONGEST_WAIT)
        self._faults = 0
        return None

    async def close(self) -> None:
        """`run` then finishes the message in hand, and gives back any other."""
        self._is_closing = True
        if self._link.client.is_connected:
            with suppress(errors.Error, TimeoutError):
                draining = self._subscription.drain()  # type: ignore[no-untyped-call]
                await asyncio.wait_for(draining, ANSWER)
        self._queue.put_nowait(None)


def _renewal(ack_wait: float) -> float:
    return min(0.5, ack_wait / 4)


class Puller:
    def __init__(self, link: Link, decider: Decider, ack_wait: float) -> None:
        self._link, self._renewal = link, _renewal(ack_wait)
        count = link.stream.partitions
        # An even spread, so that each of a few workers gets about its share.
        first = _chance.randrange(LAST)
        priorities = [(first + n) % LAST for n in range(count)]
        _chance.shuffle(priorities)
        self._lanes = [
            Lane(link, decider, number, priority, ack_wait)
            for number, priority in enumerate(priorities)
        ]

    async def open(self) -> None:
        few = asyncio.Semaphore(16)  # a server drops requests when too many are waiting

        async def open(lane: Lane) -> None:
            async with few:
                await lane.open()

        try:
            async with asyncio.TaskGroup() as group:
                for lane in self._lanes:
                    group.create_task(open(lane))
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop`, which is also set if the client gives up reconnecting."""
        renewing = asyncio.create_task(self._renew(stop))
        mending = asyncio.create_task(self._mend())
        running = asyncio.gather(*(lane.run() for lane in self._lanes))
        try:
            await stop.wait()
            await asyncio.gather(*(lane.close() for lane in self._lanes))
            await running
        finally:
            renewing.cancel()
            mending.cancel()

    async def _mend(self) -> None:
        """A stream that was lost or deleted, and made again, has no consumers."""
        said = ""
        while True:
            await asyncio.sleep(self._renewal)
            for lane in self._lanes:
                if not lane.is_unheard:
                    continue
                try:
                    await lane.add_consumer(0)
                except StreamError as error:
                    if said != str(error):
                        _log.warning(
                            "a worker gets no messages: %s", said := str(error)
                        )
                    break
                said = ""

    async def _renew(self, stop: asyncio.Event) -> None:
        client = self._link.client
        while not client.is_closed:
            for lane in self._lanes if client.is_connected else ():
                await lane.renew(2.5 * self._renewal)
            await asyncio.sleep(self._renewal)
        stop.set()
