"""Telling which of several transitions with one source and target a step took.

A trace does not say, and the module is left as it is. So the step is run once more on a
*twin*: the module's own chart, generated again with an action on each transition that
gives its number. Its behaviors only repeat what the real ones returned.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextvars import Context, ContextVar
from dataclasses import replace
from itertools import count
from typing import Any, TypeAlias

from crucible_runtime import Machine, Step, StepError

from ..analysis.behaviors import is_expression, mentions
from ..compiler import to_module
from ..model import EMPTY, Action, Chart, Ref, State
from .taping import Call, Diverged, players, tape

AnyMachine: TypeAlias = Machine[Any, Any, Any]
Again: TypeAlias = Callable[[AnyMachine], Step[Any]]
"""Takes the same step, from the same place, on another machine."""

_TAKEN = "crucible.coverage.taken"
_numbers: ContextVar[list[int]] = ContextVar(_TAKEN)


def marked(chart: Chart) -> AnyMachine:
    """Only its tables and code are of use. Raises `ChartError`."""
    root = _mark(chart.root, count())
    twin = replace(chart, root=root, context_class=None, payloads=EMPTY)
    names = [
        mention.ref.name
        for each in (twin, *twin.charts.values())
        for mention in mentions(each)
        if not is_expression(each, mention)
    ]
    machine: AnyMachine = to_module(twin).quench(dict.fromkeys(names, _note))
    return machine


def twin_of(machine: AnyMachine, tables: AnyMachine) -> AnyMachine:
    """For a machine whose behaviors are tapped."""
    bound = players(machine._program.behaviors) | {("action", _TAKEN): _note}
    return Machine(tables._chart, bound, tables._program.links)


def retrace(
    twin: AnyMachine, again: Again, calls: list[Call], step: Step[Any]
) -> list[int] | None:
    """The numbers of the transitions; None unless the twin does just as `step` did."""

    def run() -> list[int] | None:
        numbers: list[int] = []
        _numbers.set(numbers)
        tape.set(left := calls[::-1])
        try:
            second = again(twin)
        except (Diverged, StepError):
            return None
        is_same = second._gather("taken") == step._gather("taken")
        return numbers if is_same and not left else None

    return Context().run(run)  # out of sight of a durable step's journal


def _note(context: object, event: object, /, **params: Any) -> None:
    _numbers.get().append(params["number"])


def _mark(state: State, numbers: Iterator[int]) -> State:
    transitions = []
    for each in state.transitions:
        if not each.forbidden:
            action = Action(Ref(_TAKEN, {"number": next(numbers)}))
            each = replace(each, block=(action, *each.block))
        transitions.append(each)
    children = tuple([_mark(child, numbers) for child in state.children])
    return replace(state, transitions=tuple(transitions), children=children)
