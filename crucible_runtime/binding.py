"""Finding the user's function for each behavior that a chart names."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from .errors import BindingError

if TYPE_CHECKING:
    from .blueprint import Blueprint

Behavior: TypeAlias = Callable[..., Any]
Bound: TypeAlias = dict[tuple[str, str], Behavior]
"""Functions by kind and name in the chart."""

F = TypeVar("F", bound=Behavior)


def assign(function: F) -> F:
    """Mark a function as returning the next context, not an effect.

    It matters for chart formats that do not say which actions are assigns.
    """
    try:
        function.__dict__["crucible_assign"] = True
    except (AttributeError, TypeError):  # a built-in function takes no attributes
        from functools import partial

        return assign(partial(function))  # type: ignore[return-value]
    return function


def bind(chart: Blueprint, behaviors: object) -> Bound:
    """Look every behavior up once, and report all that are missing together."""
    bound: Bound = {}
    problems: dict[tuple[str, str], str] = {}
    for kind, name, attribute, _ in chart.behaviors:
        if isinstance(behaviors, Mapping):
            found, wanted = behaviors.get(name), f"no key {name!r}"
        else:
            found, wanted = getattr(behaviors, attribute, None), f"no {attribute}()"
        if callable(found):
            bound[kind, name] = found
        else:
            wrong = f"its value, of type {type(found).__name__}, cannot be called"
            problems[kind, name] = wanted if found is None else wrong
    if problems:
        lines = [f"  {kind} {name!r}: {why}" for (kind, name), why in problems.items()]
        heading = f"machine {chart.name!r} has behaviors that are not bound:"
        raise BindingError("\n".join([heading, *lines]), list(problems))
    return bound
