"""One build: generate every module, then write or report those that differ."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import limits
from ..compiler import formatted
from ..diagnostics import ChartError, Diagnostic, Location, has_errors
from ..loading import load, loads
from ..model import Chart
from . import outputs
from .jobs import STDIO, Job

_DIFF_LINES = 200


class Change(NamedTuple):
    job: Job
    old: str | None
    new: str


def read_chart(chart: str) -> Chart:
    """A file, `file.py:name` or `STDIO`."""
    if chart == STDIO:
        return loads(sys.stdin.buffer.read(limits.FILE_BYTES + 1), "<stdin>")
    # Python takes cached bytecode for fresh if its source was saved again within the
    # second at the same size, as happens under a watch. So none is left behind.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return load(chart)
    finally:
        sys.dont_write_bytecode = before


@dataclass
class Build:
    strict: bool = False
    diagnostics: list[Diagnostic] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    """The modules that are missing, or are another program than their chart gives."""

    @property
    def failed(self) -> bool:
        return bool(self.diagnostics) if self.strict else has_errors(self.diagnostics)

    def generate(self, job: Job, format: bool) -> None:
        old, usable = None, True
        try:
            old = None if job.output == STDIO else outputs.existing(job.output)
        except ChartError as error:
            self.diagnostics += error.diagnostics
            usable = False
        try:
            chart = read_chart(job.chart)
            self.diagnostics += chart.temper(lint=False)
            if not usable:
                return
            if job.output != STDIO:
                self.diagnostics += outputs.unimportable(job.output)
            new = chart.to_python(format=False)
        except ChartError as error:
            self.diagnostics += error.diagnostics
            return
        if old is None or not outputs.same_program(old, new):
            self.changes.append(Change(job, old, formatted(new) if format else new))

    def check(self) -> list[str]:
        """Report each change as an error, and return the diffs."""
        diffs = []
        for job, old, new in self.changes:
            if old is not None:
                lines = outputs.difference(job.output, old, new)
                if (more := len(lines) - _DIFF_LINES) > 0:
                    lines[_DIFF_LINES:] = [f"... and {more} more lines"]
                diffs.append("\n".join(lines))
            state = "missing" if old is None else "out of date"
            self.diagnostics.append(
                Diagnostic(
                    "stale-module",
                    f"the module of {job.chart} is {state}",
                    Location(job.output),
                    help="run the same command without --check",
                )
            )
        return diffs

    def write(self) -> list[Change]:
        """Make all the changes or none, and return those made. Stdout is the caller's."""
        if self.failed:
            return []
        files = {job.output: new for job, _, new in self.changes if job.output != STDIO}
        try:
            outputs.write(files)
        except ChartError as error:
            self.diagnostics += error.diagnostics
            return []
        return self.changes
