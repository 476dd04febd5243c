"""Ids and event names that XML allows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from crucible_runtime import Name

from ....diagnostics import Site, quote
from ....model import Link
from ....spelling.namer import Namer
from ...conversion.layout import Layout, Place
from ...conversion.remarks import Remarks
from .markup import NOT_XML

_START = (
    "A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd"
)
_NOT_OF_A_TOKEN = re.compile(f"[^{_START}0-9.:-]")
_STARTS_AN_ID = re.compile(f"[{_START}]")


def token(name: Name) -> str:
    """Words with dots between them, as the standard wants of an event."""
    words = _NOT_OF_A_TOKEN.sub("_", str(name)).split(".")
    return ".".join(word or "_" for word in words)


def xml_id(name: Name) -> str:
    text = _NOT_OF_A_TOKEN.sub("_", str(name)).replace(":", "_")
    return text if _STARTS_AN_ID.match(text) else f"_{text}"


def is_word(name: Name) -> bool:
    """Whether it would be read back whole from a list in an attribute."""
    return isinstance(name, str) and name.split() == [name] and not NOT_XML.search(name)


class Spellings:
    """Gives each name another of its own. Those that will do as they are come first."""

    def __init__(
        self, names: Iterable[Name], mend: Callable[[Name], str], lenient: bool
    ) -> None:
        self._mend, self._namer = mend, Namer()
        self._given: dict[Name, str] = {}
        for name in names:
            if name not in self._given and (
                mend(name) == name or (lenient and is_word(name))
            ):
                self._given[name] = self._namer.unique(str(name))

    def __getitem__(self, name: Name) -> str:
        if name not in self._given:
            self._given[name] = self.fresh(name)
        return self._given[name]

    def fresh(self, wanted: Name) -> str:
        return self._namer.unique(self._mend(wanted))

    def reserve(self, name: str) -> None:
        """Something else has it. A name that had it as well gets another."""
        if self._given.pop(name, None) is None:
            self._namer.unique(name)


class Ids:
    """States, data, sends and invocations all draw on one set of ids.

    An SCXML chart keeps any that its reader would take.
    """

    def __init__(self, layout: Layout, remarks: Remarks, data: Iterable[str]) -> None:
        self.layout, self.remarks = layout, remarks
        self._lenient = layout.chart.semantics == "scxml"
        named = [p for p in layout.places[1:] if p.state.kind != "region"]
        self._ids = Spellings([p.state.name for p in named], xml_id, self._lenient)
        for name in () if self._lenient else data:
            self._ids.reserve(name)
        self._of_places = {place: self._ids[place.state.name] for place in named}
        self._others: dict[str, str] = {}
        for place, id in self._of_places.items():
            if id != place.state.name:
                self._tell("state", place.state.name, id, place.state.site)

    def __getitem__(self, place: Place) -> str:
        """The root and the IR's regions have no names of their own to keep."""
        if place not in self._of_places:
            name = place.state.name if place.parent else self.layout.chart.name
            self._of_places[place] = self.fresh(name or "machine")
        return self._of_places[place]

    def link(self, place: Place) -> Link:
        return Link(self[place])

    def fresh(self, wanted: Name) -> str:
        return self._ids.fresh(wanted)

    def other(self, id: str, site: Site | None = None) -> str:
        """For a timer or an invocation. With a site, a change is reported there."""
        if id not in self._others:
            self._others[id] = self.fresh(id)
        if site and self._others[id] != id:
            self._tell("invocation", id, self._others[id], site)
        return self._others[id]

    def _tell(self, what: str, old: Name, new: str, site: Site) -> None:
        self.remarks.renames(
            site,
            f"the {what} {quote(old)} becomes {quote(new)}, to have an XML id of its own",
            "use the new name with the SCXML chart, or rename it here",
        )
