"""Guard expressions as inline Python.

A plain number or string is compared on the spot. Any other value goes to the runtime's
`compare`, which has the rules for unlike types, durations, decimals and enums.
"""

from __future__ import annotations

from crucible_runtime.expressions import parse_duration

from ..model import Comparison, Constant, Field, Membership, Operand
from .literals import is_plain_name, literal, tuple_of

_MIRROR = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def expression(guard: Comparison | Membership, subject: str) -> str:
    """The result needs no parentheses around it."""
    if isinstance(guard, Membership):
        members = tuple_of(literal(member.value) for member in guard.members)
        value = _operand(guard.operand, subject)
        families = {_family(member) for member in guard.members}
        if (
            isinstance(guard.operand, Field)
            and len(families) == 1
            and (test := families.pop())
        ):
            fallback = f"rt.member(value, {members})"
            return (
                f"(value in {members} if type(value := {value}) {test} else {fallback})"
            )
        return f"rt.member({value}, {members})"
    left, symbol, right = guard.left, str(guard.symbol), guard.right
    if isinstance(left, Constant):
        left, symbol, right = right, _MIRROR[symbol], left
    value, other = _operand(left, subject), _operand(right, subject)
    if isinstance(left, Field) and isinstance(right, Constant):
        fallback = f'rt.compare(value, "{symbol}", {other})'
        if isinstance(right.value, bool) and symbol in ("==", "!="):
            quick = "value" if right.value == (symbol == "==") else "not value"
            return f"({quick} if type(value := {value}) is bool else {fallback})"
        if test := _family(right):
            return f"(value {symbol} {other} if type(value := {value}) {test} else {fallback})"
    return f'rt.compare({value}, "{symbol}", {other})'


def _family(constant: Constant) -> str | None:
    """The test for the types that Python itself compares rightly with a constant."""
    if isinstance(constant.value, bool):
        return None
    if isinstance(constant.value, str):
        return "is str" if parse_duration(constant.value) is None else None
    return "in rt.NUMBERS"


def _operand(operand: Operand, subject: str) -> str:
    if isinstance(operand, Constant):
        return literal(operand.value)
    name, *rest = operand.path
    if rest or not is_plain_name(name):
        return f"rt.read({subject}, {', '.join(map(literal, operand.path))})"
    return (
        f"{subject}[{literal(name)}] if rt.KEYED[type({subject})] else {subject}.{name}"
    )
