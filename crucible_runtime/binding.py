"""Finding the user's function for each behavior that a chart names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import MethodType
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, TypeVar

from .calls import did_you_mean, why_not_callable
from .effects import nanoseconds_of
from .errors import BindingError

if TYPE_CHECKING:
    from .blueprint import BehaviorRow, Blueprint

Behavior: TypeAlias = Callable[..., Any]
Bound: TypeAlias = dict[tuple[str, str], Behavior]
"""Functions by kind and name in the chart."""

F = TypeVar("F", bound=Behavior)

_SUGGESTIONS = 50  # each one searches every name, so a flood of errors goes without


class ByKind:
    """Behaviors that know their kinds: a `Registry`, without having to import it."""

    def _by_kind(self) -> Mapping[tuple[str, str], Behavior | None]:
        """By kind and name. An actor has no function."""
        raise NotImplementedError


def assign(fn: F) -> F:
    """Mark a function as returning the next context, not an effect.

    It matters for chart formats that do not say which actions are assigns.
    """
    if isinstance(fn, (staticmethod, classmethod)):
        assign(fn.__func__)  # it is what a look-up gives
    if type(fn) is MethodType:  # its attributes are those of every instance's
        return _marked(fn)  # type: ignore[return-value]
    try:
        fn.__dict__["crucible_assign"] = True
    except (AttributeError, TypeError):  # a built-in function takes no attributes
        return _marked(fn)  # type: ignore[return-value]
    return fn


def is_assign(function: object) -> bool:
    """Whether it has the mark. A mock, which has every attribute, does not."""
    if type(function) is partial and is_assign(function.func):
        return True
    return getattr(function, "crucible_assign", False) is True


def _marked(function: Behavior) -> Behavior:
    """An assign that calls `function`, which is left as it is."""
    return assign(partial(function))


def bind(chart: Blueprint, behaviors: object, require_all: bool = False) -> Bound:
    """Look every behavior up once, and report all that are missing or unfit together."""
    source = _source(behaviors)
    bound: Bound = {}
    problems: dict[tuple[str, str], str] = {}
    is_mixed = chart.semantics != "crucible"  # actions may assign, services be machines
    optional = frozenset() if require_all else chart.optional
    for row in chart.behaviors:
        kind, name, _, calls = row
        found = source.find(row)
        if is_mixed and kind == "action":
            found = source.as_assign(row, found)
        if found is None and name.startswith("crucible."):
            found = _standard(kind, name, is_mixed)
        if found is None and name in optional:
            if kind != "service":
                bound[kind, name] = _unbound(kind, name)
        elif found is None and kind == "service" and chart.semantics == "xstate":
            pass  # a host looks for it among its actors
        elif is_mixed and kind == "service" and is_machine(found):
            bound[kind, name] = found  # type: ignore[assignment]
        elif found is None:
            problems[kind, name] = source.lack(row)
            if len(problems) <= _SUGGESTIONS:
                problems[kind, name] += _hint(source, chart, row)
        elif kind == "delay" and not callable(found):
            try:
                bound[kind, name] = _constant_delay(found)
            except (TypeError, ValueError) as error:
                problems[kind, name] = str(error)
        elif not callable(found):
            wrong = f"its value, of type {type(found).__name__}, cannot be called"
            problems[kind, name] = wrong
        elif reason := why_not_callable(found, kind, calls):
            problems[kind, name] = reason
        else:
            bound[kind, name] = found
    if problems:
        lines = [f"  {kind} {name!r}: {why}" for (kind, name), why in problems.items()]
        heading = f"machine {chart.name!r} has behaviors that are not bound:"
        raise BindingError("\n".join([heading, *lines]), list(problems))
    return bound


def is_machine(found: object) -> bool:
    from .machine import Machine

    return isinstance(found, Machine)


def _standard(kind: str, name: str, is_mixed: bool) -> Behavior | None:
    from .behaviors.standard import STANDARD

    either = STANDARD.get(("assign", name)) if is_mixed and kind == "action" else None
    return STANDARD.get((kind, name), either)


def _unbound(kind: str, name: str) -> Behavior:
    def unbound(context: object, event: object, /, **params: object) -> NoReturn:
        raise NotImplementedError(f"the {kind} {name!r} is not bound")

    return unbound


def _constant_delay(delay: object) -> Behavior:
    nanoseconds_of(delay)
    return lambda context, event, /, **params: delay


class _Attributes:
    """A module or an object. It and its subclasses are the ways to find a behavior."""

    def __init__(self, behaviors: Any) -> None:
        self.behaviors = behaviors

    def keys(self, row: BehaviorRow) -> tuple[str, ...]:
        """The names that a behavior is looked for under."""
        return (row[2],)

    def find(self, row: BehaviorRow) -> object:
        return getattr(self.behaviors, row[2], None)

    def as_assign(self, row: BehaviorRow, found: Any) -> object:
        """What was found for an action that may be an assign, marked if it is one."""
        hidden = is_assign(found) and not hasattr(found, "crucible_assign")
        return _marked(found) if hidden else found

    def lack(self, row: BehaviorRow) -> str:
        return f"no {row[2]}()"

    def names(self) -> Iterable[str]:
        return [name for name in dir(self.behaviors) if not name.startswith("__")]


class _Keys(_Attributes):
    def keys(self, row: BehaviorRow) -> tuple[str, ...]:
        return (row[1],)

    def find(self, row: BehaviorRow) -> object:
        return self.behaviors.get(row[1])

    def lack(self, row: BehaviorRow) -> str:
        return f"no key {row[1]!r}"

    def names(self) -> Iterable[str]:
        return [key for key in self.behaviors if isinstance(key, str)]


class _Registered(_Attributes):
    def keys(self, row: BehaviorRow) -> tuple[str, ...]:
        return row[1:3]

    def find(self, row: BehaviorRow) -> object:
        kind, name, attribute, _ = row
        return self.behaviors.get((kind, name), self.behaviors.get((kind, attribute)))

    def as_assign(self, row: BehaviorRow, found: Any) -> object:
        if found is not None:
            return super().as_assign(row, found)
        found = self.find(("assign", *row[1:]))
        return found and _marked(found)

    def lack(self, row: BehaviorRow) -> str:
        for kind, name in self.behaviors:
            if name in self.keys(row):
                return f"{name!r} is registered with .{kind}, not with .{row[0]}"
        return "it is not registered"

    def names(self) -> Iterable[str]:
        return [name for _, name in self.behaviors]


def _source(behaviors: object) -> _Attributes:
    if isinstance(behaviors, ByKind):
        return _Registered(behaviors._by_kind())
    return (_Keys if isinstance(behaviors, Mapping) else _Attributes)(behaviors)


def _hint(source: _Attributes, chart: Blueprint, row: BehaviorRow) -> str:
    """A near miss among the names that the chart has no other use for."""
    used = {key for other in chart.behaviors for key in source.keys(other)}
    return did_you_mean(row[1], [name for name in source.names() if name not in used])
