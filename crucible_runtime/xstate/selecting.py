"""The run-to-completion loop of `xstate` semantics.

There, every region's transition is selected before any is taken, and all the exits come
before all the entries. What a microstep runs thus depends on a combination of edges.
Generated code has the steps from a lone leaf written out. For the rest it supplies each
state's guards and blocks as functions, and the order in which to call them is worked
out by `Runs` the first time that a combination occurs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ..binding import Bound
from ..blueprint import Blueprint
from ..event import START, Event, Name
from ..program import Link, Overflow, Program
from ..rows import ALWAYS, REMEMBERED, Handler, Queue, Trigger
from ..step import Log, Move, Step
from .runs import Runs
from .selections import NOTHING, Choice, Choices, Selections

if TYPE_CHECKING:
    from ..instance import Instance

Edges: TypeAlias = int
"""Those that were selected, `joined`; 0 for none."""

_ALWAYS = Move(microsteps=("always",))


class Selecting(Program):
    runs_type = Runs

    def __init__(
        self, chart: Blueprint, behaviors: Bound, links: Iterable[Link]
    ) -> None:
        self._choices: Choices = {}
        super().__init__(chart, behaviors, links)
        self._runs = self.runs_type(chart, self.cascades, self._is_heard)
        self._base = self._runs.base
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
            edges, asked = known.get(config & mask) or table.find(config)
            if asked:
                edges = self._select(asked, event, context, config, log)
            if not edges:
                return self.refuse(instance, event, log)
            return settle(
                instance, event, config, context, config, history, [], log, [], 0, edges
            )

        return dispatch

    def ignores(self, config: int, name: Name) -> bool:
        tables = self._selections_of(name), self._always
        return bool(config) and all(table.find(config) == NOTHING for table in tables)

    def enters_quietly(self, config: int) -> bool:
        return not self._runs.start(config)[0] and not self._always.find(config)[1]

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
            always = self._always
            _, chains = always.known.get(config & always.mask) or always.find(config)
            if chains and (
                edges := self._eventless(chains, event, context, config, log)
            ):
                rest: Any = (history, [], log, [], 0, edges, True)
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
        edges: Edges = 0,
        eventless: bool = False,
    ) -> Step[Any]:
        """Take `edges`; then eventless transitions, or else raised events. Then commit."""
        fired, always, runs = event, self._always, self._runs
        while True:
            ask = self._has_eventless
            if edges:
                try:
                    mask, history_mask, known = runs.known[edges]
                    case = config & mask
                    if history_mask:
                        case |= (history & history_mask) << runs.width
                    phases, moves, moved, recorded = known[case]
                except KeyError:
                    phases, moves, moved, recorded = runs.find(edges, config, history)
                given = context
                for phase in phases:
                    context = phase(event, context, effects, queue)
                log += moves
                if moved:
                    config ^= moved
                if recorded:
                    history ^= recorded
                elif eventless and context is given and not moved:
                    ask = False  # it changed nothing, so it would only run again
            edges = 0
            if ask:
                _, chains = always.known.get(config & always.mask) or always.find(
                    config
                )
                if chains:
                    edges = self._eventless(chains, event, context, config, log)
            if edges:
                eventless = True
            elif queue:
                eventless, item = False, queue.pop(0)
                try:
                    event, move, table = self._queued[item]
                except (KeyError, TypeError):  # it is the first, or has data
                    event, move, table = self._dequeue(item)
                log.append(move)
                edges, asked = table.known.get(config & table.mask) or table.find(
                    config
                )
                if asked:
                    edges = self._select(asked, event, context, config, log)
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

    def _select(
        self, asked: Sequence[Any], event: Event, context: Any, config: int, log: Log
    ) -> Edges:
        edges = 0
        chose = -1
        for state, edge in asked:
            if chose <= state:  # no state beneath it has
                if type(edge) is not int:
                    edge = edge(event, context, config, log)
                    if edge < 0:
                        continue
                edges, chose = edges * self._base + edge + 1, state
        return edges

    def _eventless(
        self, chains: Sequence[Any], event: Event, context: Any, config: int, log: Log
    ) -> Edges:
        edges = 0
        for chain in chains:
            for edge in chain:
                if type(edge) is not int:
                    edge = edge(event, context, config, log)
                    if edge < 0:
                        continue
                edges = edges * self._base + edge + 1
                break
        if edges:
            log.append(_ALWAYS)
        return edges

    def _selections_of(self, name: Name) -> Selections:
        if known := self._selections.get(name):
            return known
        table = self._table(name)
        if len(self._selections) < len(self.chart.events) + REMEMBERED:
            self._selections[name] = table
        return table

    def _table(self, trigger: Trigger) -> Selections:
        topology = self.chart.topology
        return Selections(topology, self._choices, trigger, self._base)

    def _is_heard(self, name: Name) -> bool:
        return self._has_eventless or bool(self._selections_of(name).choices)
