"""Check mode: instances that hold their behaviors to the rules, for development.

A checked step runs on a scratch instance of a twin machine: the same generated code,
linked again with each behavior wrapped. The real instance moves only once the step has
passed, so it needs no rollback, and a plain instance needs no hook.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from types import CoroutineType
from typing import Any, TypeVar, get_origin

from ..binding import Behavior, assign, is_assign
from ..errors import CheckError, ContextError, MutationError, ReentryError, StepError
from ..event import START, Event, Name
from ..instance import Instance
from ..machine import Machine
from ..saving.json_values import Misfit
from ..step import Failure, Move, Outcome, Step
from .mutations import Imprint
from .observe import ObservedInstance
from .redaction import Secrets
from .validation import validate

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")
T = TypeVar("T")

_KINDS = {
    "guard": (Outcome.GUARD_PANIC, "guards"),
    "action": (Outcome.EFFECT_ERROR, "actions"),
    "assign": (Outcome.ASSIGN_FAILED, "assigns"),
    "expression": (Outcome.EFFECT_ERROR, "actions"),
    "delay": (Outcome.EFFECT_ERROR, "actions"),
}


class _Twin(Machine[Any, Any, Any]):
    def __init__(self, machine: Machine[Any, Any, Any]) -> None:
        program = machine._program
        bound = {
            key: f if key[0] == "service" else _wrapped(*key, f)
            for key, f in program.behaviors.items()
        }
        super().__init__(program.chart, bound, program.links)
        self.schema = json.loads(machine.to_json()).get("context") or {}
        self.context_class = _testable(machine._context_type)


def _testable(annotation: Any) -> type:
    """The class that `isinstance` can hold a context of this type to."""
    cls = get_origin(annotation) or annotation
    if hasattr(cls, "__required_keys__"):  # a TypedDict
        return Mapping
    is_protocol = getattr(cls, "_is_protocol", False)
    return (
        cls if isinstance(cls, type) and cls is not Any and not is_protocol else object
    )


def _twin(machine: Machine[Any, Any, Any]) -> _Twin:
    twin = machine._rehearsals.get("check")
    if not isinstance(twin, _Twin):
        twin = machine._rehearsals["check"] = _Twin(machine)
    return twin


class _Trial:
    """One step being checked."""

    def __init__(self, machine: Machine[Any, Any, Any], config: int, event: Name):
        self.twin = _twin(machine)
        self.config = config
        self.event = event
        self.behavior = "guard", ""
        """The kind and name of the latest to be called."""
        self.fault: CheckError | None = None
        """Kept here because a behavior may catch it, and `fire` would wrap it."""

    def run(self, work: Callable[[], T]) -> T:
        token = _trial.set(self)
        try:
            result = work()
        except StepError:
            if self.fault is None:
                raise
        finally:
            _trial.reset(token)
        if self.fault is not None:
            raise self.fault
        return result

    def blame(self, error_type: type[CheckError], deed: str) -> CheckError:
        """Note what the running behavior did wrong."""
        kind, name = self.behavior
        self.fault = self.error(error_type, f"{kind} {name!r} {deed}", kind, (name,))
        self.fault.behavior = name
        return self.fault

    def compare(self, name: str, before: object, after: object) -> None:
        """An assign that is given the context's class must return it."""
        cls = self.twin.context_class
        if isinstance(before, cls) and not isinstance(after, cls):
            self.behavior = "assign", name
            found = "None" if after is None else type(after).__name__
            deed = (
                f"returned {found}, not {cls.__name__}: return the whole next context"
            )
            raise self.blame(ContextError, deed)

    def validate(self, context: object, step: Step[Any] | None = None) -> None:
        try:
            validate(context, self.twin.schema)
        except Misfit as misfit:
            assigns = () if step is None else step._gather("assigns")
            secrets = Secrets(self.twin._chart.sensitive, context)
            reason = f"context{secrets.explain(misfit)}"
            if assigns:
                reason += f", after assign {', '.join(map(repr, assigns))}"
            error = self.error(ContextError, reason, "assign", assigns)
            error.field = secrets.scrub(misfit.path.removeprefix("."))
            raise error from None

    def error(
        self, cls: type[CheckError], reason: str, kind: str, names: tuple[str, ...]
    ) -> CheckError:
        chart, config = self.twin._chart, self.config
        error = cls(chart.name, chart.configuration(config)[0], self.event, reason)
        outcome, field = _KINDS[kind]
        noted: dict[str, Any] = {field: names}
        Failure((chart, self.event, config, config, (Move(**noted),)), outcome, error)
        return error


_trial: ContextVar[_Trial] = ContextVar("crucible.trial")


def _wrapped(kind: str, name: str, function: Behavior) -> Behavior:
    marked = is_assign(function)

    def checked(context: object, event: Event, /, **params: object) -> object:
        trial, imprint = _trial.get(), Imprint(context)
        trial.behavior = kind, name
        paths = trial.twin._chart.sensitive
        secrets = Secrets(paths, context).add(event.data) if paths else None
        try:
            result = function(context, event, **params)
        finally:
            path = imprint.restore()
        if path is not None and trial.fault is None:
            path = secrets.scrub(path) if secrets else path  # a key may be one
            advice = (
                "return a new one" if kind == "assign" or marked else "use an assign"
            )
            deed = f"changed context{path} in place: {advice}"
            trial.blame(MutationError, deed).field = path.removeprefix(".")
        if trial.fault is not None:
            raise trial.fault
        if isinstance(result, CoroutineType):  # a decorator hid this from `quench`
            result.close()
            raise TypeError("it returned a coroutine: only a service can be async")
        if kind == "assign" or (
            kind == "action" and name in trial.twin._chart.assigning
        ):
            trial.compare(name, context, result)
        return result

    return assign(checked) if marked else checked


class CheckedInstance(ObservedInstance[S, E, C]):
    __slots__ = ("_running",)

    _running: _Trial | None

    def __init__(self) -> None:
        self._running = None

    def fire(self, event: E, data: Any = None) -> Step[S]:
        if self._running is not None:
            raise self._running.blame(
                ReentryError,
                f"fired {event!r} at its own instance, in the middle of a step: raise "
                "the event in the chart, or return an effect",
            )
        return super().fire(event, data)

    def can(self, event: E, data: Any = None) -> bool:
        trial = _Trial(self._machine, self._bits(), event)
        return self._run(trial, lambda: self._copy(trial.twin).can(event, data))

    def _step(self, event: E, data: Any = None) -> Step[S]:
        trial = _Trial(self._machine, self._bits(), event)
        scratch = self._copy(trial.twin)
        step = self._run(trial, lambda: scratch.fire(event, data))
        if step:
            trial.validate(scratch._context, step)
            moved = scratch._copy(self._machine)
            self._row, self._config = moved._row, moved._config
            self._history, self._context = moved._history, moved._context
        return step

    def _run(self, trial: _Trial, work: Callable[[], T]) -> T:
        outer, self._running = self._running, trial
        try:
            return trial.run(work)
        finally:
            self._running = outer


def check_context(instance: Instance[S, E, C]) -> None:
    """Validate the context that an instance begins with."""
    _Trial(instance._machine, instance._bits(), START.name).validate(instance._context)


def checked_start(
    machine: Machine[S, E, C], context: C, state: S | None
) -> Instance[S, E, C]:
    """A plain instance whose first step has been checked."""
    config = machine._initial if state is None else machine._origin(state)
    trial = _Trial(machine, config, START.name)
    trial.validate(context)
    scratch = trial.run(lambda: trial.twin.cast(context, state=state))
    trial.validate(scratch._context, scratch.start)
    instance: Instance[S, E, C] = scratch._copy(machine)
    instance._start = scratch._start
    return instance
