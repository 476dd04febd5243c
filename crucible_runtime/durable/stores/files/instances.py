"""The way to an instance's journal: its lock, and what is remembered of it."""

from __future__ import annotations

import errno
import os
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ...errors import StoreError
from . import disk
from .journal import Journal, lock_journal
from .records import Position
from .root import Root
from .state import State

T = TypeVar("T")

REMEMBERED = 4096

_EXHAUSTED = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)


class Instances:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._states: OrderedDict[str, State] = OrderedDict()
        self._reported: set[str] = set()

    def use(self, name: str, action: Callable[[Journal], T]) -> T | None:
        """Do something with a journal locked. None if there is no such instance."""
        folder = f"{self._root.instances}/{name}"
        while True:
            try:
                fd, size = lock_journal(f"{folder}/journal")
                break
            except FileNotFoundError:
                if self._absent(folder):
                    return None
        try:
            # Taken out while in use, so that no failure or fork leaves it half changed.
            journal = Journal(name, folder, fd, size, self._states.pop(name, None))
            result = action(journal)
            self.remember(name, journal.state)
            return result
        finally:
            disk.unlock(fd)

    def _absent(self, folder: str) -> bool:
        with disk.locked(self._root.path):  # a deletion may yet be undone
            if not os.path.lexists(folder):
                os.stat(self._root.instances)
                return True
            if not os.path.exists(f"{folder}/journal"):
                raise Position().damage(f"{folder}/journal", "the file is missing")
            return False

    def survey(self, name: str, action: Callable[[Journal], T]) -> T | None:
        """As `use`, for one of many: an instance that cannot be read is passed over."""
        try:
            return self.use(name, action)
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
        self._states.clear()
