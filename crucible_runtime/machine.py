"""A chart bound to its behaviors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from operator import is_
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar, Unpack

from .binding import Behavior, Bound
from .blueprint import Blueprint
from .effects import BuiltinEffect
from .errors import AssayError, GuardError, StepError
from .event import START, Name
from .instance import Instance
from .program import Link, Program
from .step import Step

if TYPE_CHECKING:
    from logging import Logger

    from .observing.inspection import Inspector
    from .observing.observe import Middleware
    from .saving.codec import ContextCodec
    from .snapshot import Snapshot

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")

_UNSET: Any = object()
_STARTS_KEPT = 256


class Options(TypedDict, total=False):
    """What `cast`, `restore` and `resume` can turn on. Each costs nothing while off."""

    strict: bool
    """Raise the error of a refused event instead of returning a falsy step."""
    history: int
    """Keep the traces of this many of the latest steps."""
    middleware: Sequence[Middleware]
    """Wrappers around `fire`, outermost first."""
    inspector: Inspector | None
    """Called with each event, transition and new configuration."""
    logger: Logger | None
    """Gets one record for each step."""
    check: bool
    """Hold the context to the schema and behaviors to their rules. For development."""


def _check_context_arguments(context_type: object, codec: object) -> None:
    """They are first used by a snapshot, which may be long after the mistake."""
    is_annotation = type(context_type).__module__ in ("types", "typing")
    if not (context_type is None or isinstance(context_type, type) or is_annotation):
        raise TypeError(f"context_type is a class, not {context_type!r}")
    if not (codec is None or (hasattr(codec, "encode") and hasattr(codec, "decode"))):
        raise TypeError(f"codec needs the methods encode and decode: {codec!r}")


def _program_of(chart: Blueprint) -> type[Program]:
    if chart.semantics == "crucible":
        return Program
    if chart.semantics == "scxml":
        from .scxml import Stepping

        return Stepping
    from .xstate.selecting import Selecting

    return Selecting


class Machine(Generic[S, E, C]):
    """Immutable, and safe to share between threads. A module's `quench` makes one."""

    def __init__(
        self,
        chart: Blueprint,
        behaviors: Bound,
        links: Iterable[Link],
        context_type: type[C] | None = None,
        codec: ContextCodec[C] | None = None,
    ) -> None:
        _check_context_arguments(context_type, codec)
        self._chart = chart = chart.bound_to(behaviors)
        self._program = _program_of(chart)(chart, behaviors, links)
        self._context_type = context_type
        self._custom_codec = codec
        self._rehearsals: dict[str, Machine[S, E, C]] = {}
        self._starts: dict[tuple[object, ...], Step[S]] = {}
        self._initial = chart.topology.place(chart.topology.root)
        self._starts_quietly = self._program.enters_quietly(self._initial)
        self._fixed_start: Step[S] | None = None

    @property
    def name(self) -> str:
        return self._chart.name

    @property
    def id(self) -> str:
        return self._chart.id

    @property
    def version(self) -> str:
        return self._chart.version

    @property
    def states(self) -> tuple[S, ...]:
        """Every state that can be active, in document order."""
        nodes = self._chart.topology.by_name.values()
        return tuple([n.name for n in nodes if not n.is_history])  # type: ignore[misc]

    @property
    def events(self) -> tuple[E, ...]:
        return self._chart.events  # type: ignore[return-value]

    @property
    def services(self) -> Mapping[str, Behavior]:
        """The bound services by name, for a host to run."""
        bound = self._program.behaviors.items()
        return {n: f for (kind, n), f in bound if kind == "service" and callable(f)}

    @cached_property
    def codec(self) -> ContextCodec[C]:
        """How contexts get into snapshots and back."""
        from .saving.codec import JsonCodec

        custom = self._custom_codec
        return JsonCodec(self._context_type) if custom is None else custom

    def to_json(self) -> str:
        """The chart that the module was generated from, as JSON IR."""
        return self._chart.source

    def cast(
        self, context: C = _UNSET, *, state: S | None = None, **options: Unpack[Options]
    ) -> Instance[S, E, C]:
        """Start an instance: enter the initial state, or `state`, and settle."""
        if context is _UNSET:
            context = self._first_context()
        if options:
            return self._observed(self._cast_for(options, context, state), options)
        config = self._initial if state is None else self._origin(state)
        instance = self._at(config, 0, context)
        if state is None and self._fixed_start is not None:
            instance._start = self._fixed_start
        else:
            self._start(instance, config, state)
        return instance

    def restore(
        self,
        snapshot: Snapshot,
        *,
        require_version: bool = False,
        **options: Unpack[Options],
    ) -> Instance[S, E, C]:
        """Continue from a snapshot, running nothing.

        With `require_version`, one taken from another version of the chart is refused.
        """
        from .saving.restoring import restore

        return restore(self, snapshot, require_version, options)

    def resume(
        self,
        configuration: S | Sequence[S],
        context: C = _UNSET,
        **options: Unpack[Options],
    ) -> Instance[S, E, C]:
        """Continue from a leaf, or from one leaf per region, running nothing."""
        if context is _UNSET:
            context = self._first_context()
        given: Any = configuration
        one = isinstance(given, (str, bytes)) or not isinstance(given, Iterable)
        leaves = [given] if one else list(given)
        config = self._chart.encode(leaves)
        instance = self._at(
            config, 0, self._program.resumed(self._fit(context), config)
        )
        return self._observed(instance, options) if options else instance

    def requirements(self, state: S) -> tuple[str, ...]:
        """The names of the guards that a context must pass to be in a state."""
        return tuple([name for name, _ in self._chart.node(state).requires])

    def assay(self, state: S, context: C, *, collect_all: bool = False) -> None:
        """Raise `AssayError` for the first requirement of a state that `context` fails.

        With `collect_all`, the error names every one that it fails.
        """
        from .observing.rehearsal import meets

        failures = []
        for requirement in self._chart.node(state).requires:
            try:
                is_met = meets(self, state, context, requirement)
            except GuardError as error:
                self._concealed(error, context)
                raise
            if not is_met:
                failures.append(requirement[0])
                if not collect_all:
                    break
        if failures:
            raise AssayError(self.name, state, failures)

    def plan_path(
        self, source: S, target: S, context: C = _UNSET, *, limit: int = 100_000
    ) -> tuple[E, ...]:
        """A shortest sequence of events from one state until another is active.

        Guards are judged on `context` throughout; no action or assign runs. Raises
        `NoPathError` if there is none, or none within `limit` configurations.
        """
        from .observing.rehearsal import plan_path

        if context is _UNSET:
            context = self._first_context()
        return plan_path(self, source, target, context, limit)

    def _concealed(self, error: StepError, context: object) -> StepError:
        if not self._chart.sensitive:
            return error
        from .observing.redaction import conceal_step

        return conceal_step(error, self._chart.sensitive, context)

    def _cast_for(
        self, options: Options, context: C, state: S | None
    ) -> Instance[S, E, C]:
        if not options.get("check"):
            return self.cast(context, state=state)
        from .observing.checking import checked_start

        return checked_start(self, context, state)

    def _first_context(self) -> Any:
        chart, kind = self._chart, self._context_type
        if chart.context is not None:
            return (
                chart.context() if kind is None else self.codec.decode(chart.context())
            )
        if kind is None:
            return chart.zero and chart.zero()
        try:
            if not getattr(kind, "__required_keys__", None):  # a TypedDict checks none
                return kind()
        except (TypeError, ValueError) as error:
            cause: Exception | None = error
        else:
            cause = None
        raise TypeError(
            f"machine {chart.name!r} needs a context: its type has fields with no default"
        ) from cause

    def _origin(self, state: Name) -> int:
        topology, node = self._chart.topology, self._chart.node(state)
        return topology.place(topology.root, topology.stands_for(node))

    def _at(self, config: int, history: int, context: C) -> Instance[S, E, C]:
        program = self._program
        instance: Instance[S, E, C] = Instance()
        instance._machine = self
        instance._row = program.rows[config & program.mask]
        instance._config = config
        instance._history = history
        instance._context = context
        instance._start = None
        return instance

    def _fit(self, context: C) -> C:
        if "data" in self._chart.traits and not isinstance(context, dict):
            raise TypeError(
                f"the context of machine {self.name!r} is its data model, so it is a "
                f"dict, not {type(context).__name__}"
            )
        return context

    def _start(self, instance: Instance[S, E, C], config: int, state: S | None) -> None:
        self._fit(instance._context)
        goal = 0 if state is None else self._chart.node(state).index
        try:
            step = self._program.start(instance, config, goal)
        except Exception as cause:  # noqa: BLE001
            raise instance._blame(START.name, cause)  # noqa: B904
        instance._start = self._share(step)
        if not goal and self._starts_quietly:
            self._fixed_start = step

    def _share(self, step: Step[S]) -> Step[S] | tuple[Any, ...]:
        """What an instance keeps of its start: as little of its own as possible."""
        if len(self._starts) >= _STARTS_KEPT:
            self._starts.clear()
        shared = self._starts.get(key := tuple(step._detail[4]))
        if shared is None:
            shared = self._starts[key] = Step()
            shared._detail = step._detail
            shared.effects = tuple(
                [e for e in step.effects if isinstance(e, BuiltinEffect)]
            )
        same = len(shared.effects) == len(step.effects)
        if same and all(map(is_, shared.effects, step.effects)):
            return shared
        return (shared, *step.effects)

    def _observed(
        self, instance: Instance[S, E, C], options: Options
    ) -> Instance[S, E, C]:
        from .observing.observe import observed

        return observed(instance, **options)

    def __repr__(self) -> str:
        return f"<Machine {self.name!r}>"
