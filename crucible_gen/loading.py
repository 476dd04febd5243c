"""Reading charts. Every format ends as the same `Chart`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import PurePath
from typing import TypeAlias

from .analysis.gaps import Gaps
from .analysis.imports import importable
from .checking import check
from .diagnostics import ChartError, has_errors
from .formats.ir.reader import read_ir
from .formats.json_source import parse_json
from .formats.python import read_python, split_spec
from .formats.python.generated import embedded_chart, is_generated
from .formats.text import decode, is_xml, read_bytes
from .formats.xstate.reader import is_xstate, read_xstate
from .model import Chart

ChartLike: TypeAlias = Chart | str | os.PathLike[str]
"""What every tool takes: a chart, or the path of one or of a generated module."""


def load(path: str | os.PathLike[str]) -> Chart:
    """Read and check a chart file. Raises one `ChartError` with every problem in it.

    A Python file is run. If it has several charts, name one: `charts.py:order`.
    """
    file, name = split_spec(os.fspath(path))
    if not file.lower().endswith(".py"):
        return _read(read_bytes(file), file, on_disk=True)
    chart = read_python(file, name)
    problems = [*check(chart), *importable(chart)]
    if has_errors(problems):
        raise ChartError(problems)
    return chart


def loads(data: str | bytes, file: str = "<chart>") -> Chart:
    """Like `load`, for JSON or SCXML in memory. `file` is the name that diagnostics show.

    No file is opened, so SCXML with a `src` needs `load`.
    """
    return _read(data, file, on_disk=False)


def chart_of(given: ChartLike) -> Chart:
    """A generated module is read, not run."""
    if isinstance(given, Chart):
        return given
    if not isinstance(given, (str, os.PathLike)):
        raise TypeError(f"this takes a Chart or its path, not {given!r:.80}")
    file, _ = split_spec(os.fspath(given))
    is_python = file.lower().endswith(".py") and os.path.isfile(file)
    if is_python and is_generated(data := read_bytes(file)):
        return loads(embedded_chart(data, file)[0], file)
    return load(given)


def _read(data: str | bytes, file: str, *, on_disk: bool) -> Chart:
    gaps = Gaps()
    if is_xml(data, file):
        from .formats.scxml.reader import read_scxml

        chart = read_scxml(data, file, gaps, on_disk=on_disk)
    else:
        source = parse_json(decode(data, file), file)
        is_foreign = is_xstate(source.value)
        chart = read_xstate(source) if is_foreign else read_ir(source, gaps)
    problems = [*chart.warnings, *check(chart, gaps)]
    if has_errors(problems):
        raise ChartError(problems)
    return replace(chart, source=PurePath(file).name)
