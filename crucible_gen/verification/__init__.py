"""Holding a chart to properties, over all that it can do."""

from .properties import (
    Always,
    CanFinish,
    CanReach,
    Covered,
    Exclusive,
    Implies,
    Never,
    NoDeadlock,
    Property,
    Reachable,
    Situation,
)
from .replay import Replay, replay_of
from .results import Report, Result
from .suites import covering_scenarios, state_scenarios
from .verifier import verify

__all__ = [
    "Always",
    "CanFinish",
    "CanReach",
    "Covered",
    "Exclusive",
    "Implies",
    "Never",
    "NoDeadlock",
    "Property",
    "Reachable",
    "Replay",
    "Report",
    "Result",
    "Situation",
    "covering_scenarios",
    "replay_of",
    "state_scenarios",
    "verify",
]
