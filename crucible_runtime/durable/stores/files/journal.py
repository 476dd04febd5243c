"""An instance's live journal, open. Its methods are for the holder of its lock."""

from __future__ import annotations

import errno
import os

from ...errors import DamageError, OutcomeUnknownError, StoreError
from ..base import Entry
from . import disk
from .keys import KeyTable
from .records import ENDING, Position, Record, encode, encode_step, parse
from .state import State, begin, opened_by


def lock_journal(path: str) -> int:
    """Open and lock the file that has that path once the lock is held."""
    while True:
        try:
            fd = disk.hold(path, os.O_RDWR | os.O_APPEND)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            fd = disk.hold(path)
        try:
            disk.lock(fd)
            if os.fstat(fd).st_ino == os.stat(path).st_ino:
                return fd
        except BaseException:
            disk.release(fd)
            raise
        disk.release(fd)


def misplaced(path: str) -> DamageError:
    return Position().damage(path, "this is not the journal of this folder")


class Journal:
    def __init__(self, name: str, folder: str, fd: int, known: State | None) -> None:
        """`known` is used if the file still has the same checksum at the same offset."""
        status = os.fstat(fd)
        self.name = name
        self.folder = folder
        self.path = f"{folder}/journal"
        self._fd = fd
        self._inode, self._size = status.st_ino, status.st_size
        self._records: list[Record] | None = None
        self.state = (known and self._catch_up(known)) or self._read()
        self.keys = KeyTable(folder, self.state.stored_keys, self.state.keys)
        self.is_live = True

    def resume(self) -> bool:
        """Lock it again, and say whether it is as it was left."""
        disk.lock(self._fd)
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            return False
        # A torn tail may have been replaced by a record of just its size.
        is_same_size = status.st_size == self._size == self.state.at.offset
        return is_same_size and status.st_ino == self._inode

    def pause(self) -> None:
        self._records = None
        disk.unlock(self._fd)

    def close(self) -> None:
        self.keys.close()
        disk.release(self._fd)

    def _catch_up(self, state: State) -> State | None:
        at = state.at
        data = disk.read(self._fd, at.offset - ENDING, self._size)
        if data[:ENDING] != b"%08x\n" % at.checksum:
            return None
        if len(data) > ENDING:
            self._accept(state, parse(data[ENDING:], at, self.path, live=True))
        return state

    def _read(self) -> State:
        at = Position()
        records = parse(disk.read(self._fd, 0, self._size), at, self.path, live=True)
        state = opened_by(records[0], at)
        if state is None or disk.hashed(state.ref.id) != self.name:
            raise misplaced(self.path)
        self._accept(state, records)
        self._records = records
        return state

    def _accept(self, state: State, records: list[Record]) -> None:
        """Take in what others wrote. They may have died before it was durable."""
        if state.at.lines > 1:
            disk.settle(self.path)
        else:  # a head is synced before it is renamed, so only the name is in doubt
            disk.settle(self.folder if state.base else os.path.dirname(self.folder))
        state.synced = state.at.offset
        for record in records:
            state.apply(record)

    def records(self) -> list[Record]:
        if self._records is not None:
            return self._records
        data = disk.read(self._fd, 0, self.state.at.offset)
        return parse(data, Position(), self.path)

    def segment(self, base: int) -> str:
        return f"{self.folder}/{base:012}.journal"

    def append(self, record: Record) -> None:
        state = self.state
        self._write(encode(record, state.at, state.synced), record.kind != "swap")
        state.apply(record)

    def append_step(self, entry: Entry) -> bool:
        """A commit of one entry and nothing else. False if it is not the next."""
        state, (step, _, key) = self.state, entry
        if step != state.step + 1:
            return False
        self._write(encode_step(entry, state.at, state.synced), True)
        state.step = step
        if key:
            state.keys[key] = step
        return True

    def _write(self, line: bytes, durably: bool) -> None:
        state = self.state
        whole = False
        try:
            if self._size != state.at.offset:
                self._cut()
            disk.write(self._fd, line)
            whole = True
            if durably:
                disk.sync(self._fd)
        except OSError as error:
            reason = "it is read-only" if disk.is_read_only(self._fd) else error
            failure = f"cannot write {self.path}: {reason}"
            try:
                self._cut()
            except OSError:
                if whole:  # part of a line is only a torn tail
                    raise OutcomeUnknownError(f"{failure}, nor undo it") from error
            raise StoreError(failure) from error
        state.at.advance(line)
        self._size, self._records = state.at.offset, None
        if durably:
            state.synced = self._size

    def _cut(self) -> None:
        """Synced, or a power cut could mix the old tail with what is written over it."""
        os.ftruncate(self._fd, self.state.at.offset)
        disk.sync(self._fd)

    def roll(self, last: Record) -> None:
        """Keep this journal as a segment, and begin another with `last`'s checkpoint.

        The new file is not locked, so nothing more may be done but to `close`.
        """
        state = self.state
        head = Record(
            "head",
            [last.entries[-1]._replace(key=None)],
            last.checkpoint,
            list(state.tasks.values()),
            mark=state.mark,
            floor=state.floor,
            ref=state.ref,
            keys=state.stored_keys + len(state.keys),
        )
        line, after = begin(head)
        self.is_live = False
        self.keys.absorb()
        try:
            os.link(self.path, segment := self.segment(state.base))
        except FileExistsError:  # left by an attempt that failed
            os.unlink(segment)
            os.link(self.path, segment)
        disk.replace(self.path, line, ordered=True)
        disk.sync_path(self.folder)
        self.state = after
