"""The lines of a journal, and how to tell a torn one from a damaged one. No I/O.

A line is `KIND LENGTH`, tagged fields, and `SYNCED CHECKSUM`, with tabs between. LENGTH
counts the bytes after the first tab. SYNCED is how much of the file was durable when the
line was written. The checksum is a CRC-32 that carries on from that of the line before,
so it also vouches for the order of the lines, and the last one identifies the file.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from zlib import crc32

from ...errors import DamageError, FormatVersionError, StoreError
from ..base import Entry, Ref, Task

VERSION = 1
SECTOR = 512
ENDING = 9  # the checksum and the newline

_UNPRINTABLE = "entries, checkpoints and tasks must be printable ASCII"
_OPENING = re.compile(rb"([a-z]+) (\d{1,12})\t")
_PART_OF_OPENING = re.compile(rb"[a-z]{0,6}( \d{0,12})?")
_ESCAPE = re.compile(r"\\[\\tnrxuU]")
_CLOSING = re.compile(rb"\t(\d{1,18}) [0-9a-f]{8}\n")


@dataclass(slots=True)
class Record:
    kind: str
    """`head` opens a file; then `commit`, `note`, and `swap`, which alone is not synced."""
    entries: Sequence[Entry] = ()
    checkpoint: str | None = None
    put: Sequence[Task] = ()
    drop: Sequence[str] = ()
    mark: int | None = None
    """The instance's new place in the index."""
    floor: int | None = None
    """The first step of the oldest segment that is kept."""
    ref: Ref | None = None
    keys: int = 0
    """How many keys the table of keys has."""


@dataclass(slots=True)
class Position:
    """The end of the whole lines that have been read or written."""

    offset: int = 0
    lines: int = 0
    checksum: int = 0

    def advance(self, line: bytes) -> None:
        self.offset += len(line)
        self.lines += 1
        self.checksum = crc32(line[:-ENDING], self.checksum)

    def damage(self, path: str, reason: str) -> DamageError:
        return DamageError(f"{path}, line {self.lines + 1}, byte {self.offset}", reason)


def encode(record: Record, at: Position, synced: int = 0) -> bytes:
    fields = ["version", str(VERSION)] if record.kind == "head" else []
    if ref := record.ref:
        names = [name.encode("unicode_escape").decode() for name in ref[:2]]
        fields += ["instance", *names, str(ref.life), "keys", str(record.keys)]
    for step, text, key in record.entries:
        fields += "step", str(step), key or "-", text
    for name, due, attempts, body, error in record.put:
        when = "-" if due is None else str(due)
        fields += "put", name, when, str(attempts), body, error
    for name in record.drop:
        fields += "drop", name
    if record.mark is not None:
        fields += "mark", str(record.mark)
    if record.floor is not None:
        fields += "floor", str(record.floor)
    if record.checkpoint is not None:
        fields += "checkpoint", record.checkpoint
    plain = "".join(fields)
    if not plain.isascii() or "\t" in plain or "\n" in plain or "\0" in plain:
        raise StoreError(_UNPRINTABLE)
    fields.append(f"{synced} ")
    rest = "\t".join(fields)
    line = f"{record.kind} {len(rest) + ENDING}\t{rest}".encode()
    return b"%b%08x\n" % (line, crc32(line, at.checksum))


def encode_step(entry: Entry, at: Position, synced: int) -> bytes:
    """As `encode`, for a commit of one entry and nothing else."""
    step, text, key = entry
    plain = text + (key := key or "-")
    if not plain.isascii() or "\t" in plain or "\n" in plain or "\0" in plain:
        raise StoreError(_UNPRINTABLE)
    rest = f"step\t{step}\t{key}\t{text}\t{synced} "
    line = f"commit {len(rest) + ENDING}\t{rest}"
    return f"{line}{crc32(line.encode(), at.checksum).to_bytes(4).hex()}\n".encode()


def _decode(line: bytes, path: str) -> Record:
    opening, *rest, _ = line.decode("ascii").split("\t")
    entries: list[Entry] = []
    put: list[Task] = []
    drop: list[str] = []
    record = Record(opening.partition(" ")[0], entries, None, put, drop)
    fields = iter(rest)
    take = fields.__next__
    for tag in fields:
        match tag:
            case "step":
                step, key = int(take()), take()
                entries.append(Entry(step, take(), None if key == "-" else key))
            case "put":
                name, when = take(), take()
                due = None if when == "-" else int(when)
                put.append(Task(name, due, int(take()), take(), take()))
            case "drop":
                drop.append(take())
            case "checkpoint":
                record.checkpoint = take()
            case "mark" | "floor" | "keys":
                setattr(record, tag, int(take()))
            case "instance":
                record.ref = Ref(_unescaped(take()), _unescaped(take()), int(take()))
            case "version":
                if (version := int(take())) != VERSION:
                    raise FormatVersionError(path, version, VERSION)
            case _:
                raise ValueError(tag)
    if record.checkpoint is not None and not entries:
        raise ValueError("a checkpoint is of a step")
    return record


def _unescaped(name: str) -> str:
    if "\\" in _ESCAPE.sub("", name):  # the codec would only warn
        raise ValueError(name)
    return name.encode().decode("unicode_escape")


def parse(data: bytes, at: Position, path: str, *, live: bool = False) -> list[Record]:
    """The records in `data`, which begins at `at` and ends the file. Advances `at`.

    Only a live journal may have a torn end, and never in its first line.
    """
    records = []
    start = 0
    while start < len(data) or not at.lines:
        line = data[start : data.find(b"\n", start) + 1]
        if line[-ENDING:] != b"%08x\n" % crc32(line[:-ENDING], at.checksum):
            if live and at.lines and _torn(data[start:], at.offset):
                break
            reason = "fails its checksum" if line else "has lost its end"
            raise at.damage(path, f"the record {reason}")
        try:
            records.append(_decode(line, path))
        except (ValueError, StopIteration):
            raise at.damage(path, "the record's fields make no sense") from None
        at.advance(line)
        start += len(line)
    return records


def _torn(tail: bytes, offset: int) -> bool:
    """Whether a crash can have left this, from a bad line to the end of the file.

    What is not yet synced is any number of swaps and then at most one other record. A
    crash may cut that short, and a power cut may leave any of its sectors as zeros.
    """
    solid = tail.rstrip(b"\0")
    for hole in re.finditer(rb"\0+", solid):
        start, end = hole.span()
        after_line = start == 0 or solid[start - 1 : start] == b"\n"
        if (offset + end) % SECTOR or ((offset + start) % SECTOR and not after_line):
            return False
    if any(int(synced) > offset for synced in _CLOSING.findall(solid)):
        return False  # a later line saw this one durable
    intact = solid.partition(b"\0")[0]
    if not (opening := _OPENING.match(intact)):
        return bool(_PART_OF_OPENING.fullmatch(intact))
    length = opening.end() + int(opening[2])
    if b"\n" in intact or len(intact) >= length:
        return False  # all of it was written
    return opening[1] == b"swap" or len(tail) <= length
