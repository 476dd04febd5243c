"""Guard expressions as inline Python.

A plain number or string is compared on the spot. Any other value goes to the runtime's
`compare`, which has the rules for unlike types, durations, decimals and enums.
"""

from __future__ import annotations

from crucible_runtime.expressions import parse_duration

from ..lower.plan import Plan
from ..model import Comparison, Constant, Field, Membership, Operand
from ..spelling.literals import is_plain_name, literal, remark, tuple_of

_MIRROR = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


class CelBehaviors:
    """What a module holds for its CEL, besides the guards that are written inline.

    An assign is a function, so that a rehearsal can put a stand-in in its place. So is
    a requirement, which `assay` calls outside any step.
    """

    def __init__(self, plan: Plan) -> None:
        self.lowered = plan.expressions
        self.variables: list[tuple[str, str]] = []
        self.functions: list[str] = []
        self.supplied: list[str] = []
        required = {ref.name for row in plan.states for ref in row.requires}
        for (kind, name), lowered in self.lowered.items():
            variable = "_" * (kind == "guard") + lowered.identifier
            self.variables.append((literal(variable), literal((kind, name))))
            self.functions += lowered.functions
            if kind == "assign" or name in required:
                function = f"_{kind}_{lowered.identifier}"
                self.functions.append(
                    f"def {function}(context: Any, event: rt.Event) -> Any:\n"
                    f"    # {remark(lowered.source)}\n"
                    f"    return {lowered.text('context')}"
                )
                self.supplied.append(f"{literal((kind, name))}, {function}")


def expression(
    guard: Comparison | Membership, subject: str, durations: tuple[Field, ...] = ()
) -> str:
    """The result needs no parentheses around it."""

    def read(operand: Operand) -> str:
        text = _operand(operand, subject)
        return f"rt.duration({text})" if operand in durations else text

    if isinstance(guard, Membership):
        members = tuple_of(literal(member.value) for member in guard.members)
        value = read(guard.operand)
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
    value, other = read(left), read(right)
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
    # A dataclass may call a field that is not in snake_case something else; `read` knows.
    plain = name.islower() and name[0] != "_" and name != "rt"
    attribute = f"{subject}.{name}" if plain else f"rt.read({subject}, {literal(name)})"
    return f"{subject}[{literal(name)}] if rt.KEYED[type({subject})] else {attribute}"
