"""Which chart goes to which file, from the command line or from `pyproject.toml`."""

from __future__ import annotations

import glob
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..diagnostics import ChartError, Diagnostic, Location, nearest, quote
from ..emit.namer import attributes
from ..formats.text import decode, read_bytes

SUFFIXES = (".json",)
STDIO = "-"


@dataclass(frozen=True, slots=True)
class Job:
    """Either may be `STDIO`."""

    chart: str
    output: str


@dataclass(frozen=True, slots=True)
class Settings:
    jobs: list[Job]
    format: bool = True


def module_name(chart: Path) -> str:
    """`fooddelivery-order.json` gives `fooddelivery_order_machine.py`."""
    return attributes([f"{chart.stem}_machine"]).popitem()[1] + ".py"


def is_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)


def jobs_for(source: Path, output: Path | None) -> Iterator[Job]:
    """A chart, or all beneath a folder, into the folder `output` or else beside each."""
    if not os.path.isdir(source):
        yield Job(str(source), str((output or source.parent) / module_name(source)))
        return
    for folder, subfolders, files in os.walk(source):
        subfolders[:] = sorted(name for name in subfolders if not _is_foreign(name))
        into = output / Path(folder).relative_to(source) if output else Path(folder)
        for name in sorted(files):
            if name.lower().endswith(SUFFIXES) and not name.startswith("."):
                yield Job(str(Path(folder, name)), str(into / module_name(Path(name))))


def _is_foreign(folder: str) -> bool:
    return folder.startswith(".") or folder in ("__pycache__", "node_modules", "venv")


def distinct(jobs: Iterable[Job]) -> list[Job]:
    """Without repeats. Raises `ChartError` if two charts would write one file."""
    writers: dict[str, Job] = {}
    problems = []
    for job in jobs:
        first = writers.setdefault(os.path.realpath(job.output), job)
        if os.path.realpath(first.chart) != os.path.realpath(job.chart):
            message = f"this and {first.chart} would both be written to {job.output}"
            advice = "rename one, or give each its own output"
            problems.append(
                Diagnostic("output-clash", message, Location(job.chart), help=advice)
            )
    if problems:
        raise ChartError(problems)
    return list(writers.values())


def find_pyproject(start: Path) -> Path | None:
    for folder in (start, *start.parents):
        if (path := folder / "pyproject.toml").is_file():
            return Path(os.path.relpath(path))
    return None


def read_settings(pyproject: Path) -> Settings | None:
    """`[tool.crucible]`, or None if there is no such table."""
    reader = _SettingsReader(pyproject)
    tool = reader.document.get("tool")
    table = tool.get("crucible") if isinstance(tool, dict) else None
    return None if table is None else reader.settings(table)


class _SettingsReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[Diagnostic] = []
        text = decode(read_bytes(str(path)), str(path))
        self.lines = text.split("\n")
        try:
            self.document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            at = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
            line, column = map(int, at.groups()) if at else (len(self.lines), 1)
            where = Location(str(path), line, column, 1, self.lines[line - 1])
            message = "this is not valid TOML: " + str(error).partition(" (at ")[0]
            advice = "correct the syntax at this place"
            raise ChartError(
                [Diagnostic("bad-config", message, where, help=advice)]
            ) from None

    def report(self, key: str, message: str, advice: str) -> None:
        start = next(
            (n for n, line in enumerate(self.lines) if "tool.crucible" in line), 0
        )
        where = Location(str(self.path), start + 1)
        for number, line in enumerate(self.lines[start:], start + 1):
            if key in line.partition("=")[0] or f'"{key}"' in line:
                where = Location(
                    str(self.path), number, line.index(key) + 1, len(key), line
                )
                break
        self.problems.append(Diagnostic("bad-config", message, where, help=advice))

    def settings(self, table: Any) -> Settings:
        table = table if isinstance(table, dict) else {}
        for key in sorted(table.keys() - {"charts", "format"}):
            near = nearest(key, ("charts", "format"))
            advice = (
                f"did you mean {quote(near)}?"
                if near
                else 'it has "charts" and "format"'
            )
            self.report(key, f"[tool.crucible] has no setting {quote(key)}", advice)
        if not isinstance(format := table.get("format", True), bool):
            self.report("format", '"format" must be true or false', "remove any quotes")
        charts = table.get("charts")
        if not charts or not isinstance(charts, dict):
            message = '"charts" must be a table from each chart to its module'
            advice = (
                'under [tool.crucible.charts] write "order.json" = "order_machine.py"'
            )
            if "charts" in table or not self.problems:  # else it was misspelt
                self.report("charts", message, advice)
            charts = {}
        jobs = [job for key in charts for job in self.jobs(key, charts[key])]
        if self.problems:
            raise ChartError(self.problems)
        return Settings(distinct(jobs), format)

    def jobs(self, pattern: str, output: Any) -> list[Job]:
        if not isinstance(output, str) or "\0" in output + pattern:
            advice = (
                'put the key in quotes, and give a ".py" file or a folder as its value'
            )
            self.report(
                pattern, f"the output of {quote(pattern)} must be a path", advice
            )
            return []
        base = self.path.parent
        if os.path.exists(base / pattern):
            sources = [base / pattern]
        else:
            found = glob.glob(pattern, root_dir=base, recursive=True)
            sources = [base / name for name in sorted(found)]
        jobs = [job for source in sources for job in jobs_for(source, base / output)]
        if not jobs:
            advice = "paths start from the folder of pyproject.toml"
            self.report(pattern, f"{quote(pattern)} matches no chart", advice)
        elif output.endswith(".py"):
            return [Job(job.chart, str(base / output)) for job in jobs]
        return jobs
