"""Reading and pruning the segments: the journals that checkpoints have closed.

A segment is named by its first step, and its last step is the first of the next.
"""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from ...errors import UnknownStepError, shown
from ..base import Entry, Loaded
from .journal import Journal
from .records import Position, Record, parse

_SEGMENT = re.compile(r"([0-9]{12,})\.journal")


def _listed(journal: Journal) -> list[int]:
    names = os.listdir(journal.folder)
    return [int(match[1]) for name in names if (match := _SEGMENT.fullmatch(name))]


def _bases(journal: Journal, step: int) -> list[int]:
    """The first steps of the file that has a step, or else the oldest, and all later."""
    floor, live = journal.state.floor, journal.state.base
    if step >= live:
        return [live]
    between = (base for base in _listed(journal) if floor < base < live)
    bases = sorted({floor, *between, live})
    return bases[max(0, bisect_right(bases, step) - 1) :]


def _segment(journal: Journal, base: int, following: int) -> list[Record]:
    path, at = journal.segment(base), Position()
    try:
        with open(path, "rb") as file:
            records = parse(file.read(), at, path)
    except FileNotFoundError:
        raise at.damage(path, "the file is missing") from None
    steps = [entry.step for record in records for entry in record.entries]
    if records[0].ref != journal.state.ref or steps[:1] != [base]:
        raise Position().damage(path, "this segment belongs somewhere else")
    if steps[-1] != following:
        raise at.damage(
            path,
            f"it ends at step {steps[-1]} and the next file begins at {following}: it "
            f"is cut short, or {journal.segment(steps[-1])} is missing",
        )
    return records


def files(journal: Journal, step: int) -> Iterator[list[Record]]:
    """The records of each file, from the one that has a step."""
    bases = _bases(journal, step)
    for base, following in pairwise(bases):
        yield _segment(journal, base, following)
    yield journal.records()


def load(journal: Journal, step: int | None) -> Loaded:
    state = journal.state
    last = state.step if step is None else step
    loaded = None
    for record in next(files(journal, last)) if last >= state.floor else ():
        if record.checkpoint is not None and record.entries[-1].step <= last:
            loaded = Loaded(state.ref, record.entries[-1].step, record.checkpoint, [])
        elif loaded:
            loaded.entries.extend(e for e in record.entries if e.step <= last)
    if loaded is None:
        id = shown(state.ref.id)
        raise UnknownStepError(f"step {last} of {id} is no longer kept")
    return loaded


def entries(journal: Journal, first: int, limit: int) -> list[Entry]:
    found: dict[int, Entry] = {}
    for records in files(journal, first):
        for record in records:
            for entry in record.entries:
                if entry.step >= first:
                    found.setdefault(entry.step, entry)
        if len(found) >= limit:
            break
    return list(found.values())[:limit]


def prune(journal: Journal, step: int) -> None:
    """The journal is told first, so that a segment that is gone is not missed."""
    if (floor := _bases(journal, step)[0]) > journal.state.floor:
        journal.append(Record("note", floor=floor))
    for base in _listed(journal):
        if base < journal.state.floor:
            os.unlink(journal.segment(base))
