"""`crucible lint`."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path

import click

from ..diagnostics import ChartError, Diagnostic, Location, has_errors, in_order
from ..linting.passes import without
from ..linting.reports import FORMATS
from ..linting.rules import objection
from ..project.build import read_chart
from ..project.jobs import STDIO, identity, is_several, jobs_for
from ..project.settings import find_pyproject, read_ignored, read_settings
from .charts import CHART
from .progress import progress
from .report import strict_option


def _codes(_: object, __: object, given: tuple[str, ...]) -> list[str]:
    codes = " ".join(given).replace(",", " ").split()
    for message, advice in filter(None, map(objection, codes)):
        raise click.BadParameter(f"{message}; {advice}")
    return codes


@click.command("lint")
@click.argument("charts", nargs=-1, type=CHART)
@click.option(
    "--ignore",
    multiple=True,
    metavar="CODES",
    callback=_codes,
    help="Silence these rules, besides those of [tool.crucible.lint].",
)
@strict_option
@click.option(
    "--format",
    "report",
    type=click.Choice(list(FORMATS)),
    default="text",
    help="How findings are written to stdout.",
)
def lint_command(
    charts: tuple[str, ...], ignore: list[str], strict: bool, report: str
) -> None:
    """Find mistakes in CHARTS (files, folders, patterns, or - for stdin).

    No behaviors are needed, but a .py chart is run. With no CHARTS, everything in
    [tool.crucible] of pyproject.toml is linted. The exit status is 1 if there is an
    error, or under --strict a warning.
    """
    found: list[Diagnostic] = []
    pyproject = find_pyproject(Path.cwd())
    specs = _named(charts, found) if charts else _configured(pyproject, found)
    try:
        ignore += read_ignored(pyproject) if pyproject else ()
    except ChartError as error:
        found += error.diagnostics
    total = 0 if STDIO in specs else len(specs)  # someone may be typing
    # What a Python chart prints must not end up in the report.
    with progress(total, sys.stderr) as update, redirect_stdout(sys.stderr):
        for done, spec in enumerate(specs):
            update(done, spec)
            try:
                found += read_chart(spec).temper(ignore=ignore)
            except ChartError as error:
                found += without(error.diagnostics, ignore)
    findings = in_order(found)
    click.echo(FORMATS[report](findings).encode(errors="backslashreplace"), nl=False)
    if report == "text":
        click.echo(_summary(len(specs), findings), err=True)
    sys.exit(1 if has_errors(findings) or (strict and findings) else 0)


def _named(sources: tuple[str, ...], problems: list[Diagnostic]) -> list[str]:
    if "" in sources:  # an unset shell variable must not mean this folder
        raise click.UsageError("A path cannot be empty.")
    specs = []
    for source in sources:
        if not is_several(source):
            specs.append(source)
        elif jobs := list(jobs_for(source, None)):
            specs += [job.chart for job in jobs]
        else:
            advice = 'a chart is SCXML, JSON with "states", or Python that calls forge'
            message, where = "there is no chart here", Location(source)
            problems.append(Diagnostic("no-charts", message, where, help=advice))
    return _once(specs)


def _configured(pyproject: Path | None, problems: list[Diagnostic]) -> list[str]:
    try:
        settings = read_settings(pyproject) if pyproject else None
    except ChartError as error:
        problems += error.diagnostics
        return []
    if settings is None:
        raise click.UsageError(
            "Name a chart, or add [tool.crucible.charts] to pyproject.toml."
        )
    return _once([job.chart for job in settings.jobs])


def _once(specs: list[str]) -> list[str]:
    first: dict[object, str] = {}
    for spec in specs:
        first.setdefault(identity(spec), spec)
    return list(first.values())


def _summary(charts: int, findings: tuple[Diagnostic, ...]) -> str:
    errors = sum(each.severity == "error" for each in findings)
    counts = {"error": errors, "warning": len(findings) - errors}
    parts = [_counted(count, noun) for noun, count in counts.items() if count]
    return f"{' and '.join(parts) or 'no findings'} in {_counted(charts, 'chart')}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
