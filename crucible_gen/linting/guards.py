"""Questions about guards, answered without running them."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

from crucible_runtime import Name

from ..diagnostics import nearest, quote
from ..lower.tree import Tree
from ..model import AllOf, Chart, Guard, State
from .logic import Logic
from .solver import Space

if TYPE_CHECKING:
    from ..dsl.conditions import Term

Given: TypeAlias = "Guard | Term | None"
"""A guard as the DSL takes one, or `Transition.guard`, where None always holds."""


def satisfiable(
    guard: Given, *, chart: Chart | None = None, source: Name | None = None
) -> bool:
    """Whether a guard may hold. It is False only if that is proved.

    `chart` supplies the schema, the CEL and the states. `source` is taken to be active.
    """
    chart = chart or Chart("", State(""))
    tree = Tree(chart)
    states = tree.topology.by_name
    if source is not None and source not in states:
        near = nearest(source, states)
        advice = "" if near is None else f"; did you mean {quote(near)}?"
        raise ValueError(f"there is no state {quote(source)}{advice}")
    logic = Logic(chart, tree)
    active = tree.root if source is None else states[source]
    formula = logic.formula(_guard(guard), active)
    return bool(Space([formula], logic.fails).cases(formula))


def disjoint(
    one: Given, other: Given, *, chart: Chart | None = None, source: Name | None = None
) -> bool:
    """Whether it is proved that two guards never hold together."""
    together = AllOf(tuple(filter(None, map(_guard, (one, other)))))
    return not satisfiable(together, chart=chart, source=source)


def _guard(given: Given) -> Guard | None:
    from ..dsl.conditions import condition_of

    if given is None or isinstance(given, Guard):
        return given
    return condition_of(given).guard
