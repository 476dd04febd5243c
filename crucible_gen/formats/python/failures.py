"""The diagnostic for an exception that a chart's file raised."""

from __future__ import annotations

import linecache
import os
import re
import traceback
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path
from traceback import FrameSummary
from types import ModuleType

import crucible_runtime

from ...diagnostics import Diagnostic, Location

_INTERNAL = (
    str(Path(__file__).resolve().parents[2]) + os.sep,
    os.path.dirname(crucible_runtime.__file__) + os.sep,
    "<frozen ",
)
_CYCLE_ADVICE = (
    "import and quench the machine in a module that the chart does not import, and not "
    'in an __init__.py above one; or name a class without importing it: "shop.models:Order"'
)


def raised(path: str, error: BaseException) -> Diagnostic:
    """The user's own frames, and none of Crucible's or the import system's."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(_INTERNAL)
    ]
    own = [frame for frame in frames if frame.filename == path]
    calls = [
        f'File "{frame.filename}", line {frame.lineno}, in {frame.name}\n  {frame.line}'
        for frame in frames[-8:]
    ]
    if own and isinstance(error, SyntaxError):
        calls.append(f'File "{error.filename}", line {error.lineno}')
    # A SyntaxError begins with its place, indented. Notes come after the message.
    lines = traceback.format_exception_only(error)
    found = Diagnostic(
        "chart-raised",
        "".join(dropwhile(lambda line: line.startswith(" "), lines)).strip(),
        _place(path, own, error),
        help=_advice(error),
        traceback="\n".join(calls) if len(calls) > 1 else "",
    )
    cycle = _cycle(frames, error)
    return replace(found, note=cycle, help=_CYCLE_ADVICE) if cycle else found


def _advice(error: BaseException) -> str:
    from ... import dsl

    package, _, name = _missing_module(error).partition(".")
    if package in ("crucible_gen", "crucible_runtime") and name in dsl.__all__:
        return f"write: from crucible_gen.dsl import {name}"
    if isinstance(error, ModuleNotFoundError) and error.name == "crucible":
        return "charts are built with the module crucible_gen.dsl"
    return "the file is run to get its chart, so it has to run to its end"


def _place(path: str, own: list[FrameSummary], error: BaseException) -> Location:
    from ...dsl.sites import span_location

    if own:
        at = own[-1]
        line = at.lineno or 1
        return span_location(path, line, at.end_lineno, at.colno, at.end_colno)
    if isinstance(error, SyntaxError):
        line = error.lineno or 1
        text = linecache.getline(path, line).rstrip("\n")
        return Location(path, line, error.offset or 1, 1, text)
    return Location(path)


def _cycle(frames: list[FrameSummary], error: BaseException) -> str:
    """How running the chart came to need a generated module, if that is what failed."""
    files = list(dict.fromkeys(frame.filename for frame in frames))
    for index, file in enumerate([*files, _file_lacking_a_name(error)]):
        if index and _is_generated(file):
            return (
                f"{_chain([*files[:index], file])}, which is generated. If it is this "
                "chart's module, that is a cycle: it cannot be renewed until the chart runs"
            )
    missing = _missing_module(error)
    package = missing.rpartition(".")[0].replace(".", os.sep)
    is_sibling = package and any(
        file.endswith(os.path.join(os.sep + package, "__init__.py")) for file in files
    )
    if files and (is_sibling or missing.endswith("_machine")):
        return (
            f"{_chain(files)} needs {missing}, which is not there. If it is this chart's "
            "module, that is a cycle: it cannot be written until the chart runs"
        )
    return ""


def _chain(files: list[str]) -> str:
    here = os.getcwd() + os.sep
    return " -> ".join(file.removeprefix(here) for file in files)


def _file_lacking_a_name(error: BaseException) -> str:
    if isinstance(error, AttributeError) and isinstance(error.obj, ModuleType):
        return getattr(error.obj, "__file__", None) or ""
    return (error.path or "") if isinstance(error, ImportError) else ""


def _missing_module(error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError):
        return error.name or ""
    if isinstance(error, ImportError) and (error.path or "__init__.py").endswith(
        "__init__.py"
    ):
        named = re.match(r"cannot import name '(\w+)'", str(error))
        return f"{error.name}.{named[1]}" if named else ""
    return ""


def _is_generated(file: str) -> bool:
    from .generated import HEAD_LINES, is_generated

    head = "".join(linecache.getlines(file)[:HEAD_LINES])
    return is_generated(head.encode(errors="replace"))
