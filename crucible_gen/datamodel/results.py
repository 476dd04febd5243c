"""What the compiler of SCXML's expressions is given, and what it gives back.

Generated text may use these free names: `context`, the dict of the data model; `event`;
`active`, a container of the names of the active states; `dm`, which is the package
`crucible_runtime.datamodel`; and Python's built-ins. Any other begins with `v_`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass(frozen=True, slots=True, eq=False)
class Scope:
    """What one chart's expressions can refer to."""

    machine: str
    """The value of `_name`, and of `_sessionid` if the context has none."""
    datamodel: str
    names: frozenset[str]
    """The keys of the context that the chart declares."""
    states: frozenset[str]
    has_event: bool = False
    """The text never runs before the first event, so `_event.name` needs no check."""


@dataclass(frozen=True, slots=True)
class Inline:
    text: str
    """One line, which can stand as an argument of a call without parentheses."""
    uses: frozenset[str] = frozenset()
    """Of the free names, `context`, `event` and `active`, if it reads them."""
    is_constant: bool = False
    value: Any = None
    """Its value as JSON values, if it is constant."""
    states: tuple[str, ...] = field(default=(), compare=False)
    """The ids that it gives to `In()` as literals."""


@dataclass(frozen=True, slots=True)
class Place:
    """A location: a key of the context, then the keys and indexes beneath it."""

    name: str
    path: tuple[Inline, ...] = ()


class Assignment(NamedTuple):
    place: Place
    value: Inline


@dataclass(frozen=True, slots=True)
class Refused:
    """Text that is outside the subset."""

    reason: str
    """A clause for a warning, such as `"foo" is not declared`."""
    help: str = ""
    is_hopeless: bool = False
    """It is understood, and the standard says that it fails: `_event = 1`."""
