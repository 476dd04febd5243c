"""What a chart leaves open while it has no behaviors, and the answers that it takes."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Literal, NamedTuple, TypeAlias

from ..model import EMPTY, Ref

OK: Final = "ok"
"""Content is taken to succeed, and is not run."""
ERROR: Final = "error"
UNDELIVERED: Final = "undelivered"
"""A send gives `error.communication`."""
INTERNAL: Final = "internal"
"""A send's computed target is `#_internal`."""

Answer: TypeAlias = bool | Literal["ok", "error", "undelivered", "internal"] | None
"""None leaves it to the chart's own code."""

Kind: TypeAlias = Literal["guard", "condition", "content", "value", "changes"]
"""A guard is opaque. A condition is in Core, CEL or SCXML's data model. A value is an
expression outside any block. `changes` asks whether an action changes the context."""


@dataclass(eq=False, slots=True)
class Leaf:
    """A part of a condition that is not taken apart. Equal texts share one."""

    reads: frozenset[str] = frozenset()
    reads_event: bool = False
    varies: bool = False
    """It reads the configuration, so it may not give one answer twice."""
    evaluate: Callable[[Any], object] | None = None
    """Given a context in which all of `reads` are known."""
    subject: object = None
    """What it compares with constants. Leaves with one subject limit each other."""
    holds: int = 0
    fails: int = 0
    """The subject's samples that make it true, and false, as bits."""


class Junction(NamedTuple):
    decisive: bool
    """True for `or`."""
    terms: tuple[Formula, ...]


class Negation(NamedTuple):
    term: Formula


Formula: TypeAlias = Leaf | Junction | Negation | bool | str
"""A string asks whether the state of that name is active."""


@dataclass(eq=False, slots=True)
class Question:
    """One place in a chart. Places that read alike have the same label."""

    kind: Kind
    label: str
    name: str = ""
    """That of its behavior, if it has one."""
    params: Mapping[str, Any] = EMPTY
    formula: Formula = True
    reads: frozenset[str] = frozenset()
    is_computable: bool = False
    """The chart's own code decides it, once all of `reads` are known."""
    writes: frozenset[str] | None = frozenset()
    """None for anything."""
    troubles: tuple[Answer, ...] = ()
    """The other answers that could make a difference."""
    steers: bool = False
    """What it reads has a bearing on the configuration, even if it cannot fail."""
    is_open_ended: bool = False
    """Unless it is computed, it may raise events in more ways than can be tried."""
    evaluate: Callable[[Any, Any], Any] | None = field(default=None, repr=False)
    """For a value or a CEL assign: its own code, given a context and an event."""


def call_label(ref: Ref) -> str:
    params = [
        f"{key}={json.dumps(value, ensure_ascii=False, sort_keys=True)}"
        for key, value in sorted(ref.params.items())
    ]
    return f"{ref.name}({', '.join(params)})" if params else ref.name


def one_line(text: str) -> str:
    return " ".join(text.split())
