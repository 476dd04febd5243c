"""A guard in words."""

from __future__ import annotations

from ..diagnostics import quote
from ..model import (
    AllOf,
    AnyOf,
    Comparison,
    Field,
    Guard,
    Holds,
    InState,
    Membership,
    Named,
    Not,
    Operand,
)


def describe(guard: Guard, nested: bool = False) -> str:
    """A guard in words, for the error of a refused event."""
    match guard:
        case Named(ref):
            return ref.name
        case Holds(code):
            text = " ".join(code.source.split())
        case InState(state):
            return f"stateIn({quote(state.name)})"
        case Comparison(left, symbol, right):
            text = f"{_operand(left)} {symbol} {_operand(right)}"
        case Membership(operand, members):
            text = f"{_operand(operand)} in [{', '.join(map(_operand, members))}]"
        case Not(term):
            text = f"not {describe(term, True)}"
        case AllOf(terms) | AnyOf(terms):
            word = " and " if isinstance(guard, AllOf) else " or "
            text = word.join([describe(term, True) for term in terms])
    return f"({text})" if nested else text


def _operand(operand: Operand) -> str:
    return (
        ".".join(operand.path) if isinstance(operand, Field) else quote(operand.value)
    )
