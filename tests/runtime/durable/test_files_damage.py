"""Torn ends are dropped, and all other damage is refused with its position."""

import shutil

import pytest

from crucible_runtime.durable.errors import DamageError, FormatVersionError
from crucible_runtime.durable.stores.base import Change, Entry, Task
from crucible_runtime.durable.stores.files import FileStore, disk, keys, records
from tests.runtime.durable.test_files import (
    END,
    A,
    B,
    folder_of,
    key,
    markers,
    step,
    tree,
)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(disk, "sync", lambda fd: None)


@pytest.fixture
def journal(tmp_path):
    """That of a small store with two segments and a table of keys."""
    store = FileStore(tmp_path)
    store.commit(step(A, 0, Task("t", 5)))
    store.commit(step(A, 1, checkpoint=True, keyed=True))
    store.commit(step(A, 2, checkpoint=True))
    store.commit(step(A, 3))
    store.swap(A, Task("t", 5), Task("t", 6, 1))
    store.commit(step(A, 4))
    store.swap(A, Task("t", 6, 1), None)
    store.commit(step(A, 5))
    return folder_of(tmp_path, A) / "journal"


def overwrite(file, data):
    """Without truncating first, which makes some file systems sync."""
    with open(file, "r+b") as opened:
        opened.write(data)
        opened.truncate()


def read(path):
    store = FileStore(path, create=False)
    steps = [entry[:2] for entry in store.entries(A, 0, 99)]
    return steps, store.tasks(A), store.find_key(A, key(1)), store.load("a")


def read_or_refusal(path):
    try:
        return read(path)
    except DamageError as error:
        return error.position


def position(file, data, index):
    """Of the line that has that byte."""
    line, start = data.count(b"\n", 0, index) + 1, data.rfind(b"\n", 0, index) + 1
    return f"{file}, line {line}, byte {start}"


@pytest.mark.parametrize("zeros", [False, True])
def test_a_journal_cut_at_any_byte_keeps_its_whole_records(tmp_path, journal, zeros):
    data = journal.read_bytes()
    ends = [index + 1 for index, byte in enumerate(data) if byte == 10]
    for cut in range(len(data)):
        whole = data[: data.rfind(b"\n", 0, cut) + 1]
        overwrite(journal, whole)
        expected = read_or_refusal(tmp_path)
        torn = data[:cut].ljust(min(e for e in ends if e > cut) * zeros, b"\0")
        overwrite(journal, torn)
        assert read_or_refusal(tmp_path) == expected
        assert journal.read_bytes() == torn
        if not whole:
            assert expected == f"{journal}, line 1, byte 0"
            continue
        last = 2 + whole.count(b"commit")
        assert expected[0][-1][0] == last
        FileStore(tmp_path).commit(Change(A, [Entry(last + 1, "")]))
        assert journal.read_bytes().startswith(whole)
        assert read(tmp_path)[0] == [*expected[0], (last + 1, "")]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b ^ 1, lambda b: b ^ 0x88, lambda b: 0, lambda b: 10],
    ids=["low bit", "high bits", "zero", "newline"],
)
def test_any_byte_of_any_file_may_be_damaged(tmp_path, journal, damage):
    right = read(tmp_path)
    for file, data in tree(tmp_path).items():
        for index, byte in enumerate(data or b""):
            if damage(byte) == byte:
                continue
            damaged = data[:index] + bytes([damage(byte)]) + data[index + 1 :]
            overwrite(file, damaged)
            found = read_or_refusal(tmp_path)
            if file == journal and damaged == data[:-1] + b"\0":  # just like a torn one
                assert found[:3] == (right[0][:-1], *right[1:3])
            elif file.name == "keys" and found == right:  # in a slot that was not read
                [fault] = FileStore(tmp_path).verify()
                assert fault.position == position(file, data, index)
            else:
                assert found == position(file, data, index)
            assert file.read_bytes() == damaged
        if data:
            overwrite(file, data)


def test_a_lost_or_repeated_line_is_damage(tmp_path, journal):
    head, first, swap, *rest = journal.read_bytes().splitlines(keepends=True)
    for lines in [head, first, *rest], [head, first, first, swap, *rest]:
        overwrite(journal, b"".join(lines))
        assert read_or_refusal(tmp_path).startswith(f"{journal}, line 3,")


def test_zeros_that_run_on_past_a_commit_are_damage(tmp_path, journal):
    data = journal.read_bytes()
    start = data.index(b"text 4")
    overwrite(journal, data[:start].ljust(len(data), b"\0"))
    assert read_or_refusal(tmp_path) == position(journal, data, start)


def lose_sector(file, sector, synced):
    data = file.read_bytes()
    start, end = max(synced, sector * 512), min(len(data), sector * 512 + 512)
    overwrite(file, data[:start] + bytes(end - start) + data[end:])


@pytest.mark.parametrize("sector", range(5))
@pytest.mark.parametrize("commits", range(3))
def test_a_power_cut_may_lose_any_sector_of_the_last_swaps(tmp_path, sector, commits):
    store, file = FileStore(tmp_path), folder_of(tmp_path, A) / "journal"
    store.commit(step(A, 0, Task("t", 1, 0, "x" * 200)))
    synced = file.stat().st_size
    for n in range(10):
        store.swap(A, Task("t", 1, n), Task("t", 1, n + 1, "x" * 200))
    for n in range(commits):
        store.commit(step(A, n + 1))
    lose_sector(file, sector, synced)
    store = FileStore(tmp_path)
    if commits == 2:  # the second shows that the first was acknowledged
        with pytest.raises(DamageError):
            store.load("a")
    else:
        survivors = file.read_bytes().partition(b"\0")[0].count(b"\n") - 1
        assert store.due("m", 1, 9) == [(A, Task("t", 1, survivors, "x" * 200))]
        store.commit(step(A, 1))
        assert FileStore(tmp_path).load("a").entries == [Entry(1, "text 1")]


@pytest.mark.parametrize(
    "name", ["journal", "keys", "000000000000.journal", "000000000001.journal"]
)
def test_a_missing_file_is_named(tmp_path, journal, name):
    journal.with_name(name).unlink()
    with pytest.raises(DamageError, match=f"{name}.* is missing"):
        read(tmp_path)


@pytest.mark.parametrize("name", ["keys", "000000000001.journal"])
def test_only_the_live_journal_may_be_cut_short(tmp_path, journal, name):
    file = journal.with_name(name)
    data = file.read_bytes()
    for cut in range(len(data)):
        overwrite(file, data[:cut])
        [fault] = FileStore(tmp_path).verify()
        assert fault.position == position(file, data, cut)


def test_files_in_the_wrong_place_are_damage(tmp_path, journal):
    shutil.copytree(journal.parent, folder_of(tmp_path, B))
    with pytest.raises(DamageError, match="not the journal of this folder"):
        FileStore(tmp_path).load("b")
    shutil.copy(journal, journal.with_name("000000000001.journal"))
    with pytest.raises(DamageError, match="belongs somewhere else"):
        FileStore(tmp_path).load("a", 1)


def test_a_missing_index_is_noticed(tmp_path, journal):
    [marker] = markers(tmp_path)
    marker.unlink()
    [fault] = FileStore(tmp_path).verify()
    assert fault.position.startswith(str(marker))
    shutil.rmtree(tmp_path / "due")
    with pytest.raises(DamageError, match="due.*missing"):
        FileStore(tmp_path)


def test_a_damaged_instance_stops_no_other_and_can_be_mended(tmp_path, caplog):
    store, file = FileStore(tmp_path), folder_of(tmp_path, A) / "journal"
    for ref in A, B:
        store.commit(step(ref, 0, Task("t", ref.life), Task("u", None)))
    data = file.read_bytes()
    overwrite(file, data.replace(b"state", b"stale"))
    store, before = FileStore(tmp_path), tree(tmp_path)
    assert list(store.refs()) == [B]
    assert store.due("m", END, 1) == [(B, Task("t", 2))]
    assert store.set_aside() == [(B, Task("u", None))]
    with pytest.raises(DamageError):
        store.commit(step(A, 1))
    [logged] = caplog.messages
    assert f"{file}, line 1, byte 0" in logged
    assert tree(tmp_path) == before
    overwrite(file, data)
    assert store.due("m", END, 1) == [(A, Task("t", 1))]


def test_later_formats_are_refused(tmp_path, monkeypatch):
    store = FileStore(tmp_path / "old")
    with monkeypatch.context() as patch:
        patch.setattr(keys, "VERSION", 2)
        store.commit(step(B, 0, keyed=True))
        store.commit(step(B, 1, checkpoint=True))
        patch.setattr(records, "VERSION", 2)
        FileStore(tmp_path / "new")
        store.commit(step(A, 0))
    for call in (
        lambda: FileStore(tmp_path / "new"),
        lambda: FileStore(tmp_path / "old").load("a"),
        lambda: FileStore(tmp_path / "old").find_key(B, key(0)),
    ):
        with pytest.raises(FormatVersionError, match="version 2"):
            call()
