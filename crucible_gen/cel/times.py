"""The literals `duration("...")` and `timestamp("...")`, worked out at build time."""

from __future__ import annotations

import re

from crucible_runtime import cel

from ..diagnostics import quote
from .code import Code
from .tree import Fault
from .types import DURATION, TIMESTAMP

# No finer than a nanosecond, which CEL's implementations round in different ways.
_DURATION = r"[+-]?(0|(\d+(ns|(\.\d{1,3})?us|(\.\d{1,6})?ms|(\.\d{1,9})?[smh]))+)"
_TIMESTAMP = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:[0-5]\d)"


def time_literal(function: str, text: str, offset: int) -> Code:
    try:
        if function == "duration" and re.fullmatch(_DURATION, text, re.ASCII):
            return Code(f"cel.Duration({cel.as_duration(text)})", DURATION)
        if function == "timestamp" and re.fullmatch(_TIMESTAMP, text, re.ASCII):
            moment = cel.add(cel.as_timestamp(text), cel.Duration(0))  # in range?
            return Code(f"cel.Timestamp({moment})", TIMESTAMP)
    except (TypeError, ValueError, cel.EvaluationError):
        pass
    advice = 'write it like "2030-01-31T09:00:00Z"'
    if function == "duration":
        advice = 'write up to 292 years in h, m, s, ms, us and ns, like "1h30m"'
    raise Fault("syntax", offset, f"{quote(text)} is not a {function}", advice)


def as_number(code: Code) -> Code:
    """A literal that is only compared need not be built: its nanoseconds will do."""
    found = re.fullmatch(r"cel\.(?:Duration|Timestamp)\((\d+)\)", code.text)
    return Code(found[1], code.type) if found else code
