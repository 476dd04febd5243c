import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import timedelta
from functools import partial

import pytest

from crucible_runtime.durable.errors import DamageError, FormatVersionError, StoreError
from crucible_runtime.durable.stores import (
    Change,
    Entry,
    SqliteStore,
    Task,
    open_store,
    tables,
)
from crucible_runtime.durable.stores import sqlite as module
from crucible_runtime.durable.stores.contract_tools import entry, grow, loads, start
from tests.support.charts import ROOT

TASK = Task("t", 1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.db"


@pytest.fixture
def store(path):
    with open_store(path) as store:
        yield store


def own(store):
    return store._file.writer.connect(None)


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_only_swap_skips_the_fsync(store):
    ref, full, normal = start(store, "one", "m", TASK), 2, 1

    def finish():
        with store.finishing(ref, TASK):
            pass

    assert own(store).execute("PRAGMA journal_mode").fetchall() == [("wal",)]
    for write in (
        partial(grow, store, ref, 1, 5),
        partial(store.prune, ref, 4),
        finish,
        partial(store.delete, ref),
    ):
        store.swap(ref, TASK, TASK)
        assert own(store).execute("PRAGMA synchronous").fetchall() == [(normal,)]
        write()
        assert own(store).execute("PRAGMA synchronous").fetchall() == [(full,)]


def test_a_plain_commit_is_one_statement(store):
    ref, statements = start(store), []
    own(store).set_trace_callback(statements.append)
    store.commit(Change(ref, [entry(1)]))
    assert [each.split()[0] for each in statements] == ["INSERT"]


@pytest.mark.parametrize(
    ("query", "search"),
    [
        ("DUE", "crucible_tasks_due (machine_hash=? AND due<?)"),
        ("SET_ASIDE", "crucible_tasks_aside"),
        ("FIND_KEY", "crucible_steps_key (key=? AND life=?)"),
        ("LOAD", "PRIMARY KEY (life=? AND step>? AND step<?)"),
        ("ENTRIES", "PRIMARY KEY (life=? AND step>?)"),
        ("APPEND", "PRIMARY KEY (life=? AND step=?)"),
        ("SWAP", "PRIMARY KEY (life=? AND name=?)"),
    ],
)
def test_queries_use_their_indexes(store, query, search):
    class Anything(dict):
        def __missing__(self, name):
            return 1

    statement = module.dialect(getattr(tables, query))
    rows = own(store).execute(f"EXPLAIN QUERY PLAN {statement}", Anything())
    plan = "\n".join(row[3] for row in rows)
    assert search in plan
    assert "SCAN crucible" not in plan
    assert query == "LOAD" or "TEMP B-TREE" not in plan


@pytest.mark.parametrize("new", [False, True], ids=["commit", "switch to WAL"])
def test_a_writer_waits_for_another_process(path, monkeypatch, new):
    with closing(sqlite3.connect(path, isolation_level=None)) as rival:
        rival.execute("CREATE TABLE orders (n)")
        store = None if new else open_store(path)
        rival.execute("BEGIN IMMEDIATE")
        monkeypatch.setattr(time, "sleep", lambda _: rival.rollback())
        with store or open_store(path) as store:
            loads(store, start(store), None, 0, 1)
        assert not rival.in_transaction


def test_the_wait_has_an_end(store, path):
    with SqliteStore(path, timeout=timedelta(seconds=0.01)) as hasty:
        own(store).execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreError, match="held it for 0.01 seconds"):
            start(hasty)


@pytest.mark.parametrize("create", [True, False])
@pytest.mark.parametrize("data", [b"\n", b"text", b"not a database\n" * 999], ids=len)
def test_another_kind_of_file_is_left_alone(path, data, create):
    path.write_bytes(data)
    with pytest.raises(DamageError, match="not a database") as caught:
        open_store(path, create=create)
    assert caught.value.position == str(path)
    assert contents(path.parent) == {path.name: data}


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda data: data[: len(data) // 2], id="cut"),
        pytest.param(lambda data: data[:4096].ljust(len(data), b"\xff"), id="pages"),
        pytest.param(lambda data: data[:4096] + bytes(4096) + data[8192:], id="page"),
        pytest.param(lambda data: data.replace(b"entry 5", b"entry \xff"), id="text"),
    ],
)
def test_a_corrupt_file_is_named_and_left_alone(store, path, damage):
    grow(store, start(store), 1, 6)
    store.close()
    path.write_bytes(data := damage(path.read_bytes()))
    with pytest.raises(DamageError) as caught, open_store(path) as again:
        again.load("one")
    assert caught.value.position == str(path)
    assert isinstance(caught.value.__cause__, sqlite3.Error)
    assert contents(path.parent) == {path.name: data}


def test_a_schema_that_is_not_text_is_damage(store, path):
    store.close()
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE \xffABLE"))
    with pytest.raises(DamageError, match="malformed database schema"):
        open_store(path)


@pytest.mark.parametrize("create", [True, False])
def test_a_folder_gets_the_url_of_its_file_store(tmp_path, create):
    open_store(f"files:///{tmp_path}").close()
    with pytest.raises(StoreError, match="is a folder") as caught:
        open_store(tmp_path, create=create)
    open_store(str(caught.value).partition("write ")[2], create=False).close()


def test_opening_what_exists_changes_nothing(path):
    with pytest.raises(StoreError, match="no such store"):
        open_store(path, create=False)
    assert contents(path.parent) == {}
    with open_store(path) as store:
        ref = start(store)
    with closing(sqlite3.connect(path, isolation_level=None)) as owner:
        owner.execute("PRAGMA journal_mode = DELETE")
        before = contents(path.parent)
        with open_store(path, create=False) as store:
            loads(store, ref, None, 0, 1)
        assert contents(path.parent) == before
        owner.execute("UPDATE crucible_format SET version = 2")
    before = contents(path.parent)
    with pytest.raises(FormatVersionError):
        open_store(path)
    assert contents(path.parent) == before


def test_a_full_database_stays_usable(store):
    ref = start(store)
    own(store).execute("PRAGMA max_page_count = 1")  # which means its present size
    big = "x" * 100_000
    for change in (Change(ref, [Entry(1, big)]), Change(ref, [entry(1)], big, [TASK])):
        with pytest.raises(StoreError, match="disk is full"):
            store.commit(change)
    loads(store, grow(store, ref, 1, 3), None, 0, 3)
    assert store.tasks(ref) == []


def test_a_full_disk_leaves_it_usable(store, path):
    ref = start(store)
    script = f"""
import resource
from crucible_runtime.durable.errors import StoreError
from crucible_runtime.durable.stores import Change, Entry, Ref, open_store
store, ref = open_store({str(path)!r}), {ref!r}
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
try:
    for step in range(1, 99):
        store.commit(change := Change(ref, [Entry(step, "x" * 50_000)], "x"))
except StoreError as error:
    assert store.load("one").step == step - 1
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    store.commit(change)
    print(step, type(error).__name__)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, text=True
    )
    assert printed == f"{store.load('one').step} StoreError\n"
    assert own(store).execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def rolled_back_by_sqlite(connection):
    with suppress(sqlite3.IntegrityError):
        connection.execute("INSERT OR ROLLBACK INTO orders VALUES (1)")
    connection.execute("INSERT INTO orders VALUES (?)", [2])


@pytest.mark.parametrize(
    "misuse",
    [
        rolled_back_by_sqlite,
        pytest.param(lambda c: c.executescript("SELECT 1"), id="executescript"),
    ],
)
def test_a_transaction_that_ends_implicitly_is_no_split(store, misuse):
    ref = start(store, "one", "m", TASK)
    own(store).execute("CREATE TABLE orders (n PRIMARY KEY)")
    with (
        pytest.raises(StoreError, match="must not commit"),
        store.finishing(ref, TASK) as connection,
    ):
        connection.execute("INSERT INTO orders VALUES (?)", [1])
        misuse(connection)
    assert own(store).execute("SELECT * FROM orders").fetchall() == []
    assert store.tasks(ref) == [TASK]


def test_a_cursor_that_a_handler_keeps_does_not_hold_the_store_back(store, path):
    ref = grow(store, start(store, "one", "m", TASK), 1, 4)
    with store.finishing(ref, TASK) as connection:
        kept = connection.execute("SELECT step FROM crucible_steps")
        assert kept.fetchone() == (0,)
    with open_store(path) as rival:
        grow(rival, ref, 4, 6)
    loads(store, ref, None, 4, 6)
    loads(store, grow(store, ref, 6, 7), None, 4, 7)
