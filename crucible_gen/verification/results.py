"""What verifying found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from crucible_runtime import Name

from ..explore import Exploration, Path, TransitionId
from ..names import Names
from .properties import Property

Verdict: TypeAlias = Literal["holds", "fails", "unknown"]


@dataclass(frozen=True)
class Result:
    property: Property
    claim: str
    """The property in words."""
    verdict: Verdict
    detail: str = ""
    path: Path | None = None
    """A shortest one that breaks it; for `Reachable`, one that gets there."""
    assumes: str = ""
    """What it needs of the guards, if it holds only on that condition."""
    states: tuple[Name, ...] = ()
    transitions: tuple[TransitionId, ...] = ()
    """These two have what was not reached, or not covered."""


@dataclass(frozen=True)
class Report:
    results: tuple[Result, ...]
    exploration: Exploration
    names: Names

    @property
    def ok(self) -> bool:
        """All hold, and nothing was left unexplored."""
        holds = all(result.verdict == "holds" for result in self.results)
        return holds and self.exploration.is_complete
