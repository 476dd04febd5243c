"""A report as text and as JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ..explore import AUTO, Hop, TransitionId
from ..explore.questions import OK
from ..names import Names
from ..simulation.script import answers_text
from ..simulation.showing import leaves_text, shown
from ..simulation.words import event_word, printable, state_word, word
from .properties import Reachable
from .replay import replay_of
from .results import Report, Result

_LISTED = 40
_STRAYS = "this command strays from the path, perhaps for want of a --context"


def report_lines(report: Report, first: Sequence[str]) -> Iterator[str]:
    """`first` is what a `simulate` command line needs before the path: the chart."""
    graph = report._graph
    for result in report.results:
        is_witness = isinstance(result.property, Reachable) and result._path
        verdict = "reached" if is_witness else result.verdict
        yield printable(f"{verdict.replace('fails', 'FAILS'):8} {result.claim}")
        yield from (printable(f"  {x}") for x in _details(report, result, first))
    counts = Counter[str]([result.verdict for result in report.results])
    words = {"fails": "failed", "unknown": "unknown"}
    totals = [f"{counts[key]} {text}" for key, text in words.items() if counts[key]]
    size = f"{graph.size:,} configuration{'s' * (graph.size != 1)}"
    yield "; ".join([size, *totals])
    for reason in graph.reasons:
        yield printable(f"not all was explored: {reason}")
    if dropped := sorted(graph.stepper.values.dropped):
        yield f"too many values to follow: {', '.join(map(word, dropped))}"


def _details(report: Report, result: Result, first: Sequence[str]) -> Iterator[str]:
    names = report._names
    if result.assumes:
        yield f"assuming that {result.assumes}"
    if result.detail:
        yield result.detail + ":" * bool(result.states or result.transitions)
    missed = [state_word(names, state) for state in result.states]
    missed += [transition_text(report, each) for each in result.transitions]
    yield from (f"  {text}" for text in missed[:_LISTED])
    if len(missed) > _LISTED:
        yield f"  and {len(missed) - _LISTED:,} more, which --format json lists"
    if result._path:
        yield from (f"  {_hop_text(hop, names)}" for hop in result._path.hops)
        replay = replay_of(report._graph, result._path)
        yield replay.command_line(*first, names=names)
        yield from () if replay.follows else [f"note: {_STRAYS}"]


def _needs(hop: Hop) -> dict[str, str]:
    plain = AUTO, AUTO._replace(then=(OK,))
    return {
        n.label: answers_text(n.answers) for n in hop.needs if n.answers not in plain
    }


def _hop_text(hop: Hop, names: Names) -> str:
    text = "start" if hop.event is None else event_word(names, hop.event)
    if needs := [f"{word(label)}={value}" for label, value in _needs(hop).items()]:
        text += f" [{', '.join(needs)}]"
    if hop.configuration is None:
        return f"{text} never settles"
    return f"{text} -> {leaves_text(names, hop.configuration)}"


def transition_text(report: Report, id: TransitionId) -> str:
    names, transition = report._names, report._graph.transitions[id]
    events = [
        "*" if event.is_wildcard else event_word(names, event.name)
        for event in transition.events
    ]
    text = f"{state_word(names, id.source)}[{id.position}] "
    text += f"on {' '.join(events)}" if events else "always"
    targets = leaves_text(names, [link.name for link in transition.targets])
    return f"{text} -> {targets}" if targets else text


def report_json(report: Report, first: Sequence[str]) -> dict[str, Any]:
    graph = report._graph
    return {
        "ok": report.ok,
        "configurations": graph.size,
        "complete": graph.is_complete,
        "stopped": graph.reasons,
        "results": [_result_json(report, result, first) for result in report.results],
    }


def _result_json(
    report: Report, result: Result, first: Sequence[str]
) -> dict[str, Any]:
    names, kind = report._names, type(result.property).__name__

    def states(given: Sequence[Any]) -> list[Any]:
        return [shown(names.state(state), state) for state in given]

    found: dict[str, Any] = {
        "property": kind[0].lower() + kind[1:],
        "claim": result.claim,
        "verdict": result.verdict,
        "detail": result.detail or None,
        "assumes": result.assumes or None,
        "states": states(result.states),
        "transitions": [
            {"source": states([source])[0], "position": position}
            for source, position in result.transitions
        ],
        "path": None,
        "replay": None,
    }
    if path := result._path:
        found["path"] = [
            {
                "event": None if (e := hop.event) is None else shown(names.event(e), e),
                "guards": _needs(hop),
                "configuration": hop.configuration and states(hop.configuration),
            }
            for hop in path.hops
        ]
        replay = replay_of(report._graph, path)
        found["replay"] = {
            "command": replay.command_line(*first, names=names),
            "arguments": [*first, *replay.arguments(names)],
            "follows": replay.follows,
        }
    return found
