"""What `simulate` and `verify` share: options, and how they end."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..diagnostics import ChartError, FixedSite, Location, Site
from ..formats.json_source import parse_json
from ..formats.text import decode, read_bytes
from ..names import Names, load_names
from .instances.terminal import OutputError, write
from .report import show

names_option = click.option(
    "--names",
    "names_file",
    metavar="FILE",
    help="Display names for integer states and events.",
)
output_option = click.option(
    "--format",
    "report",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How results and diagnostics are written.",
)


def read_names(file: str | None, chart: str) -> Names:
    return Names() if file is None else load_names(file, chart)


def read_context(argument: str | None) -> Any:
    """JSON, or `@FILE`."""
    if argument is None:
        return None
    text, file = argument, "<--context>"
    if argument.startswith("@"):
        text, file = decode(read_bytes(argument[1:]), argument[1:]), argument[1:]
    source = parse_json(text, file)
    if source.problems:
        raise ChartError(source.problems)
    return source.value


def argument_site(option: str, text: str) -> Site:
    return FixedSite(Location(f"<{option}>", 1, 1, len(text), text))


def write_lines(lines: Iterable[str]) -> None:
    for line in lines:
        write(line)


def write_json(value: object) -> None:
    write_lines(json.dumps(value, indent=2).split("\n"))


@contextmanager
def reporting(report: str) -> Iterator[None]:
    try:
        yield
    except ChartError as error:
        show(error.diagnostics, report)
        sys.exit(1)
    except OutputError:
        sys.exit(1)
