"""The codes that lint reports, and which of them can be silenced."""

from __future__ import annotations

from typing import Literal, NamedTuple

from ..diagnostics import nearest, quote


class Rule(NamedTuple):
    severity: Literal["error", "warning"]
    summary: str


RULES = {
    "unreachable-state": Rule("error", "Nothing leads to a state."),
    "dead-transition": Rule("error", "A transition is never offered its event."),
    "nondeterministic": Rule("error", "Two transitions for one event have no guard."),
    "dead-end": Rule("warning", "A state is not final, and has no way out."),
    "cannot-reach-final": Rule("warning", "No final state can be reached from a state."),
    "never-completes": Rule("warning", "A state waits for a completion that never comes."),
    "shadowed-transition": Rule("warning", "Others are always taken before a transition."),
    "contradictory-guard": Rule("warning", "A guard never holds."),
    "overlapping-guards": Rule("warning", "Two guards for one event share some values."),
    "eventless-cycle": Rule("warning", "Eventless transitions can go round for ever."),
    "timer-never-fires": Rule("warning", "A state is always left before its timer is due."),
    "unhandled-result": Rule("warning", "Nothing takes the result of an invocation."),
    "unhandled-error": Rule("warning", "Nothing takes the failure of an invocation."),
    "unhandled-event": Rule("warning", "No transition takes an event that is sent."),
    "bad-ignore": Rule("warning", "A list of rules to silence is wrong."),
}  # fmt: skip

_WARNINGS = """
    always-fails always-self-loop bad-encoding bad-value final-with-transitions
    ignored-key ignored-markup misread-by-go missing-element missing-event missing-param
    nullable-field old-spelling opaque-code state-as-event unknown-attribute unknown-key
    unordered-type
"""
WARNINGS = _WARNINGS.split()
"""What the compiler's checks can report as a warning. Only then is it silenced."""

_FATAL = """
    bad-choice bad-config bad-done bad-guard bad-history bad-number bad-private-event
    bad-region bad-spawn-all bad-src bad-targets bad-timeout bad-type cel-no-schema
    cel-not-installed cel-params cel-syntax cel-type cel-unknown-field cel-unsupported
    chart-raised choice-extra-keys choice-no-default choice-self-loop conflicting-keys
    conflicting-kind conflicting-markup duplicate-data duplicate-event duplicate-field
    duplicate-id duplicate-key duplicate-region duplicate-state error-without-final
    json-comment json-syntax misplaced-element missing-attribute missing-key
    missing-timeout needs-scxml no-charts no-such-chart not-scxml operand-type
    output-without-final private-event-sent reserved-event timeout-collision too-deep
    too-large trailing-comma unhandled-timeout unimportable-class unknown-element
    unknown-field unknown-initial unknown-member unknown-state unknown-target
    unreadable-file unsupported-feature unsupported-version wrong-type xml-entity
    xml-syntax
"""
FATAL = _FATAL.split()


def objection(code: str) -> tuple[str, str] | None:
    """Why a code cannot be silenced, and what to do. None if it can be."""
    if code in RULES or code in WARNINGS:
        return None
    if code in FATAL:
        message = (
            f"{quote(code)} cannot be silenced: it leaves a chart without a meaning"
        )
        return message, "remove it from the list, and correct the chart"
    near = nearest(code, [*RULES, *WARNINGS])
    advice = "use a code as lint prints it, between the brackets"
    message = f"there is no rule {quote(code)}"
    return message, advice if near is None else f"did you mean {quote(near)}?"
