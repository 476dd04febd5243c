"""The keys of the steps before the live journal, as a hash table on disk.

The table is lines of 64 bytes, probed linearly and at most half full. Keys are added in
place, and stay `pending` in the live journal until the table is synced. So an addition
that a crash interrupts is just done again, in the same order and into the same slots.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from zlib import crc32

from ...errors import DamageError, FormatVersionError
from . import disk
from .records import VERSION

_WIDTH = 64
_EMPTY = b" " * (_WIDTH - 1) + b"\n"
_HEAD = re.compile(rb"version [0-9]+( .*)?")
_KEY = re.compile(rb"\S+ [0-9]+")


def _line(slot: int, text: bytes) -> bytes:
    return b"%-54b %08x\n" % (text, crc32(text, slot))


def _home(key: bytes, slots: int) -> int:
    """The first slot to try. They count from 1, since line 0 describes the table."""
    return crc32(key) % slots + 1


class KeyTable:
    def __init__(self, folder: str, count: int, pending: Mapping[str, int]) -> None:
        self._path = f"{folder}/keys"
        self._count = count
        self._pending = pending
        self._fd: int | None = None
        self._slots = 0

    def _damage(self, slot: int, reason: str) -> DamageError:
        position = f"{self._path}, line {slot + 1}, byte {slot * _WIDTH}"
        return DamageError(position, reason)

    def _words(self, slot: int, line: bytes) -> list[bytes]:
        """A slot's key and step, or nothing if it is free."""
        if line == _EMPTY:
            return []
        text = line[:54].rstrip()
        if line == _line(slot, text):
            if not (_KEY if slot else _HEAD).fullmatch(text):
                raise self._damage(slot, "the line's fields make no sense")
            return text.split()
        if slot and len(line) == _WIDTH:
            for key, step in self._pending.items():
                if _line(slot, f"{key} {step}".encode()).startswith(line.rstrip()):
                    return []  # half written, and to be written again
        raise self._damage(slot, "the line fails its checksum")

    def _open(self, flags: int = os.O_RDONLY) -> int:
        self.close()
        try:
            fd = self._fd = disk.hold(self._path, flags)
        except FileNotFoundError:
            raise self._damage(0, "the file is missing") from None
        match self._words(0, os.pread(fd, _WIDTH, 0)):
            case [b"version", version, *_] if int(version) != VERSION:
                raise FormatVersionError(self._path, int(version), VERSION)
            case [b"version", _, b"slots", slots] if slots.isdigit() and int(slots):
                self._slots, lines = int(slots), os.fstat(fd).st_size // _WIDTH
                if lines <= self._slots:
                    self.close()
                    raise self._damage(lines, "the table has lost its end")
                return fd
        raise self._damage(0, "this is not a table of keys")

    def close(self) -> None:
        fd, self._fd, self._slots = self._fd, None, 0
        if fd is not None:
            disk.close(fd)

    def _probe(self, fd: int, key: bytes) -> tuple[int, int | None]:
        """The slot that a key has or would have, and its step if it is there."""
        slots = self._slots
        slot = _home(key, slots)
        for _ in range(slots):
            words = self._words(slot, os.pread(fd, _WIDTH, slot * _WIDTH))
            if not words or words[0] == key:
                return slot, int(words[1]) if words else None
            slot = slot % slots + 1
        raise self._damage(0, "the table has more keys than the journal knows of")

    def find(self, key: str) -> int | None:
        if key in self._pending or not self._count:
            return self._pending.get(key)
        fd = self._fd if self._fd is not None and self._slots else self._open()
        return self._probe(fd, key.encode())[1]

    def read(self) -> dict[bytes, int]:
        """All that is on disk."""
        if not self._count:
            return {}
        data = disk.read(self._open(), 0, (self._slots + 1) * _WIDTH)
        keys = {}
        for slot in range(1, self._slots + 1):
            if words := self._words(slot, data[slot * _WIDTH : (slot + 1) * _WIDTH]):
                keys[words[0]] = int(words[1])
        if len(keys) < self._count:
            raise self._damage(0, f"it has {len(keys)} of {self._count} keys")
        return keys

    def absorb(self) -> None:
        """Write the pending keys. The caller syncs the folder."""
        if not self._pending:
            return
        new = {key.encode(): step for key, step in self._pending.items()}
        if self._count:
            fd = self._open(os.O_RDWR)
            if 2 * (self._count + len(new)) <= self._slots:
                for key, step in new.items():
                    slot = self._probe(fd, key)[0]
                    disk.write(fd, _line(slot, b"%b %d" % (key, step)), slot * _WIDTH)
                disk.sync(fd)
                return
        disk.replace(self._path, _table(self.read() | new))


def _table(keys: Mapping[bytes, int]) -> bytes:
    slots = 4 * len(keys) + 1
    lines = [_line(0, b"version %d slots %d" % (VERSION, slots)), *[_EMPTY] * slots]
    for key, step in keys.items():
        slot = _home(key, slots)
        while lines[slot] is not _EMPTY:
            slot = slot % slots + 1
        lines[slot] = _line(slot, b"%b %d" % (key, step))
    return b"".join(lines)
