"""The one immutable chart that every format is read into and every tool works on."""

from .chart import Chart
from .guards import (
    AllOf,
    AnyOf,
    Comparison,
    Constant,
    Field,
    Guard,
    InState,
    Membership,
    Named,
    Not,
    Operand,
    walk_guard,
)
from .pytypes import PyType
from .references import EMPTY, Expression, Extra, Link, Ref
from .states import (
    Action,
    Assign,
    Block,
    Descriptor,
    Invocation,
    Join,
    Raise,
    State,
    Timer,
    Transition,
)

__all__ = [
    "EMPTY",
    "Action",
    "AllOf",
    "AnyOf",
    "Assign",
    "Block",
    "Chart",
    "Comparison",
    "Constant",
    "Descriptor",
    "Expression",
    "Extra",
    "Field",
    "Guard",
    "InState",
    "Invocation",
    "Join",
    "Link",
    "Membership",
    "Named",
    "Not",
    "Operand",
    "PyType",
    "Raise",
    "Ref",
    "State",
    "Timer",
    "Transition",
    "walk_guard",
]
