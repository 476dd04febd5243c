"""A progress bar that appears only on a terminal, and only once a build is slow."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

_DELAY = 0.5  # seconds
_REDRAW = 0.1
_CELLS = 20


@contextmanager
def progress(total: int, stream: TextIO) -> Iterator[Callable[[int, str], None]]:
    """Gives a function to call with the number that are done and the name of the next."""
    bar = _Bar(total, stream)
    if not total or not stream.isatty():
        yield bar.update
        return
    # A thread draws it, because one large chart can be most of a build.
    thread = threading.Thread(target=bar.draw, daemon=True)
    thread.start()
    try:
        yield bar.update
    finally:
        bar.finished.set()
        thread.join()


class _Bar:
    def __init__(self, total: int, stream: TextIO) -> None:
        self.finished = threading.Event()
        self._total, self._stream = total, stream
        self._at = 0, ""

    def update(self, done: int, name: str) -> None:
        self._at = done, name

    def draw(self) -> None:
        started, width = time.monotonic(), 0
        while not self.finished.wait(_REDRAW if width else _DELAY):
            done, name = self._at
            cells = "#" * (_CELLS * done // self._total)
            seconds = int(time.monotonic() - started)
            line = f"[{cells:-<{_CELLS}}] {done}/{self._total} {seconds}s {ascii(name)[1:-1]}"
            room = self._columns() - 1  # a line that wraps cannot be drawn over
            width = min(max(width, len(line)), room)
            self._write(line[:room].ljust(width))
        if width:
            self._write(" " * width + "\r")

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except OSError:
            return 80

    def _write(self, text: str) -> None:
        self._stream.write("\r" + text)
        self._stream.flush()
