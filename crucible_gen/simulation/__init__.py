"""Running a chart by hand, with no behaviors."""

from .runs import Frame, Notice, Run
from .scenarios import (
    Scenario,
    ScenarioResult,
    compare_charts,
    load_scenarios,
    run_scenario,
)
from .script import Advance, Command, Finish, Fire, SetGuard, parse_script
from .simulator import simulate

__all__ = [
    "Advance",
    "Command",
    "Finish",
    "Fire",
    "Frame",
    "Notice",
    "Run",
    "Scenario",
    "ScenarioResult",
    "SetGuard",
    "compare_charts",
    "load_scenarios",
    "parse_script",
    "run_scenario",
    "simulate",
]
