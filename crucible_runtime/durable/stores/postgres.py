"""A store in PostgreSQL, which workers on many hosts can share. It needs psycopg 3."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from typing import Any, TypeVar

from ..errors import OutcomeUnknownError, StoreError
from . import tables
from .base import Change, Entry, Ref
from .sql import ENDED, Arguments, SqlStore
from .timeouts import TIMEOUT, seconds

try:
    import psycopg
except ImportError as missing:
    raise StoreError(
        'the PostgreSQL store needs psycopg 3: pip install "psycopg[binary]>=3.2"'
    ) from missing

from .postgres_pool import Connection, Pool, parse
from .postgres_prepared import Prepared

T = TypeVar("T")

# Both last for one transaction, so no default, reload or handler can come between. A
# setting that waits for standbys is left as it is.
_DURABLE = """CASE current_setting('synchronous_commit')
    WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END"""
_RELAXED = "set_config('synchronous_commit', 'off', true)"

_EXISTS = """SELECT 1 FROM pg_tables
    WHERE schemaname = current_schema() AND tablename = 'crucible_format'"""
_ONE_AT_A_TIME = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'crucible')})"

# Rows travel as one JSON array, so a commit of any size is one of a few statements.
_ENTRIES = """INSERT INTO crucible_steps
    SELECT :life, CAST(r->>0 AS bigint), r->>2, r->>1
    FROM jsonb_array_elements(CAST(:entries AS jsonb)) r"""
_PUT = f"""INSERT INTO crucible_tasks
    SELECT :life, r->>0, :machine_hash, CAST(r->>1 AS bigint), CAST(r->>2 AS bigint),
        r->>3, r->>4
    FROM jsonb_array_elements(CAST(:put AS jsonb)) r {tables.REPLACING}"""
_DROP = """DELETE FROM crucible_tasks
    WHERE life = :life
    AND name = ANY (ARRAY(SELECT jsonb_array_elements_text(CAST(:drop AS jsonb))))"""

# COMMIT runs a held cursor to its end, and this one fails. So the transaction can only
# commit once the store has closed the cursor, and that fails if it has been rolled back.
_GUARD = """DECLARE crucible_guard CURSOR WITH HOLD FOR
    SELECT current_setting('a handler must not commit')"""
_UNGUARD = f"CLOSE crucible_guard; SELECT {_DURABLE}"


@cache
def dialect(statement: str) -> str:
    return re.sub(r":(\w+)", r"%(\1)s", statement).format(
        integer="bigint",
        bytes="bytea",
        clustered="",
        same="IS NOT DISTINCT FROM",
        locked="FOR NO KEY UPDATE",
    )


@cache
def _together(first: str, *others: str) -> Prepared:
    """One statement, so one round trip. `first` takes its lock before the others run."""
    parts = ", ".join(f"part{n} AS ({each})" for n, each in enumerate(others))
    return Prepared(dialect(f"{parts and 'WITH'} {parts} {first} RETURNING {_DURABLE}"))


@cache
def _relaxed(statement: str) -> Prepared:
    return Prepared(dialect(f"{statement} RETURNING {_RELAXED}"))


_FIND_KEY = Prepared(dialect(tables.FIND_KEY))


class _Lost(Exception):
    """The connection broke after something may have been sent. The cause says how."""


def _query(connection: Connection, statement: str, arguments: Arguments) -> list[Any]:
    return connection.own.execute(dialect(statement), arguments).fetchall()


def _change(connection: Connection, statement: Prepared, arguments: Arguments) -> bool:
    """False if it changes no row, or breaks a constraint."""
    try:
        return statement.run(connection, connection.prepared, arguments).ntuples > 0
    except (psycopg.errors.UniqueViolation, psycopg.errors.NotNullViolation):
        return False


def _find_key(connection: Connection, arguments: Arguments) -> int | None:
    found = _FIND_KEY.run(connection, connection.prepared, arguments)
    return int(found.get_value(0, 0) or b"") if found.ntuples else None


def _write(connection: Connection, statements: Sequence[str], given: Arguments) -> None:
    with connection.transaction():
        if _query(connection, f"{statements[0]} RETURNING {_DURABLE}", given):
            for statement in statements[1:]:
                connection.own.execute(dialect(statement), given)


def _create(connection: Connection) -> None:
    with connection.transaction():
        connection.own.execute(_ONE_AT_A_TIME)
        if not _query(connection, _EXISTS, {}):
            for statement in tables.LAYOUT.schema():
                connection.own.execute(dialect(statement))


class PostgresStore(SqlStore):
    """It opens up to `connections` as needed, and waits `timeout` for a lock."""

    def __init__(
        self,
        url: str,
        *,
        create: bool = True,
        timeout: timedelta = TIMEOUT,
        connections: int = 10,
    ) -> None:
        settings = parse(url)
        host, port, database = (settings.get(k, "") for k in ("host", "port", "dbname"))
        name = f"postgresql://{host}{port and ':'}{port}/{database}"
        super().__init__(name, (name, settings.get("options")))
        self._pool = Pool(name, settings, connections, seconds(timeout))
        try:
            self._set_up(create)
        except BaseException:
            self._close()
            raise

    def _set_up(self, create: bool) -> None:
        if not self._read(_EXISTS, {}):
            if not create:
                raise tables.LAYOUT.absence(self._name)
            self._repeatable(_create)
        versions = self._read(tables.LAYOUT.version_query, {})
        tables.LAYOUT.check_version(self._name, versions)

    def _failure(self, error: BaseException | None) -> StoreError:
        return StoreError(f"{self._name}: {error}")

    def _attempt(self, fresh: bool, work: Callable[..., T], *given: Any) -> T:
        self._check_caller()
        connection = self._pool.take(fresh)
        try:
            return work(connection, *given)
        except psycopg.Error as error:
            if (
                connection.pgconn.transaction_status
                != psycopg.pq.TransactionStatus.IDLE
            ):
                raise _Lost from error
            raise self._failure(error) from error
        finally:
            self._pool.give(connection)

    def _once(self, fresh: bool, work: Callable[..., T], *given: Any) -> T:
        try:
            return self._attempt(fresh, work, *given)
        except _Lost as lost:
            raise self._failure(lost.__cause__) from lost.__cause__

    def _repeatable(self, work: Callable[..., T], *given: Any) -> T:
        try:
            return self._attempt(False, work, *given)
        except _Lost:
            return self._once(True, work, *given)

    def _unknown(self, error: BaseException) -> OutcomeUnknownError:
        return OutcomeUnknownError(
            f"{self._name}: the connection was lost during a commit, which may or may "
            f"not have happened: {error}"
        )

    def _read(self, statement: str, arguments: Arguments) -> list[Any]:
        return self._repeatable(_query, statement, arguments)

    def find_key(self, ref: Ref, key: str, /) -> int | None:
        return self._repeatable(_find_key, {"life": ref.life, "key": key})

    def _commit(
        self, first: str, arguments: Arguments, rest: Sequence[Entry], change: Change
    ) -> bool:
        others = []
        if rest:
            others.append(_ENTRIES)
            arguments["entries"] = json.dumps(rest)
        if change.checkpoint is not None:
            others.append(tables.CHECKPOINT)
        if change.drop:
            others.append(_DROP)
            arguments["drop"] = json.dumps(list(change.drop))
        if change.put:
            others.append(_PUT)
            arguments["put"] = json.dumps([*{t.name: t for t in change.put}.values()])
        statement = _together(first, *others)
        try:
            return self._attempt(False, _change, statement, arguments)
        except _Lost:
            pass
        try:  # This waits for the first attempt, and conflicts if that has landed.
            return self._once(True, _change, statement, arguments)
        except StoreError as error:
            cause = error.__cause__ or error
            raise self._unknown(cause) from cause

    def _swap(self, statement: str, arguments: Arguments) -> bool:
        # Not repeated: a second attempt could not tell the first from a rival.
        return self._once(False, _change, _relaxed(statement), arguments)

    def _remove(self, statements: Sequence[str], arguments: Arguments) -> None:
        self._repeatable(_write, statements, arguments)

    @contextmanager
    def _lend(self, arguments: Arguments) -> Iterator[Connection | None]:
        self._check_caller()
        connection, process = self._pool.take(), os.getpid()
        try:
            try:
                # After a handler's own ROLLBACK, its writes then wait for a COMMIT too.
                connection.autocommit = connection.tried_to_end = False
                found = _query(connection, f"{tables.FINISH} RETURNING 1", arguments)
                if found:
                    connection.own.execute(_GUARD, prepare=False)
            except psycopg.Error as error:
                raise self._failure(error) from error
            try:
                yield connection if found else None
            except psycopg.errors.UndefinedObject as error:
                if "a handler must not commit" in str(error):
                    raise StoreError(ENDED) from error
                raise
            if found and os.getpid() == process:
                self._finish(connection)
        finally:
            if os.getpid() == process:  # in a child, the transaction is the parent's
                self._take_back(connection)

    def _finish(self, connection: Connection) -> None:
        if connection.tried_to_end or (connection.closed and not connection.broken):
            raise StoreError(ENDED)
        try:
            connection.own.execute(_UNGUARD, prepare=False)
        except psycopg.errors.InvalidCursorName as error:
            raise StoreError(ENDED) from error
        except psycopg.errors.InFailedSqlTransaction as error:
            raise StoreError(
                "the handler went on after a statement had failed, so nothing was "
                "written. Put what may fail in `with connection.transaction():`"
            ) from error
        except psycopg.Error as error:
            raise self._failure(error) from error
        try:
            psycopg.Connection.commit(connection)
        except psycopg.Error as error:
            failure = self._unknown if connection.closed else self._failure
            raise failure(error) from error

    def _take_back(self, connection: Connection) -> None:
        """Undo what a handler has set, or else drop the connection."""
        try:
            psycopg.Connection.rollback(connection)
            connection.autocommit = True
            connection.row_factory = psycopg.rows.tuple_row
            reset = f"RESET ROLE; RESET ALL; {self._pool.session}"
            connection.own.execute(reset, prepare=False)
        except BaseException as error:
            connection.close()
            if not isinstance(error, psycopg.Error):
                raise
        finally:
            self._pool.give(connection)

    def _close(self) -> None:
        self._pool.close()
