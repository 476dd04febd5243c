"""`crucible convert`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from .. import limits
from ..diagnostics import ChartError, Diagnostic, Location
from ..formats import load, loads
from ..model import Chart


@click.command("convert")
@click.argument("chart", type=click.Path(allow_dash=True, readable=False))
@click.option(
    "--to", type=click.Choice(["dsl", "ir"]), required=True, help="The format to write."
)
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True),
    default="-",
    help="The file to write, in place of stdout.",
)
@click.option("--force", is_flag=True, help="Replace the output if it exists.")
def convert_command(chart: str, to: str, output: str, force: bool) -> None:
    """Write CHART (a file, or - for stdin) in another format. A .py chart is run."""
    try:
        if chart == "-":
            loaded = loads(sys.stdin.buffer.read(limits.FILE_BYTES + 1), "<stdin>")
        else:
            loaded = load(chart)
        for warning in loaded.temper():
            click.echo(f"{warning}\n", err=True)
        text = loaded.to_json() if to == "ir" else _dsl(loaded)
        if output == "-":
            click.echo(text.encode(), nl=False)
        else:
            _write(output, text, force)
    except ChartError as error:
        for diagnostic in error.diagnostics:
            click.echo(f"{diagnostic}\n", err=True)
        sys.exit(1)


def _dsl(chart: Chart) -> str:
    from ..compiler import formatted
    from ..formats.python.writer import to_dsl

    return formatted(to_dsl(chart))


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
