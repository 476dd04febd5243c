"""The full record of a step, and its JSON form, which is the Go kernel's."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

from .errors import SnapshotError
from .event import Name
from .step import Outcome, Step

_OUTCOMES = list(Outcome)
_LISTS = {
    "guards_evaluated": "guardsEvaluated",
    "effects_emitted": "effectsEmitted",
    "assigns_applied": "assignsApplied",
    "microsteps": "microsteps",
    "exited_states": "exitedStates",
    "entered_states": "enteredStates",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Trace:
    """Everything that a step did, by name and in order.

    As on the wire, states are text here even when the chart's names are integers.
    """

    machine: str
    event: Name
    from_state: str
    outcome: Outcome
    matched_at: str | None = None
    """The source of the first transition taken."""
    guards_evaluated: tuple[str, ...] = ()
    effects_emitted: tuple[str, ...] = ()
    """The actions that ran, built-in ones included."""
    assigns_applied: tuple[str, ...] = ()
    microsteps: tuple[str, ...] = ()
    """`region:R`, `raise.E`, a raised event `E` being handled, `always`, `done.S`."""
    exited_states: tuple[str, ...] = ()
    entered_states: tuple[str, ...] = ()
    transitions: tuple[tuple[Name, Name | None, Name | None], ...] = field(
        default=(), compare=False
    )
    """(source, target, LCCA) of each transition taken. Not part of the JSON form."""

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "machine": self.machine,
            "event": str(self.event),
            "eventPayload": self.event,
            "fromState": self.from_state,
        }
        if self.matched_at is not None:
            document["matchedAt"] = self.matched_at
        for name, key in _LISTS.items():
            if items := getattr(self, name):
                document[key] = list(items)
        document["outcome"] = _OUTCOMES.index(self.outcome)
        return document

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), separators=(",", ":"))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Trace:
        """The inverse of `to_dict`. Raises `SnapshotError` for anything else."""
        if not isinstance(document, Mapping):
            raise SnapshotError("a trace must be a JSON object")
        for key in ("machine", "event", "fromState", "matchedAt"):
            if key in document and type(document[key]) is not str:
                raise SnapshotError(f"{key!r} of a trace must be a string")
        event = document.get("eventPayload")
        if type(event) not in (str, int):  # absent, or a Go struct: use its label
            event = document.get("event", "")
        outcome = document.get("outcome", 0)
        if type(outcome) is not int or not 0 <= outcome < len(_OUTCOMES):
            raise SnapshotError(f"a trace has the unknown outcome {outcome!r}")
        lists: dict[str, Any] = {}
        for name, key in _LISTS.items():
            items = document.get(key) or []
            if not isinstance(items, list) or not all(type(i) is str for i in items):
                raise SnapshotError(f"{key!r} of a trace must be a list of strings")
            lists[name] = tuple(items)
        return cls(
            machine=document.get("machine", ""),
            event=cast(Name, event),
            from_state=document.get("fromState", ""),
            matched_at=document.get("matchedAt"),
            outcome=_OUTCOMES[outcome],
            **lists,
        )


def trace_of(step: Step[Any]) -> Trace:
    chart, event, before, _, _ = step._detail
    taken = step._gather("taken")
    actions, assigns = step._gather("actions"), step._gather("assigns")
    if chart.semantics != "crucible":  # then `assigns` lists all that might be one
        actions = tuple([name for name in actions if name not in chart.assigning])
        known = {name for kind, name, _, _ in chart.behaviors if kind == "action"}
        assigns = tuple([n for n in assigns if n in chart.assigning or n not in known])
    return Trace(
        machine=chart.name,
        event=_plain_name(event),
        from_state=str(chart.configuration(before)[0]),
        outcome=step.outcome,
        matched_at=str(taken[0][0]) if taken else None,
        guards_evaluated=step._gather("guards"),
        effects_emitted=actions,
        assigns_applied=assigns,
        microsteps=step._gather("microsteps"),
        exited_states=tuple(map(str, step.exited)),
        entered_states=tuple(map(str, step.entered)),
        transitions=taken,
    )


def _plain_name(event: object) -> Name:
    """What was fired, as JSON can hold it: it may be an enum member, or no name at all."""
    if isinstance(event, str):
        return str.__str__(event)
    return int(event) if isinstance(event, int) else repr(event)


def merge(traces: Sequence[Trace]) -> Trace:
    """One trace for several steps, with the outcome of the first that failed."""
    lists: dict[str, Any] = {
        name: tuple(item for trace in traces for item in getattr(trace, name))
        for name in (*_LISTS, "transitions")
    }
    failed = [t.outcome for t in traces if t.outcome is not Outcome.SUCCESS]
    return replace(traces[0], outcome=failed[0] if failed else Outcome.SUCCESS, **lists)
