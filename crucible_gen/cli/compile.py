"""`crucible compile`."""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import click

from ..diagnostics import ChartError, Diagnostic, Location
from ..project.build import Build
from ..project.jobs import STDIO, Job, distinct, is_folder, is_several, jobs_for
from ..project.settings import Settings, find_pyproject, read_settings
from .progress import progress
from .report import format_option, show, strict_option


@click.command("compile")
@click.argument("charts", nargs=-1, type=click.Path(allow_dash=True, readable=False))
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True),
    help="The module, or a folder for several.",
)
@click.option(
    "--check", is_flag=True, help="Write nothing; fail if a module is out of date."
)
@click.option("--watch", is_flag=True, help="Build again on each change, until Ctrl-C.")
@click.option("--no-format", is_flag=True, help="Do not run black over the output.")
@strict_option
@format_option
def compile_command(
    charts: tuple[str, ...],
    output: str | None,
    check: bool,
    watch: bool,
    no_format: bool,
    strict: bool,
    report: str,
) -> None:
    """Compile CHARTS (files, folders, patterns, or - for stdin) to Python modules.

    A .py chart is run; write FILE.py:NAME if it has several. Without -o, one chart goes
    to stdout, and several go to NAME_machine.py beside each. With no CHARTS, everything
    in [tool.crucible] of pyproject.toml is built. If any chart has an error, nothing is
    written.
    """
    if watch:
        if check:
            raise click.UsageError("--watch and --check do not go together.")
        flags = ["--no-format"] * no_format + ["--strict"] * strict
        _watch(charts, output, [*flags, "--format", report])
        return
    build = Build(strict)
    try:
        settings = _settings(charts, output, build.diagnostics)
    except ChartError as error:
        build.diagnostics += error.diagnostics
    else:
        if check and any(job.output == STDIO for job in settings.jobs):
            raise click.UsageError("--check needs -o, to know which module to compare.")
        total = 0 if STDIO in charts else len(settings.jobs)  # someone may be typing
        with progress(total, sys.stderr) as update:
            for done, job in enumerate(settings.jobs):
                update(done, job.chart)
                build.generate(job, settings.format and not no_format)
        if check:
            for diff in build.check():
                click.echo(diff.encode(errors="replace"))
        else:
            for job, _, source in build.write():
                if job.output == STDIO:
                    click.echo(source.encode(), nl=False)
                else:
                    click.echo(os.fsencode(f"wrote {job.output}"))
    show(build.diagnostics, report)
    sys.exit(1 if build.failed else 0)


def _settings(
    charts: tuple[str, ...], output: str | None, problems: list[Diagnostic]
) -> Settings:
    if "" in (*charts, output):  # an unset shell variable must not mean this folder
        raise click.UsageError("A path cannot be empty.")
    if not charts:
        if output is not None:
            raise click.UsageError("-o needs a chart to compile.")
        pyproject = find_pyproject(Path.cwd())
        settings = read_settings(pyproject) if pyproject else None
        if settings is None:
            raise click.UsageError(
                "Name a chart, or add [tool.crucible] to pyproject.toml."
            )
        return settings
    single = len(charts) == 1 and not is_several(charts[0])
    if single and (output in (None, STDIO) or not is_folder(output or "")):
        return Settings([Job(charts[0], output or STDIO)])
    if STDIO in charts:
        raise click.UsageError("A chart from stdin goes alone, to a file or to stdout.")
    if output == STDIO or (output and output.endswith(".py") and not is_folder(output)):
        raise click.UsageError("For several charts, -o must be a folder.")
    jobs = []
    for source in charts:
        found = list(jobs_for(source, Path(output) if output else None))
        jobs += found
        if not found:
            advice = 'a chart is SCXML, JSON with "states", or Python that calls forge'
            problems.append(
                Diagnostic(
                    "no-charts", "there is no chart here", Location(source), help=advice
                )
            )
    return Settings(distinct(jobs))


def _watch(charts: tuple[str, ...], output: str | None, flags: list[str]) -> None:
    from ..project.watch import Targets, Watcher

    with suppress(ChartError):  # the first build reports it
        if any(
            STDIO in (j.chart, j.output) for j in _settings(charts, output, []).jobs
        ):
            raise click.UsageError(
                "--watch needs files: a chart, and -o for its module."
            )

    def targets() -> Targets:
        try:
            settings = _settings(charts, output, [])
        except (ChartError, click.UsageError) as error:
            return Targets([], str(error))
        return Targets(settings.jobs, settings.format)

    def command(report: str) -> list[str]:
        # The current folder is on its path only if it is on ours.
        python = [sys.executable, *([] if os.getcwd() in sys.path else ["-P"])]
        options = [*flags, *([f"--output={output}"] if output else [])]
        return [*python, "-m", f"{__package__}.worker", report, *options, "--", *charts]

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for succeeded in Watcher(targets, command).builds():
            click.echo(
                f"{'up to date' if succeeded else 'failed'}; watching for changes"
            )
