import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from crucible_runtime.durable.errors import (
    ConflictError,
    OutcomeUnknownError,
    StoreError,
)
from crucible_runtime.durable.stores import Change, Entry, Task, open_store, tables
from crucible_runtime.durable.stores import postgres as module
from crucible_runtime.durable.stores.contract_tools import (
    entry,
    grow,
    key,
    lands,
    loads,
    race,
    start,
)
from crucible_runtime.durable.stores.postgres import PostgresStore, dialect

TASK = Task("t", 1)
SESSIONS = """FROM pg_stat_activity WHERE pid <> pg_backend_pid()
    AND application_name = current_setting('application_name')"""


@pytest.fixture
def url(postgres):
    return postgres.new_schema()


@pytest.fixture
def store(url):
    with open_store(url) as store:
        yield store


@pytest.fixture
def ref(store):
    return start(store, "one", "m", TASK)


@pytest.fixture
def owner(url):
    with psycopg.connect(url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def blocked(url):
    """Starts a job, and gives its future once it is waiting for a lock."""
    waiting = f"SELECT count(*) {SESSIONS} AND wait_event_type = 'Lock'"

    def blocked(job, *arguments):
        (before,) = watcher.execute(waiting).fetchone()
        future = threads.submit(job, *arguments)
        while watcher.execute(waiting).fetchone()[0] <= before:
            assert not future.done(), future.result()
            time.sleep(0.002)
        return future

    with (
        ThreadPoolExecutor() as threads,
        psycopg.connect(url, autocommit=True) as watcher,
    ):
        yield blocked


def terminate(owner, which="true"):
    owner.execute(f"SELECT pg_terminate_backend(pid, 9000) {SESSIONS} AND {which}")


def lose_next_reply(monkeypatch, then=lambda connection: None):
    """The next commit is sent, and the connection breaks instead of answering."""
    change = module._change

    def losing(connection, *arguments):
        monkeypatch.setattr(module, "_change", change)
        change(connection, *arguments)
        then(connection)
        connection.execute("SELECT pg_terminate_backend(pg_backend_pid())")

    monkeypatch.setattr(module, "_change", losing)


@pytest.mark.parametrize(
    ("default", "want"), [("off", "on"), ("remote_apply", "remote_apply")]
)
def test_only_swap_commits_without_waiting(url, owner, default, want):
    with open_store(f"{url}%20-csynchronous_commit%3D{default}") as store:
        owner.execute("""
            CREATE TABLE seen (n serial, setting text);
            CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                INSERT INTO seen (setting) VALUES (current_setting('synchronous_commit'));
                RETURN NULL;
            END $$;
            CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT OR UPDATE OR DELETE
                ON crucible_tasks INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()
        """)
        ref = start(store, "one", "m", TASK)
        store.swap(ref, TASK, TASK)
        with store.finishing(ref, TASK) as connection:
            connection.execute(f"SET synchronous_commit = {default}")
        store.commit(Change(ref, [entry(1)], put=[TASK]))
        store.delete(ref)
    seen = [row[0] for row in owner.execute("SELECT setting FROM seen ORDER BY n")]
    assert seen == [want, "off", want, want, want]


def test_any_commit_is_one_round_trip(store, ref, tmp_path):
    def commit(step):
        entries = [entry(step), entry(step + 1)]
        store.commit(Change(ref, entries, "x", [Task("a", 1), Task("b", 2)], ["t"]))

    commit(1)  # which prepares it
    (connection,) = store._pool._idle
    with (tmp_path / "trace").open("w") as trace:
        connection.pgconn.trace(trace.fileno())
        commit(3)
        connection.pgconn.untrace()
    assert (tmp_path / "trace").read_text().count("ReadyForQuery") == 1


def test_queries_read_only_what_they_need(store, ref, owner):
    tasks = [Task(str(n), None if n < 2 else n) for n in range(3000)]
    store.commit(Change(ref, [entry(n) for n in range(1, 3001)], "x", tasks))
    grow(store, ref, 3001, 3003)
    owner.execute("ANALYZE crucible_steps, crucible_tasks")
    hashes = "SELECT hash, machine_hash FROM crucible_instances, crucible_tasks LIMIT 1"
    id, machine = owner.execute(hashes).fetchone()
    given = {"life": ref.life, "now": 2**62, "step": 2**62, "limit": 5, "key": key(9)}
    for query, hash, index in [
        (tables.DUE, machine, "crucible_tasks_due"),
        (tables.SET_ASIDE, None, "crucible_tasks_aside"),
        (tables.FIND_KEY, None, "crucible_steps_key"),
        (tables.LOAD, id, "crucible_steps_pkey"),
    ]:
        rows = owner.execute(
            f"EXPLAIN ANALYZE {dialect(query)}", given | {"hash": hash}
        )
        plan = "\n".join(row[0] for row in rows)
        assert index in plan
        assert "Rows Removed" not in plan


@pytest.mark.parametrize("isolation", ["read%5C%20committed", "serializable"])
@pytest.mark.parametrize("removal", ["prune", "delete"])
def test_a_stale_writer_that_waited_conflicts(url, blocked, owner, removal, isolation):
    with open_store(f"{url}%20-cdefault_transaction_isolation%3D{isolation}") as store:
        ref = grow(store, start(store), 1, 5)
        remove = store.delete if removal == "delete" else lambda r: store.prune(r, 4)
        with owner.transaction():  # holds the removal up halfway
            owner.execute("SELECT FROM crucible_checkpoints FOR UPDATE")
            removing = blocked(remove, ref)
            writing = blocked(lands, store, Change(ref, [Entry(2, "stale")]))
        assert (removing.result(), writing.result()) == (None, False)


def test_delete_removes_what_it_waited_for(store, ref, blocked, owner):
    with owner.transaction():
        owner.execute("SELECT FROM crucible_tasks FOR UPDATE")
        change = Change(ref, [entry(1)], "x", [TASK, Task("u", 1)])
        writing, deleting = blocked(lands, store, change), blocked(store.delete, ref)
    assert (writing.result(), deleting.result()) == (True, None)
    for table in ("steps", "checkpoints", "tasks"):
        assert owner.execute(f"SELECT * FROM crucible_{table}").fetchall() == []


def test_a_connection_lost_while_idle_is_replaced(store, ref, owner):
    terminate(owner)
    assert store.swap(ref, TASK, None)


def test_a_commit_or_read_that_is_cut_off_is_repeated(store, ref, blocked, owner):
    with owner.transaction():
        owner.execute("LOCK crucible_steps")
        jobs = blocked(grow, store, ref, 1, 2), blocked(store.entries, ref, 0, 1)
        terminate(owner, "wait_event_type = 'Lock'")
    assert [job.result() for job in jobs] == [ref, [entry(0)]]
    loads(store, ref, None, 0, 2)


def test_a_commit_that_landed_unheard_conflicts(store, ref, monkeypatch):
    lose_next_reply(monkeypatch)
    with pytest.raises(ConflictError):
        grow(store, ref, 1, 2)
    loads(store, ref, None, 0, 2)


def test_it_survives_a_crash_of_the_server(postgres, store, ref, monkeypatch):
    lose_next_reply(monkeypatch, lambda _: postgres.stop("immediate"))
    try:
        with pytest.raises(OutcomeUnknownError) as unknown:
            grow(store, ref, 1, 2)
        with pytest.raises(StoreError) as never_sent:
            grow(store, ref, 2, 3)
    finally:
        postgres.restart()
    assert isinstance(unknown.value.__cause__, psycopg.OperationalError)
    assert type(never_sent.value) is StoreError
    loads(store, grow(store, ref, 2, 3), None, 0, 3)


def test_a_handler_that_loses_its_connection_finishes_nothing(store, ref, owner):
    with pytest.raises(StoreError) as caught, store.finishing(ref, TASK):
        terminate(owner)
    assert isinstance(caught.value.__cause__, psycopg.OperationalError)
    assert store.tasks(ref) == [TASK]


def test_a_handler_cannot_ignore_a_failed_statement(store, ref):
    with (
        pytest.raises(StoreError, match="went on after a statement had failed"),
        store.finishing(ref, TASK) as connection,
        pytest.raises(psycopg.DataError),
    ):
        connection.execute("SELECT 1 / 0")
    assert store.tasks(ref) == [TASK]
    with (
        store.finishing(ref, TASK) as connection,
        pytest.raises(psycopg.DataError),
        connection.transaction(),
    ):
        connection.execute("SELECT 1 / 0")
    assert store.tasks(ref) == []


def test_a_handlers_settings_end_with_it(store, ref):
    with store.finishing(ref, TASK) as connection:
        connection.execute("SET search_path = public")
    loads(store, ref, None, 0, 1)


def test_statements_are_prepared_again_once_deallocated(store, ref):
    grow(store, ref, 1, 5)
    with store.finishing(ref, TASK) as connection:
        connection.execute("DEALLOCATE ALL")
    loads(store, grow(store, ref, 5, 10), None, 8, 10)


def test_threads_share_a_bounded_number_of_connections(url, owner):
    with PostgresStore(url, connections=2) as store:
        race(*(partial(start, store, id) for id in "abcdefgh"))
        assert owner.execute(f"SELECT count(*) {SESSIONS}").fetchone()[0] <= 2


def test_a_role_that_cannot_create_tables_can_use_them(store, url, owner):
    name = conninfo_to_dict(url)["application_name"]
    owner.execute(f"""
        CREATE ROLE {name} LOGIN;
        GRANT USAGE ON SCHEMA {name} TO {name};
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {name} TO {name}
    """)
    with open_store(url.replace("postgres@", f"{name}@")) as limited:
        ref = start(limited)
    loads(store, ref, None, 0, 1)
