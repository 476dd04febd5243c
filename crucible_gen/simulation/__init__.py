"""Running a chart by hand, with no behaviors. `crucible_gen.simulate` is the way in."""

from ..explore.derive import TransitionId
from .runs import Frame, Notice, Run
from .scenarios import (
    Check,
    Scenario,
    ScenarioResult,
    compare_charts,
    load_scenarios,
    run_scenario,
)

__all__ = [
    "Check",
    "Frame",
    "Notice",
    "Run",
    "Scenario",
    "ScenarioResult",
    "TransitionId",
    "compare_charts",
    "load_scenarios",
    "run_scenario",
]
