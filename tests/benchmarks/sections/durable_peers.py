"""What a durable step is measured against: a bare commit, and a step of DBOS.

Each is a context manager that gives a job, which does its operation `count` times.
"""

import itertools
import os
import sqlite3
from contextlib import closing, contextmanager
from unittest import mock

import psycopg

from crucible_runtime.durable.stores.files.disk import sync

ROW = "x" * 170
"""About as long as the record of a step."""

TABLE = "CREATE TABLE bare (step INTEGER PRIMARY KEY, text TEXT NOT NULL)"
FULL_SYNC = (
    "PRAGMA journal_mode=WAL",
    "PRAGMA synchronous=FULL",
    "PRAGMA fullfsync=ON",
)


def _inserting(cursor, statement):
    numbers = itertools.count()
    cursor.execute(TABLE)

    def job(count):
        for _ in range(count):
            cursor.execute(statement, (next(numbers), ROW))

    return job


@contextmanager
def bare_sqlite(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        for pragma in FULL_SYNC:
            connection.execute(pragma)
        yield _inserting(connection.cursor(), "INSERT INTO bare VALUES (?, ?)")


@contextmanager
def bare_postgres(url):
    with psycopg.connect(url, autocommit=True, prepare_threshold=0) as connection:
        for setting in ("fsync", "synchronous_commit"):
            assert connection.execute(f"SHOW {setting}").fetchone() == ("on",)
        yield _inserting(connection.cursor(), "INSERT INTO bare VALUES (%s, %s)")


@contextmanager
def bare_file(path):
    line = f"{ROW}\n".encode()
    with open(path, "ab", buffering=0) as file:

        def job(count):
            for _ in range(count):
                file.write(line)
                sync(file.fileno())

        yield job


@contextmanager
def dbos_steps(url):
    """Trivial steps in one workflow. SQLite gets our settings, which are faster than its own.

    It has no admin server. It is given no Conductor key, no exporter and nothing from the
    environment, so its only connections are to `url`.
    """
    ours = {k: v for k, v in os.environ.items() if not k.startswith(("DBOS", "OTEL"))}
    with mock.patch.dict(os.environ, ours, clear=True), _full_sync():
        from dbos import DBOS

        config = {"name": "bench", "system_database_url": url, "log_level": "ERROR"}
        off = {"enable_otlp": False, "auto_upgrade": False}
        DBOS(config=config | off)
        try:

            @DBOS.step()
            def step(number):
                return number + 1

            @DBOS.workflow()
            def workflow(count):
                number = 0
                for _ in range(count):
                    number = step(number)
                assert number == count

            DBOS.launch()
            yield workflow
        finally:
            DBOS.destroy(destroy_registry=True)


@contextmanager
def _full_sync():
    from sqlalchemy import Engine, event

    def connected(connection, record):
        if isinstance(connection, sqlite3.Connection):
            for pragma in FULL_SYNC:
                connection.execute(pragma)

    event.listen(Engine, "connect", connected, insert=True)
    try:
        yield
    finally:
        event.remove(Engine, "connect", connected)
