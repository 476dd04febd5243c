"""The files that a chart may read: regular ones below its own folder, and no others."""

from __future__ import annotations

import os
import posixpath
import re
import stat
import sys
from pathlib import Path
from urllib.parse import unquote

from ... import limits
from ...diagnostics import quote
from ..text import READ_EVENT

_URL = re.compile(r"[a-z][a-z0-9+.-]+:|//", re.IGNORECASE)
_MOVE = "put the file in the chart's folder or below it, and give its relative path"


class Refusal(Exception):
    def __init__(self, message: str, advice: str, code: str = "bad-src") -> None:
        self.message, self.advice, self.code = message, advice, code


class Folder:
    """A file goes by its key: its path from the top chart's folder, with `/`."""

    def __init__(self, file: str, on_disk: bool) -> None:
        self._file = file
        self._top = Path(os.path.realpath(file)) if on_disk else None
        self._contents: dict[str, bytes] = {}
        self._size = 0
        self.reads: dict[str, None] = {}

    def find(self, src: str, base: str) -> str:
        """The key of a file that can be read. `base` is the folder that names it."""
        path = re.sub("(?i)^file:(//(?=/))?", "", src).replace("\\", "/")
        if _URL.match(path):
            raise Refusal(f"{quote(src)} is a URL, and nothing is fetched", _MOVE)
        if self._top is None:
            message = f"{quote(src)} cannot be read: this chart is not from a file"
            raise Refusal(message, "load the chart by its path, or write this inline")
        root = self._top.parent
        if not os.path.lexists(root / base / path):
            path = unquote(path)
        key = posixpath.normpath(posixpath.join(base, path))
        key = key.removeprefix(root.as_posix().rstrip("/") + "/")
        if key not in self._contents:
            try:
                self._contents[key] = self._read(root, key, src)
            except (OSError, ValueError) as error:
                reason = getattr(error, "strerror", None) or error
                advice = "check the path, which starts from the folder of this file"
                raise Refusal(f"cannot read {quote(src)}: {reason}", advice) from None
        return key

    def _read(self, root: Path, key: str, src: str) -> bytes:
        real = Path(os.path.realpath(root / key))
        if key.startswith(("../", "/")) or not real.is_relative_to(root):
            raise Refusal(f"{quote(src)} is outside the chart's folder", _MOVE)
        if key.startswith("#"):  # as the keys of inline charts do
            message = f"{quote(src)} names a part of a file, which cannot be read"
            raise Refusal(message, "name a whole file, or write it inline")
        sys.audit(READ_EVENT, str(root / key))
        if not stat.S_ISREG(real.stat().st_mode):  # a pipe would never end
            raise Refusal(f"{quote(src)} is not a regular file", "name a file")
        with real.open("rb") as file:
            data = file.read(limits.FILE_BYTES - self._size + 1)
        if self._size + len(data) > limits.FILE_BYTES:
            message = f"the chart reads more than {limits.FILE_BYTES >> 20} MiB in all"
            raise Refusal(message, "read less at build time", "too-large")
        self._size += len(data)
        if real != self._top:
            self.reads[str(root / key)] = None
        return data

    def content(self, key: str) -> bytes:
        return self._contents[key]

    def base(self, key: str) -> str:
        """Where a file's own `src` start from. Links are resolved, so keys are finite."""
        assert self._top is not None
        real = Path(os.path.realpath(self._top.parent / key))
        return real.parent.relative_to(self._top.parent).as_posix()

    def shown(self, key: str) -> str:
        """Its name in diagnostics, which starts as the top chart's does."""
        assert self._top is not None
        if key == self._top.name:
            return self._file
        near = Path(self._file).parent
        is_same = Path(os.path.realpath(near)) == self._top.parent
        return str((near if is_same else self._top.parent) / key)
