"""`crucible render`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Timer
from typing import TYPE_CHECKING, Any, get_args

import click

from ..diagnostics import ChartError, Diagnostic, Location
from ..model import Chart
from ..names import Names
from ..project import outputs
from ..rendering import LONGEST_TIMEOUT, Format, render
from ..rendering.diagram import Direction
from ..rendering.text import MARK, visible
from .charts import CHART, read_chart
from .report import show
from .running import names_option, read_names, run_options

if TYPE_CHECKING:
    from ..simulation import Run

_BINARY = (".gif", ".jpeg", ".jpg", ".pdf", ".png", ".webp")
_SUFFIXES: dict[str, Format] = {
    ".dot": "dot",
    ".gv": "dot",
    ".svg": "svg",
    ".html": "html",
    ".htm": "html",
}
_OF_A_RUN = ("events", "guard", "context", "delay", "bare", "unbound")
_HEAD = 200  # bytes, among which the mark is
_PATIENCE = 10  # seconds


@click.command("render")
@click.argument("chart", type=CHART)
@click.option(
    "--format",
    type=click.Choice(get_args(Format)),
    help="By default, what the output's suffix says, or else mermaid.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True, readable=False),
    default="-",
    help="The file to write, in place of stdout.",
)
@click.option("--force", is_flag=True, help="Replace a file that is not a rendering.")
@click.option(
    "--direction",
    type=click.Choice(get_args(Direction), case_sensitive=False),
    help="Top to bottom, or left to right. By default LR for dot, else TB.",
)
@click.option("--no-guards", is_flag=True, help="Leave out guards.")
@click.option("--no-actions", is_flag=True, help="Leave out actions and services.")
@click.option("--no-owners", is_flag=True, help="Do not colour states by owner.")
@click.option("--levels", type=click.IntRange(1), help="Draw only this many levels.")
@names_option
@run_options
@click.option("--scenario", metavar="FILE", help="Show the path of a scenario.")
@click.option("--journal", metavar="STORE_URL", help="Show the path of --instance.")
@click.option("--instance", metavar="ID", help="An instance in the store of --journal.")
@click.option(
    "--timeout",
    type=click.IntRange(1, LONGEST_TIMEOUT),
    default=60,
    metavar="SECONDS",
    help="The longest that laying out svg or html may take. By default 60.",
)
def render_command(
    chart: str,
    format: Format | None,
    output: str,
    force: bool,
    names_file: str | None,
    scenario: str | None,
    journal: str | None,
    instance: str | None,
    **options: Any,
) -> None:
    """Draw CHART (a file, or - for stdin). A .py chart is run."""
    given = {key: options.pop(key) for key in _OF_A_RUN}
    for key in "guards", "actions", "owners":
        options[key] = not options.pop(f"no_{key}")
    events = given["events"]
    is_simulated = bool(events) or scenario is not None
    if bool(events) + (scenario is not None) + (journal is not None) > 1:
        raise click.UsageError("give only one of --events, --scenario and --journal")
    if (journal is None) != (instance is None):
        raise click.UsageError("--journal and --instance go together")
    if not is_simulated and (stray := [key for key in given if given[key]]):
        raise click.UsageError(f"--{stray[0]} needs --events or --scenario")
    suffix = Path(output).suffix.lower()
    if suffix in _BINARY:
        raise click.UsageError(f"render writes no {suffix}: write .svg, and convert it")
    format = format or _SUFFIXES.get(suffix, "mermaid")
    try:
        with _as_picture():
            old = None if output == "-" else _existing(output, force)
        loaded = read_chart(chart)
        shown = read_names(names_file, chart)
        if is_simulated:
            options["run"] = _run(loaded, shown, scenario, given)
        draw = partial(render, loaded, format, names=shown, **options)
        with _saying_if_slow(format, options["timeout"]):
            text = draw() if journal is None else _stored(draw, journal, instance or "")
        if output == "-":
            _print(text)
        elif text.encode() != old:
            with _as_picture():
                outputs.write({output: text})
            click.echo(f"wrote {click.format_filename(output)}")
    except ChartError as error:
        show(error.diagnostics, "text")
        sys.exit(1)


def _print(text: str) -> None:
    try:
        click.echo(text.encode(), nl=False)
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        message = f"cannot write the picture: {error.strerror}"
        found = Diagnostic("unwritable-output", message, Location("<stdout>"))
        raise ChartError([found]) from None


def _existing(output: str, force: bool) -> bytes | None:
    if (old := outputs.read(output)) is None:
        return None
    is_file = Path(output).is_file()
    if is_file and (force or not old or MARK.encode() in old[:_HEAD]):
        return old
    message = "this is not an earlier rendering, so it is left as it is"
    advice = "choose another output" + (", or give --force" if is_file else "")
    raise ChartError(
        [Diagnostic("foreign-output", message, Location(output), help=advice)]
    )


@contextmanager
def _as_picture() -> Iterator[None]:
    """`outputs` words its errors for modules."""
    try:
        yield
    except ChartError as error:
        raise ChartError(
            replace(found, message=found.message.replace("the module", "the picture"))
            for found in error.diagnostics
        ) from None


@contextmanager
def _saying_if_slow(format: Format, timeout: int) -> Iterator[None]:
    note = (
        f"still laying the chart out, for up to {timeout} seconds; --levels draws less"
    )
    timer = Timer(_PATIENCE, click.echo, [note], {"err": True})
    if format in ("svg", "html"):
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _stored(draw: Callable[..., str], url: str, id: str) -> str:
    from crucible_runtime.durable import StoreError

    from .instances.problems import opened
    from .instances.terminal import read_name

    with opened(url) as (sources, _):
        if (store := sources.instances) is None:
            raise StoreError("this store has only entities, and they keep no journal")
        try:
            return draw(journal=(store, read_name(id)))
        except ChartError as error:  # `opened` would put it on one line
            failure = error
    raise failure


def _run(
    chart: Chart, names: Names, scenario: str | None, given: dict[str, Any]
) -> Run:
    from ..simulation import load_scenarios
    from .staging import Staging

    staging = Staging(chart, names, **given)
    if scenario is None:
        run = staging.simulator().play(staging.guards, staging.commands)
    else:
        first, *others = load_scenarios(scenario)
        if others:
            message = (
                f"these are {len(others) + 1} scenarios, and a picture has one path"
            )
            at, advice = Location(scenario), "give a file that holds one"
            raise ChartError([Diagnostic("bad-scenario", message, at, help=advice)])
        run = staging.result(first).run
    troubles = [
        f"step {number} changed nothing: {frame.error}"
        for number, frame in enumerate(run.frames)
        if not frame.ok and (frame.cause == "event" or frame.raised)
    ]
    for trouble in filter(None, [*troubles, run.halted]):
        click.echo(f"warning: {visible(trouble)}", err=True)
    return run
