"""A few runs that take every reachable transition.

The explorer proposes each path, and it is then run as its test will run it. Only what
that run takes counts as covered.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from crucible_runtime import Name, StepError

from ..explore import AUTO, Answers, Exploration, Hop
from ..explore.questions import OK
from .rig import Bench, Cause, RigRun, Sender

STEPS = 20
"""A scenario ends about here, unless it took more than half as many to do anything new."""
_HOLDS = Answers.of([True])


@dataclass(frozen=True, slots=True)
class Step:
    event: Name | None
    """None for the start."""
    cause: Cause | None
    sender: Sender | None
    given: Mapping[str, Answers]
    taken: list[str]
    configuration: tuple[Name, ...]


@dataclass(slots=True)
class Scenario:
    run: RigRun
    steps: list[Step] = field(default_factory=list)
    news: list[int] = field(default_factory=list)
    """The transitions that no earlier scenario took."""
    useful: int = 1
    """The steps after this many take nothing new."""


class Cover:
    def __init__(self, graph: Exploration, bench: Bench) -> None:
        self._graph, self._bench = graph, bench
        self.reachable: dict[int, int] = {}
        """The first edge that takes each transition, by the transition's number."""
        for edge, way in graph._first_edges:
            for number in way.taken:
                self.reachable.setdefault(number, edge)
        self.left = set(self.reachable)
        self.covered: set[int] = set()

    def scenarios(self) -> list[Scenario]:
        """Each begins with the nearest transition that is left, and goes on greedily."""
        found = []
        for edge in dict.fromkeys(self.reachable.values()):
            if self._is_new(edge) and (scenario := self._from(edge)).news:
                found.append(scenario)
        for edge in self._graph.edges(0):  # a chart may have nothing to do but start
            if not found and (scenario := self._from(edge)).steps:
                found.append(scenario)
        return found

    def _is_new(self, edge: int) -> bool:
        return not self.left.isdisjoint(self._graph.way(edge).taken)

    def _from(self, edge: int) -> Scenario:
        graph, scenario = self._graph, Scenario(RigRun(self._bench))
        edges = graph.edges_through(edge)
        room = max(STEPS, 2 * len(edges))
        while edges and len(scenario.steps) + len(edges) <= room:
            hops = graph.path_along(edges).hops
            if not all(self._take(scenario, hop) for hop in hops) or not self.left:
                break
            node = graph.targets[edges[-1]]
            found, _ = graph.search(
                lambda way: not self.left.isdisjoint(way.taken), node
            )
            edges = found or []
        del scenario.steps[scenario.useful :]
        return scenario

    def _take(self, scenario: Scenario, hop: Hop) -> bool:
        before = scenario.run
        needs = {n.label: n.answers for n in hop.needs if n.answers != AUTO}
        run = _tried(before, hop, needs)
        if run is None:
            return False
        # SCXML's content really runs, wherever that changes nothing.
        lean = {
            label: each for label, each in needs.items() if each != Answers.of([OK])
        }
        plain = _tried(before, hop, lean) if lean != needs else None
        if plain is not None and plain._numbers == run._numbers:
            run, needs = plain, lean
        causes = () if hop.event is None or hop.sender else before._causes()
        cause = next((each for each in causes if each.event == hop.event), None)
        given = {label: needs.get(label, _HOLDS) for label, _ in run._asked}
        scenario.run = run
        scenario.steps.append(
            Step(hop.event, cause, hop.sender, given, run.taken, run.configuration)
        )
        if news := [n for n in dict.fromkeys(run._numbers) if n not in self.covered]:
            self.covered.update(news)
            self.left.difference_update(news)
            scenario.news += news
            scenario.useful = len(scenario.steps)
        return True


def _tried(before: RigRun, hop: Hop, answers: Mapping[str, Answers]) -> RigRun | None:
    """None if it does not go where the explorer went."""
    run = before._fork()
    try:
        run._step(hop.event, answers, hop.sender)
    except StepError:
        return None
    return None if run._refusal or run.configuration != hop.configuration else run
