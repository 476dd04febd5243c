"""The charts that every contender runs, and the work that running them must do.

Each chart swings between two configurations on the event `t`. Its context is a
counter: the guard `ok` reads it, the action `emit` returns it, `inc` adds one to it.
"""

from dataclasses import dataclass
from pathlib import Path

CHARTS = Path(__file__).with_name("charts")


def ok(count, event):
    return count >= 0


def emit(count, event):
    return count


def inc(count, event):
    return count + 1


BEHAVIORS = {"ok": ok, "emit": emit, "inc": inc}


class Counter:
    """The same behaviors, for the libraries that call methods of a mutable model."""

    def __init__(self, count=0):
        self.count = count

    def ok(self):
        return self.count >= 0

    def emit(self):
        return self.count

    def inc(self):
        self.count += 1


class DifferentWork(AssertionError):
    """A contender did not do what the chart says, so its figures mean nothing."""


@dataclass(frozen=True)
class Workload:
    name: str
    leaves: tuple[str, str]
    """The active leaves after an even and after an odd number of events."""
    per_event: int
    at_start: int = 0

    @property
    def path(self):
        return CHARTS / f"{self.name}.json"

    def check(self, contender, instance, events):
        """Raise unless `instance` is as `events` events since its cast should leave it."""
        count = self.at_start + self.per_event * events
        wanted = self.leaves[events % 2].split(), count
        found = sorted(contender.leaves(instance)), contender.count(instance)
        if found != wanted:
            raise DifferentWork(
                f"{type(contender).__name__} on {self.name}, after {events} events: "
                f"{found} instead of {wanted}"
            )


WORKLOADS = (
    Workload("flat", ("a", "b"), per_event=0),
    Workload("guarded", ("a", "b"), per_event=1),
    Workload("nested", ("a3", "b3"), per_event=8, at_start=4),
    Workload("parallel", ("a0 a1 a2 a3", "b0 b1 b2 b3"), per_event=4),
)
