"""One machine in a tree of them, and how a child machine is made."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from ..effects import SpawnActor
from ..errors import OutputError, StepError
from ..frozen import thaw
from ..instance import Instance
from ..machine import Machine
from ..outputs import declares_output, error_final
from .driver import Message
from .errors import FinalStateError
from .joins import End, Join
from .remote import Peer
from .scheduler import Scheduler
from .services import ServiceRunner

if TYPE_CHECKING:
    from .family import Family


@dataclass(frozen=True, slots=True)
class Child:
    """A child machine with its own way of taking input or giving output."""

    machine: Machine[Any, Any, Any]
    _: KW_ONLY
    input: Callable[..., Mapping[str, Any]] | None = None
    """`fn(context, input, /, **params)`: the input, from the parent's context and the chart's."""
    context: Callable[..., Any] | None = None
    """`fn(input, /, **params)`. By default the input's keys update the first context."""
    output: Callable[[Instance[Any, Any, Any]], Any] | None = None
    """The data of the parent's done event. By default it is the chart's output."""

    def _cast(self, spawn: SpawnActor) -> Instance[Any, Any, Any]:
        machine, given = self.machine, thaw(spawn.input or {})
        if self.context is not None:
            return machine.cast(
                self.context(given, **thaw(spawn.src.get("params") or {}))
            )
        chart, is_plain = machine._chart, machine._context_type is None
        if "data" in chart.traits:  # SCXML takes only what the child declares
            given = {
                k: given[k] for k in given if k in chart.inputs or k == "_sessionid"
            }
        first = chart.context or (chart.zero if is_plain else None)
        if not given and (first or not is_plain):
            return machine.cast()
        values = (first() if first else {}) | given
        return machine.cast(values if is_plain else machine.codec.decode(values))

    def _end(self, instance: Instance[Any, Any, Any]) -> End:
        """What its parent is told about an instance that is done."""
        chart = instance._machine._chart
        try:
            result = instance.output
            if (final := error_final(instance)) is not None:
                return End(
                    None, FinalStateError(chart.name, final.name, result), instance
                )
            if self.output is not None:
                result = self.output(instance)
            elif chart.semantics == "crucible" and not declares_output(instance):
                result = instance.context
        except Exception as error:  # noqa: BLE001
            return End(None, self._hide(error, instance.context), instance)
        return End(result, None, instance)

    def _hide(self, error: Exception, context: object) -> BaseException:
        """The runtime's own errors about this machine have no secrets in them already."""
        paths = self.machine._chart.sensitive
        if not paths or isinstance(error, (StepError, OutputError)):
            return error
        from ..observing.redaction import Secrets

        return Secrets(paths, context).hide(error)


class Actor:
    """A running child machine, or the instance at the top. Look, but fire through the host."""

    __slots__ = (
        "_backoff",
        "_children",
        "_error",
        "_joins",
        "_last",
        "_live",
        "_peer",
        "_restarts",
        "_services",
        "_spawn",
        "_spawned",
        "_system",
        "_timers",
        "_waiting",
        "instance",
        "parent",
    )

    def __init__(
        self, system: Family, parent: Actor | None, spawn: SpawnActor | None
    ) -> None:
        self.parent = parent
        self.instance: Instance[Any, Any, Any] | None = None
        """None from its failure until it is started again, and if it runs elsewhere."""
        self._live = True
        """False once it has been stopped, or its parent has been told of its end."""
        self._system = system
        self._spawn = spawn
        self._children: dict[str, Actor] = {}
        self._timers: Scheduler | None = None
        self._services: ServiceRunner | None = None
        self._waiting = 0  # messages from machines and handlers
        self._spawned = 0  # children that were given no id
        self._restarts = 0
        self._backoff: tuple[int, Any] | None = None  # deadline, and the clock's handle
        self._error: BaseException | None = None
        self._last: Instance[Any, Any, Any] | None = None  # if it failed by ending
        self._joins: dict[str, Join] | None = None
        self._peer: Peer | None = None

    @property
    def id(self) -> str:
        return self._spawn.id if self._spawn else ""

    @property
    def src(self) -> str:
        """The name that its parent's chart knows it by."""
        return str(self._spawn.src["name"]) if self._spawn else ""

    @property
    def system_id(self) -> str | None:
        return self._spawn.system_id if self._spawn else None

    @property
    def path(self) -> tuple[str, ...]:
        """Its id, after those of its ancestors."""
        ids, actor = [], self
        while actor.parent is not None:
            ids.append(actor.id)
            actor = actor.parent
        return tuple(reversed(ids))

    @property
    def is_running(self) -> bool:
        """Whether it takes events. A child that is done does not; the top instance does."""
        instance = self.instance
        if instance is None:
            return self._live and self._peer is not None
        return self._live and not (self.parent and instance.done)

    @property
    def children(self) -> Mapping[str, Actor]:
        return dict(self._children)

    @property
    def timers(self) -> Mapping[str, int]:
        """The deadline of each of its timers, by id."""
        return self._timers.pending if self._timers else {}

    @property
    def services(self) -> tuple[str, ...]:
        """The ids of its services in flight."""
        return tuple(self._services.pending) if self._services else ()

    def walk(self) -> Iterator[Actor]:
        """This actor and all beneath it, parents first."""
        pending = [self]
        while pending:
            yield (actor := pending.pop())
            # Copied at once, since any thread may look.
            pending += list(actor._children.values())[::-1]

    def _finish(self) -> None:
        self._system._stop(self)

    @property
    def _semantics(self) -> str | None:
        return self.instance._machine._chart.semantics if self.instance else None

    @property
    def _reads_stamps(self) -> bool:
        """Whether its chart wants to know where an event came from."""
        instance = self.instance
        return instance is not None and "stamps" in instance._machine._chart.traits

    def _child(self, id: str) -> Actor | None:
        """By its id, or by the one that it has within a join."""
        found = self._children.get(id)
        for join in self._joins.values() if self._joins and found is None else ():
            found = found or self._children.get(join.effect._id_of(id))
        return found

    def _given(self, compute: Callable[..., Mapping[str, Any]] | None) -> SpawnActor:
        """Its spawn, with the input that is computed from its parent's present context."""
        spawn, above = self._spawn, self.parent.instance if self.parent else None
        assert spawn is not None
        if compute is None or above is None:
            return spawn
        params = thaw(spawn.src.get("params") or {})
        input = compute(above.context, thaw(spawn.input or {}), **params)
        if not isinstance(input, Mapping):
            kind = type(input).__name__
            raise TypeError(f"the input of {self.src!r} is a mapping, not a {kind}")
        fields: dict[str, Any] = {**vars(spawn), "input": dict(input)}
        return SpawnActor(**fields)

    def _named(self, spawn: SpawnActor) -> SpawnActor:
        """With an id of its own, if it was given none."""
        if spawn.id:
            return spawn
        self._spawned += 1
        id = f"{spawn.src['name']}#{self._spawned}"
        return SpawnActor(**{**vars(spawn), "id": id})

    def _join(self) -> Join | None:
        """The join that it was started for, if that is still to be decided."""
        for join in (self.parent and self.parent._joins or {}).values():
            if self.id in join.keys and not join.decided:
                return join
        return None

    def _scheduler(self) -> Scheduler:
        if self._timers is None and self.instance is not None:
            self._timers = Scheduler(
                self.instance, self._system.clock, _post=self._post
            )
        assert self._timers is not None
        return self._timers

    def _runner(self) -> ServiceRunner:
        if self._services is None and self.instance is not None:
            self._services = ServiceRunner(
                self.instance,
                _post=self._post,
                _launch=lambda run: self._system._launch_later(self, run),
                _escalate=lambda error: self._system._fail(
                    self, self._system._concealed(error)
                ),
            )
        assert self._services is not None
        return self._services

    def _post(self, message: Message) -> None:
        """From a clock, on any thread."""
        message.target = self
        self._system._post(message)

    def _release(self) -> None:
        """Cancel its own timers, services and joins."""
        joins, self._joins = self._joins, None
        for join in (joins or {}).values():
            join._finish()
        for driver in (self._timers, self._services):
            if driver is not None:
                driver.close()
        if self._backoff is not None:
            self._system.clock.cancel(self._backoff[1])
        if self._peer is not None:
            self._peer.close()
        self._timers = self._services = self._backoff = self._peer = None

    def __repr__(self) -> str:
        return f"<Actor {'/'.join(self.path) or 'at the top'}: {self.instance!r}>"
