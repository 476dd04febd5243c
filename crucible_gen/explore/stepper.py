"""Every way that one step can go, by running the generated code once for each."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from crucible_runtime import Instance, Name, Step, StepError
from crucible_runtime.scxml.signals import stamped

from ..model import Chart
from .alphabet import Alphabet, Input
from .branching import FROM_OUTSIDE, Branching
from .derive import derive
from .loops import Cut, Watch
from .places import session_id
from .questions import Answer, Question
from .standins import bind
from .values import Context, Values

BRANCHES = 100_000
"""The runs and turns that one event may take in one configuration."""
_REMEMBERED = 50_000

Asked = Sequence[tuple[Question, Answer]]


class Way(NamedTuple):
    """What a step does, apart from where it begins and ends."""

    input: Input | None
    asked: Asked
    is_sure: bool
    """It had no fork, so it needs nothing of any guard."""
    entered: frozenset[Name]
    taken: frozenset[int]


class Trouble(NamedTuple):
    """A run that did not settle."""

    input: Input | None
    asked: Asked
    since: int


class Stepper:
    """A *place* is one integer: the configuration, the history and the known values."""

    def __init__(
        self,
        chart: Chart,
        first: Mapping[str, Any] | None,
        avoided: Collection[Name],
        coarse: Collection[str],
    ) -> None:
        self.derived = derive(chart)
        self.values = Values(self.derived, coarse)
        self.oracle = Branching(self.values, chart.semantics, first is not None)
        self.machine = bind(self.derived, self.oracle)
        self.alphabet = Alphabet(chart)
        self.topology = topology = self.machine._chart.topology
        self.ways: list[Way] = []
        self.troubles: dict[str, Trouble] = {}
        """The first of each kind since this was last emptied."""
        program = self.machine._program
        self._watch = Watch(program, self.oracle, self.values, avoided)
        program.limit = self._watch  # type: ignore[assignment]
        self._rows, self._row_mask = program.rows, program.mask
        self._first = dict(first or {})
        self._instance: Instance[Any, Any, Any] = self.machine._at(0, 0, {})
        self._states = {state.name: state for state, _ in chart.root.walk()}
        records = [owner.record for owner in topology.owners if owner.record]
        self.config_mask = topology.top.span
        self._history_mask = sum(mask << shift for shift, mask in records)
        self._history_shift = self.config_mask.bit_length()
        self._values_shift = self._history_shift + self._history_mask.bit_length()
        self._numbers: dict[object, int] = {}
        self._by_log: dict[object, int] = {}

    @property
    def turns(self) -> int:
        """Of all the steps that were run."""
        return self._watch.turns

    def outcomes(self, place: int, input: Input | None) -> list[tuple[int, int]]:
        """The place and the way of each. With no input, those of the start."""
        oracle, watch = self.oracle, self._watch
        first = self._run(place, input)
        if not oracle.tape:
            if watch.points:
                watch.points.clear()
            return [first] if first else []
        found, budget = [(bytes(oracle.tape), first)], watch.turns + BRANCHES
        while oracle.advance():
            budget -= 1
            if watch.turns > budget:
                self.troubles.setdefault("branches", Trouble(input, (), -1))
                break
            watch.rewind(len(oracle.tape))
            outcome = self._run(place, input)
            found.append((bytes(oracle.tape), outcome))
        oracle.end_step()
        if watch.loop:
            self.troubles.setdefault("repeats", Trouble(input, *watch.loop))
        watch.points, watch.loop = {}, None
        watch.rewind()
        best: dict[object, tuple[int, int]] = {}
        found.sort(reverse=True)  # first options first, whenever they were run
        for outcome in filter(None, [each for _, each in found]):
            way = self.ways[outcome[1]]
            key = outcome[0], way.entered, way.taken
            if key not in best or _cost(way) < _cost(self.ways[best[key][1]]):
                best[key] = outcome
        return list(best.values())

    def _run(self, place: int, input: Input | None) -> tuple[int, int] | None:
        oracle, instance, turns = self.oracle, self._instance, self._watch.turns
        oracle.taken.clear()
        try:
            if input is None:
                instance = self.machine.cast(dict(self._first))
                step = instance.start
            else:
                instance._config = config = place & self.config_mask
                instance._row = self._rows[config & self._row_mask]
                instance._history = place >> self._history_shift & self._history_mask
                context: Context = self.values.contexts[place >> self._values_shift]
                instance._context = context.copy()
                data = self._from(input.sender) if input.sender else FROM_OUTSIDE
                step = instance.fire(input.event, data)
        except Cut as cut:
            if cut.why != "merges":
                trouble = Trouble(input, oracle.asked, cut.since)
                self.troubles.setdefault(cut.why, trouble)
            return None
        except StepError:  # known values make the chart's own code fail
            return None
        else:
            after = instance._row.config or instance._config
            if instance._history:
                after |= instance._history << self._history_shift
            if instance._context:
                after |= self.values.number(instance._context) << self._values_shift
            if after == place and not oracle.taken:
                return None
            return after, self._way(input, step)
        finally:
            if oracle.asked or self._watch.turns != turns:
                oracle.rewind()
                self._watch.rewind()

    def _from(self, sender: tuple[Name, int]) -> Any:
        state, index = sender
        return stamped(FROM_OUTSIDE, invokeid=session_id(self._states[state], index))

    def _way(self, input: Input | None, step: Step[Any]) -> int:
        oracle = self.oracle
        log = input, *oracle.asked, oracle.forks, *oracle.taken, None, *step._detail[4]
        if (number := self._by_log.get(log)) is None:
            entered, taken = frozenset(step.entered), frozenset(oracle.taken)
            way = Way(input, tuple(oracle.asked), not oracle.forks, entered, taken)
            number = self._numbers.setdefault(way, len(self.ways))
            if number == len(self.ways):
                self.ways.append(way)
            if len(self._by_log) >= _REMEMBERED:
                self._by_log.clear()
            self._by_log[log] = number
        return number


def _cost(way: Way) -> tuple[int, int]:
    """A path that needs nothing to fail is the more telling."""
    return sum(answer in q.troubles for q, answer in way.asked), len(way.asked)
