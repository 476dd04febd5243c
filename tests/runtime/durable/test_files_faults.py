"""A fault at every point where the file store writes, and a power cut after it."""

import errno
import os
import stat
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

from crucible_runtime.durable.errors import OutcomeUnknownError, StoreError
from crucible_runtime.durable.stores.base import Task
from crucible_runtime.durable.stores.files import FileStore
from crucible_runtime.durable.stores.memory import MemoryStore
from tests.runtime.durable.test_files import DAY, A, B, folder_of, step, view

WRITES = ["write", "pwrite", "fsync", "ftruncate", "open"]
WRITES += ["rename", "link", "unlink", "mkdir", "rmdir"]

# Each call is tried with faults, after those before it have run without.
STORY = {
    "create": ("commit", step(A, 0, Task("t", 5 * DAY), keyed=True)),
    "append": ("commit", step(A, 1, Task("u", 6 * DAY))),
    "first checkpoint": ("commit", step(A, 2, checkpoint=True, keyed=True)),
    "earlier task": ("commit", step(A, 3, Task("t", DAY), keyed=True)),
    "second checkpoint": ("commit", step(A, 4, checkpoint=True)),
    "prune": ("prune", A, 3),
    "swap to earlier": ("swap", A, Task("t", DAY), Task("t", 7, 1)),
    "swap": ("swap", A, Task("t", 7, 1), None),
    "poll": ("due", "m", DAY, 9),
    "delete": ("delete", A),
}


class Died(BaseException):
    pass


class Disk:
    """Fails on demand, and knows what has been synced."""

    def __init__(self, patch, root):
        self.root = root
        self.synced = {}  # by inode: a file's bytes, or a folder's names
        self.paths = {}  # by descriptor
        self.pins = {}
        self.fault = self.countdown = self.hit = None
        for name in WRITES:
            patch.setattr(os, name, self.wrap(name, getattr(os, name)))
        patch.setattr("sys.platform", "linux")

    def arm(self, fault, countdown):
        self.fault, self.countdown, self.hit = fault, countdown, None

    def wrap(self, name, real):
        def call(*arguments, **options):
            counts = name != "open" or arguments[1] & os.O_CREAT
            if self.fault == "short":  # which only a write can be
                counts = "write" in name or self.hit
            if self.fault and counts:
                self.countdown -= 1
                if self.countdown == -1:
                    self.hit = name
                    if "short" in self.fault and "write" in name:
                        fd, data, *offset = arguments
                        done = real(fd, data[: len(data) // 2], *offset)
                        if "dies" not in self.fault:
                            return done
                if self.hit and "dies" in self.fault:
                    raise Died
                if self.countdown == -1 or (self.hit and "keeps" in self.fault):
                    raise OSError(errno.ENOSPC, "No space left on device")
            result = (self.fsync if name == "fsync" else real)(*arguments, **options)
            if name == "open":
                self.paths[result] = arguments[0]
            return result

        return call

    def fsync(self, fd):
        path = Path(self.paths[fd])
        if path.is_relative_to(self.root):
            self.synced[self.pin(path)] = self.contents(path)

    def pin(self, path):
        """An inode that is open is not given to another file."""
        status = path.stat()
        if status.st_ino not in self.pins:
            self.pins[status.st_ino] = os.open(path, os.O_RDONLY)
        return status.st_ino, stat.S_ISDIR(status.st_mode)

    def contents(self, path):
        if path.is_dir():
            return {each.name: self.pin(each) for each in path.iterdir()}
        return path.read_bytes()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for fd in self.pins.values():
            os.close(fd)

    def power_cut(self, lucky):
        """What was synced, and the present state of the paths that are lucky."""
        kept = dict(self.synced)
        for path in filter(lucky, self.root.rglob("*")):
            node, parent = self.pin(path), self.pin(path.parent)
            kept[node] = self.contents(path)
            kept[parent] = kept.get(parent, {}) | {path.name: node}

        def image(node):
            if not node[1]:
                return kept.get(node, b"")
            return {name: image(child) for name, child in kept.get(node, {}).items()}

        return image(self.pin(self.root))


def restore(image, path):
    if isinstance(image, bytes):
        path.write_bytes(image)
    else:
        path.mkdir()
        for name, child in image.items():
            restore(child, path / name)
    return path


LUCK = [
    lambda path: False,
    lambda path: path.is_dir(),
    lambda path: "due" in path.parts[-4:],
    lambda path: path.name == "journal",
]


def play(store, calls):
    for name, *arguments in calls:
        getattr(store, name)(*arguments)
    return store


def essence(store):
    return view(store, [A], 5)


def trials(tmp_path, fault):
    """A new disk for each point, until the fault is armed beyond the last."""
    for point in count():
        root = tmp_path / str(point) / "disk"
        root.mkdir(parents=True)
        with pytest.MonkeyPatch.context() as patch, Disk(patch, root) as disk:
            yield disk, point
        if not disk.hit:
            assert point > 0
            return


def after_power_cuts(disk, luck=LUCK):
    """A store for each different disk that a power cut may leave."""
    images = []
    for lucky in luck:
        if (image := disk.power_cut(lucky)) not in images:
            images.append(image)
            yield FileStore(restore(image, disk.root.with_name(f"cut{len(images)}")))


@pytest.mark.parametrize(
    ("title", "fault"),
    [
        (title, fault)
        for title in STORY
        for fault in ["fails", "short", "keeps failing", "dies short"]
        if (title, fault) != ("delete", "short")  # which writes no bytes
    ],
)
def test_a_fault_at_any_point_leaves_all_or_nothing(tmp_path, title, fault):
    calls, index = list(STORY.values()), list(STORY).index(title)
    earlier, before, after, end = (
        essence(play(MemoryStore(), calls[:n]))
        for n in (max(0, index - 1), index, index + 1, max(index + 1, 5))
    )
    # A power cut may undo the one swap that is not synced.
    undone = {"swap": [before], "poll": [earlier]}.get(title, [])
    for disk, point in trials(tmp_path, fault):
        store = play(FileStore(disk.root), calls[:index])
        disk.arm(fault, point)
        try:
            play(store, [calls[index]])
            allowed = [after]
        except Died:
            store, allowed = None, [before, after]
        except OutcomeUnknownError:
            assert fault == "keeps failing"
            allowed = [before, after]
        except StoreError:
            allowed = [before, after] if title == "prune" else [before]
        disk.fault = None
        for survivor in after_power_cuts(disk, LUCK[:1] if store else LUCK):
            assert essence(survivor) in allowed + undone, (point, disk.hit)
            assert survivor.verify() == []
        store = store or FileStore(disk.root)
        seen = essence(store)
        assert seen in allowed, (point, disk.hit)
        if seen != after:
            play(store, [calls[index]])
        assert essence(play(store, calls[index + 1 : 5])) == end
        assert store.verify() == []


@pytest.mark.parametrize("title", ["create", "append", "first checkpoint"])
def test_what_a_reader_saw_of_a_dead_writer_survives_a_power_cut(tmp_path, title):
    calls, index = list(STORY.values()), list(STORY).index(title)
    for disk, point in trials(tmp_path, "dies"):
        writer, reader = play(FileStore(disk.root), calls[:index]), FileStore(disk.root)
        reader.load("a")
        disk.arm("dies", point)
        with suppress(Died):
            play(writer, [calls[index]])
        disk.fault = None
        if (seen := reader.load("a")) and title == "first checkpoint":
            reader.commit(step(A, seen.step + len(seen.entries) + 1))
            seen = reader.load("a")
        for survivor in after_power_cuts(disk):
            assert survivor.load("a") == seen, (point, disk.hit)


def test_a_poll_keeps_the_marker_until_a_deletion_is_durable(tmp_path):
    for disk, point in trials(tmp_path, "dies"):
        store = FileStore(disk.root)
        store.commit(step(A, 0, Task("t", 1)))
        disk.arm("dies", point)
        with suppress(Died):
            store.delete(A)
        disk.fault = None
        store.due("m", 1, 9)
        for survivor in after_power_cuts(disk):
            assert len(survivor.due("m", 1, 9)) == len(survivor.tasks(A))


@pytest.mark.parametrize("fault", ["fails", "keeps failing", "dies short"])
def test_a_fault_while_cutting_off_a_torn_record(tmp_path, fault):
    for disk, point in trials(tmp_path, fault):
        FileStore(disk.root).commit(step(A, 0))
        fd = os.open(folder_of(disk.root, A) / "journal", os.O_WRONLY | os.O_APPEND)
        os.write(fd, b"commit 900\tstep\t1\t-\t" + b"x" * 500)
        os.fsync(fd)
        os.close(fd)
        store = FileStore(disk.root)
        disk.arm(fault, point)
        with suppress(Died, StoreError):
            store.commit(step(A, 1))
        disk.fault = None
        journal = folder_of(disk.root, A) / "journal"
        if b"text 1" in journal.read_bytes():  # or the two could be mixed on disk
            assert b"xxx" not in disk.synced[disk.pin(journal)]
        for survivor in *after_power_cuts(disk), store:
            if not survivor.load("a").entries:
                survivor.commit(step(A, 1))
            assert survivor.load("a").entries == step(A, 1).entries


@pytest.mark.parametrize("fault", ["fails", "dies short"])
def test_a_store_that_was_half_set_up_is_finished(tmp_path, fault):
    for disk, point in trials(tmp_path, fault):
        disk.arm(fault, point)
        with suppress(Died, StoreError):
            FileStore(disk.root / "deep" / "store")
        disk.fault = None
        FileStore(disk.root / "deep" / "store").commit(step(B, 0))
        copy = restore(disk.power_cut(LUCK[0]), disk.root.with_name("cut"))
        assert list(FileStore(copy / "deep" / "store", create=False).refs()) == [B]


@pytest.mark.parametrize("torn_end", [b"", b"comm"])
def test_a_journal_that_may_not_be_written_says_so(tmp_path, monkeypatch, torn_end):
    def refuse_writers(path, flags, real=os.open):
        if flags & os.O_RDWR:  # permissions would not stop root
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, flags)

    with FileStore(tmp_path) as store:
        store.commit(step(A, 0))
    (journal,) = tmp_path.glob("instances/*/journal")
    journal.write_bytes(journal.read_bytes() + torn_end)
    with FileStore(tmp_path) as store:
        with monkeypatch.context() as patch:
            patch.setattr(os, "open", refuse_writers)
            assert store.load(A.id).ref == A
            with pytest.raises(StoreError, match="journal: it is read-only"):
                store.commit(step(A, 1))
        store.commit(step(A, 1))
