"""The way to an instance's journal: its lock, and what is remembered of it.

The journals used last stay open, and many more leave their `State`. Either is taken out
while in use, so that no other thread, failure or fork finds it half changed. A second
thread opens the file for itself, and waits for the lock as another process would.
"""

from __future__ import annotations

import errno
import os
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ...errors import StoreError
from ..base import Ref
from . import disk
from .journal import Journal, lock_journal, misplaced
from .records import Position, parse
from .root import Root
from .state import State

T = TypeVar("T")

KEPT_OPEN = 32  # in the whole process, with up to two descriptors each
REMEMBERED = 4096  # by each store

_EXHAUSTED = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)

_idle: OrderedDict[tuple[Instances, str], Journal] = OrderedDict()

if disk.HAS_FLOCK:  # `disk` closes their descriptors
    os.register_at_fork(after_in_child=_idle.clear)


class Instances:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._states: OrderedDict[str, State] = OrderedDict()
        self._reported: set[str] = set()

    def use(
        self,
        name: str,
        action: Callable[..., T],
        life: int | None = None,
        *given: object,
    ) -> T | None:
        """Do something with a journal locked. None if there is no such instance or life."""
        key = self, name
        journal = _idle.pop(key, None)
        try:
            if journal and not journal.resume():
                outdated, journal = journal, None
                self._retire(outdated)
            if not (journal := journal or self._open(name)):
                return None
            is_wanted = life is None or life == journal.state.ref.life
            result = action(journal, *given) if is_wanted else None
            journal.pause()
        except BaseException:
            if journal:
                journal.close()
            raise
        if not journal.is_live or _idle.setdefault(key, journal) is not journal:
            self._retire(journal)
        elif len(_idle) > KEPT_OPEN:
            with suppress(KeyError):
                (owner, _), oldest = _idle.popitem(last=False)
                owner._retire(oldest)
        return result

    def _retire(self, journal: Journal) -> None:
        journal.close()
        self.remember(journal.name, journal.state)

    def _lock(self, folder: str) -> int | None:
        while True:
            try:
                return lock_journal(f"{folder}/journal")
            except FileNotFoundError:
                if self._absent(folder):
                    return None

    def _open(self, name: str) -> Journal | None:
        folder = f"{self._root.instances}/{name}"
        if (fd := self._lock(folder)) is None:
            return None
        try:
            return Journal(name, folder, fd, self._states.pop(name, None))
        except BaseException:
            disk.release(fd)
            raise

    def ref(self, name: str) -> Ref | None:
        """From the journal's first line alone."""
        folder = f"{self._root.instances}/{name}"
        if (fd := self._lock(folder)) is None:
            return None
        try:
            with open(fd, "rb", closefd=False) as file:
                ref = parse(file.readline(), Position(), f"{folder}/journal")[0].ref
        finally:
            disk.release(fd)
        if ref is None or disk.hashed(ref.id) != name:
            raise misplaced(f"{folder}/journal")
        return ref

    def _absent(self, folder: str) -> bool:
        with disk.locked(self._root.path):  # a deletion may yet be undone
            if not os.path.lexists(folder):
                os.stat(self._root.instances)
                return True
            if not os.path.exists(f"{folder}/journal"):
                raise Position().damage(f"{folder}/journal", "the file is missing")
            return False

    def survey(self, name: str, read: Callable[[str], T | None]) -> T | None:
        """Read one instance of many, passing over it if it cannot be read."""
        try:
            return read(name)
        except (OSError, StoreError) as error:
            if isinstance(error, OSError) and error.errno in _EXHAUSTED:
                raise
            if (message := f"passing over {name}: {error}") not in self._reported:
                self._reported.add(message)
                disk.log.error("%s", message)
            return None

    def remember(self, name: str, state: State) -> None:
        self._states[name] = state
        if len(self._states) > REMEMBERED:
            with suppress(KeyError):
                self._states.popitem(last=False)

    def forget(self) -> None:
        for key in list(_idle):
            if key[0] is self and (journal := _idle.pop(key, None)):
                journal.close()
        self._states.clear()
