"""How one part of a chart names another part, or a behavior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from crucible_runtime import Name
from crucible_runtime.frozen import FrozenDict

from ..diagnostics import NOWHERE, Site

Extra: TypeAlias = Mapping[str, Any]
"""The IR keys of a part that have no bearing on a step, kept as they were written:
`meta`, unknown keys, inert keys, and keys that only spell out a default."""

EMPTY: Mapping[Any, Any] = FrozenDict()


@dataclass(frozen=True, slots=True)
class Located:
    site: Site = field(default=NOWHERE, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Part(Located):
    extra: Extra = field(default=EMPTY, kw_only=True)


@dataclass(frozen=True, slots=True)
class Link(Located):
    """A mention of a state."""

    name: Name


@dataclass(frozen=True, slots=True)
class Expression(Part):
    """The text, in CEL, of a named guard or assign."""

    source: str


@dataclass(frozen=True, slots=True)
class Code(Located):
    """An expression, a location or a script of SCXML's data model, as it was written."""

    source: str


@dataclass(frozen=True, slots=True)
class Ref(Part):
    """A mention of a behavior, with the keyword arguments that it is called with."""

    name: str
    params: Mapping[str, Any] = EMPTY
    expression: Expression | None = field(default=None, compare=False, repr=False)
    """Carries the DSL's CEL text up to `Chart.expressions`, where the tools look."""
