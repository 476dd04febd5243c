"""What is particular to SQLite: files, formats and query plans."""

import os
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from crucible_runtime import lifecycle as lc
from crucible_runtime.durable import Runner, open_store
from crucible_runtime.durable.stores import Task
from crucible_runtime.durable.stores.contract_tools import start
from crucible_runtime.lifecycle import Manager
from crucible_runtime.lifecycle.stores import tables
from tests.support.charts import chart, on, state
from tests.support.missions import NO_WAIT, Mission, opened


@pytest.fixture(scope="module")
def filled():
    with opened("memory:") as manager:
        for n in range(20):
            phase = "flying" if n else "landing"
            manager.create(Mission(str(n), phase, "ab"[n % 2], str(n // 2)))
        yield manager


def plan_of(manager, call):
    """The plan of the last statement that the call runs."""
    connection, statements = manager._store._file.reader.connect(None), []
    connection.set_trace_callback(statements.append)
    assert call(manager)
    connection.set_trace_callback(None)
    rows = connection.execute(f"EXPLAIN QUERY PLAN {statements[-1]}")
    return [row[3] for row in rows]


def listing(**filters):
    return lambda manager: manager.list("survey", **filters)


BY_PHASE = "crucible_entities_phase (workflow=? AND phase=?)"
BY_VALUE = "v USING PRIMARY KEY (field=? AND value=?)"


@pytest.mark.parametrize(
    ("call", "index"),
    [
        (listing(limit=5), "crucible_entities_id (workflow=?)"),
        (listing(phase="flying", limit=5), BY_PHASE),
        (listing(match={"phase": "flying"}), BY_PHASE),
        (listing(match={"owner": "a"}, limit=5), BY_VALUE),
        (listing(match={"owner": "a", "parent": "3", "count": 0}), BY_VALUE),
        (listing(match={"parent": "3"}, phase="flying"), BY_VALUE),
        (listing(match={"owner": "a"}, phase="landing"), BY_PHASE),
        (listing(match={"id": "3"}), "(workflow=? AND id=?)"),
        (lambda manager: manager.children("3"), BY_VALUE),
        (lambda manager: manager.lookup_by_entity_id("3"), "(workflow=? AND id=?)"),
        (lambda manager: manager.history("survey", "3"), "(workflow=? AND id=?)"),
    ],
)
def test_the_narrowest_index_finds_the_rows_in_order(filled, call, index):
    plan = plan_of(filled, call)
    assert index in plan[0]
    assert not [line for line in plan if "SCAN" in line or "TEMP" in line]


def test_active_entities_and_new_writes_are_found_by_index(filled):
    assert BY_PHASE in plan_of(filled, listing(active=True, limit=5))[0]
    plan = plan_of(
        filled, lambda manager: list(manager.watch("survey", timeout=NO_WAIT))
    )
    assert sum("(workflow=? AND revision>?)" in line for line in plan) == 2


def test_a_watch_that_lags_skips_versions_but_ends_at_the_latest(monkeypatch):
    monkeypatch.setattr(tables, "RECENT", 2)
    with opened("memory:") as manager:
        watch = manager.watch("survey", timeout=NO_WAIT)
        for id in "ab":
            manager.create(Mission(id))
        for n in range(1, 6):
            manager.update_from_operator("survey", "b", {"count": n})
        assert [f"{m.id}{m.count}" for m in watch] == ["a0", "b3", "b4", "b5"]


@pytest.mark.parametrize("entities_first", [True, False])
def test_it_shares_a_file_with_a_durable_store(sqlite_url, entities_first):
    machine = chart(state("a", on("go", "b")), state("b")).quench()
    (opened if entities_first else open_store)(sqlite_url).close()
    with open_store(sqlite_url) as store, opened(sqlite_url) as manager:
        manager.create(Mission("one"))
        assert Runner(machine, store).start("one").fire("go").state == "b"
        assert manager.complete("survey", "one").phase == "aborted"


def test_a_write_that_fails_half_way_leaves_nothing(tmp_path):
    with opened(path := tmp_path / "m.db") as manager:
        manager.create(Mission("m"))
        with closing(sqlite3.connect(path)) as other:
            other.execute("""CREATE TRIGGER t BEFORE INSERT ON crucible_entity_events
                BEGIN SELECT raise(FAIL, 'the disk is full'); END""")
        with pytest.raises(lc.StoreError, match="the disk is full"):
            manager.transition("survey", "m", "flying")
        assert list(manager.watch("survey", timeout=NO_WAIT)) == [Mission("m")]


def test_a_later_format_or_a_strange_file_is_refused_and_left_alone(tmp_path):
    opened(path := tmp_path / "m.db").close()
    with closing(sqlite3.connect(path)) as other, other:
        other.execute("UPDATE crucible_entity_format SET version = 2")
    (notes := tmp_path / "notes").write_text("these are not entities")
    for file, error in [(path, lc.FormatVersionError), (notes, lc.DamageError)]:
        before = file.read_bytes()
        with pytest.raises(error):
            Manager.open(file)
        assert file.read_bytes() == before


def test_a_writer_that_holds_the_file_blocks_writes_and_not_reads(tmp_path):
    opened(path := tmp_path / "m.db").close()
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with opened(path, timeout=NO_WAIT) as manager:
            with pytest.raises(lc.StoreError, match="another writer has held it"):
                manager.create(Mission("m"))
            assert manager.list("survey") == []


@pytest.mark.skipif(os.name == "nt", reason="an open file cannot be deleted")
def test_a_write_to_a_deleted_file_is_refused(tmp_path):
    with opened(path := tmp_path / "m.db") as manager:
        path.unlink()
        with pytest.raises(lc.StoreError, match="deleted, moved or replaced"):
            manager.create(Mission("m"))


def test_a_file_that_a_tool_took_out_of_wal_mode_is_put_back(tmp_path):
    opened(path := tmp_path / "m.db").close()
    with closing(sqlite3.connect(path)) as other:
        other.execute("PRAGMA journal_mode = DELETE")
    for create, mode in [(False, "delete"), (True, "wal")]:
        Manager.open(path, create=create).close()
        with closing(sqlite3.connect(path)) as other:
            assert other.execute("PRAGMA journal_mode").fetchall() == [(mode,)]


def test_a_handler_in_the_file_s_transaction_can_read_but_not_write(sqlite_url):
    refused = partial(pytest.raises, lc.StoreError, match="would wait for ever")
    with open_store(sqlite_url) as store:
        with (
            store.finishing(start(store, "one", "m", task := Task("t", 1)), task),
            refused(),
        ):
            Manager.open(sqlite_url)
        with opened(sqlite_url) as manager:
            manager.create(Mission("m"))
        with (
            store.finishing(start(store, "two", "m", task), task),
            opened(sqlite_url) as manager,
        ):
            assert manager.get("survey", "m") == Mission("m")
            with refused():
                manager.complete("survey", "m")


@pytest.mark.parametrize(
    "url",
    ["", "sqlite://u:hunter2@x", "nat://u:hunter2@x", "u:hunter2@x", "memory:hunter2"],
)
def test_a_wrong_url_is_not_quoted(url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lc.StoreError) as caught:
        Manager.open(url)
    assert "hunter2" not in str(caught.value)
    assert not list(tmp_path.iterdir())
