"""Reading charts. Every format ends as the same `Chart`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import PurePath

from ..analysis.checks import check
from ..analysis.gaps import Gaps
from ..diagnostics import ChartError, has_errors
from ..model import Chart
from .ir.reader import read_ir
from .json_source import parse_json
from .text import decode, read_bytes


def load(path: str | os.PathLike[str]) -> Chart:
    """Read and check a chart file. Raises one `ChartError` with every problem in it."""
    return loads(read_bytes(os.fspath(path)), os.fspath(path))


def loads(data: str | bytes, file: str = "<chart>") -> Chart:
    """Like `load`, for a chart in memory. `file` is the name that diagnostics show."""
    gaps = Gaps()
    chart = read_ir(parse_json(decode(data, file), file), gaps)
    problems = [*chart.warnings, *check(chart, gaps)]
    if has_errors(problems):
        raise ChartError(problems)
    return replace(chart, source=PurePath(file).name)
