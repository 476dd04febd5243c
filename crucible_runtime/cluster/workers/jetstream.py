"""One connection to a work stream, and to the stream of what was set aside from it."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from nats import errors
from nats.aio.client import Client
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from ... import nats_link
from . import wire
from .aside import OVERHEAD
from .errors import StreamError
from .layout import WorkStream

T = TypeVar("T")

ANSWER = 2.0
"""Seconds that one request is given. One sent to a leader that has died gets no answer."""

_PAUSE = 0.1
_NO_MESSAGE = 10037
_SUBJECT_TAKEN = (10071, 10164)
# No peers yet to place a stream on; the same message id is still being replicated.
_PASSING = (10005, 10158)


def _is_passing(error: Exception) -> bool:
    if isinstance(error, APIError):
        return error.code in (None, 429, 503) or error.err_code in _PASSING
    return not isinstance(error, errors.ConnectionClosedError)


class Link:
    """Every failure is a `StreamError`."""

    def __init__(self, client: Client, stream: WorkStream, timeout: float) -> None:
        self.client, self.stream, self.timeout = client, stream, timeout
        self.js = client.jetstream(timeout=ANSWER)

    @classmethod
    async def open(
        cls,
        servers: str | Sequence[str],
        stream: WorkStream,
        timeout: float,
        options: Mapping[str, Any],
    ) -> Link:
        client = await nats_link.connect(servers, timeout=timeout, **options)
        link = cls(client, stream, timeout)
        try:
            await link._set_up()
        except BaseException:
            await link.close()
            raise
        return link

    async def close(self) -> None:
        with suppress(errors.Error, OSError):
            await asyncio.wait_for(self.client.close(), ANSWER)

    async def ask(
        self, request: Callable[[], Awaitable[T]], patience: float | None = None
    ) -> T:
        """Make a request that is safe to repeat, until a leader answers it."""
        deadline = time.monotonic() + (self.timeout if patience is None else patience)
        while True:
            try:
                async with asyncio.timeout(ANSWER):
                    return await request()
            except (errors.Error, OSError) as error:
                if not _is_passing(error) or time.monotonic() >= deadline:
                    said = getattr(error, "description", None) or type(error).__name__
                    raise StreamError(f"stream {self.stream.name!r}: {said}") from error
            await asyncio.sleep(_PAUSE)

    async def _set_up(self) -> None:
        stream = self.stream
        if stream.size_limit > (most := self.client.max_payload - OVERHEAD):
            raise StreamError(
                f"this server allows a size_limit of {most:,}, not {stream.size_limit:,}"
            )
        fixed = {
            "version": wire.VERSION,
            "partitions": stream.partitions,
            "size_limit": stream.size_limit,
        }
        shared = api.StreamConfig(
            storage=api.StorageType.FILE,
            num_replicas=stream.replicas,
            metadata={f"crucible.{name}": str(value) for name, value in fixed.items()},
        )
        work = shared.evolve(
            name=stream._work_name,
            subjects=[stream._subject(n) for n in range(stream.partitions)],
            retention=api.RetentionPolicy.WORK_QUEUE,
            discard=api.DiscardPolicy.NEW,  # under a limit, refuse rather than lose
        )
        aside = shared.evolve(
            name=stream._aside_name,
            subjects=[stream._aside_subject("*")],
            max_msgs_per_subject=1,
        )
        for wanted in (work, aside):
            found = await self.ask(partial(self._find_or_create, wanted))
            has = {
                name: (found.metadata or {}).get(f"crucible.{name}") for name in fixed
            }
            has["replicas"] = str(found.num_replicas)
            for name, value in {**fixed, "replicas": stream.replicas}.items():
                if has[name] != str(value):
                    raise StreamError(
                        f"stream {stream.name!r} has {name}={has[name]}, not {value}: "
                        "give the settings that it was created with, or another name"
                    )

    async def _find_or_create(self, wanted: api.StreamConfig) -> api.StreamConfig:
        assert wanted.name is not None
        try:
            return (await self.js.stream_info(wanted.name)).config
        except NotFoundError:
            return (await self.js.add_stream(wanted)).config

    async def publish(self, partition: int, mark: str, payload: bytes) -> None:
        async def request() -> None:
            subject, headers = self.stream._subject(partition), {"Nats-Msg-Id": mark}
            if not (await self.js.publish(subject, payload, headers=headers)).seq:
                raise TimeoutError  # it repeats one that has yet to be replicated

        await self.ask(request)

    async def backlog(self) -> int:
        info = await self.ask(lambda: self.js.stream_info(self.stream._work_name))
        return info.state.messages

    # What was set aside. A worker's requests are brief, since it can give its message back.

    async def _get(self, **which: Any) -> api.RawStreamMsg | None:
        """From the leader: a direct get may come from a replica that is behind."""
        try:
            return await self.js.get_msg(self.stream._aside_name, **which)
        except NotFoundError as error:
            if error.err_code != _NO_MESSAGE:
                raise
            return None

    async def has(self, mark: str) -> bool:
        """Whether the message was ever set aside."""
        request = partial(self._get, subject=self.stream._aside_subject(mark))
        return await self.ask(request, ANSWER) is not None

    async def record(self, mark: str, record: bytes) -> bool:
        """False if the message has a record already, which stays."""

        async def request() -> bool:
            subject = self.stream._aside_subject(mark)
            headers = {"Nats-Expected-Last-Subject-Sequence": "0"}
            try:
                await self.js.publish(subject, record, headers=headers)
            except APIError as error:
                if error.err_code not in _SUBJECT_TAKEN:
                    raise
                if await self._get(subject=subject) is None:
                    raise TimeoutError from error  # the other has yet to be replicated
                return False
            return True

        return await self.ask(request, ANSWER)

    async def clear(self, mark: str) -> None:
        """An empty record is not listed, but still stops a copy of the message."""
        await self.ask(lambda: self.js.publish(self.stream._aside_subject(mark)))

    async def records(self) -> AsyncIterator[tuple[str, bytes]]:
        after = partial(self._get, subject=self.stream._aside_subject("*"), next=True)
        first = 1
        while (found := await self.ask(partial(after, seq=first))) is not None:
            assert found.seq is not None and found.subject is not None
            first = found.seq + 1
            if found.data:
                yield found.subject.rpartition(".")[2], found.data
