"""Scenario files: events, and what must come of them. The format is the Go project's."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal, NamedTuple, NoReturn

from crucible_runtime import Name

from ..diagnostics import NOWHERE, ChartError, FixedSite, Location, Site, nearest, quote
from ..formats.json_source import JsonSite, parse_json
from ..formats.text import decode, read_bytes
from ..loading import ChartLike, chart_of
from ..model import Chart
from ..names import Names
from .runs import Frame, Run
from .script import (
    Command,
    Fire,
    SetGuard,
    answers_text,
    command_text,
    parse_answers,
    parse_command,
)
from .simulator import Guards, Simulator, settings_of
from .words import refuse

_TYPES = ("FinalState", "EffectsEmitted", "EffectsPayloads", "TraceLength", "NoErrors")
_OURS = ("Configuration",)
_NOUNS = {dict: "an object", list: "a list", str: "text", int: "a number"}


class Assertion(NamedTuple):
    type: str
    expected: Any


@dataclass(frozen=True)
class Scenario:
    """One comes from `load_scenarios`, or from a report of `verify`."""

    name: str
    _commands: tuple[Command, ...] = ()
    _assertions: tuple[Assertion, ...] = ()
    _machine: str = ""
    _state: Name | None = None
    """Where it starts, in place of the initial state."""
    _guards: tuple[SetGuard, ...] = ()
    _context: Any = None
    _bare: bool = False
    _sites: Mapping[str, Site] = field(default_factory=dict, compare=False, repr=False)

    def to_dict(self, *, names: Names | None = None) -> dict[str, Any]:
        """As its file has it."""
        names = names or Names()
        events = [_entry(command, names) for command in self._commands]
        guards = {guard.label: answers_text(guard.answers) for guard in self._guards}
        more = {
            "initialState": None if self._state is None else names.state(self._state),
            "context": self._context,
            "guards": guards or None,
            "bare": self._bare or None,
        }
        return {
            "schemaVersion": 1,
            "machineId": self._machine,
            "name": self.name,
            **{key: value for key, value in more.items() if value is not None},
            "events": events,
            "assertions": [each._asdict() for each in self._assertions],
        }

    def _after(self, guards: Iterable[SetGuard]) -> Scenario:
        """With these set first, so that its own win."""
        return replace(self, _guards=(*guards, *self._guards))


def _entry(command: Command, names: Names) -> object:
    if not isinstance(command, Fire) or command.sender:
        return command_text(command, names)
    data = {} if command.data is None else {"data": command.data}
    return {"event": names.event(command.event), **data}


class Check(NamedTuple):
    """How one assertion of a scenario came out."""

    type: str
    verdict: Literal["passed", "failed", "skipped"]
    expected: Any
    found: Any = None
    note: str = ""


@dataclass(frozen=True)
class ScenarioResult:
    """The run of a scenario, and a `Check` for each of its assertions."""

    scenario: Scenario
    run: Run
    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        """A step may fail, unless the scenario asserts `NoErrors`."""
        failed = any(check.verdict == "failed" for check in self.checks)
        return not (failed or self.run.halted)


def load_scenarios(*paths: str | os.PathLike[str]) -> list[Scenario]:
    """Files, and the `*.json` in folders. A file holds one, or a list of them."""
    found = []
    for path in map(Path, paths):
        files = sorted(path.glob("*.json")) if os.path.isdir(path) else [path]
        if not files:
            where, message = (
                FixedSite(Location(str(path))),
                "this folder has no scenarios",
            )
            refuse("bad-scenario", where, message, "put their .json files in it")
        for file in files:
            source = parse_json(decode(read_bytes(str(file)), str(file)), str(file))
            if source.problems:
                raise ChartError(source.problems)
            value, root = source.value, source.root
            if value and isinstance(value, list):
                found += [_read(v, root.at(i), file.stem) for i, v in enumerate(value)]
            else:
                found.append(_read(value, root, file.stem))
    return found


def _read(value: Any, site: JsonSite, stem: str) -> Scenario:
    if not isinstance(value, dict) or value.keys().isdisjoint(("events", "assertions")):
        _bad(site, "this is not a scenario", 'write an object with "events"')

    def take(key: str, *kinds: type) -> Any:
        found = value.get(key)
        if found is not None and type(found) not in kinds:
            wanted = _NOUNS.get(kinds[0], "true or false")
            _bad(site.at(key), f"{quote(key)} must be {wanted}", "correct it")
        return found

    if take("schemaVersion", int) not in (1, None):
        _bad(site.at("schemaVersion"), "only version 1 can be read", "write 1")
    for key in value:
        known = ("events", "assertions", "initialState", "guards", "context")
        if key not in known and (near := nearest(key, known)):
            message = f"a scenario has no key {quote(key)}"
            _bad(site.key(key), message, f"did you mean {quote(near)}?")
    guards = []
    for label, given in (take("guards", dict) or {}).items():
        at = site.at("guards")
        answers = parse_answers(str(given), at.at(label))
        guards.append(SetGuard(label, answers, site=at.key(label)))
    events, checks = take("events", list) or (), take("assertions", list) or ()
    state = take("initialState", str, int)
    return Scenario(
        take("name", str) or stem,
        tuple([_command(e, site.at("events").at(i)) for i, e in enumerate(events)]),
        tuple(
            [_assertion(a, site.at("assertions").at(i)) for i, a in enumerate(checks)]
        ),
        take("machineId", str) or "",
        None if state == "" else state,
        tuple(guards),
        value.get("context"),
        bool(take("bare", bool)),
        {key: site.at(key) for key in ("machineId", "initialState")},
    )


def _command(value: Any, site: JsonSite) -> Command:
    if isinstance(value, str):
        return parse_command(value.strip(), site)
    if not isinstance(value, dict) or type(value.get("event")) not in (str, int):
        _bad(site, "this is not an event", 'write {"event": NAME}')
    return Fire(value["event"], value.get("data"), site=site.at("event"))


def _assertion(value: Any, site: JsonSite) -> Assertion:
    if not isinstance(value, dict) or not isinstance(value.get("type"), str):
        advice = 'write {"type": "FinalState", "expected": NAME}'
        _bad(site, "this is not an assertion", advice)
    return Assertion(value["type"], value.get("expected"))


def _bad(site: Site, message: str, help: str) -> NoReturn:
    refuse("bad-scenario", site, message, help)


def run_scenario(
    chart: ChartLike,
    scenario: Scenario,
    *,
    guards: Guards | None = None,
    context: Any = None,
    names: Names | None = None,
    delays: Mapping[str, timedelta] | None = None,
    bare: bool = False,
    unbound: bool = False,
) -> ScenarioResult:
    """The scenario's own guards and context win over those given here."""
    chart = chart_of(chart)
    if scenario._machine not in ("", chart.name):
        message = (
            f"the scenario is for the machine {quote(scenario._machine)}, "
            f"not {quote(chart.name)}"
        )
        site = scenario._sites.get("machineId", NOWHERE)
        _bad(site, message, "give its chart, or correct the name")
    context = context if scenario._context is None else scenario._context
    simulator = Simulator(
        chart, names, context, delays, bare or scenario._bare, unbound
    )
    if scenario._state is not None:
        site = scenario._sites.get("initialState", NOWHERE)
        simulator.state = simulator.states.state(scenario._state, site)
    run = simulator.play([*settings_of(guards), *scenario._guards], scenario._commands)
    checks = [_check(each, run, simulator) for each in scenario._assertions]
    return ScenarioResult(scenario, run, tuple(checks))


def _check(assertion: Assertion, run: Run, simulator: Simulator) -> Check:
    kind, expected = assertion
    start, *steps = run.frames

    def shown(state: object) -> object:
        known = simulator.states.get(state) if isinstance(state, (str, int)) else None
        return state if known is None else run._names.state(known)

    found: Any
    leaves, wanted = list(map(shown, run.configuration)), expected
    match kind:
        case "FinalState":
            found, wanted = leaves[0] if leaves else None, shown(expected)
        case "Configuration":
            found = sorted(map(str, leaves))
            if isinstance(expected, list):
                wanted = sorted([str(shown(each)) for each in expected])
        case "EffectsEmitted":
            found = [name for step in steps for name in step.actions]
            wanted = [] if expected is None else expected
        case "TraceLength":
            found = sum(step.cause == "event" for step in steps)
        case "NoErrors":
            found = start.ok and all(step.ok for step in steps if _counts(step))
        case "EffectsPayloads":
            return Check(
                kind, "skipped", expected, note="they are Go's text for values"
            )
        case _:
            near = nearest(kind, (*_TYPES, *_OURS))
            hint = f"; did you mean {quote(near)}?" if near else ""
            return Check(kind, "failed", expected, note=f"there is no such type{hint}")
    holds = found == wanted and type(found) is type(wanted)
    return Check(kind, "passed" if holds else "failed", expected, found)


def _counts(step: Frame) -> bool:
    """It is usual for nothing to take what a machine sends itself."""
    return step.cause == "event" or step.raised


def compare_charts(
    one: Chart,
    other: Chart,
    scenarios: Iterable[Scenario],
    *,
    names: Names | None = None,
) -> list[Scenario]:
    """Those in which two charts differ in a step's outcome, configuration or actions."""

    def facts(chart: Chart, scenario: Scenario) -> list[object]:
        try:
            run = run_scenario(chart, replace(scenario, _machine=""), names=names).run
        except ChartError as error:
            return [d.message for d in error.diagnostics]
        return [(f.event, f.outcome, f.configuration, f.actions) for f in run.frames]

    return [each for each in scenarios if facts(one, each) != facts(other, each)]
