"""Which instances may have a task due, as empty files sorted into folders by time.

An instance with tasks has a marker whose time is no later than any of them, and its
journal says which. A marker is durable before the journal names it, and is removed only
once the journal durably names another. A commit whose tasks are no earlier than the
marker does nothing here; the poll that finds a marker too early moves it on.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from ..base import Task
from . import disk

ASIDE = 2**63
"""The time of a task that is set aside: later than any that is due."""
UNMARKED = ASIDE + 1

_COARSE = 10**14  # about a day
_FINE = 10**11  # 100 seconds
_NAME = re.compile(r"(-?[0-9]+)(?:\.([0-9a-f]{32}))?")


def earliest(tasks: Iterable[Task]) -> int:
    time = UNMARKED
    for task in tasks:
        time = min(time, ASIDE if task.due is None else task.due)
    return time


class Marker(NamedTuple):
    time: int
    instance: str
    machine: str
    """Both are hashes."""


class Index:
    def __init__(self, folder: str, *, tidy: bool) -> None:
        self._folder = folder
        self._tidy = tidy

    def path(self, marker: Marker) -> str:
        time, instance, machine = marker
        folder = f"{self._folder}/{time // _COARSE}.{machine}/{time // _FINE}"
        return f"{folder}/{time}.{instance}"

    def add(self, marker: Marker) -> None:
        if marker.time == UNMARKED:
            return
        path = self.path(marker)
        fine = os.path.dirname(path)
        coarse = os.path.dirname(fine)
        while True:
            with suppress(FileExistsError):
                os.mkdir(coarse)
            with suppress(FileNotFoundError):  # a poll removed a folder as empty
                with suppress(FileExistsError):
                    os.mkdir(fine)
                os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666))
                break
            if os.path.islink(coarse) or os.path.islink(fine):
                raise FileNotFoundError(f"{fine} is a link that leads nowhere")
        for folder in fine, coarse, self._folder:
            disk.sync_path(folder)

    def remove(self, marker: Marker) -> None:
        if marker.time != UNMARKED:
            disk.discard(self.path(marker))

    def until(self, time: int, machine: str | None = None) -> Iterator[Marker]:
        """The markers no later than a time. Those of one machine come in order."""
        for _, owner, coarse in _sorted(self._folder, time // _COARSE):
            if machine in (None, owner):
                for _, _, fine in self._within(coarse, time // _FINE):
                    for when, instance, _ in self._within(fine, time):
                        yield Marker(when, instance, owner)

    def _within(self, folder: str, last: int) -> list[tuple[int, str, str]]:
        try:
            found = _sorted(folder, last)
        except FileNotFoundError:
            return []
        if not found and self._tidy:
            with suppress(OSError):
                os.rmdir(folder)
        return found


def _sorted(folder: str, last: int) -> list[tuple[int, str, str]]:
    """The number, hash and path of what a folder has, up to a number."""
    return sorted(
        (number, match[2] or "", f"{folder}/{name}")
        for name in os.listdir(folder)
        if (match := _NAME.fullmatch(name)) and (number := int(match[1])) <= last
    )
