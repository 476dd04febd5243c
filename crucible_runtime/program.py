"""A generated module's tables, linked to one set of behaviors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from .binding import Bound
from .blueprint import Blueprint
from .cascades import EVERYTHING, Cascades
from .event import START, Event, Name
from .rows import (
    ALWAYS,
    Handler,
    Offer,
    Offers,
    Queue,
    Route,
    Row,
    Steps,
    Trigger,
    covering,
    ignore,
    numbers_up_to,
)
from .step import Ignored, Log, Move, Refusal, Step

if TYPE_CHECKING:
    from .instance import Instance

Link: TypeAlias = Callable[[Any], None]
"""A generated function that defines handlers over the behaviors, and registers them."""

MICROSTEP_LIMIT = 10_000


class Overflow(Exception):
    """Ends a step that does not settle; `fire` turns it into the public error."""

    def __init__(self, config: int) -> None:
        self.config = config


class Program:
    """All that generated code calls while it links and while it runs a step."""

    def __init__(
        self, chart: Blueprint, behaviors: Bound, links: Iterable[Link]
    ) -> None:
        topology = chart.topology
        self.chart = chart
        self.behaviors = behaviors
        self.links = tuple(links)
        self.namespace = self.links[0].__globals__
        self.cascades = Cascades(topology)
        self.limit = chart.microstep_limit or MICROSTEP_LIMIT
        self.numbers = numbers_up_to(max(topology.top.span, topology.history_span))
        self.mask = topology.top.mask
        stops = [stop for lane in topology.lanes for stop in lane.stops]
        self._rows = {stop.index: Row(stop) for stop in topology.top.stops}
        self._offers = {stop.index: Offers() for stop in stops}
        # Both are indexed by a stop's number, which counts from 1.
        self.rows = [Row(topology.root), *self._rows.values()]
        self.offers = [Offers(), *self._offers.values()]
        self._events: dict[Name, Event] = {name: Event(name) for name in chart.events}
        self._raised: dict[object, tuple[Event, Move]] = {}
        for link in self.links:
            link(self)
        self._connect_shared_rows()

    def add_routes(
        self, rows: Iterable[tuple[int, Trigger, Handler | Step[Any]]]
    ) -> None:
        """Register what an event from outside does in a state of the top lane."""
        for state, trigger, action in rows:
            row = self._rows.get(state)
            if row is None:
                row = self._rows[state] = Row(self.chart.states[state])
            if isinstance(action, Step):
                row.routes[trigger] = self.constant_route(action)
            elif isinstance(trigger, (str, int)):
                row.routes[trigger] = self.handler_route(action, trigger)
            else:
                row.wildcards = {**row.wildcards, trigger: action}

    def add_constants(self, rows: Iterable[tuple[int, Trigger]]) -> None:
        """Name the handlers whose result depends on the leaf and the event alone."""
        for state, trigger in rows:
            self._rows[state].constant |= {trigger}

    def add_offers(self, rows: Iterable[tuple[int, Trigger, Offer]]) -> None:
        for state, trigger, offer in rows:
            self._offers.setdefault(state, Offers())[trigger] = offer

    def _connect_shared_rows(self) -> None:
        above: list[tuple[Row | None, Offers | None]] = []
        for node in self.chart.states:
            inherits = node.parent is not None and node.parent.kind != "parallel"
            row, offers = above[node.parent_index] if inherits else (None, None)
            if (own_row := self._rows.get(node.index)) is not None:
                own_row.parent, row = row, own_row
            if (own_offers := self._offers.get(node.index)) is not None:
                own_offers.parent, offers = offers, own_offers
                own_offers.always = own_offers[ALWAYS]
            above.append((row, offers))

    def constant_route(self, step: Step[Any]) -> Route:
        if not step:
            shared: Step[Any] = Ignored()
            shared.effects, shared._detail = (), step._detail
            step = shared
        route = Route()
        route.run, route.step, route.row = None, step, self.rows[step._detail[3]]
        return route

    def handler_route(self, handler: Handler, event: Name) -> Route:
        route = Route()
        route.run, route.event = handler, self._events.get(event) or Event(event)
        return route

    def inherited(self, leaf: Row, event: Name) -> tuple[Handler, bool]:
        """The handler of an event that a row does not list, and whether it is constant."""
        if event in self.chart.private:
            return partial(Program.refuse, self), True
        return self._look_up(leaf, leaf, event)

    def unlisted(self, name: Name) -> Handler:
        """What is done with an event that no row has."""
        return self.refuse

    def ignores(self, config: int, name: Name) -> bool:
        """Whether an event that no row has is refused there, with no guard asked."""
        return True

    def _look_up(self, leaf: Row, row: Row | None, event: Name) -> tuple[Handler, bool]:
        if not hasattr(leaf, "steps"):
            leaf.steps = Steps(leaf.config)
        while row is not None:
            if (route := row.routes.get(event)) is not None and route.run:
                return route.run, event in row.constant
            for key in covering(event) if row.wildcards else ():
                if key in row.wildcards:
                    return row.wildcards[key], key in row.constant
            row = row.parent
        return self.unlisted(event), self.ignores(leaf.config, event)

    def fall_back(
        self,
        state: int,
        instance: Instance[Any, Any, Any],
        event: Event,
        log: Sequence[int | Move] = (),
    ) -> Step[Any]:
        """Go on in the row above a state's, whose own guards have said no."""
        handler, _ = self._look_up(instance._row, self._rows[state].parent, event.name)
        rest = handler(instance, event)
        chart, name, before, after, moves = rest._detail
        step = type(rest)()
        step.effects = rest.effects
        step._detail = (chart, name, before, after, (*log, *moves))
        return step

    def offers_above(self, state: int) -> Offers:
        above = self._offers[state].parent
        return self.offers[0] if above is None else above

    def enters_quietly(self, config: int) -> bool:
        """Whether starting in a configuration calls no behavior and moves no further."""
        phases, _, _, done = self.cascades.plan_entry(EVERYTHING, config)
        stable = self.offers[config & self.mask].always is ignore
        return stable and not phases and not done

    def start(
        self, instance: Instance[Any, Any, Any], config: int, goal: int = 0
    ) -> Step[Any]:
        """Enter the root and a configuration, and settle. `goal` is the row cast into."""
        effects: list[Any] = []
        log: Log = []
        queue: Queue = []
        context = self.cascades.enter(
            EVERYTHING, config, START, instance._context, effects, log, queue
        )
        return self.settle(
            instance, START, config, context, config, 0, effects, log, queue, 0
        )

    def resumed(self, context: Any, config: int) -> Any:
        """The context of an instance that is put into a configuration without a step."""
        return context

    def wind_up(self, instance: Instance[Any, Any, Any]) -> list[Any]:
        """The last effects of a child whose invocation is cancelled."""
        return []

    def refuse(
        self,
        instance: Instance[Any, Any, Any],
        event: Event,
        log: Sequence[int | Move] = (),
    ) -> Step[Any]:
        config = instance._row.config or instance._config
        step: Step[Any] = Refusal()
        step.effects = ()
        step._detail = (self.chart, event.name, config, config, log)
        return step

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
    ) -> Step[Any]:
        """Run raised events, then eventless transitions, to completion. Then commit."""
        name, offers, mask = event.name, self.offers, self.mask
        while True:
            if queue:
                event, move = self.raised(queue.pop(0))
                log.append(move)
                _, context, config, history = offers[config & mask][event[0]](
                    event, context, context, config, history, effects, log, queue
                )
            else:
                offer = offers[config & mask].always
                if offer is ignore:
                    break
                status, context, config, history = offer(
                    event, context, context, config, history, effects, log, queue
                )
                if not status:
                    break
            turns += 1
            if turns > self.limit:
                raise Overflow(config)
        # Each semantics has these stores in its own loop, which spares every step a call.
        instance._row = self.rows[config & mask]
        instance._config = config if config < 257 else self.numbers[config]
        instance._history = history if history < 257 else self.numbers[history]
        instance._context = context
        step: Step[Any] = Step()
        step.effects = tuple(effects)
        step._detail = (self.chart, name, before, config, log)
        return step

    def raised(self, item: Name | Event) -> tuple[Event, Move]:
        """An item of the queue as an event, and the move that says it is being handled."""
        if type(item) is Event:
            return item, self.raised(item.name)[1]
        try:
            return self._raised[item]
        except KeyError:
            name: Any = item
            found = self._raised[item] = Event(name), Move(microsteps=(str(name),))
            return found
