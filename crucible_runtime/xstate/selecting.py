"""The run-to-completion loop of `xstate` semantics.

There, every region's transition is selected before any is taken, and all the exits come
before all the entries. What a microstep runs thus depends on a combination of edges.
Generated code has the steps from a lone leaf written out. For the rest it supplies each
state's guards and blocks as functions, and the order in which to call them is worked
out by `Runs` the first time that a combination occurs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..binding import Bound
from ..blueprint import Blueprint
from ..event import START, Event, Name
from ..program import Link, Overflow, Program
from ..rows import ALWAYS, REMEMBERED, Handler, Queue, Trigger
from ..step import Log, Move, Step
from .runs import Runs
from .selections import Choice, Choices, Fork, Selections

if TYPE_CHECKING:
    from ..instance import Instance

_ALWAYS = Move(microsteps=("always",))


class Selecting(Program):
    runs_type = Runs

    def __init__(
        self, chart: Blueprint, behaviors: Bound, links: Iterable[Link]
    ) -> None:
        self._choices: Choices = {}
        super().__init__(chart, behaviors, links)
        self._runs = self.runs_type(chart, self.cascades, self._is_heard)
        self._always = self._table(ALWAYS)
        self._has_eventless = ALWAYS in self._choices
        self._selections: dict[Name, Selections] = {}
        self._queued: dict[object, tuple[Event, Move, Selections]] = {}

    def add_choices(self, rows: Iterable[tuple[int, Trigger, Choice]]) -> None:
        for state, trigger, choice in rows:
            self._choices.setdefault(trigger, {})[self.chart.states[state]] = choice

    def unlisted(self, name: Name) -> Handler:
        """The whole step, for an event that has no generated handler."""
        table = self._selections_of(name)
        known, mask, settle = table.known, table.mask, self.settle

        def dispatch(instance: Instance[Any, Any, Any], event: Event) -> Step[Any]:
            config = instance._row.config or instance._config
            context, history = instance._context, instance._history
            log: Log = []
            try:
                chosen: Any = known[config & mask]
            except KeyError:
                chosen = table.find(config)
            while type(chosen) is Fork:
                choice = chosen.choice
                chosen = chosen[choice(event, context, config, log)]
            if not chosen:
                return self.refuse(instance, event, log)
            return settle(
                instance, event, config, context, config, history, [], log, [], 0, chosen
            )  # fmt: skip

        return dispatch

    def ignores(self, config: int, name: Name) -> bool:
        tables = self._selections_of(name), self._always
        return bool(config) and all(table.at(config) == 0 for table in tables)

    def enters_quietly(self, config: int) -> bool:
        return not self._runs.start(config)[0] and self._always.at(config) == 0

    def start(
        self, instance: Instance[Any, Any, Any], config: int, goal: int = 0
    ) -> Step[Any]:
        phases, moves, _, _ = self._runs.start(config)
        context, effects, queue = instance._context, list[Any](), Queue()
        for phase in phases:
            context = phase(START, context, effects, queue)
        return self.settle(
            instance, START, config, context, config, 0, effects, [*moves], queue, 0
        )

    def refuse(
        self,
        instance: Instance[Any, Any, Any],
        event: Event,
        log: Sequence[int | Move] = (),
    ) -> Step[Any]:
        """Eventless transitions are tried even after an event that nothing took."""
        if self._has_eventless:
            config = instance._row.config or instance._config
            context, history, log = instance._context, instance._history, [*log]
            chosen: Any = self._always.at(config)
            while type(chosen) is Fork:
                chosen = chosen[chosen.choice(event, context, config, log)]
            if chosen:
                rest: Any = (history, [], [*log, _ALWAYS], [], 0, chosen, True)
                return self.settle(instance, event, config, context, config, *rest)
        return Program.refuse(self, instance, event, log)

    def settle(
        self,
        instance: Instance[Any, Any, Any],
        event: Event,
        before: int,
        context: Any,
        config: int,
        history: int,
        effects: list[Any],
        log: Log,
        queue: Queue,
        turns: int,
        chosen: Any = 0,
        eventless: bool = False,
    ) -> Step[Any]:
        """Take what is `Chosen`; then eventless transitions, or else raised events. Commit.

        The walk through a tree of forks is written out wherever it is needed, to spare a call.
        """
        fired, always = event, self._always
        while True:
            ask = self._has_eventless
            if chosen:
                if type(chosen) is int:
                    chosen = self._runs.of(chosen, config, history)
                phases, moves, moved, recorded = chosen
                chosen, given = 0, context
                for phase in phases:
                    context = phase(event, context, effects, queue)
                log += moves
                config ^= moved
                if recorded:
                    history ^= recorded
                elif eventless and context is given and not moved:
                    ask = False  # it changed nothing, so it would only run again
            if ask:
                try:
                    chosen = always.known[config & always.mask]
                except KeyError:
                    chosen = always.find(config)
                while type(chosen) is Fork:
                    choice = chosen.choice
                    chosen = chosen[choice(event, context, config, log)]
            if chosen:
                eventless = True
                log.append(_ALWAYS)
            elif queue:
                eventless, item = False, queue.pop(0)
                try:
                    event, move, table = self._queued[item]
                except (KeyError, TypeError):  # it is the first, or has data
                    event, move, table = self._dequeue(item)
                log.append(move)
                try:
                    chosen = table.known[config & table.mask]
                except KeyError:
                    chosen = table.find(config)
                while type(chosen) is Fork:
                    choice = chosen.choice
                    chosen = chosen[choice(event, context, config, log)]
            else:
                break
            turns += 1
            if turns > self.limit:
                raise Overflow(config)
        instance._row = self.rows[config & self.mask]
        instance._config = config if config < 257 else self.numbers[config]
        instance._history = history if history < 257 else self.numbers[history]
        instance._context = context
        step: Step[Any] = Step()
        step.effects = tuple(effects)
        step._detail = (self.chart, fired.name, before, config, log)
        return step

    def _dequeue(self, item: Name | Event) -> tuple[Event, Move, Selections]:
        event, move = self.raised(item)
        found = event, move, self._selections_of(event.name)
        if event is not item:
            self._queued[item] = found
        return found

    def _selections_of(self, name: Name) -> Selections:
        if known := self._selections.get(name):
            return known
        table = self._table(name)
        if len(self._selections) < len(self.chart.events) + REMEMBERED:
            self._selections[name] = table
        return table

    def _table(self, trigger: Trigger) -> Selections:
        return Selections(self.chart.topology, self._choices, trigger, self._runs)

    def _is_heard(self, name: Name) -> bool:
        return self._has_eventless or bool(self._selections_of(name).choices)
