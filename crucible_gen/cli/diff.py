"""`crucible diff`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator

import click

from crucible_runtime.evolution import Change
from crucible_runtime.evolution.changes import listed
from crucible_runtime.evolution.meaning import printable

from .. import limits
from ..collector import no_collection
from ..diagnostics import ChartError, Diagnostic, in_order
from ..diffing import Diff, Version, between
from .charts import CHART
from .report import show


@click.command("diff")
@click.argument("old", type=CHART)
@click.argument("new", type=CHART)
@click.option("--exit-code", is_flag=True, help="Exit with 1 if a change is breaking.")
@click.option("--child", is_flag=True, help="The machine runs under another machine.")
@click.option(
    "--format",
    "report",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How the changes and any diagnostics are written.",
)
@no_collection()
def diff_command(old: str, new: str, exit_code: bool, child: bool, report: str) -> None:
    """Say what changed from OLD to NEW, and whether stored instances survive it.

    Each is a chart, a generated module, or - for stdin. A .py chart is run; a generated
    module is not.
    """
    if old == new == "-":
        raise click.UsageError("only one of OLD and NEW can be -")
    versions = []
    problems: list[Diagnostic] = []
    for argument in (old, new):
        try:
            versions.append(_read(argument))
        except ChartError as error:
            problems += error.diagnostics
    if len(versions) < 2:
        show(in_order(problems), report)
        sys.exit(1)
    found = between(versions[0], versions[1], child)
    if report == "json":
        click.echo(json.dumps(found.to_dict(), indent=2))
    else:
        text = "\n".join(map(printable, _lines(found)))
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
    if exit_code and found.breaking:
        sys.exit(1)


def _read(argument: str) -> Version:
    if argument != "-":
        return Version.of(argument)
    return Version.of_bytes(sys.stdin.buffer.read(limits.FILE_BYTES + 1), "<stdin>")


def _lines(found: Diff) -> Iterator[str]:
    for change in found.changes:
        old, new = found.locate(change)
        at = new or old
        yield f"{at.file}:{at.line}:{at.column}: {change}" if at else str(change)
        if not change.replays:
            resume = "yes" if change.resumes else "no"
            yield f"  resume: {resume}, replay: no, in {_states([change])}"
    count, breaking = len(found.changes), sum(c.breaking for c in found.changes)
    if count:
        yield ""
    yield f"changes: {breaking:,} breaking, {count - breaking:,} additive"
    note = found.version_note
    yield f"bump:    {found.bump}{f', but {note}' if note else ''}"
    yield f"resume:  {_verdict([c for c in found.changes if not c.resumes])}"
    yield f"replay:  {_verdict([c for c in found.changes if not c.replays])}"
    if found.renames:
        migration = f"Migration(states={dict(found.renames)!r})"
        yield f"help:    if states were renamed, use runner.migrate(id, {migration})"
    elif not found.resumes:
        yield "help:    move stored instances with runner.migrate(id, Migration(...))"
    elif not found.replays:
        yield "help:    runner.migrate(id) takes a stored instance on as it stands"


def _verdict(against: list[Change]) -> str:
    return f"no, in {_states(against)}" if against else "yes"


def _states(changes: list[Change]) -> str:
    if not all(change.states for change in changes):
        return "any state"
    return listed(dict.fromkeys(name for change in changes for name in change.states))
