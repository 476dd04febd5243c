"""Compiles SCXML's expressions, in Python or common ECMAScript, to inline Python."""

from .compiling import assigned_names, condition, expression, location, script
from .languages import is_ecmascript
from .names import SYSTEM, is_variable, reads_event_fields
from .results import Assignment, Inline, Place, Refused, Scope
from .shapes import named_call, state_guard
from .synonyms import by_either_name

__all__ = [
    "SYSTEM",
    "Assignment",
    "Inline",
    "Place",
    "Refused",
    "Scope",
    "assigned_names",
    "by_either_name",
    "condition",
    "expression",
    "is_ecmascript",
    "is_variable",
    "location",
    "named_call",
    "reads_event_fields",
    "script",
    "state_guard",
]
