"""The run-to-completion loop of the standard, over a module's choices and phases."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..binding import Bound
from ..blueprint import Blueprint
from ..cascades import Moment
from ..completion import OUTPUT
from ..effects import RELAY, SendEvent
from ..event import START, Event, Name
from ..program import Link, Overflow, Program
from ..rows import Handler, Queue, Trigger, covering
from ..saving.tape import as_first_told
from ..step import Log, Move, Step
from ..topology import Node
from ..xstate.selecting import Selecting
from ..xstate.selections import Choice, Fork
from . import invoking
from .candidates import Candidates
from .data import INVOKED
from .recalling import Recall
from .sequences import Runs, Selections
from .signals import EXECUTION, FAILED, Signal, Watched, raised, received, signal

if TYPE_CHECKING:
    from ..instance import Instance
    from ..xstate.selections import Selections as AnySelections

_ALWAYS = Move(microsteps=("always",))
_CANCEL = signal("crucible.cancel", None, type="platform")
"""`_event`, for the exit handlers of a child whose invocation is cancelled."""


class Stepping(Selecting):
    runs_type = Runs

    def __init__(
        self, chart: Blueprint, behaviors: Bound, links: Iterable[Link]
    ) -> None:
        self._active: dict[int, tuple[frozenset[Name], list[Node]]] = {}
        self._candidates = Candidates()
        super().__init__(chart, behaviors, links)
        self._recall = Recall(chart.topology) if "fixed" in chart.traits else None
        self._has_stamps = "stamps" in chart.traits
        self._watches = "active" in chart.traits
        self._invokes = any(moment == "invoke" for _, moment in self.cascades.phases)

    def add_candidates(self, rows: Iterable[tuple[int, Trigger, int, Choice]]) -> None:
        for state, trigger, edge, choice in rows:
            self._candidates.add(self.chart.states[state], trigger, edge, choice)

    def _table(self, trigger: Trigger) -> AnySelections:
        choices = self._choices
        if more := dict(self._candidates.choices(trigger)):
            choices = {key: choices.get(key, {}) for key in covering(trigger)}
            choices[trigger] = choices[trigger] | more
        return Selections(self.chart.topology, choices, trigger, self._runs)

    def _is_heard(self, name: Name) -> bool:
        """An invocation's params see the last event of the step, taken or not."""
        return self._invokes or super()._is_heard(name)

    def active(self, config: int) -> frozenset[Name]:
        return (self._active.get(config) or self._survey(config))[0]

    def _invokers(self, config: int) -> list[Node]:
        return (self._active.get(config) or self._survey(config))[1]

    def _survey(self, config: int) -> tuple[frozenset[Name], list[Node]]:
        topology, phases = self.chart.topology, self.cascades.phases
        nodes = topology.active(config)
        invokers = [node for node in nodes if (node.index, "invoke") in phases]
        if len(self._active) >= topology.capacity:
            self._active.clear()
        names = frozenset([node.name for node in nodes])
        found = names, [] if self.chart.is_done(config) else invokers
        self._active[config] = found
        return found

    def unlisted(self, name: Name) -> Handler:
        if name == RELAY:
            return self._relay
        table = self._selections_of(name)
        settle = self.settle
        has_stamps = self._has_stamps or str(name).startswith(FAILED)
        new_queue = Watched if self._watches else list

        def dispatch(instance: Instance[Any, Any, Any], event: Event) -> Step[Any]:
            config = instance._row.config or instance._config
            context, history = instance._context, instance._history
            effects: list[Any] = []
            log: Log = []
            queue: Queue = new_queue()
            if has_stamps:
                event = received(event)
                if event.error is not None:
                    event = self._as_first_told(event)
                context = self._arrive(event, context, config, effects, log, queue)
            chosen: Any = table.at(config)
            while type(chosen) is Fork:
                choice = chosen.choice
                chosen = chosen[choice(event, context, config, log, queue)]
            if not (chosen or effects) and context is instance._context:
                return self.refuse(instance, event, log, queue)
            return settle(
                instance, event, config, context, config, history, effects, log, queue, 0, chosen
            )  # fmt: skip

        return self._recall.around(dispatch) if self._recall else dispatch

    def ignores(self, config: int, name: Name) -> bool:
        return False  # any event may change the system variables, or be forwarded

    def _relay(self, instance: Instance[Any, Any, Any], event: Event) -> Step[Any]:
        config = instance._bits()
        is_send = isinstance(event.data, dict) and event.data.keys() >= {
            "target",
            "event",
        }
        if self.chart.is_done(config) or not is_send:
            return Program.refuse(self, instance, event)
        step: Step[Any] = Step()
        step.effects = (SendEvent._from_payload(event.data),)
        step._detail = (self.chart, event.name, config, config, ())
        return step

    def enters_quietly(self, config: int) -> bool:
        is_stable = self._always.at(config) == 0
        is_plain = "data" not in self.chart.traits
        return is_stable and is_plain and not self._runs.start(config)[0]

    def start(
        self, instance: Instance[Any, Any, Any], config: int, goal: int = 0
    ) -> Step[Any]:
        phases, moves, _, _ = self._runs.start(config, goal)
        context, effects, queue = instance._context, list[Any](), Watched()
        for phase in phases:
            context = phase(START, context, effects, queue)
        return self.settle(
            instance, START, config, context, config, 0, effects, [*moves], queue, 0
        )

    def resumed(self, context: Any, config: int) -> Any:
        """With the variables and output that it lacks, and its invocations listed."""
        nodes, queue = self.chart.topology.active(config), Watched()
        context = self._each(nodes, "data", START, context, config, [], [], queue)
        last = nodes[-1]
        if last.output_key == OUTPUT and OUTPUT not in context:
            context = self._each(
                [last], "result", START, context, config, [], [], queue
            )
        return self._invoke(START, context, config, [], [], queue)

    def wind_up(self, instance: Instance[Any, Any, Any]) -> list[Any]:
        """The effects of exiting every state of a child whose invocation is cancelled."""
        nodes, effects = self.chart.topology.active(instance._bits()), list[Any]()
        context, queue = instance._context, Watched()
        while nodes:
            if found := self.cascades.phases.get((nodes[-1].index, "exit")):
                queue.active = frozenset([node.name for node in nodes])
                context = found[0](_CANCEL, context, effects, queue)
            nodes.pop()
        return effects

    def refuse(
        self,
        instance: Instance[Any, Any, Any],
        event: Event,
        log: Sequence[int | Move] = (),
        queue: Queue | None = None,
    ) -> Step[Any]:
        """An error event, or an eventless transition, may still make something of it."""
        config = instance._row.config or instance._config
        if queue or (self._has_eventless and self._always.at(config) != 0):
            context, log = instance._context, [*log]
            rest: Any = (instance._history, [], log, Watched(queue or ()), 0)
            step = self.settle(instance, event, config, context, config, *rest)
            if (
                step.effects
                or instance._context is not context
                or step._gather("taken")
            ):
                return step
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
        """Take what is `Chosen`; then eventless transitions, raised events, invocations. Commit.

        `eventless` says that the caller has just tried those, and found none.
        """
        fired, errors = event, queue
        while True:
            if chosen:
                if type(chosen) is int:
                    chosen = self._runs.of(chosen, config, history)
                phases, moves, moved, recorded = chosen
                for phase in phases:
                    context = phase(event, context, effects, queue)
                log += moves
                config ^= moved
                history ^= recorded
                chosen, errors = 0, queue
            if eventless:
                eventless = False
            elif self._has_eventless:
                chosen = self._always.at(config)
                while type(chosen) is Fork:
                    choice = chosen.choice
                    chosen = chosen[choice(event, context, config, log, errors)]
            if chosen:
                log.append(_ALWAYS)
            elif queue:
                item = queue.pop(0)
                try:
                    event, move, table = self._queued[item]
                except (KeyError, TypeError):  # it is the first, or has data
                    event, move, table = self._dequeue(item)
                log.append(move)
                chosen = table.at(config)
                while type(chosen) is Fork:
                    choice = chosen.choice
                    chosen = chosen[choice(event, context, config, log, queue)]
                # An eventless condition that fails would otherwise do so again after
                # its own error, for ever.
                errors = [] if event[0] == EXECUTION else queue
            else:
                if self._invokes:
                    context = self._invoke(event, context, config, effects, log, queue)
                if not queue:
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

    def _dequeue(self, item: Name | Event) -> tuple[Event, Move, AnySelections]:
        event = raised(item)
        move = Move(microsteps=(str(event.name),))
        if type(item) is Signal and item.type == "platform":
            event = self._as_first_told(item)
            cause = item.data["where"]
            cause += "" if self.chart.sensitive else f": {item.data['reason']}"
            text = f"{item.name} in {cause}"
            move = Move(microsteps=(text,), rejected=(text,))
        found = event, move, self._selections_of(event.name)
        if not isinstance(item, Event):
            self._queued[item] = found
        return found

    def _as_first_told(self, error: Signal) -> Signal:
        if self._recall is not None:  # nothing reads it, and the step may be kept
            return error
        data = as_first_told(self.chart.name, error.data)
        return signal(error.name, data, **vars(error))

    def _arrive(
        self,
        event: Signal,
        context: Any,
        config: int,
        effects: list[Any],
        log: Log,
        queue: Queue,
    ) -> Any:
        """What invocations do with an event from outside, before any transition."""
        if self._invokes and (nodes := self._invokers(config)):
            if event.invokeid is not None:
                rest = (event, context, config, effects, log, queue)
                context = self._each(nodes, "finalize", *rest)
            invoking.forward(context, effects, event)
        return context

    def _invoke(
        self,
        event: Event,
        context: Any,
        config: int,
        effects: list[Any],
        log: Log,
        queue: Queue,
    ) -> Any:
        for node in self._invokers(config):
            if str(node.name) not in context.get(INVOKED, ()):
                context = invoking.begin(context, str(node.name))
                rest = (event, context, config, effects, log, queue)
                context = self._each([node], "invoke", *rest)
        return context

    def _each(
        self,
        nodes: list[Node],
        moment: Moment,
        event: Event,
        context: Any,
        config: int,
        effects: list[Any],
        log: Log,
        queue: Queue,
    ) -> Any:
        """Run one phase of some states, between microsteps."""
        if isinstance(queue, Watched):
            queue.active = self.active(config)
        for node in nodes:
            if found := self.cascades.phases.get((node.index, moment)):
                context = found[0](event, context, effects, queue)
                log.append(found[1])
        return context
