"""`crucible simulate`."""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

import click

from .. import limits
from ..formats.text import decode, read_bytes
from ..simulation import ScenarioResult, load_scenarios
from ..simulation.prompt import Prompt
from ..simulation.script import Command, parse_script
from ..simulation.showing import result_json, result_lines, run_json, run_lines
from .charts import CHART, read_chart
from .running import (
    names_option,
    read_names,
    reporting,
    results_option,
    run_options,
    write_json,
    write_lines,
)
from .staging import Staging


@click.command("simulate")
@click.argument("chart", type=CHART)
@run_options
@click.option(
    "--events-file", metavar="FILE", help="Like --events, from a file, or - for stdin."
)
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="PATH",
    help="A scenario file, or a folder of them.",
)
@click.option(
    "-i",
    "--interactive",
    is_flag=True,
    help="Go on at a prompt. On a terminal, that is the default with no events.",
)
@names_option
@results_option
def simulate_command(
    chart: str,
    events_file: str | None,
    scenarios: tuple[str, ...],
    interactive: bool,
    names_file: str | None,
    report: str,
    **options: Any,
) -> None:
    """Run CHART (a file, or - for stdin) with no behaviors. A .py chart is run."""
    has_events = bool(options["events"]) or events_file is not None
    if scenarios and (has_events or interactive):
        raise click.UsageError("--scenario has its own events, and takes no others.")
    if [chart, events_file, "-" * interactive].count("-") > 1:
        raise click.UsageError("Only one of the chart, events and prompt can be stdin.")
    if interactive and report == "json":
        raise click.UsageError("The prompt is text: leave out --format json.")
    if not (has_events or scenarios or chart == "-" or report == "json"):
        interactive |= sys.stdin.isatty() and sys.stdout.isatty()
    with reporting(report):
        staging = Staging(read_chart(chart), read_names(names_file, chart), **options)
        if scenarios:
            results = list(map(staging.result, load_scenarios(*scenarios)))
            _show(results, report)
            sys.exit(0 if all(result.ok for result in results) else 1)
        commands = staging.commands
        commands += [] if events_file is None else _read_events(events_file)
        simulator = staging.simulator()
        if interactive:
            _converse(Prompt(simulator, staging.guards, commands))
            return
        run = simulator.play(staging.guards, commands)
        write_json(run_json(run)) if report == "json" else write_lines(run_lines(run))
        sys.exit(1 if run.raised else 0)


def _read_events(file: str) -> list[Command]:
    if file == "-":
        data, file = sys.stdin.buffer.read(limits.FILE_BYTES + 1), "<stdin>"
    else:
        data = read_bytes(file)
    return parse_script(decode(data, file), file)


def _show(results: list[ScenarioResult], report: str) -> None:
    failed = sum(not result.ok for result in results)
    if report == "json":
        write_json({"ok": not failed, "scenarios": list(map(result_json, results))})
        return
    for result in results:
        write_lines(result_lines(result))
    skipped = sum(c.verdict == "skipped" for result in results for c in result.checks)
    total = f"{len(results) - failed} passed, {failed} failed"
    plural = "s" * (skipped != 1)
    write_lines([total + f"; {skipped} assertion{plural} skipped" * bool(skipped)])


def _converse(prompt: Prompt) -> None:
    def complete(text: str, index: int) -> str | None:
        found = [each for each in prompt.completions() if each.startswith(text)]
        return found[index] if index < len(found) else None

    with suppress(ImportError):  # Windows has none
        import readline

        readline.set_completer_delims("")
        readline.set_completer(complete)
        readline.parse_and_bind("tab: complete")
    write_lines(prompt.opening())
    while not prompt.is_over:
        try:
            line = input("> ")
        except (EOFError, KeyboardInterrupt):
            write_lines([""])
            return
        except UnicodeDecodeError:
            write_lines(["error: that is not text in the terminal's encoding"])
            continue
        write_lines(prompt.answer(line))
