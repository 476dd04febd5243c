"""`crucible verify`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TypeVar

import click

from crucible_runtime import Name

from ..explore import LIMIT
from ..simulation import load_scenarios
from ..simulation.words import name_in, refuse
from ..verification import (
    CanFinish,
    CanReach,
    Covered,
    Exclusive,
    Implies,
    Never,
    NoDeadlock,
    Property,
    Reachable,
)
from ..verification.showing import report_json, report_lines
from ..verification.verifier import verify
from .charts import CHART, read_chart
from .instances.terminal import read_name
from .progress import progress
from .running import (
    argument_site,
    names_option,
    read_context,
    read_names,
    reporting,
    results_option,
    write_json,
    write_lines,
)

F = TypeVar("F", bound=Callable[..., object])
_States = tuple[str, ...]
_Pairs = tuple[tuple[str, str], ...]


def _state_option(flag: str, help: str, count: int = 1) -> Callable[[F], F]:
    metavar = "STATE" if count == 1 else "A B"
    return click.option(flag, multiple=True, nargs=count, metavar=metavar, help=help)


@click.command("verify")
@click.argument("chart", type=CHART)
@click.option(
    "--all-reachable",
    is_flag=True,
    help="Every state can be entered. It is the default, if nothing else is asked.",
)
@_state_option("--reachable", "It can be entered.")
@_state_option("--avoiding", "For --reachable: without entering this one.")
@_state_option("--never", "It is never entered.")
@_state_option("--exclusive", "They are never active together.", 2)
@_state_option("--implies", "While A is active, so is B.", 2)
@click.option("--no-deadlock", is_flag=True, help="Until done, it can take an event.")
@click.option("--can-finish", is_flag=True, help="It can always still finish.")
@_state_option("--can-reach", "It can always still be reached.")
@click.option(
    "--coverage",
    multiple=True,
    metavar="PATH",
    help="These scenarios cover all that is reachable.",
)
@click.option(
    "--fixed-context",
    is_flag=True,
    help="Every instance starts with the chart's first context.",
)
@click.option(
    "--context", metavar="JSON", help="The same, with these fields; or @FILE."
)
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=LIMIT,
    show_default=True,
    help="Stop at this many configurations.",
)
@click.option("--depth", type=click.IntRange(min=0), help="Stop at this many events.")
@click.option("--strict", is_flag=True, help="Fail on what holds only by assumption.")
@names_option
@results_option
def verify_command(
    chart: str,
    all_reachable: bool,
    reachable: _States,
    avoiding: _States,
    never: _States,
    exclusive: _Pairs,
    implies: _Pairs,
    no_deadlock: bool,
    can_finish: bool,
    can_reach: _States,
    coverage: tuple[str, ...],
    fixed_context: bool,
    context: str | None,
    limit: int,
    depth: int | None,
    strict: bool,
    names_file: str | None,
    report: str,
) -> None:
    """Explore all that CHART (a file, or - for stdin) can do. A .py chart is run."""
    if avoiding and not (reachable or all_reachable):
        raise click.UsageError("--avoiding goes with --reachable or --all-reachable.")
    at, avoided = argument_site, tuple(map(_name, avoiding))
    besides = "".join([f" --avoiding {each}" for each in avoiding])
    asked: list[Property] = [
        *[Reachable(avoiding=avoided, _site=at("--avoiding", besides))] * all_reachable,
        *[
            Reachable(_name(s), avoiding=avoided, _site=at("--reachable", s + besides))
            for s in reachable
        ],
        *[Never(_name(s), _site=at("--never", s)) for s in never],
        *[
            Exclusive((_name(a), _name(b)), _site=at("--exclusive", f"{a} {b}"))
            for a, b in exclusive
        ],
        *[
            Implies(_name(a), _name(b), _site=at("--implies", f"{a} {b}"))
            for a, b in implies
        ],
        *[NoDeadlock()] * no_deadlock,
        *[CanFinish()] * can_finish,
        *[CanReach(_name(s), _site=at("--can-reach", s)) for s in can_reach],
    ]
    with reporting(report):
        loaded, names = read_chart(chart), read_names(names_file, chart)
        asked += [Covered(load_scenarios(*coverage))] if coverage else []
        if not isinstance(fields := read_context(context), dict | None):
            site, message = at("--context", context or ""), "this is not a JSON object"
            refuse("bad-context", site, message, 'write {"FIELD": VALUE}')
        with progress(limit, sys.stderr) as advance:
            found = verify(
                loaded,
                asked,
                fixed_context=fixed_context,
                context=fields,
                names=names,
                limit=limit,
                depth=depth,
                progress=lambda count: advance(count, "configurations"),
            )
        first = [f"./{chart}" if chart.startswith("-") and chart != "-" else chart]
        first += [] if names_file is None else ["--names", names_file]
        if report == "json":
            write_json(report_json(found, first))
        else:
            write_lines(report_lines(found, first))
        is_assumed = strict and any(result.assumes for result in found.results)
        sys.exit(0 if found.ok and not is_assumed else 1)


def _name(argument: str) -> Name:
    """As it is printed: in double quotes, it is text."""
    return read_name(argument) if argument.startswith('"') else name_in(argument)
