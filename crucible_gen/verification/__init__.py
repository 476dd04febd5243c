"""Holding a chart to properties, over all that it can do, with `crucible_gen.verify`."""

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
    Settles,
    Situation,
)
from .results import Report, Result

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
    "Report",
    "Result",
    "Settles",
    "Situation",
]
