"""`crucible testgen`."""

from __future__ import annotations

import os
import sys

import click

from ..diagnostics import ChartError, Diagnostic, Location, in_order
from ..formats.python import split_spec
from ..formats.python.generated import HEAD_LINES
from ..project import outputs
from ..simulation.words import printable
from ..testgen.writing import LIMIT, MARK, Suite, generate_tests
from .charts import CHART
from .progress import progress
from .report import format_option, show, strict_option

_DIFF_LINES = 60


@click.command("testgen")
@click.argument("chart", type=CHART)
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True, dir_okay=False, readable=False),
    default="-",
    help="The test file to write, in place of stdout.",
)
@click.option(
    "--check", is_flag=True, help="Write nothing; fail if the file is out of date."
)
@click.option("--force", is_flag=True, help="Replace a file that it did not write.")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=LIMIT,
    show_default=True,
    help="Stop searching at this many configurations.",
)
@strict_option
@format_option
def testgen_command(
    chart: str,
    output: str,
    check: bool,
    force: bool,
    limit: int,
    strict: bool,
    report: str,
) -> None:
    """Write pytest tests that take every reachable transition of CHART.

    They need no behaviors, and read CHART when they run. A .py chart is run.
    """
    if chart == "-":
        raise click.UsageError("the tests read their chart, so it must be a file")
    if check and output == "-":
        raise click.UsageError("--check needs the file: give -o")
    found: list[Diagnostic] = []
    try:
        path = None if output == "-" else output
        old = None if path is None else _existing(path, chart, force)
        with progress(limit, sys.stderr) as update:
            suite = generate_tests(
                chart,
                output=path,
                limit=limit,
                progress=lambda count: update(count, chart),
            )
        found += suite.warnings
        if strict and found:
            raise ChartError(())
        if path is None:
            click.echo(suite.source.encode(), nl=False)
        elif old is None or not outputs.same_program(old, suite._draft):
            _refuse(path, old, suite) if check else _write(path, suite)
    except ChartError as error:
        found += error.diagnostics
        sys.exit(1)
    finally:
        show(in_order(found), report)


def _existing(path: str, chart: str, force: bool) -> str | None:
    """The tests that are there now. Raises `ChartError` for a file that must stay."""
    if (data := outputs.read(path)) is None:
        return None
    text = data.decode("utf-8-sig", "replace").replace("\r\n", "\n")
    if any(line.startswith(MARK) for line in text.split("\n")[:HEAD_LINES]):
        return text
    message = "this file was not written by crucible testgen, so it is left as it is"
    advice = "choose another output"
    is_chart = os.path.realpath(path) == os.path.realpath(split_spec(chart)[0])
    if os.path.isfile(path) and not is_chart:
        if force:
            return None
        advice += ", or give --force"
    raise ChartError(
        [Diagnostic("foreign-output", message, Location(path), help=advice)]
    )


def _refuse(path: str, old: str | None, suite: Suite) -> None:
    message = f"these tests are {'missing' if old is None else 'out of date'}"
    if old is not None:
        lines = outputs.difference(path, old, suite.source)
        click.echo("\n".join(map(printable, lines[:_DIFF_LINES])))
        if len(lines) > _DIFF_LINES:
            click.echo(f"and {len(lines) - _DIFF_LINES} more lines")
    advice = "run the command without --check, and review what changes"
    raise ChartError([Diagnostic("stale-tests", message, Location(path), help=advice)])


def _write(path: str, suite: Suite) -> None:
    outputs.write({path: suite.source})
    total = suite.covered + len(suite.uncovered)
    tests = "1 test takes" if suite.tests == 1 else f"{suite.tests} tests take"
    name = click.format_filename(path)
    click.echo(f"wrote {name}: {tests} {suite.covered} of {total} transitions")
