"""An inspector that writes OpenTelemetry spans. It needs the extra `otel`."""

from __future__ import annotations

from typing import Any

from .errors import CrucibleError
from .observing.inspection import Inspection


class _MissingError(CrucibleError, ImportError):
    """The `otel` extra is not installed."""


try:
    from opentelemetry import trace
except ImportError as error:
    raise _MissingError(
        'OpenTelemetryInspector needs a package: pip install "opentelemetry-api>=1.20"'
    ) from error


__all__ = ["OpenTelemetryInspector"]


class OpenTelemetryInspector:
    """A span for each step, and an instant one for each actor's start, end and message.

    Spans carry names only, never a context or the data of an event.
    """

    def __init__(self, tracer: trace.Tracer | None = None) -> None:
        self._tracer = tracer or trace.get_tracer("crucible")
        self._open: dict[int, trace.Span] = (
            {}
        )  # by instance: each takes one step at a time

    def __call__(self, seen: Inspection) -> None:
        if seen.kind == "event" and seen.event and seen.instance:
            machine = seen.instance.machine
            known = seen.event.name in machine.events  # span names must be few
            name = f"{machine.name} {seen.event.name if known else 'other'}"
            facts = _facts(seen) | {"crucible.from": _leaves(seen)}
            self._open[id(seen.instance)] = self._tracer.start_span(
                name, attributes=facts
            )
        elif seen.kind == "snapshot":
            span = self._open.pop(id(seen.instance), None)
            if span is not None and seen.step is not None:
                span.set_attribute("crucible.to", _leaves(seen))
                span.set_attribute("crucible.outcome", seen.step.outcome.value)
                _end(span, seen.error)
        elif seen.kind in ("actor", "message"):
            name = f"crucible {seen.kind} {seen.phase}"
            _end(self._tracer.start_span(name, attributes=_facts(seen)), seen.error)


def _leaves(seen: Inspection) -> list[str]:
    return [str(leaf) for leaf in seen.configuration]


def _facts(seen: Inspection) -> dict[str, Any]:
    facts = {
        "crucible.machine": seen.instance and seen.instance.machine.name,
        "crucible.event": seen.event and str(seen.event.name),
        "crucible.actor": "/".join(seen.actor) or None,
        "crucible.sender": None if seen.sender is None else "/".join(seen.sender),
    }
    return {key: value for key, value in facts.items() if value is not None}


def _end(span: trace.Span, error: BaseException | None) -> None:
    if error is not None:
        span.set_status(trace.StatusCode.ERROR, type(error).__name__)
    span.end()
