"""A simulation that is typed in. Undo runs it again without the last command."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

from crucible_runtime import Instance, Name, StepError

from ..diagnostics import ChartError
from ..explore.paths import AUTO
from .children import running_in, stand_in
from .script import (
    Advance,
    Command,
    Finish,
    Fire,
    SetGuard,
    answers_text,
    command_text,
    parse_script,
)
from .showing import leaves_text, run_lines
from .simulator import Simulator
from .words import as_json, duration, printable, word

HELP = """\
EVENT [JSON]        fire an event, with data
#NUMBER             do what is listed under that number
+15m, +next         move the clock
:guard NAME=false   set a guard: true, false, error or auto
:done NAME [JSON]   end a service or a child machine; :fail makes it fail
:guards, :context   show them
:script             show all that was done, as --events takes it
:undo, :reset       take back the last line, or all of them
:quit"""
_WORDS = (":guards", ":context", ":script", ":undo", ":reset", ":quit", ":help")


class Prompt:
    """It does no input or output: each method gives the lines to show."""

    def __init__(
        self, simulator: Simulator, guards: Sequence[SetGuard], first: Sequence[Command]
    ) -> None:
        self.is_over = False
        self._simulator, self._guards = simulator, guards
        self._lines: list[list[Command]] = [[command] for command in first]
        self._replay()

    def _commands(self) -> list[Command]:
        return [command for line in self._lines for command in line]

    def _replay(self) -> None:
        self._simulator.play(self._guards, self._commands())

    def opening(self) -> list[str]:
        hint = "Type an event, a number from the list, or :help."
        return [hint, *run_lines(self._simulator.run), *self._menu()]

    def choices(self) -> list[tuple[Command, str]]:
        """What can happen next, each with a remark."""
        simulator, found = self._simulator, list[tuple[Command, str]]()
        if (instance := simulator.instance) is None or simulator.run.halted:
            return found
        topology = instance.machine._chart.topology
        inputs = simulator.alphabet.inputs(topology, instance._bits())
        active = {node.index for node in instance._active()}
        states = [
            s for i, (s, _) in enumerate(simulator.chart.root.walk()) if i in active
        ]
        own = {t.timer.event for s in states for t in s.transitions if t.timer}
        own |= {
            e for s in states for i in s.invocations for e in (i.on_done, i.on_error)
        }
        own |= {e for s in states for j in s.joins for e in (j.on_done, j.on_error)}
        is_over = instance.done and simulator.chart.semantics != "crucible"
        for event in () if is_over else dict.fromkeys(each.event for each in inputs):
            if not (simulator.host and event in own):
                found.append((Fire(event), self._foresee(instance, event)))
        if (wait := self._next_timer()) is not None:
            found.append((Advance(wait), "the next timer"))
        running = running_in(simulator.host)
        for id, src, actor in running:
            name = src if [each[1] for each in running].count(src) == 1 else id
            child = actor and actor.instance
            if not child or child.machine is stand_in().machine:
                found += [(Finish(name), ""), (Finish(name, fails=True), "")]
        return found

    def _foresee(self, instance: Instance[Any, Any, Any], event: Name) -> str:
        """What the event would do with no data, tried on a copy."""
        simulator = self._simulator
        simulator.settings.begin_step()
        try:
            step = instance._copy().fire(event)
        except StepError as error:
            return f"(would fail: {error.reason})"
        if not step:
            return "(would be refused)"
        return f"-> {leaves_text(simulator.names, step.configuration)}"

    def _next_timer(self) -> timedelta | None:
        if (host := self._simulator.host) is None:
            return None
        due = [time for actor in host.actor().walk() for time in actor.timers.values()]
        wait = -((host.clock.now() - min(due)) // 1000) if due else None
        return None if wait is None else timedelta(microseconds=max(wait, 0))

    def _menu(self) -> Iterator[str]:
        choices, names = self.choices(), self._simulator.names
        for number, (command, remark) in enumerate(choices, 1):
            text = command_text(command, names)
            yield printable(f"  #{number} {text}  {remark}".rstrip())
        if not choices:
            yield "  Nothing more can happen."

    def completions(self) -> list[str]:
        names = self._simulator.names
        guards = [f":guard {word(q.label)}=" for q in self._simulator.questions]
        listed = [command_text(command, names) for command, _ in self.choices()]
        return list(dict.fromkeys([*listed, *_WORDS, *guards]))

    def answer(self, line: str) -> list[str]:
        simulator, text = self._simulator, line.strip()
        if f":{text}" in _WORDS and simulator.events.get(text) is None:
            text = f":{text}"
        match text:
            case "":
                return list(self._menu())
            case ":quit":
                self.is_over = True
                return []
            case ":help" | "?":
                return HELP.split("\n")
            case ":guards":
                return self._settings()
            case ":context":
                return [as_json(simulator.run.frames[-1].context)]
            case ":script":
                texts = [command_text(c, simulator.names) for c in self._commands()]
                return [", ".join(texts)]
            case ":undo" | ":reset":
                return self._undo(1 if text == ":undo" else len(self._lines))
        try:
            return self._play(self._read(text))
        except ChartError as error:
            problem = error.diagnostics[0]
            return [printable(f"error: {problem.message}; {problem.help}")]

    def _read(self, text: str) -> list[Command]:
        """A bare number is an event, if the chart has one that is shown so."""
        digits = text.removeprefix("#")
        is_number = digits.isascii() and digits.isdigit() and len(digits) < 9
        if is_number and (
            text != digits or int(text) not in self._simulator.events.texts
        ):
            choices = dict(enumerate(self.choices(), 1))
            if int(digits) in choices:
                return [choices[int(digits)][0]]
            return [Fire(text)]
        return parse_script(text, "<input>")

    def _play(self, commands: list[Command]) -> list[str]:
        since = len(self._simulator.run.log)
        self._lines.append(commands)
        try:
            if any(isinstance(command, SetGuard) for command in commands):
                self._replay()  # the chart may have to be derived again
            else:
                for command in commands:
                    self._simulator.do(command)
        except ChartError:
            self._lines.pop()
            self._replay()
            raise
        return [*run_lines(self._simulator.run, since), *self._menu()]

    def _undo(self, count: int) -> list[str]:
        if not self._lines:
            return ["There is nothing to undo."]
        del self._lines[-count:]
        self._replay()
        run = self._simulator.run
        when = f" at {duration(run.time)}" if run.time > timedelta(0) else ""
        leaves = leaves_text(run._names, run.configuration)
        return [f"back in {leaves}{when}", *self._menu()]

    def _settings(self) -> list[str]:
        answers, lines = self._simulator.settings.answers, []
        for question in self._simulator.questions:
            given = answers.get(question.label, AUTO)
            if question.kind in ("guard", "condition") or given != AUTO:
                usual = "true (not set)" if question.kind == "guard" else "auto"
                value = usual if given == AUTO else answers_text(given)
                lines.append(f"{word(question.label)}={value}")
        return list(dict.fromkeys(lines)) or ["The chart has no guards."]
