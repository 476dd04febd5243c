"""A run as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any

import crucible_runtime as rt
from crucible_runtime.effects import WireEffect

from ..explore.paths import Answers
from ..names import Names
from .runs import Frame, Notice, Run
from .scenarios import Check, ScenarioResult
from .script import answers_text
from .words import (
    as_json,
    duration,
    event_word,
    json_values,
    printable,
    state_word,
    word,
)

_GUARDS_SHOWN = 12
_CAUSES = {"timer": " (timer)", "result": " (result)", "message": " (sent)"}


def leaves_text(names: Names, configuration: Iterable[rt.Name]) -> str:
    return ", ".join([state_word(names, leaf) for leaf in configuration])


def run_lines(run: Run, since: int = 0) -> Iterator[str]:
    """From the entry `since` of its log."""
    contexts: dict[tuple[str, ...], Any] = {}
    for index, entry in enumerate(run.log):
        if isinstance(entry, Notice):
            lines = [f"{_when(entry.time)}error: {entry.text}"]
        else:
            before = contexts.get(entry.actor)
            contexts[entry.actor] = entry.context
            names = Names() if entry.actor else run._names
            lines = _frame_lines(entry, names, before) if index >= since else []
        yield from map(printable, lines if index >= since else ())
    if run.halted:
        yield f"halted: {run.halted}"


def _when(time: timedelta) -> str:
    return f"[{duration(time)}] " if time else ""


def _frame_lines(frame: Frame, names: Names, before: Any) -> list[str]:
    head = "start" if frame.event is None else event_word(names, frame.event)
    head += "" if frame.data is None else f" {as_json(frame.data)}"
    head += _CAUSES.get(frame.cause, "")
    if frame.actor:
        head = f"{'/'.join(map(word, frame.actor))}: {head}"
    if frame.ok:
        head += (
            f" -> {leaves_text(names, frame.configuration)}" + " (done)" * frame.done
        )
    else:
        head += f" {'failed' if frame.raised else 'refused'}: {frame.error}"
    details = {
        "guards": _guards(frame.guards),
        "through": leaves_text(names, frame.passed),
        "actions": ", ".join(map(word, frame.actions)),
        "assigns": ", ".join(map(word, frame.assigns)),
        "effects": "; ".join(filter(None, [_effect(e, names) for e in frame.effects])),
        "errors": "; ".join(frame.faults if frame.ok else ()),
        "context": _changes(before, frame.context),
    }
    rest = [f"  {label}: {text}" for label, text in details.items() if text]
    return [_when(frame.time) + head, *rest]


def _guards(given: Sequence[tuple[str, Any]]) -> str:
    texts = [
        f"{word(label)}="
        + ("true (not set)" if answer is None else answers_text(Answers.of([answer])))
        for label, answer in given[:_GUARDS_SHOWN]
    ]
    return ", ".join(texts) + ", ..." * (len(given) > _GUARDS_SHOWN)


def _effect(effect: object, names: Names) -> str:
    """Stopping and cancelling follow from the states, and are left out."""
    match effect:
        case rt.ScheduleAfter():
            span = duration(timedelta(microseconds=effect.delay // 1000))
            return f"{event_word(names, effect.event)} in {span}"
        case rt.StartService() | rt.SpawnActor():
            return f"start {word(effect.src['name'])}"
        case rt.SpawnAll():
            return "start " + ", ".join([word(c["key"]) for c in effect.children])
        case rt.Logged():
            parts = [effect.label, effect.message]
            return " ".join(["log", *[as_json(p) for p in parts if p is not None]])
    event = getattr(effect, "event", None)
    verb = "emit" if isinstance(effect, rt.Emitted) else "send"
    return f"{verb} {word(event)}" if isinstance(event, (str, int)) else ""


def _changes(before: Any, after: Any) -> str:
    if before is after:
        return ""
    old, new = json_values(before), json_values(after)
    if isinstance(new, dict):
        old = old if isinstance(old, dict) else {}
        changed = [
            k for k in new if k[:1] != "_" and (k not in old or old[k] != new[k])
        ]
        return ", ".join([f"{word(key)}={as_json(new[key])}" for key in changed])
    return "" if old == new else as_json(new)


def result_lines(result: ScenarioResult) -> Iterator[str]:
    """The run is shown only for one that fails."""
    yield f"{'passed' if result.ok else 'FAILED'}  {word(result.scenario.name)}"
    for check in result.checks:
        if check.verdict != "passed":
            yield printable(f"  {check.verdict} {word(check.type)}: {_why(check)}")
    if not result.ok:
        yield from (f"    {line}" for line in run_lines(result.run))


def _why(check: Check) -> str:
    expected, found = as_json(check.expected), as_json(check.found)
    return check.note or f"expected {expected}, found {found}"


def run_json(run: Run) -> dict[str, Any]:
    """A name that has a display name is given as that."""
    frames = [e for e in run.log if isinstance(e, Frame)]
    return {
        "configuration": _states(run._names, run.configuration),
        "done": run.frames[-1].done,
        "time": run.time.total_seconds(),
        "frames": [_frame_json(f, run._names) for f in frames if not f.actor],
        "children": [_frame_json(f, Names()) for f in frames if f.actor],
        "errors": [e.text for e in run.log if isinstance(e, Notice)],
        "halted": run.halted or None,
    }


def shown(text: str, name: rt.Name | None) -> rt.Name | None:
    return name if name is None or text == str(name) else text


def _states(names: Names, states: Iterable[rt.Name | None]) -> list[rt.Name | None]:
    return [s if s is None else shown(names.state(s), s) for s in states]


def _frame_json(frame: Frame, names: Names) -> dict[str, Any]:
    event = frame.event
    effects = [e.to_envelope() for e in frame.effects if isinstance(e, WireEffect)]
    return {
        **({"actor": frame.actor} if frame.actor else {}),
        "event": event if event is None else shown(names.event(event), event),
        "data": json_values(frame.data),
        "cause": frame.cause,
        "time": frame.time.total_seconds(),
        "ok": frame.ok,
        "outcome": frame.outcome,
        "error": frame.error or None,
        "configuration": _states(names, frame.configuration),
        "transitions": [_states(names, each) for each in frame.transitions],
        "exited": _states(names, frame.exited),
        "entered": _states(names, frame.entered),
        "guards": [{"guard": label, "value": value} for label, value in frame.guards],
        "actions": frame.actions,
        "assigns": frame.assigns,
        "effects": json_values(effects),
        "errors": frame.faults,
        "context": json_values(frame.context),
        "done": frame.done,
    }


def result_json(result: ScenarioResult) -> dict[str, Any]:
    return {
        "name": result.scenario.name,
        "ok": result.ok,
        "assertions": [check._asdict() for check in result.checks],
        "run": run_json(result.run),
    }
