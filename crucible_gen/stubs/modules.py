"""What a file is called when it is imported, and how its neighbours name one another."""

from __future__ import annotations

import os
import sys
from enum import IntEnum
from keyword import iskeyword
from pathlib import Path

from ..project.settings import find_pyproject


class Section(IntEnum):
    """The groups of imports, in the order that import sorters give them."""

    FUTURE = 0
    STANDARD = 1
    INSTALLED = 2
    PROJECT = 3
    RELATIVE = 4


def is_module_name(text: str) -> bool:
    """Whether it can follow `from`. It may be relative."""
    parts = text.lstrip(".").split(".")
    return all(part.isidentifier() and not iskeyword(part) for part in parts)


def is_standard(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names


class Place:
    """Where a file of behaviors is in its project."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._file = Path(os.path.abspath(path))
        pyproject = find_pyproject(self._file.parent)
        self._root = Path(os.path.abspath(pyproject.parent if pyproject else "."))
        self._own: set[str] = set()
        parts = self._parts(self._file)
        self._package = parts[:-1]
        self.module = ".".join(parts).removesuffix(".__init__")

    def name_of(self, path: str) -> str | None:
        """How this file would import the one at `path`, if it can."""
        file = Path(os.path.abspath(path))
        parts = self._parts(file)
        self._own.add(parts[0])
        if file.parent == self._file.parent and _is_package(file.parent):
            parts = ["", file.stem]
        name = ".".join(parts).removesuffix(".__init__")
        return name if is_module_name(name) and "." not in file.stem else None

    def absolute(self, module: str) -> str:
        name = module.lstrip(".")
        if not (level := len(module) - len(name)) or level > len(self._package):
            return module
        package = self._package[: len(self._package) - level + 1]
        return ".".join([*package, name] if name else package)

    def section(self, module: str) -> Section:
        top = module.partition(".")[0]
        if top in ("", "__future__"):
            return Section.FUTURE if top else Section.RELATIVE
        if is_standard(top):
            return Section.STANDARD
        folders = self._root, self._root / "src"
        paths = [folder / name for folder in folders for name in (top, f"{top}.py")]
        own = top in self._own or any(map(os.path.exists, paths))
        return Section.PROJECT if own else Section.INSTALLED

    def _parts(self, file: Path) -> list[str]:
        """From its outermost package, or with none, from the project or its `src`."""
        inside = [folder for folder in file.parents if self._root in folder.parents]
        top = next(filter(_is_package, reversed(inside)), None)
        if top is not None:
            start = top.parent
        elif inside:
            start = inside[-1] if inside[-1].name == "src" else self._root
        else:
            start = file.parent
        while _is_package(start):
            start = start.parent
        parts = [*file.parent.relative_to(start).parts, file.stem]
        while len(parts) > 1 and not all(map(is_module_name, parts[:-1])):
            del parts[0]  # such a folder can only be on the path itself
        return parts


def _is_package(folder: Path) -> bool:
    return folder.name.isidentifier() and os.path.isfile(folder / "__init__.py")
