"""A damaged file of the file store gives a `StoreError`, or steps that were committed."""

import shutil
from zlib import crc32

import pytest

from crucible_runtime.durable.errors import ConflictError, StoreError, UnknownStepError
from crucible_runtime.durable.stores.base import Change, Entry, Ref, Task
from crucible_runtime.durable.stores.files import FileStore, disk

from .campaign import campaign

REF = Ref("é", "m", 1)
LAST = 6
WORDS = [
    *("step", "put", "drop", "checkpoint", "mark", "floor", "keys", "instance", "head"),
    *("commit", "note", "version", "slots", "\t", "-", "0", "1", "4", "99", "9" * 30),
    *("\tcheckpoint\tx", "\tfloor\t5", "\tstep\t1\t-\tx", "\\x", "\\U00110000"),
]


def change(step, *put):
    checkpoint = f"state {step}" if step % 2 == 0 and step < 5 else None
    return Change(REF, [Entry(step, f"text {step}", f"{step:032x}")], checkpoint, put)


@pytest.fixture
def sample(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "sync", lambda fd: None)
    with FileStore(tmp_path / "sample") as store:
        store.commit(change(0, Task("t", 5), Task("u", None)))
        for step in range(1, LAST):
            store.commit(change(step))
        store.swap(REF, Task("t", 5), Task("t", 6, 1))
        store.commit(change(LAST))
    return tmp_path / "sample"


def trial(sample, damage, mutator):
    """The steps that could be read, and whether anything was found amiss."""
    path = sample.with_name("copy")
    shutil.rmtree(path, ignore_errors=True)
    shutil.copytree(sample, path)
    files = sorted(p for p in path.rglob("*") if p.is_file() and p.stat().st_size)
    file = mutator.choice(files + [p for p in files if p.name == "journal"] * 3)
    data = damage(file, mutator)
    file.unlink()
    file.write_bytes(data)
    try:
        store = FileStore(path)
    except StoreError:
        return [], True
    steps, faults = [], store.verify()
    with store:
        for call in (
            lambda: steps.extend(store.entries(REF, 0, 99)),
            *[lambda at=at: store.load(REF.id, at) for at in (None, 0, 3, 5)],
            *[lambda at=at: store.find_key(REF, f"{at:032x}") for at in range(LAST)],
            lambda: (list(store.refs()), store.due("m", 9, 9), store.set_aside()),
            lambda: store.commit(change(LAST + 1)._replace(checkpoint="more")),
            lambda: store.prune(REF, 4),
            lambda: store.delete(REF),
        ):
            try:
                call()
            except (StoreError, ConflictError, UnknownStepError) as error:
                assert str(error)
    return steps, faults


def test_damaged_bytes(sample):
    right = [(step, f"text {step}") for step in range(LAST + 1)]

    def one(mutator):
        steps, faults = trial(
            sample, lambda file, m: m.bytes(file.read_bytes()), mutator
        )
        assert [each[:2] for each in steps] == right[: len(steps)]
        assert faults or len(steps) >= 5  # only the live journal can lose its end
        return not faults

    campaign(one, 100)


def resealed(file, mutator):
    """One line is changed and the checksums are put right, as a faulty tool might do."""
    lines = [line[:-8] for line in file.read_text("ascii").splitlines()]
    used = [n for n, line in enumerate(lines) if line.strip()]
    at = mutator.choice(used)
    lines[at] = mutator.text(lines[at].rstrip(" "), WORDS) + " "
    sealed, checksum = [], 0
    for slot, text in enumerate(lines):
        line = text.encode(errors="surrogatepass")
        if file.name != "keys":
            checksum = crc32(line, checksum)
            sealed.append(b"%b%08x\n" % (line, checksum))
        elif line := line[:54].rstrip():
            sealed.append(b"%-54b %08x\n" % (line, crc32(line, slot)))
        else:
            sealed.append(b" " * 63 + b"\n")
    return b"".join(sealed)


def test_damage_with_the_right_checksums(sample):
    campaign(lambda mutator: not trial(sample, resealed, mutator)[1], 100)
