"""What `simulate`, `verify` and `render` share: options, and how they end."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from ..diagnostics import ChartError, FixedSite, Location, Site
from ..formats.json_source import parse_json
from ..formats.text import decode, read_bytes
from ..names import Names, load_names
from .instances.terminal import OutputError, write
from .report import show

F = TypeVar("F", bound=Callable[..., object])

names_option = click.option(
    "--names",
    "names_file",
    metavar="FILE",
    help="Display names for integer states and events.",
)
results_option = click.option(
    "--format",
    "report",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How results and diagnostics are written.",
)

_RUN_OPTIONS = (
    click.option(
        "--events",
        multiple=True,
        metavar="LIST",
        help="Events and commands, between commas: 'submit,+15m,:done charge'.",
    ),
    click.option(
        "--guard",
        multiple=True,
        metavar="NAME=VALUE",
        help="true, false or error. Unless it is set, an opaque guard is true, "
        "and any other is evaluated.",
    ),
    click.option(
        "--context", metavar="JSON", help="Fields of the first context, or @FILE."
    ),
    click.option(
        "--delay",
        multiple=True,
        metavar="NAME=TIME",
        help="What a computed delay gives, in place of 1s.",
    ),
    click.option(
        "--bare", is_flag=True, help="Use no host: only the given events arrive."
    ),
    click.option("--unbound", is_flag=True, help="SCXML that is not compiled fails."),
)


def run_options(command: F) -> F:
    """Those that say how a chart is simulated. `Staging` takes their values."""
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


def read_names(file: str | None, chart: str) -> Names:
    return Names() if file is None else load_names(file, chart=chart)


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
