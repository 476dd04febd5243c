"""A store for tests. It lasts as long as the process."""

from __future__ import annotations

import threading
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..errors import ConflictError, InstanceExistsError, UnknownStepError, shown
from .base import Change, Entry, Loaded, OpenStore, Ref, Task


@dataclass(slots=True)
class _Kept:
    ref: Ref
    entries: list[Entry] = field(default_factory=list)
    checkpoints: list[tuple[int, str]] = field(default_factory=list)
    keys: dict[str, int] = field(default_factory=dict)
    tasks: dict[str, Task] = field(default_factory=dict)

    def latest(self, step: int) -> int:
        """The index of the last checkpoint at or before a step, or -1."""
        return bisect_right(self.checkpoints, step, key=lambda each: each[0]) - 1

    def between(self, first: int, end: int) -> list[Entry]:
        offset = self.entries[0].step
        return self.entries[max(0, first - offset) : max(0, end - offset)]


class MemoryStore(OpenStore):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: dict[str, _Kept] = {}
        self._due: dict[str, list[tuple[int, str, str]]] = {}  # due, id, task's name

    def _find(self, ref: Ref) -> _Kept | None:
        kept = self._kept.get(ref.id)
        return kept if kept and kept.ref.life == ref.life else None

    def _set(self, kept: _Kept, name: str, task: Task | None) -> None:
        index = self._due.setdefault(kept.ref.machine, [])
        if (old := kept.tasks.pop(name, None)) and old.due is not None:
            del index[bisect_left(index, (old.due, kept.ref.id, name))]
        if task is not None:
            kept.tasks[name] = task
            if task.due is not None:
                insort(index, (task.due, kept.ref.id, name))

    def commit(self, change: Change, /) -> None:
        ref, entries = change.ref, change.entries
        with self._lock:
            kept = self._find(ref)
            if entries[0].step == 0:
                if ref.id in self._kept:
                    raise InstanceExistsError(f"instance {shown(ref.id)} exists")
                kept = self._kept[ref.id] = _Kept(ref)
            elif kept is None or kept.entries[-1].step + 1 != entries[0].step:
                raise ConflictError(f"step {entries[0].step} is not the next")
            kept.entries += entries
            kept.keys.update({each.key: each.step for each in entries if each.key})
            if change.checkpoint is not None:
                kept.checkpoints.append((entries[-1].step, change.checkpoint))
            for name in change.drop:
                self._set(kept, name, None)
            for task in change.put:
                self._set(kept, task.name, task)

    def load(self, id: str, step: int | None = None, /) -> Loaded | None:
        with self._lock:
            if (kept := self._kept.get(id)) is None:
                return None
            last = kept.entries[-1].step if step is None else step
            if (index := kept.latest(last)) < 0:
                raise UnknownStepError(f"step {last} of {shown(id)} is no longer kept")
            base, checkpoint = kept.checkpoints[index]
            return Loaded(kept.ref, base, checkpoint, kept.between(base + 1, last + 1))

    def entries(self, ref: Ref, first: int, limit: int, /) -> list[Entry]:
        with self._lock:
            if (kept := self._find(ref)) is None:
                return []
            first = max(first, kept.entries[0].step)
            return kept.between(first, first + limit)

    def find_key(self, ref: Ref, key: str, /) -> int | None:
        with self._lock:
            return kept.keys.get(key) if (kept := self._find(ref)) else None

    def refs(self) -> Iterator[Ref]:
        with self._lock:
            return iter([kept.ref for kept in self._kept.values()])

    def tasks(self, ref: Ref, /) -> list[Task]:
        with self._lock:
            return sorted(kept.tasks.values()) if (kept := self._find(ref)) else []

    def swap(self, ref: Ref, old: Task, new: Task | None, /) -> bool:
        with self._lock:
            kept = self._find(ref)
            if kept is None or kept.tasks.get(old.name, ())[:3] != old[:3]:
                return False
            self._set(kept, old.name, new)
            return True

    def due(self, machine: str, now: int, limit: int, /) -> list[tuple[Ref, Task]]:
        with self._lock:
            rows = [row for row in self._due.get(machine, [])[:limit] if row[0] <= now]
            return [(self._kept[id].ref, self._kept[id].tasks[n]) for _, id, n in rows]

    def set_aside(self) -> list[tuple[Ref, Task]]:
        with self._lock:
            every = [(k.ref, t) for k in self._kept.values() for t in k.tasks.values()]
        return [(ref, task) for ref, task in every if task.due is None]

    def prune(self, ref: Ref, step: int, /) -> None:
        with self._lock:
            if (kept := self._find(ref)) and (index := kept.latest(step)) > 0:
                del kept.checkpoints[:index]
                del kept.entries[: kept.checkpoints[0][0] - kept.entries[0].step]

    def delete(self, ref: Ref, /) -> None:
        with self._lock:
            if kept := self._find(ref):
                for name in list(kept.tasks):
                    self._set(kept, name, None)
                del self._kept[ref.id]

    def close(self) -> None:
        """There is nothing to release, and what it holds can still be read."""
