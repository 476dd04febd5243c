"""`crucible stubs`."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import click

from ..diagnostics import ChartError, Diagnostic, Location, has_errors
from ..project import outputs
from ..project.build import read_chart
from ..project.jobs import STDIO, identity
from ..project.settings import find_pyproject, read_settings
from .report import format_option, show, strict_option


@click.command("stubs")
@click.argument("chart", type=click.Path(allow_dash=True, readable=False))
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True, dir_okay=False, readable=False),
    default=STDIO,
    help="The file of behaviors to create or add to, in place of stdout.",
)
@click.option(
    "--module",
    metavar="NAME",
    help="The generated module, as a dotted name or a path, to import Context from.",
)
@click.option(
    "--check", is_flag=True, help="Write nothing; fail if a behavior is missing."
)
@strict_option
@format_option
def stubs_command(
    chart: str, output: str, module: str | None, check: bool, strict: bool, report: str
) -> None:
    """Write a typed stub for each behavior of CHART that the output lacks.

    Functions that do not fit the chart, or that it does not use, are reported. Nothing is
    changed or deleted, and the output is never run. A .py chart is run.
    """
    if output == STDIO and check:
        raise click.UsageError("--check needs -o, to know which file to compare.")
    if output != STDIO and not output.endswith(".py"):
        raise click.UsageError("-o must be a .py file.")
    try:
        diagnostics = _run(chart, output, module, check)
        if output != STDIO:
            diagnostics += outputs.unimportable(output)
    except ChartError as error:
        diagnostics = error.diagnostics
    show(diagnostics, report)
    sys.exit(1 if (diagnostics if strict else has_errors(diagnostics)) else 0)


def _run(
    spec: str, output: str, module: str | None, check: bool
) -> tuple[Diagnostic, ...]:
    from .. import stubs
    from ..stubs.modules import is_module_name

    place = stubs.Place("behaviors.py" if output == STDIO else output)
    if module is not None:
        module = place.name_of(module) if module.endswith(".py") else module
        if not module or not is_module_name(module):
            raise click.UsageError("--module must be a module that can be imported.")
    old = None if output == STDIO else _existing(output, spec)
    chart = read_chart(spec)
    if check:
        return stubs.check(chart, output, old)
    if module is None and chart.schema is not None and chart.context_class is None:
        module = (path := _configured_module(spec)) and place.name_of(path)
    new = stubs.update(chart, place, old, module)
    if output == STDIO:
        click.echo(new.data, nl=False)
    elif new.data != old:
        outputs.write({output: new.data})
        added = f": added {', '.join(new.added)}" if old and new.added else ""
        click.echo(os.fsencode(f"wrote {output}") + added.encode())
        if new.note:
            click.echo(new.note)
    return new.diagnostics


def _existing(output: str, spec: str) -> bytes | None:
    if (data := outputs.read(output)) is None:
        return None
    if not os.path.isfile(output):
        what = "not an ordinary file"
    elif outputs.is_generated(data):
        what = "a generated module"
    elif os.path.realpath(output) == identity(spec)[0]:
        what = "the chart"
    else:
        return data
    message = f"this is {what}, so it is left as it is"
    advice = "give the behaviors a file of their own"
    raise ChartError(
        [Diagnostic("foreign-output", message, Location(output), help=advice)]
    )


def _configured_module(spec: str) -> str | None:
    """The file that `[tool.crucible]` compiles this chart to."""
    pyproject = find_pyproject(Path.cwd())
    settings = read_settings(pyproject) if pyproject else None
    file, name = identity(spec)
    for job in settings.jobs if settings else ():
        other_file, other_name = identity(job.chart)
        # A file with one chart can be given with its name or without.
        if other_file == file and (name == other_name or None in (name, other_name)):
            return job.output
    return None
