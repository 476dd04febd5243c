"""Which rules a chart turns off, and where. A state's list holds for all beneath it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass

from ..analysis.faults import SUGGESTIONS, fault
from ..diagnostics import Diagnostic, Location, Site, quote
from ..formats.ignoring import IGNORE, ignored, written
from ..formats.json_source import JsonSite
from ..model import Chart, Extra, State
from .rules import objection


class Silence:
    def __init__(self, chart: Chart, everywhere: Iterable[str]) -> None:
        self.problems: list[Diagnostic] = []
        """What is wrong with the lists themselves."""
        self.states: list[State] = []
        self.codes: list[frozenset[str]] = []
        """For each state, in document order."""
        top = frozenset([*everywhere, *self._read(chart.extra, chart.root, chart.site)])
        for state, parent in chart.root.walk():
            above = self.codes[parent] if self.codes else top
            own = self._read(state.extra, state, state.site)
            self.codes.append(above.union(own) if own else above)
            self.states.append(state)

    def _read(self, extra: Extra, state: State, site: Site) -> list[str]:
        if (value := written(extra)) is None:
            return []
        items = value if isinstance(value, (list, tuple)) else [value]
        codes = ignored(extra)
        wrong = [objection(c) for c in codes if len(self.problems) < SUGGESTIONS]
        if not all(isinstance(item, str) for item in items):
            advice = f"write a list such as {quote(['dead-end'])}"
            wrong.append((f"{quote(IGNORE)} must be a list of codes", advice))
        for message, advice in filter(None, wrong):
            place = state.sites.get("ignore") or _in_meta(site)
            self.problems.append(fault("bad-ignore", place, message, advice, "warning"))
        return codes

    def sift(self, found: list[Diagnostic]) -> list[Diagnostic]:
        """Without the silenced warnings. Those of the checks are told by their place."""
        codes = {each.code for each in found}
        silent: set[tuple[str, Location]] = set()
        for state, off in zip(self.states, self.codes, strict=True):
            if wanted := off & codes:
                places = [site.locate() for site in _sites(state)]
                silent.update((code, place) for code in wanted for place in places)
        return [
            each
            for each in found
            if each.severity == "error" or (each.code, each.location) not in silent
        ]


def _in_meta(site: Site) -> Site:
    """In JSON a state's site is its name, or its key, or its whole object."""
    if not isinstance(site, JsonSite):
        return site
    if site.is_key and site.parent:
        site = site.parent.at(site.step)
    elif site.step == "name" and site.parent:
        site = site.parent
    return site.at("meta").at(IGNORE)


def _sites(state: State) -> Iterator[Site]:
    """Of a state and all its parts, but not of its children."""
    yield from state.sites.values()
    pending: list[object] = [state]
    while pending:
        part = pending.pop()
        if isinstance(part, tuple) and part is not state.children:
            pending += part
        elif is_dataclass(part):
            for field in fields(part):
                if field.name == "site":
                    yield getattr(part, field.name)
                else:
                    pending.append(getattr(part, field.name))
