"""Turning an exception out of generated code into the error of its step.

Generated code calls behaviors with no bookkeeping around them, so that a step that
succeeds pays nothing. When one fails, the traceback says which instruction was
running. Every behavior is a closure variable named `<kind>_<attribute>`, and calls are
never nested, so the culprit is the variable loaded since the previous call. Anything
else that can raise there is a guard expression. In a module with CEL, each of those
ends by storing its verdict in a variable of its own, so the culprit is the next one to
be stored. Line numbers are not used: a module may be reformatted, or shipped without
its source.
"""

from __future__ import annotations

import dis
from types import TracebackType
from typing import Any

from .completion import NoOutput
from .errors import (
    ActionError,
    AssignError,
    BehaviorError,
    GuardError,
    MicrostepOverflowError,
    StepError,
)
from .event import Name
from .program import Overflow, Program
from .step import Failure, Move, Outcome

_KINDS: dict[str, tuple[type[BehaviorError], Outcome, str]] = {
    "guard": (GuardError, Outcome.GUARD_PANIC, "guards"),
    "action": (ActionError, Outcome.EFFECT_ERROR, "actions"),
    "assign": (AssignError, Outcome.ASSIGN_FAILED, "assigns"),
    "delay": (ActionError, Outcome.EFFECT_ERROR, "actions"),
}


def step_error(
    program: Program, config: int, event: Name, cause: Exception
) -> StepError:
    """The error to raise, with its failed step attached and its cause chained."""
    chart = program.chart
    where = chart.name, chart.configuration(config)[0], event
    if isinstance(cause, Overflow):
        looping = ", ".join(map(repr, chart.configuration(cause.config)))
        overflow = MicrostepOverflowError(
            *where,
            f"not settled after {program.limit} microsteps: raised events or "
            f"eventless transitions go round in a loop through {looping}",
        )
        overflow.limit, overflow.__cause__ = program.limit, None
        Failure(
            (chart, event, config, config, ()), Outcome.INVALID_TRANSITION, overflow
        )
        return overflow
    if isinstance(cause, NoOutput):
        missing = ActionError(*where, str(cause))
        missing.behavior, missing.__cause__ = None, None
        Failure((chart, event, config, config, ()), Outcome.EFFECT_ERROR, missing)
        return missing
    kind, name = _culprit(program, cause.__traceback__)
    if kind == "action" and name in chart.assigning:
        kind = "assign"
    error_type, outcome, field = _KINDS[kind]
    what = "a guard expression" if name is None else f"{kind} {name!r}"
    error = error_type(
        *where, f"{what} raised {_describe(cause)}{_during(program, cause, event)}"
    )
    error.behavior, error.__cause__ = name, cause
    noted: dict[str, Any] = {} if name is None else {field: (name,)}
    Failure((chart, event, config, config, (Move(**noted),)), outcome, error)
    return error


def _during(program: Program, cause: Exception, fired: Name) -> str:
    """Names the raised event that was being handled, if it was not the one fired."""
    traceback, handled = cause.__traceback__, fired
    while traceback is not None:
        if traceback.tb_frame.f_code is type(program).settle.__code__:
            variables = traceback.tb_frame.f_locals
            handled = (
                variables["event"].name if variables["self"] is program else handled
            )
            break
        traceback = traceback.tb_next
    return "" if handled == fired else f" (on the raised event {handled!r})"


def _describe(cause: Exception) -> str:
    try:
        text = str(cause)
    except Exception:  # noqa: BLE001 - a broken __str__ must not hide the real error
        text = ""
    return f"{type(cause).__name__}: {text}" if text else type(cause).__name__


def _culprit(
    program: Program, traceback: TracebackType | None
) -> tuple[str, str | None]:
    variables = {
        f"{kind}_{attribute}": (kind, name)
        for kind, name, attribute, _ in program.chart.behaviors
    }
    in_cel = program.namespace.get("_CEL_VARIABLES", {})
    variables |= in_cel
    innermost = None
    while traceback is not None:
        if traceback.tb_frame.f_globals is program.namespace:
            if traceback.tb_frame.f_code.co_qualname.startswith("_link"):
                innermost = traceback
            callee = None
            *earlier, _ = (
                instruction
                for instruction in dis.get_instructions(traceback.tb_frame.f_code)
                if instruction.offset <= traceback.tb_lasti
            )
            for instruction in earlier:
                if instruction.opname == "LOAD_DEREF":
                    callee = variables.get(instruction.argval)
                elif instruction.opname in ("CALL", "CALL_KW", "CALL_FUNCTION_EX"):
                    callee = None
            if callee:
                return callee
        traceback = traceback.tb_next
    if in_cel and innermost:
        return variables.get(
            _next_verdict(innermost, {"_core", *in_cel}), ("guard", None)
        )
    return "guard", None


def _next_verdict(traceback: TracebackType, verdicts: set[str]) -> str:
    for instruction in dis.get_instructions(traceback.tb_frame.f_code):
        if instruction.offset > traceback.tb_lasti and instruction.opname.startswith(
            "STORE_FAST"
        ):
            names = instruction.argval  # from 3.13, two instructions may be fused
            name: str = names if isinstance(names, str) else names[0]
            if name in verdicts:
                return name
    return ""
