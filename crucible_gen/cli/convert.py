"""`crucible convert`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from ..converting import Target, convert
from ..diagnostics import ChartError, Diagnostic, Location, in_order
from .charts import CHART, read_chart
from .report import format_option, show, strict_option


@click.command("convert")
@click.argument("chart", type=CHART)
@click.option(
    "--to",
    type=click.Choice(["dsl", "ir", "scxml", "xstate"]),
    required=True,
    help="The format to write.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True),
    default="-",
    help="The file to write, in place of stdout.",
)
@click.option("--force", is_flag=True, help="Replace the output if it exists.")
@strict_option
@format_option
def convert_command(
    chart: str, to: Target, output: str, force: bool, strict: bool, report: str
) -> None:
    """Write CHART (a file, or - for stdin) in another format. A .py chart is run."""
    found: list[Diagnostic] = []
    try:
        loaded = read_chart(chart)
        found += loaded.temper(lint=False)
        text, warnings = convert(loaded, to)
        found += warnings
        if strict and found:
            raise ChartError(())
        if output == "-":
            click.echo(text.encode(), nl=False)
        else:
            _write(output, text, force)
    except ChartError as error:
        found += error.diagnostics
        sys.exit(1)
    finally:
        show(in_order(found), report)


def _write(output: str, text: str, force: bool) -> None:
    from ..project import outputs

    path = Path(output)
    if path.is_file() and path.read_bytes() == text.encode():
        return
    if path.exists() and not (force and path.is_file()):
        message = "this file exists, so it is left as it is"
        advice = "choose another output, or give --force"
        raise ChartError(
            [Diagnostic("foreign-output", message, Location(output), help=advice)]
        )
    outputs.write({output: text})
    click.echo(f"wrote {click.format_filename(output)}")
