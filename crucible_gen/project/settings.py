"""`[tool.crucible]` in `pyproject.toml`."""

from __future__ import annotations

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..diagnostics import ChartError, Diagnostic, Location, nearest, quote
from ..formats.python import project_folder, split_spec
from ..formats.text import decode, read_bytes
from .discovery import is_pattern
from .jobs import Job, distinct, jobs_for

_KEYS = ("charts", "format", "lint")


@dataclass(frozen=True, slots=True)
class Settings:
    jobs: list[Job]
    format: bool = True


def find_pyproject(start: Path) -> Path | None:
    folder = project_folder(start)
    return folder and Path(os.path.relpath(folder / "pyproject.toml"))


def read_settings(pyproject: Path) -> Settings | None:
    """`[tool.crucible]`, or None if there is no such table, or it is only for lint."""
    reader = _SettingsReader(pyproject)
    table = reader.table()
    if table is None or (isinstance(table, dict) and table.keys() == {"lint"}):
        return None
    return reader.settings(table)


def read_ignored(pyproject: Path) -> list[str]:
    """The rules that `[tool.crucible.lint]` silences. A build never reads them."""
    reader = _SettingsReader(pyproject)
    table = reader.table()
    return reader.ignored(table) if isinstance(table, dict) else []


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

    def table(self) -> Any:
        tool = self.document.get("tool")
        return tool.get("crucible") if isinstance(tool, dict) else None

    def report(self, key: str, message: str, advice: str, table: str = "") -> None:
        heads = f"tool.crucible{table}", "tool.crucible"
        start = next(
            (n for head in heads for n, line in enumerate(self.lines) if head in line),
            0,
        )
        where = Location(str(self.path), start + 1)
        for number, line in enumerate(self.lines[start:], start + 1):
            if (
                key in line.partition("=")[0]
                or f'"{key}"' in line
                or f"'{key}'" in line
            ):
                where = Location(
                    str(self.path), number, line.index(key) + 1, len(key), line
                )
                break
        self.problems.append(Diagnostic("bad-config", message, where, help=advice))

    def strays(self, table: dict[str, Any], known: tuple[str, ...], name: str) -> None:
        for key in sorted(table.keys() - known):
            near = nearest(key, known)
            advice = f"it has {', '.join(map(quote, known))}"
            message = f"[tool.crucible{name}] has no setting {quote(key)}"
            advice = f"did you mean {quote(near)}?" if near else advice
            self.report(key, message, advice, name)

    def ignored(self, table: dict[str, Any]) -> list[str]:
        from ..linting.rules import objection

        self.strays(table, _KEYS, "")
        advice = 'under [tool.crucible.lint] write ignore = ["dead-end"]'
        if not isinstance(lint := table.get("lint", {}), dict):
            self.report("lint", '"lint" must be a table', advice)
            lint = {}
        self.strays(lint, ("ignore",), ".lint")
        codes = lint.get("ignore", [])
        if not isinstance(codes, list) or not all(isinstance(c, str) for c in codes):
            self.report("ignore", '"ignore" must be a list of codes', advice, ".lint")
            codes = []
        for code in codes:
            if wrong := objection(code):
                self.report(code, *wrong, ".lint")
        if self.problems:
            raise ChartError(self.problems)
        return codes

    def settings(self, table: Any) -> Settings:
        table = table if isinstance(table, dict) else {}
        self.strays(table, _KEYS, "")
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
        file, _ = split_spec(pattern)
        named = os.path.exists(base / file) or is_pattern(file, base)
        jobs = list(jobs_for(pattern, base / output, base)) if named else []
        if not jobs:
            advice = "paths start from the folder of pyproject.toml"
            self.report(pattern, f"{quote(pattern)} matches no chart", advice)
        elif output.endswith(".py"):
            return [Job(job.chart, str(base / output)) for job in jobs]
        return jobs
