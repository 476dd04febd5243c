"""What SQLite and PostgreSQL have in common beyond the contract."""

import os
import sqlite3
import threading
import traceback
from contextlib import closing, suppress
from datetime import timedelta
from functools import partial

import psycopg
import pytest

from crucible_runtime.durable.errors import DamageError, FormatVersionError, StoreError
from crucible_runtime.durable.stores import Change, Task, open_store, sql
from crucible_runtime.durable.stores.contract_tools import (
    entry,
    grow,
    lands,
    loads,
    race,
    start,
)

pytestmark = [
    pytest.mark.parametrize("store_url", ["sqlite", "postgres"], indirect=True),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
TASK = Task("t", 1)
INSERT = "INSERT INTO orders VALUES (1)"


@pytest.fixture
def store(store_url):
    with open_store(store_url) as store:
        yield store


@pytest.fixture
def execute(store_url):
    """Runs a statement as the database's owner would, on another connection."""

    def execute(statement):
        if store_url.startswith("sqlite"):
            path = store_url.removeprefix("sqlite:///")
            connection = sqlite3.connect(path, isolation_level=None)
        else:
            connection = psycopg.connect(store_url, autocommit=True)
        with closing(connection):
            cursor = connection.execute(statement)
            return cursor.description and cursor.fetchall()

    return execute


@pytest.fixture
def ref(store, execute):
    execute("CREATE TABLE orders (n INTEGER PRIMARY KEY)")
    return start(store, "one", "m", TASK)


def fork(job):
    """Run a job in a child. What this gives waits for it, and says whether it passed."""
    if child := os.fork():
        return lambda: os.waitpid(child, 0)[1] == 0
    try:
        job()
        os._exit(0)
    except BaseException:  # noqa: BLE001
        traceback.print_exc()
        os._exit(1)


def test_many_processes_open_a_new_store_at_once(store_url):
    gate, opener = os.pipe()

    def job(id):
        os.read(gate, 1)
        with open_store(store_url) as store:
            grow(store, start(store, id), 1, 6)

    children = [fork(partial(job, id)) for id in "abcdef"]
    os.write(opener, b"x" * 6)
    assert [passed() for passed in children] == [True] * 6
    os.close(gate)
    os.close(opener)
    with open_store(store_url, create=False) as store:
        assert sorted(ref.id for ref in store.refs()) == list("abcdef")


def test_it_lives_beside_the_owners_tables(store_url, execute):
    execute("CREATE TABLE steps (n INTEGER)")
    execute("INSERT INTO steps VALUES (7)")
    for _ in range(2):
        with pytest.raises(StoreError, match="holds no store"):
            open_store(store_url, create=False)
    with open_store(store_url) as store:
        ref = grow(store, start(store), 1, 6)
    with open_store(store_url, create=False) as store:
        loads(store, ref, None, 4, 6)
    assert execute("SELECT * FROM steps") == [(7,)]


@pytest.mark.parametrize("create", [True, False])
def test_a_later_format_is_refused(store, store_url, execute, create):
    execute("UPDATE crucible_format SET version = 2")
    with pytest.raises(FormatVersionError, match="version 2, and this runtime reads 1"):
        open_store(store_url, create=create)


def test_missing_rows_are_damage(store, execute):
    grow(store, start(store), 1, 4)
    for rows in ("crucible_steps WHERE step = 2", "crucible_checkpoints"):
        execute(f"DELETE FROM {rows}")
        with pytest.raises(DamageError, match="rows of instance 'one' are missing"):
            store.load("one")


def test_a_drivers_error_is_the_cause_and_nothing_is_written(store, ref, execute):
    execute("DROP TABLE crucible_tasks")
    with pytest.raises(StoreError, match="crucible_tasks") as caught:
        store.commit(Change(ref, [entry(1)], "x", [TASK]))
    assert type(caught.value) is StoreError
    assert isinstance(caught.value.__cause__, sqlite3.Error | psycopg.Error)
    loads(store, ref, None, 0, 1)


def test_prune_and_delete_free_their_rows(store, ref, execute):
    store.prune(grow(store, ref, 1, 6), 5)
    rows = execute("SELECT step, text FROM crucible_steps ORDER BY step")
    assert rows == [(1, None), (3, None), (4, "entry 4"), (5, "entry 5")]
    assert execute("SELECT step FROM crucible_checkpoints") == [(4,)]
    store.delete(ref)
    for table in ("instances", "steps", "checkpoints", "tasks"):
        assert execute(f"SELECT * FROM crucible_{table}") == []


def test_refs_reads_every_page(store, monkeypatch):
    monkeypatch.setattr(sql, "_PAGE", 2)
    refs = [start(store, id) for id in "abcde"]
    assert sorted(store.refs()) == refs


def test_a_closed_store_says_so(store):
    store.close()
    with pytest.raises(StoreError, match="is closed"):
        store.load("one")


def test_short_lived_threads_leave_no_connections(store):
    ref, before = start(store), len(os.listdir("/dev/fd"))
    for step in range(1, 20):
        race(partial(grow, store, ref, step, step + 1))
    assert len(os.listdir("/dev/fd")) <= before


def test_a_child_goes_on_after_its_parent_has_closed(store, store_url, ref):
    (began, begin), (closed, close) = os.pipe(), os.pipe()

    def job():
        try:
            grow(store, ref, 1, 3)
        finally:
            os.write(begin, b"x")
        os.read(closed, 1)
        grow(store, ref, 4, 6)

    passed = fork(job)
    try:
        os.read(began, 1)
        grow(store, ref, 3, 4)
        store.close()
    finally:
        os.write(close, b"x")
    assert passed()
    for each in (began, begin, closed, close):
        os.close(each)
    with open_store(store_url) as again:
        loads(again, ref, None, 4, 6)


def test_a_fork_while_another_thread_writes(store, ref):
    done = threading.Event()

    def write():
        step = 1
        while not done.is_set():
            grow(store, ref, step, step + 1)
            step += 1
        return step

    def forks():
        try:
            return [fork(partial(start, store, id))() for id in "ab"]
        finally:
            done.set()

    end, passed = race(write, forks)
    assert passed == [True, True]
    assert len(store.entries(ref, 0, end + 1)) == end


def test_a_handler_writes_with_the_task_or_not_at_all(store, ref, execute):
    with (
        pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError)),
        store.finishing(ref, TASK) as connection,
    ):
        connection.execute(INSERT)
        connection.execute(INSERT)
    assert (execute("SELECT * FROM orders"), store.tasks(ref)) == ([], [TASK])
    with store.finishing(ref, TASK) as connection:
        assert isinstance(connection, sqlite3.Connection | psycopg.Connection)
        connection.execute(INSERT)
        connection.execute("SAVEPOINT part")
        connection.execute("INSERT INTO orders VALUES (2)")
        connection.execute("ROLLBACK TO part")
        connection.row_factory = lambda *_: lambda *_: "a row of the handler's own"
        assert race(partial(store.tasks, ref)) == [[TASK]]  # readers do not wait
    assert (execute("SELECT * FROM orders"), store.tasks(ref)) == ([(1,)], [])
    loads(store, ref, None, 0, 1)


def swallowing(connection):
    with suppress(Exception):
        connection.commit()


def rolling_back_and_writing(connection):
    connection.execute("ROLLBACK")
    connection.execute(INSERT)


@pytest.mark.parametrize(
    "misuse",
    [
        pytest.param(lambda connection: connection.commit(), id="commit"),
        pytest.param(lambda connection: connection.rollback(), id="rollback"),
        pytest.param(lambda connection: connection.close(), id="close"),
        pytest.param(lambda connection: connection.execute("COMMIT"), id="COMMIT"),
        pytest.param(lambda c: c.__exit__(None, None, None), id="with"),
        swallowing,
        rolling_back_and_writing,
    ],
)
def test_a_handler_cannot_end_the_transaction(store, ref, execute, misuse):
    with (
        pytest.raises(StoreError, match="must not commit, roll back or close"),
        store.finishing(ref, TASK) as connection,
    ):
        connection.execute(INSERT)
        misuse(connection)
    assert (execute("SELECT * FROM orders"), store.tasks(ref)) == ([], [TASK])
    with store.finishing(ref, TASK) as connection:
        connection.execute(INSERT)
    assert (execute("SELECT * FROM orders"), store.tasks(ref)) == ([(1,)], [])


def test_a_handler_cannot_call_the_store(store, store_url, ref):
    with open_store(store_url) as second, store.finishing(ref, TASK):
        for call in (
            partial(grow, store, ref, 1, 2),
            partial(store.load, "one"),
            partial(store.swap, ref, TASK, None),
            partial(second.delete, ref),
            partial(open_store, store_url),
            store.finishing(ref, TASK).__enter__,
            store.close,
        ):
            with pytest.raises(StoreError, match="must not use the store from inside"):
                call()
    assert store.tasks(ref) == []
    with store.finishing(ref, TASK) as nothing:
        assert (nothing, lands(store, Change(ref, [entry(1)]))) == (None, True)


def test_a_handler_that_waits_for_a_writer_is_no_deadlock(store, store_url, ref):
    with (
        type(store)(
            store_url.removeprefix("sqlite:///"), timeout=timedelta(seconds=0.05)
        ) as hasty,
        hasty.finishing(ref, TASK),
        pytest.raises(StoreError, match="another writer has held it|lock timeout"),
    ):
        race(partial(hasty.delete, ref))
    loads(store, ref, None, 0, 1)


def test_a_fork_inside_a_handler_leaves_the_transaction_alone(store, ref, execute):
    def job():
        if isinstance(connection, sqlite3.Connection):
            with pytest.raises(StoreError, match="forked during a transaction"):
                store.tasks(ref)
        else:
            assert store.tasks(ref) == [TASK]
        store.close()

    with store.finishing(ref, TASK) as connection:
        connection.execute(INSERT)
        assert fork(job)()
    assert (execute("SELECT * FROM orders"), store.tasks(ref)) == ([(1,)], [])
