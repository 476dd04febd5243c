"""`crucible convert`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from ..diagnostics import ChartError, Diagnostic, Location, has_errors, in_order
from ..model import Chart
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
    chart: str, to: str, output: str, force: bool, strict: bool, report: str
) -> None:
    """Write CHART (a file, or - for stdin) in another format. A .py chart is run."""
    found: list[Diagnostic] = []
    try:
        loaded = read_chart(chart)
        found += loaded.temper(lint=False, for_go=to == "ir")
        text, warnings = _converted(loaded, to)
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


def _converted(chart: Chart, to: str) -> tuple[str, tuple[Diagnostic, ...]]:
    """The text, and where its meaning is not the chart's."""
    if to == "xstate":
        from ..formats.xstate.writer import to_xstate

        return to_xstate(chart)
    if to == "scxml":
        from ..formats.scxml.writer import to_scxml

        return to_scxml(chart)
    return (chart.to_json(), ()) if to == "ir" else _dsl(chart)


def _dsl(chart: Chart) -> tuple[str, tuple[Diagnostic, ...]]:
    from ..compiler import formatted
    from ..formats.python.writer import to_dsl
    from ..formats.xstate.remarks import Remarks

    remarks = Remarks("the DSL")
    if chart.semantics == "scxml":
        from ..formats.scxml.structure import structure_of

        chart = structure_of(chart, remarks)
    if has_errors(remarks):
        raise ChartError(remarks)
    return formatted(to_dsl(chart)), tuple(remarks)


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
