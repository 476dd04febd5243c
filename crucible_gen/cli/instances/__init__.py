"""`crucible instances`. What reads a store is imported only when a command runs."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import click

from . import printing, terminal
from .problems import DiscreetGroup, opened

_COUNT = click.IntRange(min=0)

_url = click.argument("url")
_id = click.argument("id", type=terminal.read_name)
_limit = click.option("--limit", type=_COUNT, metavar="N", help="Stop after so many.")
_reveal = click.option("--reveal", is_flag=True, help="Show sensitive values too.")
_workflow = click.option(
    "--workflow",
    type=terminal.read_name,
    metavar="NAME",
    help="ID is an entity of this workflow.",
)
_format = click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How the result is written to stdout.",
)


@click.group("instances", cls=DiscreetGroup)
def instances_command() -> None:
    """Look at the instances and entities in a store. Nothing is run or changed.

    URL is a SQLite file, sqlite:///file, files:///folder, postgresql://host/database or
    nats://host:port. An ID in double quotes is read as a JSON string, as `list` prints
    an unusual one.
    """


@instances_command.command("list")
@_url
@click.option(
    "--machine",
    "--workflow",
    type=terminal.read_name,
    metavar="NAME",
    help="Only this machine's, or this workflow's.",
)
@click.option(
    "--state",
    "--phase",
    type=terminal.read_name,
    metavar="STATE",
    help="Only those in this leaf state, or this phase.",
)
@_limit
@_format
def list_command(
    url: str, machine: str | None, state: str | None, limit: int | None, form: str
) -> None:
    """List the instances and entities at URL, in the order of their ids."""
    with opened(url) as (sources, report):
        rows = _first(sources.summaries(machine, state, limit, report), limit)
        as_json = partial(printing.json_rows, "instances")
        _write(as_json if form == "json" else printing.table, rows)


@instances_command.command("show")
@_url
@_id
@_workflow
@click.option("--at", type=_COUNT, metavar="STEP", help="As it was after this step.")
@_reveal
@_format
def show_command(
    url: str, id: str, workflow: str | None, at: int | None, reveal: bool, form: str
) -> None:
    """Show an instance's state and the work that it has left, or an entity."""
    with opened(url) as (sources, _):
        found = sources.details(id, workflow, at, reveal)
        _write(printing.json_object if form == "json" else printing.sheet, found)


@instances_command.command("history")
@_url
@_id
@_workflow
@click.option(
    "--from", "first", type=_COUNT, metavar="STEP", help="Begin at this step."
)
@_limit
@_reveal
@_format
def history_command(
    url: str,
    id: str,
    workflow: str | None,
    first: int | None,
    limit: int | None,
    reveal: bool,
    form: str,
) -> None:
    """Print a line for each step of an instance, or each transition of an entity."""
    with opened(url) as (sources, _):
        rows = _first(sources.steps(id, workflow, first, reveal), limit)
        as_json = partial(printing.json_rows, "steps")
        _write(as_json if form == "json" else printing.log, rows)


def _first(rows: Iterator[printing.Json], limit: int | None) -> Iterator[printing.Json]:
    return rows if limit is None else islice(rows, min(limit, sys.maxsize))


def _write(layout: printing.Layout, found: Any) -> None:
    for line in layout(found):
        terminal.write(line)
