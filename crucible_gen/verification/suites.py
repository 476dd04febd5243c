"""Scenarios that are written from what was explored."""

from __future__ import annotations

from ..explore import Exploration, Path
from ..names import Names
from ..simulation.scenarios import Assertion, Scenario
from .replay import replay_of


def state_scenarios(graph: Exploration, names: Names) -> list[Scenario]:
    paths = {state: graph.path_to_state(state) for state in graph.states}
    return [
        _scenario(graph, path, f"reach-{names.state(state)}", names)
        for state, path in paths.items()
        if path
    ]


def covering_scenarios(graph: Exploration, names: Names) -> list[Scenario]:
    return [
        _scenario(graph, path, f"cover-{number}", names)
        for number, path in enumerate(graph.covering_paths(), 1)
    ]


def _scenario(graph: Exploration, path: Path, name: str, names: Names) -> Scenario:
    replay, leaves = replay_of(graph, path), path.configuration or ()
    end = Assertion("FinalState", names.state(leaves[0]))
    if len(leaves) > 1:
        end = Assertion("Configuration", list(map(names.state, leaves)))
    length = Assertion("TraceLength", len(path.events))
    return Scenario(
        name,
        replay.commands,
        (end, length, Assertion("NoErrors", True)),
        graph.chart.name,
        _guards=replay.guards,
        _context=replay.context,
        _bare=replay.bare,
    )
