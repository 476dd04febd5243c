"""One running copy of a machine."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from .event import START, Event, Name
from .rows import REMEMBERED, Route, Row
from .step import Step

if TYPE_CHECKING:
    from .batch import Batch
    from .effects import BuiltinEffect
    from .errors import StepError
    from .machine import Machine
    from .snapshot import Snapshot
    from .topology import Node
    from .trace import Trace

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")

_new_tuple = tuple.__new__


class Instance(Generic[S, E, C]):
    """A configuration and a context. Get one from `Machine.cast`, `restore` or `resume`.

    An instance is not thread-safe: fire it from one thread at a time.
    """

    __slots__ = (
        "__weakref__",
        "_config",
        "_context",
        "_history",
        "_machine",
        "_row",
        "_start",
    )

    _machine: Machine[S, E, C]
    _row: Row
    _config: int  # kept up to date only while the row's own is 0
    _history: int
    _context: C
    # A step that instances share; or that, followed by this instance's own effects.
    _start: Step[S] | tuple[Any, ...] | None

    def fire(self, event: E, data: Any = None) -> Step[S]:
        """Handle one event to completion: no I/O, no clock, all or nothing.

        An event that nothing accepts gives a falsy step. If a behavior raises, or the
        machine never settles, a `StepError` is raised and the instance is as it was.
        """
        try:
            route = self._row.routes[event]
        except KeyError:
            route = self._find_route(event)
        if route.run is None:
            self._row = route.row
            return route.step
        run = route.run
        try:
            if data is None:
                return run(self, route.event)
            return run(self, _new_tuple(Event, (event, data)))
        except Exception as cause:  # noqa: BLE001
            raise self._blame(event, cause)  # noqa: B904 - it has its cause already

    def _find_route(self, event: Name) -> Route:
        row, program = self._row, self._machine._program
        handler, constant = program.inherited(row, event)
        route = program.handler_route(handler, event)
        if len(row.routes) < REMEMBERED and type(event) in (str, int):
            if constant and row.config:
                route = program.constant_route(handler(self._copy(), route.event))
            row.routes[event] = route
        return route

    def _blame(self, event: Name, cause: Exception) -> StepError:
        from .blame import step_error

        error = step_error(self._machine._program, self._bits(), event, cause)
        return self._machine._concealed(error, self._context)

    def _bits(self) -> int:
        return self._row.config or self._config

    def _copy(self, machine: Machine[S, E, C] | None = None) -> Instance[S, E, C]:
        """A plain instance in the same place, perhaps of a rehearsal of the machine."""
        return (machine or self._machine)._at(
            self._bits(), self._history, self._context
        )

    def _active(self) -> list[Node]:
        topology = self._machine._chart.topology
        return [topology.root, *topology.beneath(topology.root, self._bits())]

    @property
    def machine(self) -> Machine[S, E, C]:
        return self._machine

    @property
    def context(self) -> C:
        return self._context

    @property
    def redacted_context(self) -> Any:
        """The context for a log: what the chart marks as sensitive is `"<redacted>"`."""
        from .observing.redaction import redacted

        return redacted(self._context, self._machine._chart.sensitive)

    @property
    def state(self) -> S:
        """The first active leaf."""
        row = self._row
        return row.node.name if row.config else self.configuration[0]  # type: ignore[return-value]

    @property
    def configuration(self) -> tuple[S, ...]:
        """The active leaves, in document order."""
        return cast("tuple[S, ...]", self._machine._chart.configuration(self._bits()))

    @property
    def tags(self) -> frozenset[str]:
        """The tags of all active states."""
        return frozenset(tag for node in self._active() for tag in node.tags)

    @property
    def done(self) -> bool:
        """Whether it has completed; under `crucible`, whether every leaf is final."""
        return self._machine._chart.is_done(self._bits())

    @property
    def failed(self) -> bool:
        """Whether it is done, in a final state that is marked as an error."""
        from .outputs import error_final

        return error_final(self) is not None

    @property
    def output(self) -> Any:
        """The result that its chart declares; None until done. May raise `OutputError`."""
        from .outputs import output_of

        return output_of(self)

    @property
    def start(self) -> Step[S]:
        """The step of the cast. After `restore` or `resume` it is an empty one."""
        start = self._start
        if isinstance(start, Step):
            return start
        step: Step[S] = Step()
        if start is None:
            config = self._bits()
            step.effects = ()
            step._detail = (self._machine._chart, START.name, config, config, ())
        else:
            step.effects, step._detail = start[1:], start[0]._detail
        return step

    @property
    def history(self) -> tuple[Trace, ...]:
        """The traces of the latest steps, oldest first. Empty without `history=`."""
        return ()

    def matches(self, state: S) -> bool:
        """Whether a state, leaf or not, is active."""
        chart = self._machine._chart
        return chart.topology.is_active(chart.node(state), self._bits())

    def has_tag(self, tag: str) -> bool:
        """Whether an active state has this tag."""
        return any(tag in node.tags for node in self._active())

    def can(self, event: E, data: Any = None) -> bool:
        """Whether `fire` would accept the event. Only guards are run."""
        from .observing.rehearsal import accepts

        return accepts(self, event, data)

    def enabled_events(self) -> tuple[E, ...]:
        """The events of active states that `can` accepts now, without data."""
        from .observing.rehearsal import enabled

        return enabled(self)

    def fire_seq(
        self, events: Iterable[E | Event | tuple[E, Any]], *, collect_all: bool = False
    ) -> Batch[S]:
        """Fire events in order, stopping at the first falsy step.

        With `collect_all` every event is fired, and a step that would have raised is
        kept as a falsy step instead.
        """
        from .batch import fire_seq

        return fire_seq(self, events, collect_all)

    def resume_effects(self) -> tuple[BuiltinEffect, ...]:
        """The effects that start the timers and invocations of all active states."""
        from .saving.resuming import resume_effects

        return resume_effects(self)

    def snapshot(self) -> Snapshot:
        from .saving.restoring import capture

        return capture(self)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            "an instance is not pickled or copied: use snapshot and restore"
        )

    def __repr__(self) -> str:
        return f"<Instance of {self._machine.name!r} in {list(self.configuration)!r}>"
