"""A chart in a host on a fake clock, with stand-ins for its behaviors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any, TypeAlias

from crucible_runtime import Event, Host, Instance, Name, StepError
from crucible_runtime.scxml.data import INVOKED
from crucible_runtime.scxml.signals import stamped

from ..analysis.behaviors import mentions
from ..diagnostics import NOWHERE, Site
from ..explore.alphabet import Alphabet, covers
from ..explore.contexts import checked, first_context
from ..explore.derive import derive
from ..explore.standins import bind
from ..loading import ChartLike, chart_of
from ..model import Chart
from ..names import Names
from . import recording
from .children import finish, stand_ins
from .recording import Halt, Recorder
from .runs import Run
from .script import (
    Advance,
    Command,
    Fire,
    SetGuard,
    parse_answers,
    parse_command,
)
from .settings import Settings, labels_of
from .words import Lookup, refuse, unknown

Guards: TypeAlias = Mapping[str, bool | str]
Events: TypeAlias = Iterable[Name | tuple[Name, Any] | timedelta]


def simulate(
    chart: ChartLike,
    events: Events = (),
    *,
    guards: Guards | None = None,
    context: Any = None,
    names: Names | None = None,
    state: Name | None = None,
    delays: Mapping[str, timedelta] | None = None,
    bare: bool = False,
    unbound: bool = False,
) -> Run:
    """Start a chart and give it events. An opaque guard that is not set holds.

    A string that is not an event's name is read as a command, such as `+15m`. The
    fields of `context` replace those of the chart's first. With `bare` there is no host,
    so nothing arrives but `events`. With `unbound`, SCXML that is not compiled fails.
    `state` is where it starts, in place of the initial state.
    Raises `ChartError` for a name that is not known.
    """
    if isinstance(events, (str, Event)):
        raise TypeError(f"simulate takes several events; did you mean [{events!r}]?")
    simulator = Simulator(chart_of(chart), names, context, delays, bare, unbound)
    if state is not None:
        simulator.state = simulator.states.state(state)
    return simulator.play(settings_of(guards), list(map(simulator.command, events)))


def settings_of(guards: Guards | None) -> list[SetGuard]:
    given = (guards or {}).items()
    return [SetGuard(label, parse_answers(f"{value}")) for label, value in given]


class Simulator:
    def __init__(
        self,
        chart: Chart,
        names: Names | None = None,
        context: Any = None,
        delays: Mapping[str, timedelta] | None = None,
        bare: bool = False,
        unbound: bool = False,
    ) -> None:
        self.chart, self.names = checked(chart), names or Names()
        self.alphabet = Alphabet(chart)
        self.events = Lookup(self.alphabet.names, self.names.events)
        states = [s.name for s, _ in chart.root.walk() if s.kind != "region"][1:]
        self.states = Lookup(states, self.names.states)
        self.questions = derive(chart, ()).questions
        self.run = Run(self.names)
        self.instance: Instance[Any, Any, Any] | None = None
        self.host: Host[Any, Any, Any] | None = None
        self._context, self._bare = first_context(chart, context), bare
        self.state: Name | None = None
        """Where it starts, in place of the initial state."""
        self.settings = Settings(delays or {})
        self._unbound = unbound
        self.patience = recording.STEPS_AT_ONCE
        self._forced: set[str] | None = None
        if chart.semantics == "scxml" and not isinstance(self._context, dict):
            message = "the context of an SCXML chart is its data model"
            refuse("bad-context", chart.site, message, "give a JSON object")
        for name in delays or ():
            known = [m.ref.name for m in mentions(chart) if m.kind == "delay"]
            if name not in known:
                unknown("delay", name, dict.fromkeys(known), chart.site)

    def command(self, given: Name | tuple[Name, Any] | timedelta) -> Command:
        if isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], Name):
            return Fire(*given)
        if isinstance(given, timedelta):
            return Advance(given)
        if isinstance(given, str) and self.events.get(given) is None:
            return parse_command(given.strip())
        if not isinstance(given, (str, int)):
            raise TypeError(f"this is no event, command or timedelta: {given!r:.80}")
        return Fire(given)

    def event(self, name: Name, site: Site = NOWHERE) -> Name:
        """One that the chart does not name is a slip, unless a wildcard takes it."""
        if (found := self.events.get(name)) is not None:
            return found
        alphabet = self.alphabet
        if name == alphabet.other or any(covers(p, name) for p in alphabet.prefixes):
            return name
        unknown("event", name, self.events.texts, site)

    def play(self, guards: Sequence[SetGuard], commands: Sequence[Command]) -> Run:
        """Start afresh. Every name is looked up before anything runs."""
        setters = [*guards, *[c for c in commands if isinstance(c, SetGuard)]]
        forced = {label for g in setters for label in labels_of(g, self.questions)}
        for command in commands:
            if isinstance(command, Fire):
                self.event(command.event, command.site)
        if self._forced is None or not forced <= self._forced:
            self._derived = derive(self.chart, forced, self._unbound)
            self._machine = bind(self._derived, self.settings)
            self._forced = forced
        self.run, self.instance, self.host = Run(self.names), None, None
        self._recorder = Recorder(self.run, self._derived, self.settings, self.patience)
        self.settings.answers.clear()
        for guard in guards:
            self.do(guard)
        with self._halting():
            self._start()
        for command in commands:
            self.do(command)
        return self.run

    @contextmanager
    def _halting(self) -> Iterator[None]:
        try:
            yield
        except Halt as halt:
            self.run.halted = str(halt)

    def _start(self) -> None:
        recorder = self._recorder
        recorder.begin("start")
        try:
            self.instance = self._machine.cast(self._context, state=self.state)
        except StepError as error:
            recorder.record(None, error.step)
            raise Halt("the machine could not start") from None
        recorder.record(self.instance, self.instance.start)
        if not self._bare:
            self.host = Host(
                self.instance,
                clock=recorder.clock,
                actors=stand_ins(self.chart),
                inspector=recorder.inspect,
                on_error=recorder.report,
                hold=True,
            )

    def do(self, command: Command) -> None:
        """A guard must be one that `play` was given."""
        if isinstance(command, SetGuard):
            labels = labels_of(command, self.questions)
            self.settings.answers |= dict.fromkeys(labels, command.answers)
            return
        if self.run.halted:
            return
        with self._halting():
            if isinstance(command, Fire):
                self._fire(command)
            elif self.host is None:
                message = "without a host there is no clock, and nothing is running"
                refuse("bad-script", command.site, message, "leave out --bare")
            elif isinstance(command, Advance):
                self._advance(command)
            else:
                self._recorder.begin("result")
                finish(self.host, command)
        self.run.time = self._recorder.time

    def _fire(self, command: Fire) -> None:
        event, data = self.event(command.event, command.site), command.data
        instance, recorder = self.instance, self._recorder
        assert instance is not None
        if command.sender:
            state, index = command.sender
            state = self.states.state(state, command.site)
            context = instance.context if isinstance(instance.context, dict) else {}
            started = context.get(INVOKED, {}).get(state, ())
            ids = [each["start"]["id"] for each in started if each["index"] == index]
            data = stamped(data, invokeid=ids[0]) if ids else data
        recorder.begin("event")
        if self.host is not None:
            with suppress(StepError):  # the inspector has recorded it
                self.host.send(event, data)
            return
        try:
            step = instance.fire(event, data)
        except StepError as error:
            step = error.step
        recorder.record(instance, step, data)

    def _advance(self, command: Advance) -> None:
        recorder, clock = self._recorder, self._recorder.clock
        recorder.begin("timer")
        if command.span is None:
            clock._fire_next()
            return
        if command.span < timedelta(0):
            message = "the clock cannot go back"
            refuse("bad-script", command.site, message, "give a positive time")
        end = clock.now() + command.span // timedelta(microseconds=1) * 1000
        try:
            while clock._fire_next(end):
                recorder.cause = "timer"
        except RuntimeError as error:
            raise Halt(str(error)) from None
