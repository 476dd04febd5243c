"""The file store between real threads and processes, with real syncs and real kills."""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from crucible_runtime.durable.errors import StoreError
from crucible_runtime.durable.stores.base import Task
from crucible_runtime.durable.stores.files import FileStore, disk
from tests.runtime.durable.test_files import END, A, B, folder_of, key, step
from tests.support.charts import ROOT

PRELUDE = """
import os, sys
from crucible_runtime.durable.errors import *
from crucible_runtime.durable.stores.base import *
from crucible_runtime.durable.stores.files import FileStore
A, store = Ref("a", "m", 1), FileStore(sys.argv[1])

def advance(text):
    found = store.load("a")
    n = found.step + len(found.entries) + 1 if found else 0
    state = None if n % 3 else f"state {n}"
    store.commit(Change(A, [Entry(n, text, f"{n:032x}")], state, [Task("t", -n)]))
    return n
"""

RACE = """
print(flush=True)
sys.stdin.read()
for _ in range(12):
    while True:
        try:
            print(advance(str(os.getpid())))
            break
        except ConflictError:
            store.due("m", 0, 1)
"""

FILL = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (1500, resource.RLIM_INFINITY))
for _ in range(2):
    try:
        advance("x" * 2000)
    except StoreError as error:
        print(type(error).__name__)
    advance("small")
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
advance("x" * 2000)
"""


def start(script, path):
    return subprocess.Popen(
        [sys.executable, "-c", PRELUDE + script, path],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_each_step_has_one_winner_among_processes(tmp_path):
    children = [start(RACE, tmp_path / "store") for _ in range(3)]
    for child in children:
        child.stdout.readline()
    for child in children:
        child.stdin.close()
    won = []
    for child in children:
        with child:
            won += [(int(line), str(child.pid)) for line in child.stdout]
    store = FileStore(tmp_path / "store")
    assert [entry[:2] for entry in store.entries(A, 0, 99)] == sorted(won)
    assert len(won) == 36
    assert store.verify() == []


def test_a_kill_loses_nothing_that_was_acknowledged(tmp_path):
    rng, store = random.Random(1), FileStore(tmp_path)
    for _ in range(4):
        with start("while True: print(advance('text'), flush=True)", tmp_path) as child:
            first = child.stdout.readline()
            time.sleep(rng.random() / 50)
            child.kill()
            acknowledged = int((first + child.stdout.read()).split()[-1])
        steps = [entry.step for entry in store.entries(A, 0, 10**6)]
        assert steps == list(range(len(steps)))
        assert steps[-1] in (acknowledged, acknowledged + 1)
        assert [store.find_key(A, key(n)) for n in steps] == steps
        assert store.due("m", 0, 9) == [(A, Task("t", -steps[-1]))]
        assert store.verify() == []


def test_a_full_file_refuses_a_commit_and_takes_the_next(tmp_path):
    with start(FILL, tmp_path) as child:
        assert child.stdout.read().split() == ["StoreError"] * 2
    texts = [entry.text for entry in FileStore(tmp_path).entries(A, 0, 9)]
    assert texts == ["small", "small", "x" * 2000]


def test_polls_lose_no_task_of_instances_that_come_and_go(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "sync", lambda fd: time.sleep(0))
    store, done = FileStore(tmp_path), threading.Event()

    def poll():
        while not done.is_set():
            store.due("m", END, 9)

    def churn(ref):
        for n in range(40):
            ref = ref._replace(life=n)
            store.commit(step(ref, 0, Task("t", 5)))
            assert (ref, Task("t", 5)) in store.due("m", 5, 9)
            assert store.swap(ref, Task("t", 5), None)
            store.commit(step(ref, 1, Task("t", 6), checkpoint=True))
            assert not [fault for fault in store.verify() if "due" in str(fault)]
            store.delete(ref)

    with ThreadPoolExecutor() as pool:
        polling = pool.submit(poll)
        try:
            list(pool.map(churn, [A, B]))
        finally:
            done.set()
        polling.result()
    assert list(store.refs()) == []


@pytest.mark.parametrize("number", [0, 1])
def test_a_reader_waits_for_the_sync_and_sees_no_failed_commit(
    tmp_path, monkeypatch, number
):
    store, readings = FileStore(tmp_path), []
    if number:
        store.commit(step(A, 0))
    before, journal = store.load("a"), folder_of(tmp_path, A) / "journal"

    def sync(fd):
        if not readings and journal.exists():
            readings.append(pool.submit(store.load, "a"))
            time.sleep(0.05)
            raise OSError("the disk has failed")

    monkeypatch.setattr(disk, "sync", sync)
    with ThreadPoolExecutor() as pool, pytest.raises(StoreError, match="has failed"):
        store.commit(step(A, number))
    assert readings[0].result() == before


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_commit_can_use_the_store(tmp_path, monkeypatch):
    store, parent, held = FileStore(tmp_path), os.getpid(), []
    store.commit(step(A, 0))
    syncing, forked = threading.Event(), threading.Event()

    def sync(fd):
        if os.getpid() == parent:
            held.append(fd)
            syncing.set()
            forked.wait(10)

    monkeypatch.setattr(disk, "sync", sync)
    with ThreadPoolExecutor() as pool:
        pool.submit(store.commit, step(A, 1))
        syncing.wait(10)
        if (child := os.fork()) == 0:
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(10)
                with pytest.raises(OSError):  # or the lock could outlive the parent
                    os.fstat(held[0])
                store.commit(step(A, 2))
            finally:
                os._exit(0)
        forked.set()
    os.waitpid(child, 0)
    store.commit(step(A, 3))
    assert [entry.step for entry in store.load("a").entries] == [1, 2, 3]
