"""The result of a comparison."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ..event import Name
from ..snapshot import Snapshot
from .meaning import printable, shown

if TYPE_CHECKING:
    from ..durable import Migration

_VERSION = re.compile(r"v?(\d{1,9})(?:\.(\d{1,9}))?(?:\.\d+)?(?:[-+].*)?")
_OF_RECORDS = (
    *("state_removed", "configuration_changed", "history_changed"),
    "regions_reordered",
)
"""The kinds of change that can spoil a history record of a state that is not active."""


class Spot(NamedTuple):
    """A part of a chart, by counting: states are in document order, after the root."""

    state: int
    transition: int | None = None


@dataclass(frozen=True, slots=True)
class Change:
    """One difference between two charts, and whether stored instances survive it."""

    kind: str
    path: str
    """The state, after its ancestors and dots; then perhaps a slash and an event."""
    message: str
    breaking: bool
    resumes: bool
    """Whether all snapshots and checkpoints can be restored, with nothing lost."""
    replays: bool
    """Whether all journals can be replayed. They start at a checkpoint, so it must resume."""
    states: tuple[Name, ...] = ()
    """Those of the old chart that it bears on. With none, it bears on all."""
    chart: str = ""
    """The child chart that it is in, if it is in one."""
    _spots: tuple[Spot | None, Spot | None] = field(
        default=(None, None), repr=False, compare=False
    )
    """In the old chart, and in the new."""

    def __str__(self) -> str:
        return f"{'breaking' if self.breaking else 'additive'}[{self.kind}]: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        keys = ("kind", "path", "message", "breaking", "resumes", "replays", "chart")
        return {key: getattr(self, key) for key in keys} | {"states": [*self.states]}


@dataclass(frozen=True, slots=True)
class Comparison:
    """Every difference between two charts, and the verdicts on the whole."""

    changes: tuple[Change, ...]
    """Breaking ones first, then by path, then by kind."""
    old_version: str = ""
    new_version: str = ""
    renames: Mapping[Name, Name] = field(default_factory=dict)
    """A guess: for states that were removed, the added ones that took their places."""
    _parents: Mapping[Name, Name] = field(
        default_factory=dict, repr=False, compare=False
    )

    @property
    def breaking(self) -> bool:
        return any(change.breaking for change in self.changes)

    @property
    def resumes(self) -> bool:
        return all(change.resumes for change in self.changes)

    @property
    def replays(self) -> bool:
        return all(change.replays for change in self.changes)

    @property
    def bump(self) -> Literal["major", "minor", "patch"]:
        return "major" if self.breaking else "minor" if self.changes else "patch"

    @property
    def version_note(self) -> str:
        """Says so if the chart has a version, and that does not go up by `bump`."""
        old, new = self.old_version, self.new_version
        if not (self.changes and old):
            return ""
        if old == new:
            return f"the version is still {shown(old)}"
        before, after = _VERSION.fullmatch(old), _VERSION.fullmatch(new)
        if new and not (before and after):
            return ""
        parts = 1 if self.breaking else 2
        if _numbers(after)[:parts] > _numbers(before)[:parts]:
            return ""
        return f"version {shown(old)} to {shown(new)} is not a {self.bump} bump"

    def migration(self) -> Migration:
        """For `Runner.migrate`, from `renames`. Check those first."""
        from ..durable import Migration

        return Migration(states=dict(self.renames))

    def affecting(self, states: Iterable[Name]) -> tuple[Change, ...]:
        """The changes that bear on these states of the old chart, or on their ancestors."""
        held = self._with_ancestors(states)
        return tuple(change for change in self.changes if _bears_on(change, held))

    def obstacles(self, snapshot: Snapshot) -> tuple[Change, ...]:
        """The changes that may keep one instance of the old chart from resuming."""
        active = self._with_ancestors(snapshot.configuration)
        recorded = [*snapshot.history_shallow.values()]
        recorded += [s for leaves in snapshot.history_deep.values() for s in leaves]
        held = active | self._with_ancestors(recorded)
        return tuple(
            change
            for change in self.changes
            if not change.resumes
            and _bears_on(change, held if change.kind in _OF_RECORDS else active)
        )

    def to_dict(self) -> dict[str, Any]:
        keys = ("breaking", "bump", "resumes", "replays")
        return {key: getattr(self, key) for key in keys} | {
            "oldVersion": self.old_version,
            "newVersion": self.new_version,
            "versionNote": self.version_note,
            "renames": [{"from": old, "to": new} for old, new in self.renames.items()],
            "changes": [change.to_dict() for change in self.changes],
        }

    def _with_ancestors(self, states: Iterable[Name]) -> set[Name]:
        found: set[Name] = set()
        state: Name | None
        for state in states:
            while state is not None and state not in found:
                found.add(state)
                state = self._parents.get(state)
        return found


def listed(names: Iterable[object], most: int = 5) -> str:
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return printable(", ".join(map(shown, every[:most])) + more)


def _bears_on(change: Change, states: set[Name]) -> bool:
    return not change.states or not states.isdisjoint(change.states)


def _numbers(version: re.Match[str] | None) -> list[int]:
    return [int(part or 0) for part in version.groups()] if version else []
