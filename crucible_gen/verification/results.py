"""What verifying found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from crucible_runtime import Name

from ..explore import Exploration, Path, TransitionId
from ..names import Names
from ..simulation import Run, Scenario
from ..simulation.simulator import Simulator
from .properties import Property
from .replay import replay_of
from .suites import covering_scenarios, state_scenarios

Verdict: TypeAlias = Literal["holds", "fails", "unknown"]


@dataclass(frozen=True)
class Result:
    """The verdict on one property."""

    property: Property
    claim: str
    """The property in words."""
    verdict: Verdict
    detail: str = ""
    _path: Path | None = field(default=None, repr=False)
    assumes: str = ""
    """What it needs of the guards, if it holds only on that condition."""
    states: tuple[Name, ...] = ()
    transitions: tuple[TransitionId, ...] = ()
    """These two have what was not reached, or not covered."""
    events: tuple[Name, ...] | None = field(init=False)
    """A shortest sequence that breaks it; for `Reachable`, one that gets there."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", self._path and self._path.events)


@dataclass(frozen=True)
class Report:
    """What `verify` found: a `Result` for each property."""

    results: tuple[Result, ...]
    _graph: Exploration = field(repr=False)
    _names: Names = field(repr=False)

    @property
    def ok(self) -> bool:
        """All hold, and nothing was left unexplored."""
        return not self.stopped and all(r.verdict == "holds" for r in self.results)

    @property
    def configurations(self) -> int:
        """How many were found, told apart by their history and known values too."""
        return self._graph.size

    @property
    def stopped(self) -> tuple[str, ...]:
        """Why there may be more than was explored. It is empty if there is not."""
        return tuple(self._graph.reasons)

    def replay(self, result: Result) -> Run:
        """Simulate the events of a result, with the guard values that they need."""
        if result._path is None:
            raise ValueError(f"there are no events to replay for: {result.claim}")
        found, chart = replay_of(self._graph, result._path), self._graph.chart
        simulator = Simulator(chart, self._names, found.context, bare=found.bare)
        return simulator.play(found.guards, found.commands)

    def covering_scenarios(self) -> list[Scenario]:
        """A few that together miss no state or transition that was reached."""
        return covering_scenarios(self._graph, self._names)

    def state_scenarios(self) -> list[Scenario]:
        """For each state that was reached, a shortest one that enters it."""
        return state_scenarios(self._graph, self._names)
