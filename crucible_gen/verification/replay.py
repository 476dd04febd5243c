"""From a path that was found to a simulation that is seen to follow it."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..explore import AUTO, Answers, Exploration, Need, Path
from ..explore.questions import OK
from ..names import Names
from ..simulation import Run
from ..simulation.script import Command, Fire, SetGuard, command_text, guard_text
from ..simulation.simulator import Simulator
from ..simulation.words import as_json, printable

_STEPS_AT_ONCE = 50
_TRIES = 12
"""How many labels are tried one by one, to see whether they can be left out."""


@dataclass(frozen=True)
class Replay:
    """The arguments of `simulate` that follow a path."""

    commands: tuple[Command, ...]
    guards: tuple[SetGuard, ...]
    context: Mapping[str, Any] | None = None
    bare: bool = False
    """A host would deliver events of its own in between."""
    follows: bool = True
    """False if it was tried, and did not go that way."""

    def arguments(self, names: Names | None = None) -> list[str]:
        names, found = names or Names(), ["--bare"] * self.bare
        if self.context:
            found += ["--context", as_json(self.context)]
        for guard in self.guards:
            found += ["--guard", guard_text(guard, in_script=False)]
        events = ",".join([command_text(command, names) for command in self.commands])
        return [*found, "--events", events]

    def command_line(self, *first: str, names: Names | None = None) -> str:
        """For a POSIX shell. `first` is the chart, and any other options."""
        words = ["crucible", "simulate", *first, *self.arguments(names)]
        return " ".join(map(_shell_word, words))


def _shell_word(text: str) -> str:
    """Only a file's name can have what is not printable."""
    if printable(text) == text:
        return shlex.quote(text)
    data = text.encode("utf-8", "surrogateescape")
    return "$'" + "".join([f"\\x{byte:02x}" for byte in data]) + "'"


def replay_of(graph: Exploration, path: Path) -> Replay:
    """With as little forced as will do: content really runs where that works."""
    needs = [need for hop in path.hops for need in hop.needs]
    optional = list(dict.fromkeys([need.label for need in needs if _is_ok(need)]))
    for bare in False, True:
        simulator = Simulator(graph.chart, context=graph.context, bare=bare)
        simulator.patience = _STEPS_AT_ONCE

        def tried(left_out: Collection[str], on: Simulator = simulator) -> bool:
            found = _replay(path, left_out)
            return _follows(on.play(found.guards, found.commands), path)

        spare: list[str] = optional
        if not tried(spare):
            if not (optional and tried(spare := [])):
                continue
            for label in optional[:_TRIES] if len(optional) > 1 else ():
                spare += [label] if tried([*spare, label]) else []
        return replace(_replay(path, spare), context=graph.context, bare=bare)
    return replace(_replay(path, ()), context=graph.context, bare=True, follows=False)


def _is_ok(need: Need) -> bool:
    answers = {*need.answers.first, *need.answers.then}
    return OK in answers and answers <= {OK, None}


def _replay(path: Path, left_out: Collection[str]) -> Replay:
    """A guard's first value is set from the start; a later one, just before its step."""
    first: dict[str, Answers] = {}
    current: dict[str, Answers] = {}
    commands: list[Command] = []
    for hop in path.hops:
        for need in hop.needs:
            label = need.label
            answers = AUTO if label in left_out and _is_ok(need) else need.answers
            if current.setdefault(label, first.setdefault(label, answers)) != answers:
                commands.append(SetGuard(label, answers))
                current[label] = answers
        if hop.event is not None:
            commands.append(Fire(hop.event, sender=hop.sender))
    guards = [SetGuard(label, given) for label, given in first.items() if given != AUTO]
    return Replay(tuple(commands), tuple(guards))


def _follows(run: Run, path: Path) -> bool:
    """What a host delivers besides does no harm, as long as nothing takes it."""
    frames = [f for f in run.frames if f.cause != "message" or f.ok]
    found = [
        (f.event, None if "not settled" in f.error else f.ok and f.configuration)
        for f in frames
    ]
    return found == [(hop.event, hop.configuration) for hop in path.hops]
