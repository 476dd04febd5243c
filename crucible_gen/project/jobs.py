"""Which chart goes to which file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..diagnostics import ChartError, Diagnostic, Location
from ..formats.python import split_spec
from ..spelling.namer import attributes
from .discovery import files_beneath, is_chart, is_pattern, matches

STDIO = "-"


@dataclass(frozen=True, slots=True)
class Job:
    """Either may be `STDIO`. A Python chart may end in `:name`."""

    chart: str
    output: str

    @property
    def file(self) -> str:
        return split_spec(self.chart)[0]


def module_name(chart: str) -> str:
    """`food-order.json` and `charts.py:food_order` give `food_order_machine.py`."""
    file, name = split_spec(chart)
    return attributes([f"{name or Path(file).stem}_machine"]).popitem()[1] + ".py"


def is_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)


def is_several(source: str) -> bool:
    """Whether this is a folder or a pattern, however many charts it has today."""
    return source != STDIO and (
        os.path.isdir(source) or is_pattern(split_spec(source)[0])
    )


def jobs_for(source: str, output: Path | None, base: Path = Path()) -> Iterator[Job]:
    """A chart, a folder or a pattern, into the folder `output` or else beside each."""
    file, name = split_spec(source)
    path = base / file
    if os.path.isdir(path):
        top, charts = path, list(filter(is_chart, files_beneath(path)))
    elif is_pattern(file, base):
        top, files = matches(file, base)
        charts = list(filter(is_chart, files))
    else:
        top, charts = path.parent, [path]
    for chart in charts:
        spec = f"{chart}:{name}" if name else str(chart)
        into = output / chart.parent.relative_to(top) if output else chart.parent
        yield Job(spec, str(into / module_name(spec)))


def distinct(jobs: Iterable[Job]) -> list[Job]:
    """Without repeats. Raises `ChartError` if two charts would write one file."""
    writers: dict[str, Job] = {}
    problems = []
    for job in jobs:
        first = writers.setdefault(os.path.realpath(job.output), job)
        if identity(first.chart) != identity(job.chart):
            message = f"this and {first.chart} would both be written to {job.output}"
            advice = "rename one, or give each its own output"
            problems.append(
                Diagnostic("output-clash", message, Location(job.file), help=advice)
            )
    if problems:
        raise ChartError(problems)
    return list(writers.values())


def identity(chart: str) -> tuple[str, str | None]:
    """The same for every way of writing a chart's path."""
    file, name = split_spec(chart)
    return os.path.realpath(file), name
