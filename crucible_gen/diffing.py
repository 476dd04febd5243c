"""The runtime's comparison of two charts, with the place in a file of each change."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, fields
from typing import Any

from crucible_runtime.evolution import Change, Comparison, compare
from crucible_runtime.evolution.changes import Spot

from .collector import no_collection
from .diagnostics import NOWHERE, Location, Site
from .formats.ir.writer import to_json
from .formats.python import split_spec
from .formats.python.generated import embedded_chart, is_generated
from .formats.text import read_bytes
from .loading import ChartLike, chart_of, load, loads
from .model import Chart, State


class Version:
    """One of the two charts."""

    def __init__(self, chart: Chart, fixed: Location | None = None) -> None:
        self.chart = chart
        self._fixed = fixed  # in a generated module, all is in one string
        self._states: dict[str, list[State]] = {}

    @classmethod
    def of_bytes(cls, data: bytes, file: str) -> Version:
        if not is_generated(data):
            return cls(loads(data, file))
        text, location = embedded_chart(data, file)
        return cls(loads(text, file), location)

    @classmethod
    def of(cls, given: ChartLike) -> Version:
        if not isinstance(given, (str, os.PathLike)):
            return cls(chart_of(given))
        file, _ = split_spec(os.fspath(given))
        # Only a regular file can be read twice; a pipe has no folder for `load` to use.
        data = read_bytes(file)
        if is_generated(data) or not os.path.isfile(file):
            return cls.of_bytes(data, file)
        return cls(load(given))

    def locate(self, change: Change, spot: Spot | None) -> Location | None:
        if spot is None or self._fixed:
            return spot and self._fixed
        chart = self.chart.charts[change.chart] if change.chart else self.chart
        if change.chart not in self._states:
            self._states[change.chart] = [state for state, _ in chart.root.walk()]
        site = _site(chart, self._states[change.chart][spot.state], spot, change.kind)
        return None if site is NOWHERE else site.locate()


def _site(chart: Chart, state: State, spot: Spot, kind: str) -> Site:
    if spot.transition is not None:
        listed = state.transitions
        if state.choice:  # the IR lists its branches last
            listed = tuple(sorted(listed, key=lambda each: not each.events))
        transition = listed[spot.transition]
        if kind == "transition_retargeted" and transition.targets:
            return transition.targets[0].site
        return transition.site
    if kind in ("initial_changed", "initial_child_changed") and state.initial:
        return state.initial[0].site
    if kind == "semantics_changed":
        return chart.site_of("semantics")
    return state.site if spot.state else chart.site


@dataclass(frozen=True, slots=True, kw_only=True)
class Diff(Comparison):
    """A comparison that knows where in the files each change is."""

    _versions: tuple[Version, Version] = field(repr=False, compare=False)

    def locate(self, change: Change) -> tuple[Location | None, Location | None]:
        """In the old and the new. What was added or removed is in only one."""
        (old, new), (was, now) = self._versions, change._spots
        return old.locate(change, was), new.locate(change, now)

    @no_collection()
    def to_dict(self) -> dict[str, Any]:
        document = Comparison.to_dict(self)
        for row, change in zip(document["changes"], self.changes, strict=True):
            for key, at in zip(("old", "new"), self.locate(change), strict=True):
                row[key] = at and {
                    "file": at.file,
                    "line": at.line,
                    "column": at.column,
                }
        return document


@no_collection()
def diff(old: ChartLike, new: ChartLike, *, child: bool = False) -> Diff:
    """Each is a chart, or the path of one or of a generated module. Raises `ChartError`.

    Pass `child` if the machine runs under another, whose journal then holds more of it.
    """
    return between(Version.of(old), Version.of(new), child)


def between(was: Version, now: Version, child: bool) -> Diff:
    texts = [to_json(version.chart, compact=True) for version in (was, now)]
    found = compare(*texts, child=child)
    parts = {each.name: getattr(found, each.name) for each in fields(found)}
    return Diff(**parts, _versions=(was, now))
