"""The connections of a PostgreSQL store: bounded in number, replaced when lost."""

from __future__ import annotations

import os
import re
import select
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NoReturn
from weakref import WeakSet

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus

from ..errors import StoreError
from .postgres_prepared import Prepared
from .sql import ENDED

# The statements rely on READ COMMITTED to see what they have waited for.
_SESSION = """SET default_transaction_isolation = 'read committed';
SELECT set_config('lock_timeout', '{milliseconds}', false)
WHERE current_setting('lock_timeout') = '0'"""


def parse(url: str) -> dict[str, Any]:
    """A URL's settings. libpq quotes what it cannot read, so its errors stop here."""
    # A raw "@" or "/" in a password would put the rest of it in the host or database.
    parts = re.match(r"\w+://(?:([^@/]*)@)?([^?]*)", url)
    if not parts or ("@" not in parts[2] and "password=" not in (parts[1] or "")):
        with suppress(psycopg.Error, UnicodeError):
            settings = conninfo_to_dict(url)
            if re.fullmatch(r"[\d,]*", str(settings.get("port", ""))):
                return settings
    raise StoreError(
        "the PostgreSQL URL is malformed (and not shown, as it may hold a password). "
        "Write postgresql://user:password@host:port/database?setting=value, and "
        "percent-encode any space, %, @, / or ? within a part"
    )


class Connection(psycopg.Connection[Any]):
    """Only the store ends a transaction. A handler that tries is remembered."""

    tried_to_end = False
    prepared: set[Prepared]
    own: psycopg.Cursor[Any]
    """The store's cursor, which a handler's row factory does not reach."""

    def commit(self) -> NoReturn:
        self.tried_to_end = True
        raise StoreError(ENDED)

    def rollback(self) -> NoReturn:
        self.commit()

    def hung_up(self) -> bool:
        """A server has nothing to say to an idle session but goodbye."""
        if not hasattr(select, "poll"):
            return bool(select.select([self], [], [], 0)[0])
        poll = select.poll()
        poll.register(self.pgconn.socket, select.POLLIN)
        return bool(poll.poll(0))


class Pool:
    def __init__(
        self, name: str, settings: dict[str, Any], size: int, timeout: float
    ) -> None:
        self._name = name
        self._settings: dict[str, Any] = settings | {"client_encoding": "utf8"}
        self._size = size
        self._timeout = timeout
        self._closed = False
        wait = max(1, min(round(timeout * 1000), 2**31 - 1))  # the server's range
        self.session = _SESSION.format(milliseconds=wait)
        self._empty()
        _pools.add(self)

    def _empty(self) -> None:
        self._all: set[Connection] = set()
        self._idle: list[Connection] = []
        self._permits: SimpleQueue[None] = SimpleQueue()
        for _ in range(self._size):
            self._permits.put(None)

    def take(self, fresh: bool = False) -> Connection:
        """With `fresh`, idle connections are dropped: what ended one may have ended all."""
        if self._closed:
            raise StoreError(f"{self._name}: the store is closed")
        try:
            self._permits.get(timeout=self._timeout)
        except Empty:
            raise StoreError(
                f"{self._name}: all {self._size} connections have been busy for "
                f"{self._timeout:g} seconds"
            ) from None
        try:
            while connection := self._next_idle():
                if not (fresh or connection.closed or connection.hung_up()):
                    return connection
                self._drop(connection)
            return self._connect()
        except BaseException:
            self._permits.put(None)
            raise

    def _next_idle(self) -> Connection | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None

    def _connect(self) -> Connection:
        connection = None
        try:
            connection = Connection.connect(autocommit=True, **self._settings)
            connection.own, connection.prepared = connection.cursor(), set()
            connection.own.execute(self.session)
        except (psycopg.Error, UnicodeError) as error:
            if connection is not None:
                connection.close()
            raise StoreError(f"{self._name}: {error}") from error
        self._all.add(connection)
        return connection

    def give(self, connection: Connection) -> None:
        if connection.pgconn.transaction_status == TransactionStatus.IDLE:
            self._idle.append(connection)
        else:
            self._drop(connection)
        self._permits.put(None)
        if self._closed:
            self.close()

    def _drop(self, connection: Connection) -> None:
        self._all.discard(connection)
        connection.close()

    def close(self) -> None:
        """Those in use are closed when they come back."""
        self._closed = True
        while connection := self._next_idle():
            self._drop(connection)


_pools: WeakSet[Pool] = WeakSet()
_inherited: list[Connection] = []


def _in_child() -> None:
    """Let go of the parent's sockets without a word on them: its sessions go on."""
    for pool in _pools:
        for connection in pool._all:
            with suppress(psycopg.Error, OSError), open(os.devnull, "rb") as nothing:
                os.dup2(nothing.fileno(), connection.fileno(), inheritable=False)
        _inherited.extend(pool._all)
        pool._empty()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_in_child)
