"""Those who run an SCXML file, and the proof that they take the same steps."""

from dataclasses import dataclass
from pathlib import Path

from .generated import import_source, source_of
from .workloads import CHARTS, DifferentWork


@dataclass(frozen=True)
class Script:
    path: Path
    events: tuple[str, ...]
    leaves: tuple[str, ...]
    """The active leaves after each event."""

    def check(self, runner, instance):
        """Send the events, and raise unless each leads where it should."""
        for event, wanted in zip(self.events, self.leaves, strict=True):
            runner.sender(instance)(event)
            if (found := sorted(runner.leaves(instance))) != sorted(wanted.split()):
                raise DifferentWork(
                    f"{type(runner).__name__} on {self.path.stem}, after {event}: "
                    f"{found} instead of {wanted}"
                )


def _lap(name, events, *leaves):
    return Script(CHARTS / "scxml" / f"{name}.scxml", tuple(events.split()), leaves)


LAPS = (
    _lap("flat", "t t", "b", "a"),
    _lap("nested", "t t", "b3", "a3"),
    _lap("history", "t pause resume " * 2, "b", "paused", "b", "a", "paused", "a"),
    _lap("parallel", "t t", "b0 b1 b2 b3", "a0 a1 a2 a3"),
    _lap("raising", "t t", "d", "a"),
    _lap("data", "t t t t", "filling", "filling", "full", "filling"),
)
"""Each ends where it began."""


class Crucible:
    def __init__(self, path):
        self.cast = import_source(source_of(path, format=False)).quench().cast

    def sender(self, instance):
        return instance.fire

    def leaves(self, instance):
        return instance.configuration


class PythonStatemachine:
    def __init__(self, path):
        from statemachine.io import load

        self.cast = load(path, trusted=True)  # by `eval`, and not its slower evaluator

    def sender(self, instance):
        return instance.send

    def leaves(self, instance):
        return [state.id for state in instance.configuration if not state.states]


class HandWritten:
    """The chart `data`."""

    class Tank:
        def __init__(self):
            self.state, self.count, self.limit = "filling", 0, 3

        def send(self, event):
            if event != "t":
                return
            if self.state == "full":
                self.state, self.count = "filling", 0
            elif self.count >= 0:
                self.count += 1
            if self.state == "filling" and self.count >= self.limit:
                self.state = "full"

    def __init__(self, path):
        self.cast = self.Tank

    def sender(self, instance):
        return instance.send

    def leaves(self, instance):
        return [instance.state]
