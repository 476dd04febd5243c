"""`crucible compile`."""

from __future__ import annotations

import json
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

import click

from .. import limits
from ..diagnostics import ChartError, Diagnostic, Location, has_errors
from ..formats import load, loads
from ..project import outputs
from ..project.jobs import (
    STDIO,
    Job,
    Settings,
    distinct,
    find_pyproject,
    is_folder,
    jobs_for,
    read_settings,
)

_DIFF_LINES = 200


@click.command("compile")
@click.argument("charts", nargs=-1, type=click.Path(allow_dash=True, readable=False))
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True),
    help="The module, or a folder for several.",
)
@click.option(
    "--check", is_flag=True, help="Write nothing; fail if a module is out of date."
)
@click.option("--no-format", is_flag=True, help="Do not run black over the output.")
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option(
    "--format",
    "report",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How diagnostics are written to stderr.",
)
def compile_command(
    charts: tuple[str, ...],
    output: str | None,
    check: bool,
    no_format: bool,
    strict: bool,
    report: str,
) -> None:
    """Compile CHARTS (files, folders, or - for stdin) to Python modules.

    Without -o, one chart goes to stdout, and several go to NAME_machine.py beside each.
    With no CHARTS, everything in [tool.crucible] of pyproject.toml is built. If any chart
    has an error, nothing is written.
    """
    build = _Build(strict)
    try:
        settings = _settings(charts, output, check, build.diagnostics)
    except ChartError as error:
        build.diagnostics += error.diagnostics
    else:
        for job in settings.jobs:
            build.generate(job, settings.format and not no_format)
        if check:
            build.check()
        elif not build.failed:
            build.write()
    if report == "json":
        click.echo(
            json.dumps([d.to_dict() for d in build.diagnostics], indent=2), err=True
        )
    else:
        for diagnostic in build.diagnostics:
            click.echo(f"{diagnostic}\n", err=True)
    sys.exit(1 if build.failed else 0)


def _settings(
    charts: tuple[str, ...], output: str | None, check: bool, problems: list[Diagnostic]
) -> Settings:
    if "" in (*charts, output):  # an unset shell variable must not mean this folder
        raise click.UsageError("A path cannot be empty.")
    if not charts:
        if output is not None:
            raise click.UsageError("-o needs a chart to compile.")
        pyproject = find_pyproject(Path.cwd())
        settings = read_settings(pyproject) if pyproject else None
        if settings is None:
            raise click.UsageError(
                "Name a chart, or add [tool.crucible] to pyproject.toml."
            )
        return settings
    single = len(charts) == 1 and (charts[0] == STDIO or not os.path.isdir(charts[0]))
    if single and (output in (None, STDIO) or not is_folder(output or "")):
        if check and output in (None, STDIO):
            raise click.UsageError("--check needs -o, to know which module to compare.")
        return Settings([Job(charts[0], output or STDIO)])
    if STDIO in charts:
        raise click.UsageError("A chart from stdin goes alone, to a file or to stdout.")
    if output == STDIO or (output and output.endswith(".py") and not is_folder(output)):
        raise click.UsageError("For several charts, -o must be a folder.")
    jobs = []
    for source in charts:
        found = list(jobs_for(Path(source), Path(output) if output else None))
        jobs += found
        if not found:
            message, advice = "this folder holds no chart", "charts are .json files"
            problems.append(
                Diagnostic("no-charts", message, Location(source), help=advice)
            )
    return Settings(distinct(jobs))


@dataclass
class _Build:
    strict: bool
    diagnostics: list[Diagnostic] = field(default_factory=list)
    modules: list[tuple[Job, str | None, str]] = field(default_factory=list)
    """Each job, with the text that is on disk and the text that should be."""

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
            if job.chart == STDIO:
                chart = loads(sys.stdin.buffer.read(limits.FILE_BYTES + 1), "<stdin>")
            else:
                chart = load(job.chart)
            self.diagnostics += chart.temper()
            if usable:
                self.modules.append((job, old, chart.to_python(format)))
        except ChartError as error:
            self.diagnostics += error.diagnostics

    def check(self) -> None:
        for job, old, new in self.modules:
            if old is not None and outputs.same_program(old, new):
                continue
            if old is not None:
                lines = outputs.difference(job.output, old, new)
                if (more := len(lines) - _DIFF_LINES) > 0:
                    lines[_DIFF_LINES:] = [f"... and {more} more lines"]
                click.echo("\n".join(lines).encode(errors="replace"))
            state = "missing" if old is None else "out of date"
            self.diagnostics.append(
                Diagnostic(
                    "stale-module",
                    f"the module of {job.chart} is {state}",
                    Location(job.output),
                    help="run the same command without --check",
                )
            )

    def write(self) -> None:
        changed = {}
        for job, old, new in self.modules:
            if job.output == STDIO:
                click.echo(new.encode(), nl=False)
            elif old != new:
                changed[job.output] = new
        try:
            outputs.write(changed)
        except ChartError as error:
            self.diagnostics += error.diagnostics
        else:
            for path in changed:
                click.echo(os.fsencode(f"wrote {path}"))
