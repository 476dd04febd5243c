"""Instances with options: strictness, trace history, middleware, inspector, logging.

They are a subclass, chosen at `cast`, so that a plain instance never tests for them.
"""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

from ..errors import StepError
from ..event import Event, Name
from ..instance import Instance
from ..machine import Options
from ..options import refuse_unknown
from ..step import Step
from ..trace import Trace
from .inspection import Inspection, Inspector

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")

Fire: TypeAlias = Callable[[Instance[Any, Any, Any], Any, Any], Step[Any]]
"""`fire(instance, event, data)`."""

Middleware: TypeAlias = Callable[[Fire], Fire]
"""Takes the next `Fire` and returns one that wraps it."""


_log = logging.getLogger("crucible")


class ObservedInstance(Instance[S, E, C]):
    __slots__ = ("_chain", "_inspector", "_logger", "_report", "_strict", "_traces")

    _chain: Fire
    _inspector: Inspector | None
    _logger: logging.Logger | None
    _report: Callable[[BaseException], None] | None  # the route of its host
    _strict: bool
    _traces: deque[Step[S] | Trace]

    def fire(self, event: E, data: Any = None) -> Step[S]:
        step = self._chain(self, event, data)
        if not isinstance(step, Step):
            hidden = self._machine._chart.sensitive
            what = f"a {type(step).__name__}" if hidden else repr(step)
            raise TypeError(f"a middleware returned {what}, not the step")
        if self._strict and step.error is not None:
            raise step.error
        return step

    @property
    def history(self) -> tuple[Trace, ...]:
        return tuple(t if isinstance(t, Trace) else t.trace for t in self._traces)

    _step = Instance.fire
    """The step itself, beneath every option."""

    def _watch(self, event: E, data: Any) -> Step[S]:
        self._inspect("event", event, data, None)
        try:
            step: Step[S] = self._step(event, data)
        except StepError as error:
            self._record(error.step, event, data)
            raise
        self._record(step, event, data)
        return step

    def _record(self, step: Step[S], event: E, data: Any) -> None:
        self._traces.append(step)
        if step:
            self._inspect("transition", event, data, step)
        self._inspect("snapshot", event, data, step)
        if self._logger is not None and self._logger.isEnabledFor(logging.DEBUG):
            chart, _, before, _, _ = step._detail
            facts = {
                "machine": chart.name,
                "event": event,
                "from_state": chart.configuration(before)[0],
                "to_state": step.state,
                "outcome": step.outcome.value,
            }
            self._logger.debug("%r: %r, %r -> %r: %s", *facts.values(), extra=facts)

    def _inspect(self, kind: Any, event: E, data: Any, step: Step[S] | None) -> None:
        if self._inspector is not None:
            seen = Inspection(kind, self, Event(event, data), self.configuration, step)
            try:
                self._inspector(seen)
            except Exception as error:  # noqa: BLE001
                # The step may be committed, and its effects must reach the caller.
                if self._report is not None:
                    self._report(error)
                else:
                    self._log_inspector(error, data)

    def _log_inspector(self, error: BaseException, data: object) -> None:
        chart = self._machine._chart
        if chart.sensitive:
            from .redaction import Secrets

            error = Secrets(chart.sensitive, self._context).add(data).hide(error)
        _log.error("the inspector of machine %r raised", chart.name, exc_info=error)


def _innermost(instance: Any, event: Any, data: Any = None) -> Step[Any]:
    step: Step[Any] = instance._watch(event, data)
    return step


def observed(
    plain: Instance[S, E, C],
    traces: Sequence[Trace] = (),
    /,
    *,
    strict: bool = False,
    history: int = 0,
    middleware: Sequence[Middleware] = (),
    inspector: Inspector | None = None,
    logger: logging.Logger | None = None,
    check: bool = False,
    **unknown: object,
) -> Instance[S, E, C]:
    """An instance in the same place with these options; `plain` if none is on."""
    # A bad option is refused now: met in `fire`, it would lose a committed step.
    if unknown:
        refuse_unknown("an instance", unknown, Options.__annotations__)
    if type(history) is not int or not 0 <= history < 2**31:
        raise ValueError(f"history is the number of traces to keep, not {history!r}")
    if not isinstance(middleware, Sequence) or not all(map(callable, middleware)):
        raise TypeError(f"middleware is a list of functions, not {middleware!r}")
    if inspector is not None and not callable(inspector):
        raise TypeError(f"inspector is a function, not {inspector!r}")
    if logger is not None and not hasattr(logger, "isEnabledFor"):
        raise TypeError(f"logger is a logging.Logger, not {logger!r}")
    watched = bool(history) or inspector is not None or logger is not None
    if not (watched or strict or check or middleware):
        return plain
    instance: ObservedInstance[S, E, C] = ObservedInstance()
    if check:
        from .checking import CheckedInstance, check_context

        check_context(plain)
        instance = CheckedInstance()
    for slot in Instance.__slots__:
        if slot != "__weakref__":
            setattr(instance, slot, getattr(plain, slot))
    chain: Fire = _innermost if watched else type(instance)._step
    for wrap in reversed(middleware):
        chain = wrap(chain)
        if not callable(chain):
            raise TypeError(f"middleware {wrap!r} returned {chain!r}, not a function")
    instance._chain = chain
    instance._strict = strict
    instance._report = None
    instance._inspector = inspector
    instance._logger = logger
    instance._traces = deque(traces, maxlen=history)
    return instance
