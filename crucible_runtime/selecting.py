"""The run-to-completion loop of `xstate` semantics.

There, every region's transition is selected before any is taken, and all the exits come
before all the entries. What a microstep runs thus depends on a combination of edges.
Generated code has the steps from a lone leaf written out. For the rest it supplies each
state's guards and blocks as functions, and the order in which to call them is worked
out here the first time that a combination occurs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from .binding import Bound
from .blueprint import Blueprint
from .cascades import Phase
from .event import START, Event, Name
from .expressions import read
from .frozen import thaw
from .microsteps import Microstep, Planner, Task
from .program import Link, Overflow, Program
from .rows import ALWAYS, REMEMBERED, Handler, Queue, Trigger
from .selections import Choice, Choices, Selections
from .step import Log, Move, Step

if TYPE_CHECKING:
    from .instance import Instance

Edges: TypeAlias = tuple[int, ...]

_ALWAYS = Move(microsteps=("always",))


class Run(NamedTuple):
    """A microstep, ready to call. `config` and `history` are only the bits it may change."""

    phases: tuple[Phase, ...]
    moves: tuple[int | Move, ...]
    config: int
    history: int


class Runs(NamedTuple):
    """For one combination of edges: the bits that it depends on, and each case so far."""

    config_mask: int
    history_mask: int
    known: dict[tuple[int, int], Run]


class Selecting(Program):
    def __init__(
        self, chart: Blueprint, behaviors: Bound, links: Iterable[Link]
    ) -> None:
        self._choices: Choices = {}
        super().__init__(chart, behaviors, links)
        self._planner = Planner(chart.topology, chart.edges)
        self._always = Selections(chart.topology, self._choices, ALWAYS)
        self._selections: dict[Name, Selections] = {}
        self._runs: dict[Edges, Runs] = {}
        self._kept = 0
        self._first: dict[int, Run] = {}

    def add_choices(self, rows: Iterable[tuple[int, Trigger, Choice]]) -> None:
        for state, trigger, choice in rows:
            self._choices.setdefault(trigger, {})[self.chart.states[state]] = choice

    def unlisted(self) -> Handler:
        return self.dispatch

    def enters_quietly(self, config: int) -> bool:
        return (
            not self._start_run(config).phases and not self._always.find(config).asked
        )

    def start(self, instance: Instance[Any, Any, Any], config: int) -> Step[Any]:
        run = self._first.get(config) or self._start_run(config)
        context, effects, queue = instance._context, list[Any](), Queue()
        for phase in run.phases:
            context = phase(START, context, effects, queue)
        return self.settle(
            instance, START, config, context, config, 0, effects, [*run.moves], queue, 0
        )

    def dispatch(self, instance: Instance[Any, Any, Any], event: Event) -> Step[Any]:
        """The whole step, for an event that has no generated handler."""
        config, context = instance._row.config or instance._config, instance._context
        log: Log = []
        edges = self._select(event, context, config, log)
        if not edges:
            return self.refuse(instance, event, log)
        history = instance._history
        return self.settle(
            instance, event, config, context, config, history, [], log, [], 0, edges
        )

    def refuse(
        self,
        instance: Instance[Any, Any, Any],
        event: Event,
        log: Sequence[int | Move] = (),
    ) -> Step[Any]:
        """Eventless transitions are tried even after an event that nothing took."""
        if self._always.choices:
            config = instance._row.config or instance._config
            context, history, log = instance._context, instance._history, [*log]
            if edges := self._eventless(event, context, config, log):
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
        edges: Edges = (),
        eventless: bool = False,
    ) -> Step[Any]:
        """Take `edges`; then eventless transitions, or else raised events. Then commit."""
        name, has_eventless = event.name, bool(self._always.choices)
        while True:
            ask = has_eventless
            if edges:
                mask, history_mask, known = self._runs.get(edges) or self._runs_of(
                    edges
                )
                case = config & mask, history & history_mask
                run = known.get(case) or self._run(edges, config, history)
                phases, moves, bits, recorded = run
                given = context
                for phase in phases:
                    context = phase(event, context, effects, queue)
                log += moves
                config ^= case[0] ^ bits
                history ^= case[1] ^ recorded
                if eventless and context is given and case == (bits, recorded):
                    ask = False  # it changed nothing, so it would only run again
            edges = self._eventless(event, context, config, log) if ask else ()
            if edges:
                eventless = True
            elif queue:
                eventless, raised = False, queue.pop(0)
                event, move = self.raised(raised)
                log.append(move)
                edges = self._select(event, context, config, log)
            else:
                break
            turns += 1
            if turns > self.limit:
                raise Overflow(config)
        instance._row = self.rows[config & self.mask]
        instance._config = config
        instance._history = history
        instance._context = context
        step: Step[Any] = Step()
        step.effects = tuple(effects)
        step._detail = (self.chart, name, before, config, log)
        return step

    def _select(self, event: Event, context: Any, config: int, log: Log) -> Edges:
        table = self._selections.get(event[0])
        if table is None:
            table = self._selections_of(event.name)
        edges, asked = table.get(config & table.mask) or table.find(config)
        chose = -1
        for state, choice in asked:
            if chose <= state:  # no state beneath it has
                edge = (
                    choice
                    if type(choice) is int
                    else choice(event, context, config, log)
                )
                if edge >= 0:
                    edges, chose = (*edges, edge), state
        return edges

    def _eventless(self, event: Event, context: Any, config: int, log: Log) -> Edges:
        edges, chains = self._always.get(config) or self._always.find(config)
        for chain in chains:
            for choice in chain:
                edge = (
                    choice
                    if type(choice) is int
                    else choice(event, context, config, log)
                )
                if edge >= 0:
                    edges = edges if edge in edges else (*edges, edge)
                    break
        if edges:
            log.append(_ALWAYS)
        return edges

    def _selections_of(self, name: Name) -> Selections:
        table = Selections(self.chart.topology, self._choices, name)
        if len(self._selections) < len(self.chart.events) + REMEMBERED:
            self._selections[name] = table
        return table

    def _runs_of(self, edges: Edges) -> Runs:
        topology, mask, history_mask = self.chart.topology, 0, 0
        for node in filter(None, map(self._planner.extent, edges)):
            # Whether a final state completes anything depends on the other regions.
            reads_all = topology.has_final(node)
            mask |= -1 if reads_all else node.lane.span << node.lane.shift
            for owner in topology.owners:
                if owner.record and node.holds(owner):
                    history_mask |= owner.record[1] << owner.record[0]
        runs = self._runs[edges] = Runs(mask, history_mask, {})
        return runs

    def _run(self, edges: Edges, config: int, history: int) -> Run:
        if self._kept >= 4 * self.chart.topology.capacity + len(self.chart.edges):
            self._runs, self._kept = {}, 0
        mask, history_mask, known = self._runs.get(edges) or self._runs_of(edges)
        plan = self._planner.plan(edges, config, history)
        run = self._prepare(plan, plan.config & mask, plan.history & history_mask)
        known[config & mask, history & history_mask] = run
        self._kept += 1
        return run

    def _start_run(self, config: int) -> Run:
        run = self._prepare(self._planner.start(config), config, 0)
        if len(self._first) < REMEMBERED:
            self._first[config] = run
        return run

    def _prepare(self, plan: Microstep, config: int, history: int) -> Run:
        phases: list[Phase] = []
        moves: list[int | Move] = [Move(**self._planner.notes(plan))]
        for task in plan.tasks:
            if task.moment == "done":
                phases.append(self._announcer(task))
                name = self.chart.states[task.row].name
                moves.append(Move(microsteps=(f"done.{name}",)))
            elif found := self.cascades.phases.get((task.row, task.moment)):
                phases.append(found[0])
                moves.append(found[1])
        if plan.halts:
            phases.append(_halt)
        return Run(tuple(phases), tuple(moves), config, history)

    def _announcer(self, task: Task) -> Phase:
        name, final = self.chart.states[task.row].done or "", task.final

        def announce(event: Event, context: Any, effects: Any, queue: Queue) -> Any:
            if final and final.output_key:
                queue.append(Event(name, read(context, *final.output_key.split("."))))
            elif final and final.output is not None:
                queue.append(Event(name, thaw(final.output)))
            else:
                queue.append(name)
            return context

        return announce


def _halt(event: Event, context: Any, effects: Any, queue: Queue) -> Any:
    queue.clear()
    return context
