"""Finding the charts in a folder or under a pattern, without running anything."""

from __future__ import annotations

import glob
import json
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from ..diagnostics import ChartError
from ..formats.python import is_chart_file
from ..formats.text import decode, read_bytes

Stamp: TypeAlias = tuple[int, int, int] | None

_MAGIC = re.compile(r"[*?[]")


def stamp(path: str | Path) -> Stamp:
    """A value that changes when the file does, led by its time. None if it is missing."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def is_pattern(text: str, base: Path = Path()) -> bool:
    """A file that is really called `a[1].json` is not one."""
    return bool(_MAGIC.search(text)) and not os.path.exists(base / text)


def files_beneath(top: Path) -> Iterator[Path]:
    for folder, subfolders, files in os.walk(top):
        subfolders[:] = sorted(
            f for f in subfolders if not _is_foreign(Path(folder, f))
        )
        yield from (Path(folder, f) for f in sorted(files) if not f.startswith("."))


def matches(pattern: str, base: Path) -> tuple[Path, list[Path]]:
    """The folder that a pattern starts in, and the files that it takes in."""
    fixed = takewhile(lambda part: not _MAGIC.search(part), Path(pattern).parts)
    top = base.joinpath(*fixed)
    files: dict[Path, None] = {}
    for name in sorted(glob.glob(pattern, root_dir=base, recursive=True)):
        path = base / name
        inner = path.relative_to(top)
        if not any(_is_foreign(top / part) for part in (inner, *inner.parents)[:-1]):
            files |= dict.fromkeys(files_beneath(path) if path.is_dir() else [path])
    return top, list(files)


def _is_foreign(folder: Path) -> bool:
    name = folder.name
    return (
        (name.startswith(".") and name != "..")
        or name in ("__pycache__", "node_modules", "venv")
        or os.path.exists(folder / "pyvenv.cfg")
    )


def is_chart(path: Path) -> bool:
    """A file that cannot be read counts as one, so that its fault is reported."""
    if path.suffix.lower() not in (".json", ".py", ".scxml", ".xml"):
        return False
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe would never end
        return False
    return _is_chart(os.path.abspath(path), stamp(path))


@lru_cache(maxsize=1 << 16)  # a watch asks several times a second
def _is_chart(path: str, version: Stamp) -> bool:
    if path.lower().endswith(".py"):
        return is_chart_file(path)
    if path.lower().endswith(".scxml"):
        return True
    if path.lower().endswith(".xml"):
        return _is_scxml(path)
    try:
        document = json.loads(decode(read_bytes(path), path))
    except (ChartError, ValueError, RecursionError):
        return True
    # "hasInitial" gives away a chart whose "states" is misspelt.
    return isinstance(document, dict) and bool(
        document.keys() & {"states", "hasInitial"}
    )


def _is_scxml(path: str) -> bool:
    from ..formats.xml_text import root_name

    try:
        return root_name(read_bytes(path)) == "scxml"
    except ChartError:
        return True
