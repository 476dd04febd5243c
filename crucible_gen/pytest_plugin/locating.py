"""Finding the file that a chart was written in, for its line numbers.

A file is believed only if it gives the very chart that the module carries.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ..diagnostics import ChartError
from ..formats.ir.writer import to_json
from ..formats.python.generated import HEAD_LINES
from ..loading import load
from ..model import Chart
from ..project.discovery import files_beneath, is_chart
from ..project.settings import read_settings
from .tally import Tallies, Tally, places_of

_COMMAND = re.compile(r"# Command: crucible compile ([\w.-]+) ")


def place(chart: Chart, tallies: Tallies) -> list[Tally]:
    """The tallies of a chart and of those that it invokes, with their places."""
    found = []
    for each in (chart, *chart.charts.values()):
        tally = tallies[to_json(each, compact=True)]
        tally.places = tally.places or places_of(each)
        found.append(tally)
    return found


def project_charts(root: Path) -> list[str]:
    """Those of `[tool.crucible.charts]`. Raises `ChartError`."""
    pyproject = root / "pyproject.toml"
    settings = read_settings(pyproject) if pyproject.is_file() else None
    return list(dict.fromkeys([job.chart for job in settings.jobs])) if settings else []


def search(tallies: Tallies, root: Path) -> None:
    """Try the files beneath `root` that have the name in a module's header."""
    names = {_chart_name(t.module) for t in tallies.values() if not t.places} - {None}
    files = [f for f in files_beneath(root) if f.name in names] if names else []
    for chart in _loaded(filter(is_chart, files)):
        if to_json(chart, compact=True) in tallies:
            place(chart, tallies)


def _loaded(files: Iterable[Path]) -> Iterator[Chart]:
    for file in files:
        with suppress(ChartError):
            yield load(file)


def _chart_name(module: str) -> str | None:
    with suppress(OSError), open(module, encoding="utf-8", errors="replace") as lines:
        for line in islice(lines, HEAD_LINES):
            if found := _COMMAND.match(line):
                return found[1]
    return None
