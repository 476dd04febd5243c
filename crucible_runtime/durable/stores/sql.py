"""A store on the tables of `tables.py`. A dialect adds connections and transactions."""

from __future__ import annotations

import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from hashlib import sha256
from threading import get_ident
from typing import Any, Self

from ..errors import (
    ConflictError,
    DamageError,
    InstanceExistsError,
    StoreError,
    UnknownStepError,
    shown,
)
from . import tables
from .base import Change, Entry, Loaded, Ref, Task
from .layout import LARGEST, as_bytes, as_name, bounded

Arguments = dict[str, Any]

ENDED = (
    "a handler must not commit, roll back or close the store's transaction: return to "
    "commit it, raise to roll it back, and use a savepoint to undo a part"
)
_PAGE = 500

# The database and thread of each open `finishing` block. It is not kept by the store,
# since a second store on the same database would wait for the same locks.
_finishing: set[tuple[Hashable, int]] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_finishing.clear)


def is_finishing(database: Hashable) -> bool:
    """Whether this thread is a handler's, inside a transaction of that database."""
    return (database, get_ident()) in _finishing


def not_next(ref: Ref, step: int) -> ConflictError:
    return ConflictError(f"step {step} of {shown(ref.id)} is not the next")


def _ref(id: bytes, machine: bytes, life: int) -> Ref:
    return Ref(_name(id, life), _name(machine, life), life)


def _name(stored: bytes, life: int) -> str:
    return as_name(stored, _row(life))


def _row(life: int) -> str:
    return f"crucible_instances, the row with life {life}"


def _hash(name: str) -> bytes:
    return sha256(as_bytes(name)).digest()


def _as_given(ref: Ref, task: Task) -> Arguments:
    name, due, attempts = task[:3]
    return {"life": ref.life, "name": name, "due": due, "attempts": attempts}


class SqlStore(ABC):
    def __init__(self, name: str, database: Hashable) -> None:
        self._name = name  # where it is, for messages, with no password
        self._database = database
        self._reported: set[int] = set()

    @abstractmethod
    def _read(self, statement: str, arguments: Arguments) -> list[Any]:
        """The rows of one query."""

    @abstractmethod
    def _commit(
        self, first: str, arguments: Arguments, rest: Sequence[Entry], change: Change
    ) -> bool:
        """Write `first`, the other entries, checkpoint and tasks. False on a conflict."""

    @abstractmethod
    def _swap(self, statement: str, arguments: Arguments) -> bool:
        """Whether it changed a row. It does not wait for the disk."""

    @abstractmethod
    def _remove(self, statements: Sequence[str], arguments: Arguments) -> None:
        """A durable transaction, which stops if its first statement changes no row."""

    @abstractmethod
    def _lend(self, arguments: Arguments) -> AbstractContextManager[Any]:
        """A guarded transaction that opens with `FINISH`; None if that finds no row."""

    @abstractmethod
    def _close(self) -> None: ...

    def _check_caller(self) -> None:
        if _finishing and is_finishing(self._database):
            raise StoreError(
                f"{self._name}: a handler must not use the store from inside the store's "
                "transaction. Write through the connection that it was given"
            )

    def commit(self, change: Change, /) -> None:
        ref, entries, checkpoint, put, _ = change
        step, text, key = entries[0]
        arguments: Arguments = {"life": ref.life}
        if checkpoint is not None:
            arguments.update(last=entries[-1].step, checkpoint=checkpoint)
        if put:
            arguments["machine_hash"] = _hash(ref.machine)
        if step:
            arguments.update(previous=step - 1, step=step, key=key, text=text)
            if not self._commit(tables.APPEND, arguments, entries[1:], change):
                raise not_next(ref, step)
        else:
            id, machine = as_bytes(ref.id), as_bytes(ref.machine)
            arguments.update(hash=_hash(ref.id), id=id, machine=machine)
            if not self._commit(tables.START, arguments, entries, change):
                raise InstanceExistsError(f"instance {shown(ref.id)} exists")

    def load(self, id: str, step: int | None = None, /) -> Loaded | None:
        last = LARGEST if step is None else bounded(step)
        rows = self._read(tables.LOAD, {"hash": _hash(id), "step": last})
        if not rows:
            return None
        base, checkpoint, life, machine, has_entry = rows[0]
        if base is None and step is not None:
            raise UnknownStepError(f"step {step} of {shown(id)} is no longer kept")
        if base is None:
            raise self._missing(id, "it has no checkpoint")
        if not has_entry:
            raise self._missing(id, f"it has no step {base}")
        if rows[-1][0] != base + len(rows) - 1:
            gap = next(n for n, row in enumerate(rows, base) if row[0] != n)
            raise self._missing(id, f"it has no step {gap}")
        entries = [Entry(row[0], row[1]) for row in rows[1:]]
        return Loaded(Ref(id, _name(machine, life), life), base, checkpoint, entries)

    def _missing(self, id: str, what: str) -> DamageError:
        return DamageError(
            self._name, f"rows of instance {shown(id)} are missing: {what}"
        )

    def entries(self, ref: Ref, first: int, limit: int, /) -> list[Entry]:
        first, limit = bounded(first), bounded(max(limit, 0))
        arguments = {"life": ref.life, "first": first, "limit": limit}
        return [Entry(*row) for row in self._read(tables.ENTRIES, arguments)]

    def find_key(self, ref: Ref, key: str, /) -> int | None:
        rows = self._read(tables.FIND_KEY, {"life": ref.life, "key": key})
        return rows[0][0] if rows else None

    def refs(self) -> Iterator[Ref]:
        """A damaged row is raised after all the others have been given."""
        after, damage = b"", None
        while rows := self._read(tables.REFS, {"after": after, "limit": _PAGE}):
            for id, machine, life, after in rows:
                try:
                    ref = _ref(id, machine, life)
                    if _hash(ref.id) != after:
                        raise DamageError(_row(life), "its id does not match its hash")
                except DamageError as error:
                    damage = damage or error
                else:
                    yield ref
        if damage is not None:
            raise damage

    def tasks(self, ref: Ref, /) -> list[Task]:
        # Sorted here, where no collation has a say.
        return sorted(Task(*r) for r in self._read(tables.TASKS, {"life": ref.life}))

    def swap(self, ref: Ref, old: Task, new: Task | None, /) -> bool:
        given = _as_given(ref, old)
        if new is None:
            return self._swap(tables.FINISH, given)
        given.update(new_due=new.due, new_attempts=new.attempts, new_error=new.error)
        return self._swap(tables.SWAP, given)

    def due(self, machine: str, now: int, limit: int, /) -> list[tuple[Ref, Task]]:
        now, limit = max(-LARGEST - 1, min(now, LARGEST)), bounded(max(limit, 0))
        arguments = {"hash": _hash(machine), "now": now, "limit": limit}
        return self._owned(tables.DUE, arguments)

    def set_aside(self) -> list[tuple[Ref, Task]]:
        return self._owned(tables.SET_ASIDE, {})

    def _owned(self, query: str, arguments: Arguments) -> list[tuple[Ref, Task]]:
        """One damaged instance must not hold up the work of the others."""
        found = []
        for id, machine, life, *task in self._read(query, arguments):
            try:
                found.append((_ref(id, machine, life), Task(*task)))
            except DamageError as error:
                if life not in self._reported:
                    self._reported.add(life)
                    logging.getLogger("crucible").error("%s: %s", self._name, error)
        return found

    def prune(self, ref: Ref, step: int, /) -> None:
        arguments = {"life": ref.life, "step": bounded(step)}
        for kept, base in self._read(tables.PRUNABLE, arguments):
            if base is not None and base > kept:
                span = {"life": ref.life, "kept": kept, "step": base}
                self._remove(tables.PRUNE, span)

    def delete(self, ref: Ref, /) -> None:
        self._remove(tables.DELETE, {"life": ref.life})

    @contextmanager
    def finishing(self, ref: Ref, task: Task, /) -> Iterator[Any]:
        caller = self._database, get_ident()
        with self._lend(_as_given(ref, task)) as connection:
            if connection is not None:
                _finishing.add(caller)
                try:
                    yield connection
                finally:
                    _finishing.discard(caller)
                return
        yield None

    def close(self) -> None:
        self._check_caller()
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._name}>"
