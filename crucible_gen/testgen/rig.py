"""What a generated test runs: a chart with no behaviors, told each guard's value.

There is no host. The test delivers every event itself, so that it can try two timers of
one state in either order, or an outcome that the real service seldom has.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from crucible_runtime import Instance, Name
from crucible_runtime.scxml.data import INVOKED
from crucible_runtime.scxml.signals import stamped

from ..explore.contexts import checked, first_context
from ..explore.derive import derive
from ..explore.paths import Answers
from ..explore.questions import Answer
from ..explore.standins import bind
from ..loading import ChartLike, chart_of
from ..model import Chart, Invocation, Join
from ..simulation.script import parse_answers
from ..simulation.settings import Settings
from .wording import delay_text, transition_text

Given: TypeAlias = Mapping[str, bool | str]
"""Values for one step, by the names and in the words that `simulate --guard` takes."""
Sender: TypeAlias = tuple[Name, int]


class Cause(NamedTuple):
    """A timer or an invocation, and the event that one of its endings gives."""

    method: Literal["expire", "succeed", "fail"]
    subject: str
    event: Name


class Rig:
    """A chart, or its file, which is read when the first run starts."""

    def __init__(self, chart: ChartLike) -> None:
        self._chart = chart

    @cached_property
    def _bench(self) -> Bench:
        return Bench(checked(chart_of(self._chart)))

    def start(self, *, given: Given | None = None) -> RigRun:
        """Cast an instance, with the chart's first context."""
        __tracebackhide__ = True
        run = RigRun(self._bench)
        run._told(None, given)
        return run


class Bench:
    """The chart's generated code, with every guard and condition open to be set."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.states = [state for state, _ in chart.root.walk()]
        derived = derive(chart, {q.label for q in derive(chart, ()).questions})
        self.transitions = derived.transitions
        self.settings = Settings({})
        self.machine = bind(derived, self.settings)

    def text(self, number: int) -> str:
        where, transition = self.transitions[number]
        return transition_text(self.chart, where.source, transition)


class RigRun:
    """One instance. Each method is one step, and fails the test if it cannot be."""

    _instance: Instance[Any, Any, Any]

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._numbers: list[int] = []
        self._asked: list[tuple[str, Answer]] = []
        self._refusal = ""

    @property
    def configuration(self) -> tuple[Name, ...]:
        """The active leaves, in document order."""
        return self._instance.configuration

    @property
    def taken(self) -> list[str]:
        """The transitions of the latest step, in order."""
        return [self._bench.text(number) for number in self._numbers]

    @property
    def done(self) -> bool:
        return self._instance.done

    def fire(
        self, event: Name, *, given: Given | None = None, sender: Sender | None = None
    ) -> None:
        """`sender` is the state and position of the `<invoke>` that it comes from."""
        __tracebackhide__ = True
        self._told(event, given, sender)

    def expire(self, delay: str, event: Name, *, given: Given | None = None) -> None:
        """An active state's timer of this length runs out, and gives `event`."""
        __tracebackhide__ = True
        self._end(Cause("expire", delay, event), given)

    def succeed(self, name: str, event: Name, *, given: Given | None = None) -> None:
        """A service, child machine or join of an active state ends, and gives `event`."""
        __tracebackhide__ = True
        self._end(Cause("succeed", name, event), given)

    def fail(self, name: str, event: Name, *, given: Given | None = None) -> None:
        """Like `succeed`, for an error."""
        __tracebackhide__ = True
        self._end(Cause("fail", name, event), given)

    def _end(self, cause: Cause, given: Given | None) -> None:
        __tracebackhide__ = True
        if cause not in (causes := list(self._causes())):
            listed = ", ".join(map(_call, causes)) or "nothing"
            raise AssertionError(
                f"{_call(cause)} cannot happen in {self.configuration}; {listed} can"
            )
        self._told(cause.event, given)

    def _causes(self) -> Iterator[Cause]:
        for node in self._instance._active():
            state = self._bench.states[node.index]
            for timer in [t.timer for t in state.transitions if t.timer]:
                yield Cause("expire", delay_text(timer), timer.event)
            started: list[Invocation | Join] = [*state.invocations, *state.joins]
            for each in started:
                name = each.id or "join" if isinstance(each, Join) else each.src.name
                if each.on_done != "":
                    yield Cause("succeed", name, each.on_done)
                if each.on_error != "":
                    yield Cause("fail", name, each.on_error)

    def _told(
        self, event: Name | None, given: Given | None, sender: Sender | None = None
    ) -> None:
        """A step that must ask just the guards that it is given."""
        __tracebackhide__ = True
        answers = {key: parse_answers(f"{v}") for key, v in (given or {}).items()}
        self._step(event, answers, sender)
        step = "the start" if event is None else f"the event {event!r}"
        asked = dict(self._asked)
        if unset := [label for label in asked if label not in answers]:
            raise AssertionError(f"{step} asks {unset[0]!r}, which is given no value")
        if self._refusal:
            raise AssertionError(
                f"{step} is refused in {self.configuration}: {self._refusal}"
            )
        if unused := [label for label in answers if label not in asked]:
            raise AssertionError(f"{step} is given {unused[0]!r}, and does not ask it")

    def _step(
        self, event: Name | None, answers: Mapping[str, Answers], sender: Sender | None
    ) -> None:
        """With no event it is the start. Raises `StepError`."""
        bench, settings = self._bench, self._bench.settings
        settings.begin_step()
        settings.answers = dict(answers)
        if event is None:
            self._instance = bench.machine.cast(first_context(bench.chart))
            step = self._instance.start
        else:
            step = self._instance.fire(event, sender and self._stamp(sender))
        self._numbers, self._asked = list(settings.taken), list(settings.given)
        self._refusal = ""
        if step.error is not None:
            is_guarded = step.trace.guards_evaluated
            self._refusal = "no guard holds" if is_guarded else step.error.reason

    def _stamp(self, sender: Sender) -> Any:
        started = self._instance.context.get(INVOKED, {}).get(sender[0], ())
        ids = [each["start"]["id"] for each in started if each["index"] == sender[1]]
        return stamped(None, invokeid=ids[0]) if ids else None

    def _fork(self) -> RigRun:
        other = copy(self)
        if hasattr(self, "_instance"):
            other._instance = self._instance._copy()
        return other


def _call(cause: Cause) -> str:
    return f"{cause.method}({cause.subject!r}, {cause.event!r})"
