"""The file store when nothing fails. The contract suite covers the protocol itself."""

import logging
import os
import random
import shutil

import pytest

from crucible_runtime.durable.errors import (
    ConflictError,
    StoreError,
    UnknownStepError,
)
from crucible_runtime.durable.stores.base import Change, Entry, Ref, Task
from crucible_runtime.durable.stores.files import FileStore, disk, instances
from crucible_runtime.durable.stores.memory import MemoryStore

A, B = Ref("a", "m", 1), Ref("b", "m", 2)
END = 2**63 - 1
DAY = 86_400 * 10**9


def key(number):
    return f"{number:032x}"


def step(ref, number, *put, checkpoint=False, keyed=False, drop=()):
    entry = Entry(number, f"text {number}", key(number) if keyed else None)
    state = f"state {number}" if checkpoint or number == 0 else None
    return Change(ref, [entry], state, put, drop)


def folder_of(path, ref):
    return path / "instances" / disk.hashed(ref.id)


def tree(path):
    return {p: p.is_file() and p.read_bytes() for p in sorted(path.rglob("*"))}


def markers(path):
    return [each for each in (path / "due").rglob("*") if each.is_file()]


def loaded(store, id, at=None):
    try:
        found = store.load(id, at)
    except UnknownStepError:
        return "not kept"
    return found and (*found[:3], [entry[:2] for entry in found.entries])


def view(store, refs=(A, B), steps=8):
    """All that can be learnt of some instances."""
    seen = {
        ref: (
            [loaded(store, ref.id, at) for at in (None, *range(steps))],
            [entry[:2] for entry in store.entries(ref, 0, 1000)],
            [store.find_key(ref, key(number)) for number in range(steps)],
            store.tasks(ref),
        )
        for ref in refs
    }
    due = sorted(store.due("m", END, 1000))
    return seen, sorted(store.refs()), due, sorted(store.set_aside())


@pytest.fixture
def syncs(monkeypatch):
    """Counts syncs in place of waiting for them."""
    calls = []
    monkeypatch.setattr(disk, "sync", calls.append)
    return calls


@pytest.fixture
def files(tmp_path, syncs):
    with FileStore(tmp_path) as store:
        yield store


@pytest.fixture
def reads(monkeypatch):
    """The size of each read."""
    sizes, pread = [], os.pread

    def counted(*arguments):
        data = pread(*arguments)
        sizes.append(len(data))
        return data

    monkeypatch.setattr(os, "pread", counted)
    return sizes


def test_any_string_is_an_id_or_a_machine(files, tmp_path):
    names = ["", ".", "..", "../x", "/", "a\0b", "a", "A", "\t\n\\n", "é", "e\u0301"]
    names += ["\ud83d", "\ud83d\ude00", "\U0001f600", "x" * 2_000_000]
    refs = [Ref(name, name, 5) for name in names]
    for ref in refs:
        files.commit(step(ref, 0, Task("t", 1)))
        files.commit(step(ref, 1, checkpoint=True))
    again = FileStore(tmp_path)
    assert sorted(again.refs()) == sorted(refs)
    for ref in refs:
        assert again.due(ref.machine, 1, 9) == [(ref, Task("t", 1))]


@pytest.mark.parametrize("text", ["a\tb", "a\nb", "a\0b", "é"])
@pytest.mark.parametrize("number", [0, 1])
def test_text_that_would_break_a_line_is_refused(files, tmp_path, text, number):
    files.commit(step(A, 0))
    before = tree(tmp_path)
    with pytest.raises(StoreError, match="printable ASCII"):
        files.commit(Change(A if number else B, [Entry(number, text)], "state"))
    assert tree(tmp_path) == before


@pytest.mark.parametrize("name", ["notes.txt", "instances/notes.txt", "due"])
def test_a_folder_with_other_things_is_not_taken_over(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = tree(tmp_path)
    with pytest.raises(StoreError, match="not a file store"):
        FileStore(tmp_path)
    assert tree(tmp_path) == before


@pytest.mark.parametrize("name", ["file", "file/below", "a\0b"])
def test_a_path_that_cannot_be_a_folder_is_refused(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(StoreError, match="cannot use the file store"):
        FileStore(tmp_path / name)


def test_without_create_nothing_is_made(tmp_path):
    for path in tmp_path, tmp_path / "new":
        with pytest.raises(StoreError, match="no file store"):
            FileStore(path, create=False)
    assert tree(tmp_path) == {}


def test_without_create_reading_tidies_nothing(files, tmp_path):
    files.commit(step(A, 0, Task("t", 1)))
    files.commit(step(A, 1, drop=["t"]))
    files.commit(step(B, 0, Task("t", DAY)))
    shutil.rmtree(folder_of(tmp_path, B))
    with open(folder_of(tmp_path, A) / "journal", "ab") as journal:
        journal.write(b"commit 4")
    before = tree(tmp_path)
    seen = view(FileStore(tmp_path, create=False))
    assert tree(tmp_path) == before
    assert view(files) == seen
    assert markers(tmp_path) == []


def test_without_flock_it_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "HAS_FLOCK", False)
    with pytest.raises(StoreError, match="needs flock"):
        FileStore(tmp_path)


def test_a_closed_store_refuses(files):
    files.close()
    for call in lambda: files.load("a"), lambda: files.tasks(A), files.verify:
        with pytest.raises(StoreError, match="closed"):
            call()


def test_a_commit_with_a_task_and_a_key_syncs_once_and_a_swap_never(files, syncs):
    files.commit(step(A, 0, Task("t", 0)))
    syncs.clear()
    for number in range(1, 21):
        assert files.find_key(A, key(number)) is None
        files.commit(step(A, number, Task("t", number), keyed=True))
        assert files.swap(A, Task("t", number), None)
    assert len(syncs) == 20


def test_after_opening_the_history_is_not_read(files, tmp_path, reads):
    files.commit(step(A, 0))
    for first in range(1, 3000, 100):
        entries = [Entry(n, "text", key(n)) for n in range(first, first + 100)]
        files.commit(Change(A, entries, "state"))
    for segment in folder_of(tmp_path, A).glob("*.journal"):
        segment.unlink()
    reads.clear()
    again = FileStore(tmp_path)
    assert again.load("a").step == 3000
    assert [again.find_key(A, key(n)) for n in (7, 3001)] == [7, None]
    again.commit(step(A, 3001, keyed=True))
    assert 0 < sum(reads) < 2000


def test_pruning_frees_space_and_keeps_keys(files, tmp_path):
    files.commit(step(A, 0))
    for n in range(1, 101):
        entry = Entry(n, "x" * 5000, key(n))
        files.commit(Change(A, [entry], None if n % 10 else "state"))
    files.prune(A, 100)
    assert sum(len(data) for data in tree(tmp_path).values() if data) < 40_000
    again = FileStore(tmp_path)
    assert all(again.find_key(A, key(n)) == n for n in range(1, 101))


def test_a_poll_opens_only_the_instances_that_it_returns(files, tmp_path, reads):
    refs = [Ref(str(n), "m", n) for n in range(50)]
    for n, ref in enumerate(refs):
        files.commit(step(ref, 0, Task("effect", 0), Task("timer", DAY + n)))
        files.swap(ref, Task("effect", 0), None)
    assert files.due("m", 5, 10) == []  # which moves the markers on
    reads.clear()
    assert files.due("m", DAY - 1, 10) == []
    assert reads == []
    assert [ref for ref, _ in files.due("m", 2 * DAY, 3)] == refs[:3]
    assert len(reads) <= 3
    assert len(markers(tmp_path)) == 50


def test_the_index_ends_empty(files, tmp_path):
    files.commit(step(A, 0, Task("t", 9 * DAY)))
    files.commit(step(A, 1, Task("t", DAY)))
    files.commit(step(B, 0, Task("t", None)))
    assert len(markers(tmp_path)) == 2
    files.swap(A, Task("t", DAY), None)
    files.delete(B)
    for _ in range(3):  # markers, and then each level of folders
        assert files.due("m", END, 9) == []
    assert os.listdir(tmp_path / "due") == []


def test_descriptors_and_memory_are_bounded(files, monkeypatch):
    monkeypatch.setattr(instances, "REMEMBERED", 5)
    before = len(os.listdir("/dev/fd"))
    refs = [Ref(str(n), "m", n) for n in range(100)]
    for number in range(2):
        for ref in refs:
            files.commit(step(ref, number, keyed=True, checkpoint=True))
    assert [files.find_key(ref, key(1)) for ref in refs] == [1] * 100
    assert len(os.listdir("/dev/fd")) <= before + 64
    assert len(files._instances._states) == 5
    files.close()
    assert len(os.listdir("/dev/fd")) <= before


def test_a_torn_tail_replaced_by_a_record_of_its_size_is_noticed(files, tmp_path):
    journal = folder_of(tmp_path, A) / "journal"
    files.commit(step(A, 0))
    head = journal.read_bytes()
    files.commit(step(A, 1))
    journal.write_bytes(head.ljust(journal.stat().st_size, b"\0"))
    other = FileStore(tmp_path)
    assert other.load("a").entries == []
    FileStore(tmp_path).commit(step(A, 1))
    with pytest.raises(ConflictError):
        other.commit(step(A, 1))


def random_call(rng, model, lives):
    def task(name):
        due = rng.choice([None, -END - 1, END, *rng.sample(range(-DAY, 3 * DAY), 6)])
        return Task(name, due, rng.randrange(2), "body", rng.choice(["", "-"]))

    ref = rng.choice(lives)
    found = model.load(ref.id)
    last = found.step + len(found.entries) if found else -1
    tasks = model.tasks(ref)
    match rng.choices(["commit", "swap", "due", "prune", "delete"], [20, 8, 6, 2, 1])[
        0
    ]:
        case "commit":
            first = max(0, last + rng.choice([1, 1, 1, 1, 1, 0, 2]))
            entries = [
                Entry(n, rng.choice(["", "-", f"e {n}"]), rng.choice([None, key(n)]))
                for n in range(first, first + rng.randint(1, 3))
            ]
            state = f"s {first}" if first == 0 or rng.random() < 0.3 else None
            names = rng.sample("pqrs", rng.randrange(4))
            put = [task(name) for name in names[1:]]
            return "commit", Change(ref, entries, state, put, names[:1])
        case "swap":
            old = rng.choice([*tasks, task("p")])
            return "swap", ref, old, rng.choice([None, task(old.name)])
        case "due":
            return "due", rng.choice("mn"), rng.randrange(3 * DAY), rng.randrange(5)
        case "prune":
            return "prune", ref, rng.randint(-1, last + 1)
    return "delete", ref


def outcome(store, name, *arguments):
    try:
        result = getattr(store, name)(*arguments)
    except ConflictError as error:
        return type(error)
    return [task.due for _, task in result] if name == "due" else result


@pytest.mark.parametrize("seed", range(4))
def test_two_openings_agree_with_the_store_in_memory(tmp_path, syncs, caplog, seed):
    rng, model = random.Random(seed), MemoryStore()
    lives = [A, B, Ref("a", "n", 3), Ref("c", "m", 4)]
    stores = [FileStore(tmp_path), FileStore(tmp_path)]
    for turn in range(1, 401):
        call = random_call(rng, model, lives)
        assert outcome(rng.choice(stores), *call) == outcome(model, *call), (turn, call)
        if turn % 100 == 0:
            stores[0] = FileStore(tmp_path)
            assert view(stores[0], lives, 30) == view(model, lives, 30)
            assert stores[1].verify() == []
    assert not [each for each in caplog.records if each.levelno >= logging.WARNING]
