"""From a chart to the text of its test file."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePath
from typing import Literal, NamedTuple

from ..diagnostics import ChartError, Diagnostic, Location
from ..emit import _template
from ..explore import Answers, Exploration, explore
from ..formats.python import split_spec
from ..loading import chart_of
from ..model import Chart
from ..simulation.script import answers_text
from ..spelling.literals import literal, remark
from ..spelling.namer import Namer, snake_case
from .rig import Bench
from .scenarios import Cover, Scenario, Step

MARK = "# Written by crucible testgen"
"""Not the mark of a module, so that neither command replaces the other's file."""
LIMIT = 20_000
_FIRST_LIMIT, _GROWTH = 250, 8

Reason = Literal["unreachable", "beyond the bound", "not followed"]
_REASONS: dict[Reason, tuple[str, str, str]] = {
    "unreachable": (
        "UNREACHABLE",
        "no events or guard values lead to it",
        "remove it, or add a way to it",
    ),
    "beyond the bound": (
        "BEYOND_THE_BOUND",
        "the search stopped before it found a way",
        "raise --limit, or test it by hand",
    ),
    "not followed": (
        "NOT_FOLLOWED",
        "the way to it needs another context than the chart's first",
        "test it by hand",
    ),
}
_NAME_PART = 30


class Uncovered(NamedTuple):
    text: str
    reason: Reason
    location: Location

    @property
    def diagnostic(self) -> Diagnostic:
        _, why, advice = _REASONS[self.reason]
        message = f"no test takes {self.text}"
        return Diagnostic(
            "uncovered-transition",
            message,
            self.location,
            "warning",
            note=why,
            help=advice,
        )


@dataclass(frozen=True)
class Suite:
    """A test file. `source` is its text."""

    _draft: str = field(repr=False)
    """The same program as `source`, before black."""
    tests: int
    covered: int
    """How many transitions they take."""
    uncovered: tuple[str, ...]
    """The other transitions, as `source: event [guard] / actions -> target`."""
    warnings: tuple[Diagnostic, ...]
    """The reader's, and one for each of `uncovered`."""

    @cached_property
    def source(self) -> str:
        import black

        return black.format_str(self._draft, mode=black.Mode())


def generate_tests(
    chart: str | os.PathLike[str],
    *,
    output: str | os.PathLike[str] | None = None,
    limit: int = LIMIT,
    progress: Callable[[int], object] | None = None,
) -> Suite:
    """The tests of a chart file. Nothing is written. Raises `ChartError`.

    They find the chart from the folder of `output`, or else from the current one. `limit`
    and `progress` are as for `verify`.
    """
    if not isinstance(chart, (str, os.PathLike)):
        raise TypeError("the tests read their chart when they run, so give its path")
    if limit < 1:
        raise ValueError(f"limit is at least 1, not {limit}")
    loaded, path = chart_of(chart), _relative(os.fspath(chart), output)
    graph, bench = _explored(loaded, limit, progress), Bench(loaded)
    cover, namer = Cover(graph, bench), Namer()
    if not (scenarios := cover.scenarios()):
        message = "no test can be written: the chart was not seen to start and settle"
        advice = "run crucible verify, and crucible simulate"
        where = loaded.site.locate()
        raise ChartError([Diagnostic("cannot-start", message, where, help=advice)])
    unseen: Reason = "unreachable" if graph.is_complete else "beyond the bound"
    uncovered = [
        Uncovered(
            bench.text(number),
            "not followed" if number in cover.reachable else unseen,
            transition.site.locate(),
        )
        for number, (_, transition) in enumerate(bench.transitions)
        if number not in cover.covered
    ]
    lists = [
        (name, why, texts)
        for reason, (name, why, _) in _REASONS.items()
        if (
            texts := [literal(each.text) for each in uncovered if each.reason == reason]
        )
    ]
    template = _template().environment.get_template("tests.py.jinja")
    draft = template.render(
        mark=MARK,
        machine=remark(loaded.name),
        path=literal(path),
        covered=len(cover.covered),
        total=len(bench.transitions),
        lists=lists,
        tests=[
            (namer.unique(_name(bench, each)), list(map(_lines, each.steps)))
            for each in scenarios
        ],
    )
    warnings = (*loaded.warnings, *[each.diagnostic for each in uncovered])
    missed = tuple([each.text for each in uncovered])
    return Suite(draft, len(scenarios), len(cover.covered), missed, warnings)


def _explored(
    chart: Chart, limit: int, progress: Callable[[int], object] | None
) -> Exploration:
    """Regions and counters multiply configurations long after the last new transition."""
    size = _FIRST_LIMIT + sum(2 for _ in chart.root.walk())
    while True:
        graph = explore(chart, limit=min(size, limit), progress=progress)
        is_enough = graph.is_complete or len(graph.taking) == len(graph.transitions)
        if is_enough or graph.unfinished or size >= limit:
            return graph
        size *= _GROWTH


def _relative(chart: str, output: str | os.PathLike[str] | None) -> str:
    """Between real folders, since that is how `..` is followed."""
    file, name = split_spec(chart)
    folder = os.path.realpath(Path() if output is None else Path(output).parent)
    try:
        way = os.path.relpath(os.path.realpath(Path(file).parent), folder)
    except ValueError:
        message = "the tests would be on another drive than the chart"
        advice = "choose an output near the chart"
        raise ChartError(
            [Diagnostic("unwritable-output", message, Location(file), help=advice)]
        ) from None
    return PurePath(way, Path(file).name).as_posix() + (f":{name}" if name else "")


def _name(bench: Bench, scenario: Scenario) -> str:
    """After the first transition that it is for."""
    if not scenario.news:
        return "test_start"
    where, transition = bench.transitions[scenario.news[0]]
    event = transition.events[0].name if transition.events else "always"
    source = "machine" if where.source == "" else where.source
    parts = [source, "on", "any" if event == "" else event]
    parts += ["ending_in", scenario.steps[-1].configuration[0]]
    words = [snake_case(part)[-_NAME_PART:].strip("_") for part in parts]
    return "_".join(["test", *[each for each in words if each.isascii()]])


def _lines(step: Step) -> list[str]:
    call, arguments = "run = CHART.start", []
    if step.cause:
        call = f"run.{step.cause.method}"
        arguments = [literal(step.cause.subject), literal(step.cause.event)]
    elif step.event is not None:
        call, arguments = "run.fire", [literal(step.event)]
    if step.given:
        given = {label: _value(answers) for label, answers in step.given.items()}
        arguments.append(f"given={literal(given, keep_order=True)}")
    if step.sender:
        arguments.append(f"sender={literal(step.sender)}")
    lines = [f"{call}({', '.join(arguments)})"]
    if step.taken or step.event is not None:
        lines.append(f"assert run.taken == {literal(step.taken)}")
    return [*lines, f"assert run.configuration == {literal(step.configuration)}"]


def _value(answers: Answers) -> bool | str:
    text = answers_text(answers)
    return {"true": True, "false": False}.get(text, text)
