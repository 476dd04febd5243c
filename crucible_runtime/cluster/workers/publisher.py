"""Puts starts and events on a work stream, and looks after what was set aside."""

from __future__ import annotations

import asyncio
import secrets
import time
from collections.abc import Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Self, TypeVar
from weakref import WeakValueDictionary

from ... import nats_link
from ...drivers.clock import nanoseconds, seconds
from ...drivers.errors import WaitTimeoutError
from ...durable import EncodingError
from ...durable.journal import check_id, fingerprint
from ...durable.values import Values, has_fields, hidden, through_text, untyped
from ...event import Name
from ...machine import _UNSET, Machine
from ...saving.codec import JsonCodec
from . import wire
from .aside import SetAsideMessage, read_record
from .errors import PublishError, StreamError
from .layout import DEFAULT, WorkStream, checked
from .wire import Command

if TYPE_CHECKING:
    from .jetstream import Link

E = TypeVar("E", bound=Name)
C = TypeVar("C")

TIMEOUT = timedelta(seconds=30)

_PLAIN = JsonCodec[Any]()
_POLL = 0.02


class AsyncPublisher:
    """For one event loop. `options` go to `nats.connect`.

    A machine is given itself, so that its codecs write typed values; or by its name, with
    JSON values. Calls for one instance reach the stream in the order that they begin.
    """

    def __init__(
        self,
        servers: str | Sequence[str],
        *,
        stream: WorkStream = DEFAULT,
        timeout: timedelta = TIMEOUT,
        **options: Any,
    ) -> None:
        self.stream = checked(stream)
        self._servers, self._options = nats_link.addresses(servers), options
        self._timeout = nanoseconds(timeout) / 1e9
        self._opened: Link | None = None
        self._opening = asyncio.Lock()
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._values = {each: Values(None, each) for each in (False, True)}
        """By whether the chart has sensitive fields."""

    async def _link(self) -> Link:
        async with self._opening:
            if self._opened is None:
                nats_link.require()
                from .jetstream import Link

                self._opened = await Link.open(
                    self._servers, self.stream, self._timeout, self._options
                )
            return self._opened

    async def start(
        self,
        machine: Machine[Any, Any, C] | str,
        id: str,
        context: C = _UNSET,
        *,
        key: str | None = None,
    ) -> str:
        """Returns the key, once the stream has the message. It has yet to be applied."""
        values = {} if context is _UNSET else {"context": _context(machine, context)}
        return await self._publish(_command(machine, id, key, None, values))

    async def fire(
        self,
        machine: Machine[Any, E, Any] | str,
        id: str,
        event: E,
        data: Any = None,
        *,
        key: str | None = None,
    ) -> str:
        """The same for an event. A key that the instance has had before does nothing."""
        if isinstance(event, bool) or not isinstance(event, (str, int)):
            raise TypeError(f"an event is a string or an integer, not {event!r:.60}")
        name = str.__str__(event) if isinstance(event, str) else int(event)
        values = {} if data is None else {"data": self._data(machine, name, data)}
        return await self._publish(_command(machine, id, key, name, values))

    def _data(
        self, machine: Machine[Any, Any, Any] | str, event: Name, data: Any
    ) -> Any:
        if not isinstance(machine, Machine):
            return _plain(data)
        chart = machine._chart
        return self._values[bool(chart.sensitive)].write_data(chart, event, data)

    async def _publish(self, command: Command) -> str:
        payload = wire.encode(command)
        nats_link.check_size(payload, limit=self.stream.size_limit)
        partition = self.stream._partition_of(command.id)
        # Or a later message could pass one that is waiting to be sent again.
        async with self._turns.setdefault(command.id, asyncio.Lock()):
            link = await self._link()
            try:
                await link.publish(partition, command.mark, payload)
            except StreamError as error:
                raise PublishError(command.key, str(error)) from error
        return command.key

    async def backlog(self) -> int:
        """How many messages, of all publishers, have yet to be applied or set aside."""
        return await (await self._link()).backlog()

    async def wait(self, *, timeout: timedelta | None = TIMEOUT) -> None:
        """Until there is no backlog. Raises `WaitTimeoutError`."""
        limit, began = seconds(timeout), time.monotonic()
        while left := await self.backlog():
            if limit is not None and time.monotonic() - began >= limit:
                raise WaitTimeoutError(
                    f"stream {self.stream.name!r} has a backlog of {left:,} after "
                    f"{timeout}: is a worker running?"
                )
            await asyncio.sleep(_POLL)

    async def set_aside(self) -> list[SetAsideMessage]:
        """Oldest first."""
        return [read_record(*row) async for row in (await self._link()).records()]

    async def retry(self, message: SetAsideMessage) -> str:
        """Publish it again, behind all that came since, under a key made from its own."""
        try:
            command = wire.decode(message.payload)
        except ValueError as error:
            raise ValueError(f"the message cannot be retried: {error}") from None
        key = await self._publish(
            command._replace(key=fingerprint("again", command.key))
        )
        await self.discard(message)
        return key

    async def discard(self, message: SetAsideMessage) -> None:
        """Take it off the list. Its key stays used."""
        await (await self._link()).clear(message._mark)

    async def close(self) -> None:
        async with self._opening:
            if (link := self._opened) is not None:
                self._opened = None
                await link.close()

    async def __aenter__(self) -> Self:
        await self._link()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        where = nats_link.shown(self._servers)
        return f"<AsyncPublisher {self.stream.name!r} at {where}>"


class Publisher:
    """`AsyncPublisher` for code that blocks. Any thread may use it."""

    def __init__(
        self,
        servers: str | Sequence[str],
        *,
        stream: WorkStream = DEFAULT,
        timeout: timedelta = TIMEOUT,
        **options: Any,
    ) -> None:
        self.stream = stream
        self._inner = AsyncPublisher(servers, stream=stream, timeout=timeout, **options)

    def start(
        self,
        machine: Machine[Any, Any, C] | str,
        id: str,
        context: C = _UNSET,
        *,
        key: str | None = None,
    ) -> str:
        return nats_link.run(self._inner.start(machine, id, context, key=key))

    def fire(
        self,
        machine: Machine[Any, E, Any] | str,
        id: str,
        event: E,
        data: Any = None,
        *,
        key: str | None = None,
    ) -> str:
        return nats_link.run(self._inner.fire(machine, id, event, data, key=key))

    def backlog(self) -> int:
        return nats_link.run(self._inner.backlog())

    def wait(self, *, timeout: timedelta | None = TIMEOUT) -> None:
        nats_link.run(self._inner.wait(timeout=timeout))

    def set_aside(self) -> list[SetAsideMessage]:
        return nats_link.run(self._inner.set_aside())

    def retry(self, message: SetAsideMessage) -> str:
        return nats_link.run(self._inner.retry(message))

    def discard(self, message: SetAsideMessage) -> None:
        nats_link.run(self._inner.discard(message))

    def close(self) -> None:
        nats_link.run(self._inner.close())

    def __enter__(self) -> Self:
        nats_link.run(self._inner.__aenter__())
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return repr(self._inner).replace("Async", "", 1)


def _command(
    machine: Machine[Any, Any, Any] | str,
    id: str,
    key: str | None,
    event: Name | None,
    values: dict[str, Any],
) -> Command:
    if not isinstance(machine, (Machine, str)):
        raise TypeError(
            f"give a machine, from quench(), or its name, not {machine!r:.60}"
        )
    check_id(id)
    if key is None:
        key = secrets.token_hex(16)
    elif not isinstance(key, str):
        raise TypeError(f"a key is a string, not {key!r:.60}")
    name = machine if isinstance(machine, str) else machine.name
    return Command(name, id, key, event, values)


def _plain(value: object) -> Any:
    try:
        return through_text(_PLAIN.encode(value))
    except Exception:  # noqa: BLE001 - its text might show what the chart keeps secret
        raise EncodingError(
            f"a {type(value).__name__} that is not JSON values cannot be published by a "
            "machine's name: give the machine itself"
        ) from None


def _context(machine: Machine[Any, Any, C] | str, context: C) -> Any:
    if not isinstance(machine, Machine):
        return _plain(context)
    try:
        written = through_text(machine.codec.encode(context))
        found = machine.codec.decode(through_text(written))
    except Exception as error:  # noqa: BLE001
        cause = hidden(bool(machine._chart.sensitive), error, context)
        message = (
            f"the context of machine {machine.name!r} cannot be published: {cause}"
        )
        raise EncodingError(message) from cause
    if has_fields(type(context)) and type(found) is dict:
        raise untyped(machine.name, context)
    return written
