"""The transport on core NATS: one subject for each address. It needs no JetStream."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Sequence
from concurrent.futures import Future
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Self

from .. import nats_link
from ..drivers.clock import nanoseconds
from .errors import NoListenerError
from .transport import Handler

if TYPE_CHECKING:
    from nats.aio.msg import Msg
    from nats.aio.subscription import Subscription

_TIMEOUT = timedelta(seconds=5)
_FLUSH = 5  # seconds


class NatsTransport:
    """Any number of nodes may share one. `options` go to `nats.connect` as they are.

    Its subjects are `crucible.node.<cluster>.*`, so clusters can share servers.
    """

    def __init__(
        self,
        servers: str | Sequence[str],
        *,
        cluster: str = "default",
        timeout: timedelta = _TIMEOUT,
        **options: Any,
    ) -> None:
        if not isinstance(cluster, str):
            raise TypeError(f"a cluster's name is a string, not {cluster!r:.80}")
        self._where = nats_link.shown(servers)
        self._prefix = f"crucible.node.{nats_link.token(cluster)}."
        self._client = nats_link.run(
            nats_link.connect(servers, timeout=nanoseconds(timeout) / 1e9, **options)
        )
        self._subscriptions: dict[tuple[str, Handler], Subscription] = {}
        self._changing = asyncio.Lock()  # keeps a serve and its withdrawal in order
        self._answers: set[asyncio.Task[None]] = set()

    @property
    def size_limit(self) -> int:
        return self._client.max_payload

    def serve(self, address: str, handler: Handler) -> Future[None]:
        return nats_link.submit(self._serve(address, handler))

    def withdraw(self, address: str, handler: Handler) -> Future[None]:
        return nats_link.submit(self._withdraw(address, handler))

    def request(
        self, address: str, payload: bytes, *, timeout: timedelta
    ) -> Future[bytes]:
        nats_link.check_size(payload, limit=self.size_limit)
        return nats_link.submit(
            self._request(address, payload, timeout.total_seconds())
        )

    def close(self) -> None:
        """Close its nodes first."""
        nats_link.run(self._close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<NatsTransport {self._where}>"

    async def _serve(self, address: str, handler: Handler) -> None:
        async def take(message: Msg) -> None:
            # A task, so that a slow reply does not hold up the requests behind it.
            task = asyncio.create_task(self._answer(message, handler(message.data)))
            self._answers.add(task)
            task.add_done_callback(self._answers.discard)

        if self._client.is_closed:
            raise nats_link.NatsConnectError(
                f"the connection to {self._where} is closed"
            )
        async with self._changing:
            self._subscriptions[address, handler] = await self._client.subscribe(
                self._prefix + nats_link.token(address), cb=take
            )
        await self._flush()

    async def _withdraw(self, address: str, handler: Handler) -> None:
        async with self._changing:
            subscription = self._subscriptions.pop((address, handler), None)
            if subscription is not None and not self._client.is_closed:
                await subscription.unsubscribe()
        await self._flush()

    async def _flush(self) -> None:
        """Until the server has seen all that was sent. A reconnection sends it again."""
        from nats.errors import Error

        if self._client.is_connected:
            # A ping overtakes commands that the client has not yet written.
            with contextlib.suppress(Error):
                await self._client.flush(_FLUSH)
                await self._client.flush(_FLUSH)

    async def _answer(self, message: Msg, reply: Future[bytes]) -> None:
        from nats.errors import Error

        payload = await asyncio.shield(asyncio.wrap_future(reply))
        if message.reply and self._client.is_connected:
            with contextlib.suppress(Error):  # a lost reply, which is asked for again
                await self._client.publish(message.reply, payload)

    async def _request(self, address: str, payload: bytes, timeout: float) -> bytes:
        from nats.errors import NoRespondersError

        if not self._client.is_connected:
            raise NoListenerError(f"there is no connection to {self._where}")
        subject = self._prefix + nats_link.token(address)
        try:
            return (await self._client.request(subject, payload, timeout)).data
        except NoRespondersError:
            raise NoListenerError(f"nobody serves {address!r}") from None

    async def _close(self) -> None:
        for task in self._answers:
            task.cancel()
        with contextlib.suppress(OSError):
            await self._client.close()
