"""The store's own folder: setting it up, and adding and removing instances whole.

Its lock is held while an instance comes or goes. It may be taken with a journal's lock
held, and never the other way about.
"""

from __future__ import annotations

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from ...errors import OutcomeUnknownError, StoreError
from . import disk
from .records import Position, Record, encode, parse

_FORMAT = "crucible-store"
_FOLDERS = ("instances", "due")
_INSTANCE = re.compile("[0-9a-f]{32}")


class Root:
    def __init__(self, path: str, *, create: bool) -> None:
        self.path = path
        self.instances = f"{path}/instances"
        self._scratch = f"{path}/scratch"
        file = Path(path, _FORMAT)
        if not file.exists():
            if not create:
                raise StoreError(f"there is no file store at {path}")
            os.makedirs(path, exist_ok=True)
            with disk.locked(path):
                if not file.exists():
                    self._set_up()
        parse(file.read_bytes(), Position(), str(file))
        for folder in _FOLDERS:
            if not os.path.isdir(f"{path}/{folder}"):
                raise Position().damage(f"{path}/{folder}", "the folder is missing")
        disk.settle(path)

    def _set_up(self) -> None:
        for each in Path(self.path).iterdir():
            begun = each.name in _FOLDERS and each.is_dir() and not os.listdir(each)
            if not begun and each.name not in (f"{_FORMAT}.new", "lost+found"):
                raise StoreError(
                    f"{self.path} holds {each.name!r} and no {_FORMAT!r}, so it is not "
                    "a file store: name an empty folder or a new one"
                )
        for folder in _FOLDERS:
            os.makedirs(f"{self.path}/{folder}", exist_ok=True)
        disk.sync_path(self.path)
        for parent in Path(self.path).parents:
            with suppress(PermissionError):  # then it was not made just now
                disk.settle(str(parent))
        disk.replace(f"{self.path}/{_FORMAT}", encode(Record("head"), Position()))

    def names(self) -> list[str]:
        with disk.locked(self.path):
            disk.settle(self.instances)
            names = os.listdir(self.instances)
        return sorted(filter(_INSTANCE.fullmatch, names))

    def has(self, name: str) -> bool:
        """The answer is durable, and holds while the caller has the lock."""
        disk.settle(self.instances)
        return os.path.lexists(f"{self.instances}/{name}")

    def add(self, name: str, journal: bytes) -> None:
        self._sweep()
        try:
            os.mkdir(self._scratch)
            disk.create(f"{self._scratch}/journal", journal)
            disk.sync_path(self._scratch)
            with disk.locked(f"{self._scratch}/journal"):  # readers wait for the sync
                self._move(self._scratch, f"{self.instances}/{name}")
        except OSError:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise

    def remove(self, name: str) -> None:
        self._sweep()
        self._move(f"{self.instances}/{name}", self._scratch)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _sweep(self) -> None:
        if os.path.lexists(self._scratch):
            disk.sync_path(self.instances)  # or a power cut could bring it back empty
            shutil.rmtree(self._scratch)

    def _move(self, source: str, target: str) -> None:
        os.rename(source, target)
        try:
            disk.sync_path(self.instances)
        except OSError as error:
            try:
                os.rename(target, source)
                disk.sync_path(self.instances)
            except OSError:
                failure = f"cannot sync {self.instances}: {error}, nor undo the change"
                raise OutcomeUnknownError(failure) from error
            raise
