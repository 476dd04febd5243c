"""What can be asked of a chart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple, TypeAlias

from crucible_runtime import Name

from ..diagnostics import NOWHERE, Site
from ..simulation import Scenario


@dataclass(frozen=True)
class _Placed:
    _site: Site = field(default=NOWHERE, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Reachable(_Placed):
    """It can be entered, by steps that enter none of `avoiding`. None is every state."""

    state: Name | None = None
    _: KW_ONLY
    avoiding: Sequence[Name] = ()


@dataclass(frozen=True)
class Never(_Placed):
    """It is never entered, not even to be passed through."""

    state: Name


@dataclass(frozen=True)
class Exclusive(_Placed):
    """No step ends with two of them active."""

    states: Sequence[Name]


@dataclass(frozen=True)
class Implies(_Placed):
    """A step that ends with `state` active ends with `then` active."""

    state: Name
    then: Name


@dataclass(frozen=True)
class NoDeadlock(_Placed):
    """Until it is done, some event takes a transition."""


@dataclass(frozen=True)
class CanFinish(_Placed):
    """From every configuration, some events lead to one that is done."""


@dataclass(frozen=True)
class CanReach(_Placed):
    """In every configuration it is active, or some events enter it."""

    state: Name


class Situation(NamedTuple):
    """Where a step has ended."""

    configuration: tuple[Name, ...]
    active: frozenset[Name]
    """The leaves and their ancestors."""
    done: bool


@dataclass(frozen=True)
class Always(_Placed):
    """The predicate accepts all that `depth` events lead to; with None, any number."""

    predicate: Callable[[Situation], object]
    _: KW_ONLY
    depth: int | None = None
    name: str = ""


@dataclass(frozen=True)
class Covered(_Placed):
    """The scenarios enter every reachable state and take every reachable transition."""

    scenarios: Sequence[Scenario]


@dataclass(frozen=True)
class Settles(_Placed):
    """No step overflows. It is always asked."""


Property: TypeAlias = (
    Reachable
    | Never
    | Exclusive
    | Implies
    | NoDeadlock
    | CanFinish
    | CanReach
    | Always
    | Covered
    | Settles
)
