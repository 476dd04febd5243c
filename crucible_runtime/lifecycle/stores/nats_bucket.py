"""A NATS KV bucket, read through its stream.

The client's KV calls give no time for an entry, cannot ask for the next write, and may be
answered by a replica that lags. Here the stream's leader has the last word on every read.
Whatever fails for a reason that can pass, such as an election, is tried until the timeout.
"""

from __future__ import annotations

import asyncio
import base64
import json
import os
import re
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple, TypeVar

from nats import errors
from nats.aio.client import Client
from nats.js.errors import APIError, NoStreamResponseError

from ... import nats_link
from ...durable.errors import StoreError
from ...durable.stores.layout import NoStoreError
from .base import Json

T = TypeVar("T")

REVISIONS = 64  # the most that KV keeps of a key, which is how far a watch can lag

_REQUEST = 3.0  # seconds for one answer
# A server hangs up on a client with 64 MB unread. Batches are limited by count, because
# a `last_per_subject` consumer skips the message that would go over a pull's `max_bytes`.
_BATCH_BYTES = 48 * 2**20
_NO_STREAM, _NAME_TAKEN, _NO_MESSAGE = 10059, 10058, 10037
_WRONG_REVISION, _WRITE_IN_FLIGHT, _NO_CLUSTER = 10071, 10164, 10074
_PASSING = (
    TimeoutError,
    errors.NoRespondersError,
    errors.OutboundBufferLimitError,
    errors.StaleConnectionError,
    NoStreamResponseError,
)


class Entry(NamedTuple):
    key: str
    revision: int
    at: int
    """The server's clock, in nanoseconds since 1970."""
    value: bytes


class UnavailableError(StoreError):
    """NATS gave no answer in time."""


def _can_pass(error: APIError) -> bool:
    if error.code in (500, 503):
        return error.err_code != _NO_CLUSTER
    return error.err_code == _WRITE_IN_FLIGHT


def _nanoseconds(stamp: str) -> int:
    fraction = "".join(re.findall(r"\.(\d+)", stamp))
    seconds = datetime.fromisoformat(re.sub(r"\.\d+", "", stamp)).timestamp()
    return int(seconds) * 10**9 + int(fraction.ljust(9, "0"))


class Bucket:
    """Its coroutines run on the background loop."""

    def __init__(self, servers: str, name: str, timeout: float, options: Json) -> None:
        self.where = f"bucket {name} at {nats_link.shown(servers)}"
        self._name = name
        self._stream = f"KV_{name}"
        self._prefix = f"$KV.{name}."
        self._timeout = timeout
        self._connect = partial(
            nats_link.connect, servers, timeout=min(timeout, 5), **options
        )
        self._clients: dict[int, asyncio.Task[Client]] = {}  # a fork needs its own
        self._is_closed = False

    async def client(self) -> Client:
        if self._is_closed:
            raise StoreError(f"{self.where}: the store is closed")
        if (process := os.getpid()) not in self._clients:
            self._clients[process] = asyncio.ensure_future(self._connect())
        try:
            return await asyncio.shield(self._clients[process])
        except nats_link.NatsConnectError as error:
            self._clients.pop(process, None)
            raise StoreError(str(error)) from None

    async def close(self) -> None:
        self._is_closed = True
        if (connecting := self._clients.pop(os.getpid(), None)) is not None:
            with suppress(errors.Error, OSError):
                await asyncio.wait_for((await connecting).close(), _REQUEST)

    async def _persist(self, work: Callable[[Client], Awaitable[T]]) -> T:
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                return await work(await self.client())
            except _PASSING:
                reason = "JetStream did not answer"
            except APIError as error:
                reason = f"{error.description}"
                if not _can_pass(error):
                    raise StoreError(f"{self.where}: {reason}") from None
            except (errors.Error, OSError) as error:
                raise StoreError(f"{self.where}: {type(error).__name__}") from None
            if time.monotonic() >= deadline:
                raise UnavailableError(
                    f"{self.where}: {reason}, for {self._timeout:g} seconds"
                )
            await asyncio.sleep(0.02)

    @property
    def _patience(self) -> float:
        return min(self._timeout, _REQUEST)

    async def _ask(
        self, client: Client, verb: str, request: Json, absent: int = 0
    ) -> Json | None:
        """None if the error has the code `absent`."""
        subject, payload = f"$JS.API.{verb}.{self._stream}", json.dumps(request)
        reply = await client.request(subject, payload.encode(), self._patience)
        answer: Json = json.loads(reply.data)
        if (error := answer.get("error")) is None:
            return answer
        if error.get("err_code") == absent:
            return None
        raise APIError(error["code"], error.get("description"), error.get("err_code"))

    async def set_up(self, create: bool, replicas: int) -> None:
        async def find(client: Client) -> Json:
            while not (info := await self._ask(client, "STREAM.INFO", {}, _NO_STREAM)):
                if not create:
                    raise NoStoreError(f"{self.where}: there is no such bucket")
                try:
                    await client.jetstream(timeout=self._patience).create_key_value(
                        bucket=self._name, history=REVISIONS, replicas=replicas
                    )
                except APIError as error:
                    if error.err_code != _NAME_TAKEN:
                        raise
            return info

        if (await self._persist(find))["config"].get("max_age"):
            raise StoreError(f"{self.where} has a TTL, so it would lose entities")

    async def _message(self, request: Json) -> Entry | None:
        answer = await self._persist(
            lambda client: self._ask(client, "STREAM.MSG.GET", request, _NO_MESSAGE)
        )
        if answer is None:
            return None
        found = answer["message"]
        key = found["subject"].removeprefix(self._prefix)
        value = base64.b64decode(found.get("data", ""))
        return Entry(key, found["seq"], _nanoseconds(found["time"]), value)

    async def last(self, keys: str) -> Entry | None:
        """The latest write of a key, or of those that a pattern matches."""
        return await self._message({"last_by_subj": self._prefix + keys})

    async def after(self, keys: str, revision: int) -> Entry | None:
        """The earliest such write that is later than a revision, and is still kept."""
        request = {"seq": revision + 1, "next_by_subj": self._prefix + keys}
        return await self._message(request)

    async def swap(self, key: str, value: bytes, revision: int) -> bool | None:
        """Write if the key is at that revision, 0 for none, and tell whether it was.

        None is a refusal after a try that had no answer: that one may have been written.
        """
        headers, tries = {"Nats-Expected-Last-Subject-Sequence": str(revision)}, 0

        async def publish(client: Client) -> bool | None:
            nonlocal tries
            tries += 1
            nats_link.check_size(value, headers, limit=client.max_payload)
            subject = self._prefix + key
            try:
                await client.jetstream().publish(
                    subject, value, self._patience, headers=headers
                )
            except APIError as error:
                if error.err_code != _WRONG_REVISION:
                    raise
                return False if tries == 1 else None
            return True

        return await self._persist(publish)

    async def scan(self, keys: str) -> list[Entry]:
        """The latest write of each key, in order; and any that come meanwhile."""
        if (head := await self.last(keys)) is None:
            return []
        entries = await self._persist(lambda client: self._pull(client, keys))
        # The consumer may have been on a replica that was behind.
        while (revision := entries[-1].revision if entries else 0) < head.revision:
            if (entry := await self.after(keys, revision)) is None:
                break
            entries.append(entry)
        return entries

    async def _pull(self, client: Client, keys: str) -> list[Entry]:
        name = secrets.token_hex(12)
        config = {
            "name": name,
            "filter_subject": self._prefix + keys,
            "deliver_policy": "last_per_subject",
            "ack_policy": "none",
            "mem_storage": True,
            "num_replicas": 1,
            "inactive_threshold": 30 * 10**9,
        }
        request = {"stream_name": self._stream, "config": config}
        consumer, inbox = f"{self._stream}.{name}", client.new_inbox()
        subscription = await client.subscribe(inbox)
        try:
            made = await self._ask(client, "CONSUMER.CREATE", request) or {}
            entries: list[Entry] = []
            size = max(1, _BATCH_BYTES // client.max_payload)
            batch = json.dumps({"batch": size, "no_wait": True}).encode()
            subject = f"$JS.API.CONSUMER.MSG.NEXT.{consumer}"
            while True:
                await client.publish(subject, batch, inbox)
                if await self._take_batch(subscription, entries, size):
                    break
            if len(entries) < made.get("num_pending", 0):
                raise TimeoutError
            return entries
        finally:
            with suppress(errors.Error):
                await subscription.unsubscribe()
                await client.publish(f"$JS.API.CONSUMER.DELETE.{consumer}", b"", inbox)

    async def _take_batch(
        self, subscription: Any, entries: list[Entry], size: int
    ) -> bool:
        """Whether that was the last. If a message is lost, the scan starts over."""
        end = len(entries) + size
        while len(entries) < end:
            message = await subscription.next_msg(self._patience)
            if not message.reply:
                if (message.headers or {}).get("Status") in ("404", "408"):
                    return True
                raise TimeoutError
            tokens = message.reply.split(".")  # the long form has a domain and account
            first = 5 if len(tokens) == 9 else 7
            revision, number, at, left = map(int, tokens[first : first + 4])
            if number != len(entries) + 1:
                raise TimeoutError
            key = message.subject.removeprefix(self._prefix)
            entries.append(Entry(key, revision, at, message.data))
            if not left:
                return True
        return False
