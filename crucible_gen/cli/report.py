"""How the commands show diagnostics."""

from __future__ import annotations

from collections.abc import Iterable

import click

from ..diagnostics import Diagnostic, json_report

strict_option = click.option("--strict", is_flag=True, help="Fail on warnings too.")
format_option = click.option(
    "--format",
    "report",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How diagnostics are written to stderr.",
)


def show(diagnostics: Iterable[Diagnostic], report: str) -> None:
    if report == "json":
        click.echo(json_report(diagnostics), nl=False, err=True)
    else:
        for diagnostic in diagnostics:
            click.echo(f"{diagnostic}\n", err=True)
