"""The store protocol, in terms of journals and the index."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Self, TypeVar

from ...errors import ConflictError, InstanceExistsError, StoreError, shown
from ..base import Change, Entry, Loaded, Ref, Task
from . import disk, history
from .index import ASIDE, UNMARKED, Index, Marker, earliest
from .instances import Instances
from .journal import Journal
from .records import Position, Record
from .root import Root
from .state import begin

T = TypeVar("T")


def _marker(journal: Journal, time: int | None = None) -> Marker:
    state = journal.state
    machine = disk.hashed(state.ref.machine)
    return Marker(state.mark if time is None else time, journal.name, machine)


class FileStore:
    """Instances in a folder, which any number of threads and processes may share.

    With `create=False` the store must exist, and reading it changes nothing.
    """

    def __init__(self, path: str | os.PathLike[str], *, create: bool = True) -> None:
        if not disk.HAS_FLOCK:
            raise StoreError(
                "the file store needs flock, which this system lacks: use SQLite"
            )
        self.path = os.path.abspath(path)
        self._closed = False
        self._tidy = create
        try:
            self._root = Root(self.path, create=create)
        except (OSError, ValueError) as error:
            raise self._failure(error) from error
        self._instances = Instances(self._root)
        self._index = Index(f"{self.path}/due", tidy=create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        self._instances.forget()

    def _failure(self, reason: object) -> StoreError:
        return StoreError(f"cannot use the file store at {self.path}: {reason}")

    @contextmanager
    def _working(self) -> Iterator[None]:
        if self._closed:
            raise self._failure("it is closed")
        try:
            yield
        except OSError as error:
            raise self._failure(error) from error

    def _with(self, ref: Ref, action: Callable[..., T], *given: object) -> T | None:
        """Do something with an instance locked. None if that life is over."""
        if self._closed:  # `_working`, spelt out since every step comes this way
            raise self._failure("it is closed")
        try:
            return self._instances.use(disk.hashed(ref.id), action, ref.life, *given)
        except OSError as error:
            raise self._failure(error) from error

    def _append(self, journal: Journal, record: Record) -> None:
        """Append, with the index kept ahead of the journal."""
        if record.put and (time := earliest(record.put)) < journal.state.mark:
            record.mark = time
        if record.mark is None:
            journal.append(record)
            return
        if record.kind == "swap":  # the old marker goes, so this must not be undone
            record.kind = "note"
        old = _marker(journal)
        self._index.add(_marker(journal, record.mark))
        journal.append(record)
        self._index.remove(old)

    def commit(self, change: Change, /) -> None:
        ref, entries, checkpoint, put, drop = change
        if (step := entries[0].step) == 0:
            return self._create(change)
        if len(entries) > 1 or checkpoint is not None or put or drop:
            record = Record("commit", entries, checkpoint, put, drop)
            is_next = self._with(ref, self._commit, record)
        else:
            is_next = self._with(ref, Journal.append_step, entries[0])
        if not is_next:
            id = shown(ref.id)
            raise ConflictError(f"step {step} is not the next of instance {id}")

    def _commit(self, journal: Journal, record: Record) -> bool:
        if record.entries[0].step != journal.state.step + 1:
            return False
        self._append(journal, record)
        if record.checkpoint is not None:
            try:
                journal.roll(record)
            except (OSError, StoreError) as error:  # the record has it as well
                disk.log.warning("%s goes on growing: %s", journal.path, error)
        return True

    def _create(self, change: Change) -> None:
        ref, entries, checkpoint, put, _ = change
        name, mark = disk.hashed(ref.id), earliest(put)
        with self._working(), disk.locked(self.path):
            if self._root.has(name):
                raise InstanceExistsError(f"instance {shown(ref.id)} exists")
            head = Record("head", entries, checkpoint, put, mark=mark, ref=ref)
            line, state = begin(head)
            self._index.add(Marker(mark, name, disk.hashed(ref.machine)))
            self._root.add(name, line)
            self._instances.remember(name, state)

    def load(self, id: str, step: int | None = None, /) -> Loaded | None:
        with self._working():
            return self._instances.use(disk.hashed(id), lambda j: history.load(j, step))

    def entries(self, ref: Ref, first: int, limit: int, /) -> list[Entry]:
        return self._with(ref, lambda j: history.entries(j, first, limit)) or []

    def find_key(self, ref: Ref, key: str, /) -> int | None:
        return self._with(ref, lambda journal: journal.keys.find(key))

    def refs(self) -> Iterator[Ref]:
        with self._working():
            for name in self._root.names():
                if ref := self._instances.survey(name, self._instances.ref):
                    yield ref

    def tasks(self, ref: Ref, /) -> list[Task]:
        return self._with(ref, lambda each: sorted(each.state.tasks.values())) or []

    def swap(self, ref: Ref, old: Task, new: Task | None, /) -> bool:
        def swap(journal: Journal) -> bool:
            if journal.state.tasks.get(old.name, ())[:3] != old[:3]:
                return False
            put, drop = ([new], []) if new else ([], [old.name])
            self._append(journal, Record("swap", put=put, drop=drop))
            return True

        return bool(self._with(ref, swap))

    def due(self, machine: str, now: int, limit: int, /) -> list[tuple[Ref, Task]]:
        found: list[tuple[int, Ref, Task]] = []
        seen: set[str] = set()
        horizon = min(now, ASIDE - 1)  # nothing later can be part of the answer
        with self._working():
            for marker in self._index.until(horizon, disk.hashed(machine)):
                if len(found) >= limit and marker.time >= horizon:
                    break
                pairs = self._follow(marker, horizon)
                if pairs and marker.instance not in seen:
                    seen.add(marker.instance)
                    found += [
                        (task.due, ref, task)
                        for ref, task in pairs
                        if task.due is not None and task.due <= horizon
                    ]
                    if len(found) >= limit:
                        found = sorted(found)[:limit]
                        horizon = found[-1][0] if found else marker.time
        return [(ref, task) for _, ref, task in sorted(found)]

    def set_aside(self) -> list[tuple[Ref, Task]]:
        with self._working():
            found = {
                (ref, task)
                for marker in self._index.until(ASIDE)
                for ref, task in self._follow(marker, UNMARKED)
                if task.due is None
            }
        return sorted(found, key=lambda pair: (pair[0], pair[1].name))

    def _follow(self, marker: Marker, horizon: int) -> list[tuple[Ref, Task]]:
        """A marker's tasks. It is moved on if they all lie beyond the horizon."""

        def follow(journal: Journal) -> list[tuple[Ref, Task]]:
            state, current = journal.state, _marker(journal)
            if self._tidy and marker != current:
                disk.settle(journal.path)  # in case a record that named it was undone
                self._index.remove(marker)
            elif self._tidy and (time := earliest(state.tasks.values())) > horizon:
                with suppress(OSError, StoreError):  # a full disk can still be polled
                    self._append(journal, Record("note", mark=time))
            tasks = state.tasks.values() if marker.machine == current.machine else ()
            return [(state.ref, task) for task in tasks]

        read = partial(self._instances.use, action=follow)
        pairs = self._instances.survey(marker.instance, read)
        if pairs is None and self._tidy:
            with suppress(OSError), disk.locked(self.path):
                if not self._root.has(marker.instance):
                    self._index.remove(marker)
        return pairs or []

    def prune(self, ref: Ref, step: int, /) -> None:
        self._with(ref, partial(history.prune, step=step))

    def delete(self, ref: Ref, /) -> None:
        def delete(journal: Journal) -> None:
            with disk.locked(self.path):
                journal.is_live = False
                self._root.remove(journal.name)
                self._index.remove(_marker(journal))

        self._with(ref, delete)

    def verify(self) -> list[StoreError]:
        """Read everything, and give the first fault of each instance that has one."""

        def verify(journal: Journal) -> None:
            for _ in history.files(journal, 0):
                pass
            journal.keys.read()
            path = self._index.path(_marker(journal))
            if journal.state.mark != UNMARKED and not os.path.exists(path):
                raise Position().damage(path, "this empty file is missing: create it")

        faults = []
        with self._working():
            names = self._root.names()
        for name in names:
            try:
                with self._working():
                    self._instances.use(name, verify)
            except StoreError as error:
                faults.append(error)
        return faults
